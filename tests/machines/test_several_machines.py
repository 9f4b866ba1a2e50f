"""One installation, through its life. The tests run in order, and each leaves it working but the last."""

import asyncio
import json
from contextlib import aclosing, asynccontextmanager, contextmanager

import pytest

from events.audit.history import open_history
from events.store.connection import connect
from events.store.log import Log
from tests.live_cluster import eventually, run
from tests.machines.commands import Command
from tests.machines.servers import PASSWORDS
from tests.machines.site import Planner, running_site


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with running_site(tmp_path_factory.mktemp("site")) as site:
        yield site


@contextmanager
def planning(site):
    """Afterwards each acknowledged change is in the log once, at the revision that was answered."""

    async def stored():
        async with open_history(site.data) as log:
            return [(record.event.command, record.event.revision) async for record in log.records()]

    with Planner(site.client) as planner:
        yield planner
    found = [entry for entry in asyncio.run(stored()) if entry[0] in planner.acknowledged]
    assert found == list(planner.acknowledged.items())
    print(f"Writes paused for {planner.longest_pause():.1f} s")


@asynccontextmanager
async def connection_through(cluster, name):
    """One that knows all three servers, and has happened to choose this one."""
    while True:
        async with connect(cluster.address) as connection:
            if connection.nats.connected_url.geturl() == cluster.urls[name]:
                yield connection
                return


def test_secrets_are_in_no_command_line_and_no_log(site):
    assert site.client.url.startswith("https://")
    processes = [
        p for command in (site.launcher, site.head, site.worker) for p in (command.process, *command.family())
    ]
    seen = [*(" ".join(process.cmdline()) for process in processes), site.launcher.output]
    seen.append((site.data / "agents.log").read_text())
    for secret in (*PASSWORDS.values(), site.ray_settings["RAY_AUTH_TOKEN"]):
        assert not [text for text in seen if secret in text]


def test_what_agents_on_any_node_log_reaches_the_folder(site):
    def agents():
        return {json.loads(line).get("agent") for line in (site.data / "agents.log").read_text().splitlines()}

    assert eventually(lambda: "agent:master" in agents())


def test_ray_admits_no_one_without_its_token(site):
    with Command(
        "node", "--ray-address", site.ray_address, **site.ray_settings | {"RAY_AUTH_TOKEN": "wrong"}
    ) as node:
        assert node.status() == 2
        assert "needs its token" in node.output


def test_a_second_launcher_on_the_log_is_refused(site):
    second = site.launch(site.folder / "second")
    assert second.status() == 2
    assert "already running on this log" in second.output
    assert site.client.plan()["campaigns"]


def test_the_log_outlives_its_leader(site):
    with planning(site) as planner:
        site.nats.kill(leader := site.replicas().leader)
        planner.goes_on()
        site.nats.start(leader)
        site.replicas()


def test_the_log_goes_on_without_a_leader_that_is_cut_off(site):
    async def cut_off(leader, planner):
        async with connection_through(site.nats, leader) as stranded:
            with site.nats.cut_off(leader):
                await asyncio.to_thread(planner.goes_on)
                latest = max(planner.acknowledged.values())
                async with asyncio.timeout(120), aclosing(Log(stranded).follow(latest)) as records:
                    await anext(records)
                assert stranded.nats.connected_url.geturl() != site.nats.urls[leader]

    with planning(site) as planner:
        asyncio.run(cut_off(site.replicas().leader, planner))
        site.replicas()


def test_the_master_comes_back_when_its_node_is_lost(site):
    site.move_master_to_worker()
    with planning(site) as planner:
        site.lose_worker()
        planner.goes_on()
    assert site.master_process() in [process.pid for process in site.head.family()]


def test_a_stop_leaves_the_clusters_running_and_the_folder_usable(site, capsys, monkeypatch):
    publish = ("publish", site.network, site.plan, "--data", site.data)
    assert run(capsys, *publish)[0] == 0
    actors = [process for process in site.head.family() if "AgentActor" in " ".join(process.cmdline())]
    assert len(actors) == 5
    assert site.launcher.stop() == 0
    eventually(lambda: not set(actors) & set(site.head.family()))
    assert site.head.member("raylet")
    assert not (site.data / "store").exists()

    assert run(capsys, *publish)[0] == 0
    backup, other = site.folder / "backup.jsonl", site.folder / "other"
    assert run(capsys, "backup", "--data", site.data, "--out", backup)[0] == 0
    for name, value in (PASSWORDS | {"CHAINPLAN_NATS_CA": str(site.nats.ca)}).items():
        monkeypatch.setenv(name, value)
    assert run(capsys, "restore", backup, "--data", other, "--nats-url", site.nats.url)[0] == 0
    assert run(capsys, "audit", "verify", "--data", other)[0] == 0
    assert site.head.stop() == 0
    assert site.head.family() == []
