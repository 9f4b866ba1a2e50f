import pytest


@pytest.fixture(scope="session")
def ray_cluster():
    from optimizer.ray_runtime import local_ray

    with local_ray():
        yield
