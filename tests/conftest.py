import pytest

# The first compiles the searches. The others need none, and keep a second worker from doing the same.
_FIRST = ("tests/agents/", "tests/domain/", "tests/events/", "tests/gateway/files/", "tests/gateway/reports/")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error:The lower bound:RuntimeWarning")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(_FIRST))


@pytest.fixture(scope="session")
def ray_cluster():
    from optimizer.runtime.ray_runtime import local_ray

    with local_ray():
        yield
