import asyncio

import pytest

from agents.actors import master as master_module
from agents.workflows.publish import publish_plan
from events.audit.verify import verify
from events.schema.commands import Note, RefusedError, Request, TakeTokens
from events.schema.payloads import AcceptanceSet
from events.schema.rows import network_of, plan_of
from events.store.replay import recover, replay
from gateway.files import read_plan
from tests.chain import RESIN, chain_network, chain_plan
from tests.live_cluster import replayed, run


def test_a_plan_published_with_the_cluster_down_replays_from_the_log_alone(ray_cluster, tmp_path, capsys):
    data, network, plan = tmp_path / "data", chain_network(), chain_plan()
    assert publish_plan(data, network, plan, reason="Nightly run") == 1
    state = replayed(data)
    assert (network_of(state).tables, plan_of(state)) == (network.tables, plan)
    assert run(capsys, "audit", "replay", "--data", data, "--out", tmp_path / "plan")[0] == 0
    written = read_plan(tmp_path / "plan", network)
    assert (set(written.campaigns), set(written.deliveries)) == (set(plan.campaigns), set(plan.deliveries))


async def test_two_masters_cannot_both_grant_a_token(start_master):
    first, second = await start_master(), await start_master()
    await first.handle(Request(TakeTokens((RESIN,), "a", 60), "one"))
    late = asyncio.create_task(second.handle(Request(TakeTokens((RESIN,), "b", 60), "two")))
    await asyncio.sleep(0)  # it decides on what it knows, and appends
    following = asyncio.create_task(second.follower.run())
    with pytest.raises(RefusedError, match="one holds the token"):
        await late
    following.cancel()
    assert (await replay(first.follower.log)).leases[RESIN].holder == "one"


async def test_the_master_takes_snapshots_by_itself(start_master, monkeypatch):
    monkeypatch.setattr(master_module, "SNAPSHOT_EVERY", 3)
    master = await start_master()
    for automatic in (True, False):
        await master.handle(Request(Note(AcceptanceSet(automatic)), "tester"))
    working = asyncio.create_task(master.work())
    await asyncio.wait_for(master.follower.reach(4), 60)
    working.cancel()
    log = master.follower.log
    assert (await verify(log)).snapshots == 1
    assert await recover(log) == await replay(log) == master.state
