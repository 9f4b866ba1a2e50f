"""The moments that a random fault seldom hits, with agents in this process so that a test can choose them."""

import asyncio
from contextlib import AsyncExitStack
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import pytest

from agents.actors import planning, tokens
from agents.actors.agent import run_agent
from agents.actors.chain_planner import ChainPlanner
from agents.actors.master import Master
from agents.actors.plant import PlantAgent
from agents.workflows.publish import store_plan
from events.schema import commands, payloads
from events.schema.commands import RefusedError, Request
from events.schema.rows import stored_object
from events.store import bus
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.follower import Follower
from events.store.log import Log
from events.store.replay import recover, replay
from tests.chain import PLANTS, RESIN, chain_network, chain_plan
from tests.live_cluster import downtime, move


@pytest.fixture
async def agents(tmp_path):
    """A master and the plants' agents that serve, and `build` for agents that follow the log only if told."""
    async with AsyncExitStack() as stack:
        address = stack.enter_context(DataFolder(tmp_path).own())
        connection = await stack.enter_async_context(connect(address))
        log = await Log.open(connection, create=True)

        async def stop(task):
            task.cancel()
            await asyncio.wait([task])

        def start(job):
            stack.push_async_callback(stop, asyncio.create_task(job))

        async def serve(kind):
            ready = asyncio.Event()
            start(run_agent(address, kind, ready.set))
            await ready.wait()

        async def ask(command):
            return await bus.ask(connection, bus.MASTER, Request(command, "ann"))

        async def build(kind, following=True, **options):
            agent = kind(connection, Follower(log, await recover(log)), **options)
            if following:
                start(agent.follower.run())
            return agent

        await serve(Master)
        await ask(commands.PublishPlan(await store_plan(log, chain_network(), chain_plan())))
        for plant in PLANTS:
            await serve(partial(PlantAgent, plant=plant, address=address))
        planner = partial(build, ChainPlanner, address=address)
        yield SimpleNamespace(log=log, ask=ask, build=build, planner=planner, start=start, address=address)


def change(*changes):
    return Request(commands.ChangePlan((RESIN,), changes, token_hashes=("t",)), "ann")


def an_hour_later(monkeypatch):
    now = tokens.now
    monkeypatch.setattr(tokens, "now", lambda: now() + timedelta(hours=1))


async def test_a_master_paused_past_the_lease_does_not_store_what_it_decided(agents, monkeypatch):
    await agents.ask(commands.TakeTokens((RESIN,), "t", 600))
    decide = planning.change

    def decide_and_pause(*arguments):
        an_hour_later(monkeypatch)
        return decide(*arguments)

    monkeypatch.setattr(planning, "change", decide_and_pause)
    with pytest.raises(RefusedError, match="no current token"):
        await agents.ask(change(move("R1", 9)).command)
    assert (await replay(agents.log)).campaigns["R1"]["start_hour"] == 10


async def test_agents_that_lag_do_not_refuse_a_change_that_is_stored(agents):
    master = await agents.build(Master, following=False)
    plant = await agents.build(PlantAgent, following=False, plant=RESIN, address=agents.address)
    await agents.ask(commands.TakeTokens((RESIN,), "t", 600))
    request = change(move("R1", 9))
    revision = (await bus.ask(master.connection, bus.MASTER, request))["revision"]
    await agents.ask(commands.ReleaseTokens((RESIN,), "t"))
    agents.start(plant.follower.run())
    assert (await plant.handle(request))["revision"] == (await master.handle(request))["revision"] == revision


async def test_a_grant_is_told_again_but_its_id_serves_nothing_else(agents):
    master, taking = await agents.build(Master), commands.TakeTokens((RESIN,), "t", 600)
    first = await master.handle(Request(taking, "ann", id="mine"))
    assert await master.handle(Request(taking, "ann", id="mine")) == first
    with pytest.raises(RefusedError, match="used for something else"):
        await master.handle(Request(commands.ReleaseTokens((RESIN,), "t"), "ann", id="mine"))


async def test_tokens_that_a_dead_chain_planner_took_lock_no_one_out(agents):
    leftover = commands.TakeTokens(PLANTS, "borrowed:by the one before", 600)
    await agents.ask(leftover)
    planner = await agents.planner()
    row = {"type": "set_row", "table": "products", "row": {"product": "resin", "holding_cost": 1}}
    await planner.handle(Request(commands.SubmitChanges(PLANTS, (row,)), "bob"))
    await planner.follower.reach((await agents.ask(leftover))["revision"])
    agents.start(planner.work())
    async with asyncio.timeout(120):
        while planner.state.leases:
            await planner.follower.reach(planner.state.revision + 1)


async def test_a_new_chain_planner_tells_of_a_repair_instead_of_making_it_again(agents):
    await agents.ask(commands.TakeTokens((RESIN,), "t", 600))
    await agents.ask(change(downtime("reactor-a", 0, 50)).command)
    await agents.ask(commands.ReleaseTokens((RESIN,), "t"))
    request = Request(commands.RepairChain(apply=True), "ann")
    first = await (await agents.planner()).handle(request)
    again = await (await agents.planner()).handle(request)
    for field in ("revision", "proposal", "summary", "applied"):
        assert again[field] == first[field]
    assert again["fact"].ripple["conflicts_left"] == first["fact"]["ripple"]["conflicts_left"] == 0


async def test_a_new_chain_planner_tells_of_an_accepted_optimization(agents):
    number = (await agents.ask(commands.Note(payloads.OptimizationStarted({}))))["revision"]
    plan = await agents.log.put_object(stored_object(chain_plan()))
    await agents.ask(commands.Note(payloads.OptimizationFinished(number, plan, 0, 1)))
    request = Request(commands.ReviewOptimization(number, accept=True), "ann")
    first = await (await agents.planner()).handle(request)
    assert await (await agents.planner()).handle(request) == first
