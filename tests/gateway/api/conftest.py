from types import SimpleNamespace

import pytest

from agents.publish import publish_plan
from gateway.api.server import serve
from gateway.client import Client
from tests.chain import PAINT, PASTE, RESIN, chain_network, chain_plan


@pytest.fixture(scope="session")
def cluster(ray_cluster, tmp_path_factory):
    """One cluster for all these tests, with a user of each role."""
    data = tmp_path_factory.mktemp("cluster")
    with serve(data, (chain_network(), chain_plan()), port=0) as service, Client.from_folder(data) as admin:
        roles = {"viewer": ("viewer", ()), "chain": ("chain_planner", ())}
        roles |= {"resin": ("planner", [RESIN]), "paste": ("planner", [PASTE]), "paint": ("planner", [PAINT])}
        keys = {name: admin.add_user(name, *role)["key"] for name, role in roles.items()}
        clients = {name: Client(service.url, key) for name, key in keys.items()}
        yield SimpleNamespace(
            data=data, url=service.url, keys=keys | {"admin": service.key}, admin=admin, **clients
        )
        for client in clients.values():
            client.close()


@pytest.fixture
def live(cluster):
    """The cluster, with its first plan published anew."""
    admin = cluster.admin
    admin.set_automatic(False)
    for plant in admin.plants():
        if plant["holder"]:
            admin.revoke_token(plant["plant"])
    cluster.base = publish_plan(cluster.data, chain_network(), chain_plan())
    next(admin.events(after=cluster.base - 1))
    yield cluster
    log = cluster.data / "agents.log"
    assert not log.exists() or "Traceback" not in log.read_text()
