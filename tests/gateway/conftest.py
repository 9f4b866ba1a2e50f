import os
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from gateway.api.server import serve
from gateway.client import Client
from tests.browser import find_chromium, launch, publish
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
            data=data,
            url=service.url,
            board_link=service.board_link,
            keys=keys | {"admin": service.key},
            admin=admin,
            **clients,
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
    cluster.base = publish(cluster, chain_network(), chain_plan())
    yield cluster
    log = cluster.data / "agents.log"
    assert not log.exists() or "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the browser tests need Chromium on the PATH")
    with sync_playwright() as playwright:
        yield launch(playwright)
