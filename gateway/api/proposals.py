"""Routes that list, make and decide on proposals."""

import msgspec
from fastapi import APIRouter

from agents.planning import open_proposal
from events import bus
from events.commands import AcceptProposal, ImprovePlant, Propose, RejectProposal
from events.facts import Json, Purpose
from gateway.api.access import Caller
from gateway.api.bodies import Changes, Label, Once, Reasoned, Revision, require_cause
from gateway.api.desk import Desk, TheCaller, TheDesk
from gateway.api.scopes import PLANT, ThePlant

router = APIRouter(tags=["proposals"])


class Proposing(Reasoned):
    changes: Changes
    summary: Label
    purpose: Purpose = "repair"
    cause: Revision | None = None


def _open_proposals(desk: Desk, caller: Caller) -> list[Json]:
    sight = desk.sight(caller)
    return [
        sight.outcome(
            {"fact": msgspec.to_builtins(p.content), "proposal": number, "author": p.author, "cause": p.cause}
        )
        for number, p in desk.state.proposals.items()
        if any(map(caller.plans, p.content.plants))
    ]


@router.get("/proposals")
async def list_proposals(desk: TheDesk, caller: TheCaller) -> Json:
    """Those that wait for a decision and concern one of the caller's plants."""
    return {"proposals": _open_proposals(desk, caller)}


@router.post(f"{PLANT}/proposals")
async def make_proposal(desk: TheDesk, caller: TheCaller, scope: ThePlant, body: Proposing) -> Json:
    """Needs no token: it changes nothing until it is accepted."""
    require_cause(desk.state, body.cause)
    command = Propose(body.purpose, body.summary, scope.plants, body.changes)
    answer = await desk.ask(bus.MASTER, command, caller, body.reason, cause=body.cause)
    return desk.sight(caller).outcome(answer) | {"proposal": answer["revision"]}


@router.post(f"{PLANT}/improve")
async def improve_plant(desk: TheDesk, caller: TheCaller, scope: ThePlant) -> Json:
    """Ask the plant's agent for local improvements."""
    numbers = (await desk.ask(scope.subject, ImprovePlant(), caller))["proposals"]
    await desk.follower.reach(max(numbers, default=0))
    return {"proposals": [p for p in _open_proposals(desk, caller) if p["proposal"] in numbers]}


@router.post("/proposals/{proposal}/accept")
async def accept_proposal(
    desk: TheDesk, caller: TheCaller, proposal: Revision, body: Once | None = None
) -> Json:
    """409 if it is no longer open, or someone else holds one of its tokens."""
    body = body or Once()
    if body.id not in desk.state.commands.get(caller.name, {}):
        caller.require_planner_of(open_proposal(desk.state, proposal).content.plants)
    command = AcceptProposal(proposal, body.token_hashes)
    return desk.sight(caller).outcome(
        await desk.ask(bus.CHAIN_PLANNER, command, caller, body.reason, id=body.id)
    )


@router.post("/proposals/{proposal}/reject")
async def reject_proposal(
    desk: TheDesk, caller: TheCaller, proposal: Revision, body: Reasoned | None = None
) -> Json:
    caller.require_planner_of(open_proposal(desk.state, proposal).content.plants)
    answer = await desk.ask(bus.MASTER, RejectProposal(proposal), caller, body.reason if body else "")
    return {"revision": answer["revision"]}
