"""The plan changes while a repair is on its way to the master."""

import asyncio

import pytest

from agents.actors.chain_planner import ChainPlanner
from agents.actors.plant import PlantAgent
from agents.actors.replica import model_of
from events.schema.commands import (
    AcceptProposal,
    ChangePlan,
    Propose,
    RefusedError,
    RepairChain,
    Request,
    TakeTokens,
)
from events.store import bus
from events.store.follower import Follower
from events.store.replay import recover
from tests.chain import PAINT, PASTE, PLANTS, RESIN
from tests.live_cluster import move


class Race:
    """A master and a chain planner on one log. A rival's changes reach the master just ahead of its own."""

    def __init__(self, master, planner):
        self.master, self.planner = master, planner
        self.ahead_of, self.rival_moves = Propose, []

    async def change(self, plants, *changes):
        await self.master.handle(Request(ChangePlan(plants, changes, token_hashes=("t",)), "tester"))

    async def answer(self, request):
        if isinstance(request.command, self.ahead_of) and self.rival_moves:
            await self.change((PASTE, PAINT), *self.rival_moves.pop(0))
        return await self.master.answer(request)

    async def repair(self):
        command = RepairChain(apply=True, token_hashes=("t",))
        return await self.planner.answer(Request(command, "tester", after=self.master.state.revision))


@pytest.fixture
async def race(start_master, address):
    master = await start_master()
    connection, log = master.connection, master.follower.log
    race = Race(master, ChainPlanner(connection, Follower(log, await recover(log)), address))
    await bus.serve(connection, bus.MASTER, race.answer)
    for plant in PLANTS:
        agent = PlantAgent(connection, race.planner.follower, plant, address)
        await bus.serve(connection, agent.subject, agent.answer)
    await master.handle(Request(TakeTokens(tuple(PLANTS), "t", 3600), "tester"))
    await race.change((RESIN,), move("R1", 40))
    following = asyncio.create_task(race.planner.follower.run())
    yield race
    following.cancel()
    await asyncio.wait([following])


@pytest.mark.parametrize("step", [Propose, AcceptProposal])
async def test_a_repair_is_worked_out_again_on_the_changed_plan(race, step):
    race.ahead_of, race.rival_moves = step, [[move("M1", 19)]]
    assert (await race.repair())["applied"]
    assert not race.rival_moves
    assert not model_of(race.master.state).conflicts


@pytest.mark.parametrize("step", [Propose, AcceptProposal])
async def test_conflicts_that_a_rival_has_repaired_leave_nothing_to_do(race, step):
    race.ahead_of, race.rival_moves = step, [[move("M1", 46), move("F1", 60)]]
    answer = await race.repair()
    assert (answer["applied"], answer["conflicts_left"]) == (False, 0)


async def test_a_plan_that_keeps_changing_is_a_conflict_and_no_fault_of_the_request(race):
    race.rival_moves = [[move("M1", hour)] for hour in (19, 18, 17, 16)]
    with pytest.raises(RefusedError, match="The plan kept changing") as refusal:
        await race.repair()
    assert (refusal.value.kind, len(race.rival_moves)) == ("conflict", 1)
