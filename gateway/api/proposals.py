"""Routes that list, make and decide on proposals."""

import asyncio
from contextlib import suppress

import msgspec
from fastapi import APIRouter

from agents.actors.proposals import may_be_stale, open_proposal
from events.schema.commands import (
    AcceptProposal,
    ImprovePlant,
    Propose,
    RefusedError,
    RejectProposal,
    ReviewProposals,
)
from events.schema.payloads import Json, Purpose
from events.store import bus
from gateway.api.access import Caller
from gateway.api.bodies import Changes, Label, Once, Reasoned, Revision, require_cause
from gateway.api.context import ApiContext, TheApi, TheCaller
from gateway.api.scopes import PLANT, ThePlant

router = APIRouter(tags=["proposals"])
_REVIEW_TIMEOUT_SECONDS = 10


class NewProposal(Reasoned):
    """Changes that wait for a planner's decision."""

    changes: Changes
    summary: Label
    purpose: Purpose = "repair"
    cause: Revision | None = None


async def _review(api: ApiContext, caller: Caller) -> None:
    """Has the master bring the open proposals up to date. Should that fail, it still commits no stale one."""
    if any(may_be_stale(api.state, number) for number in api.state.proposals):
        with suppress(RefusedError, TimeoutError):
            await asyncio.wait_for(api.ask(bus.MASTER, ReviewProposals(), caller), _REVIEW_TIMEOUT_SECONDS)


async def _open_proposals(api: ApiContext, caller: Caller) -> list[Json]:
    await _review(api, caller)
    redaction = api.redaction(caller)
    return [
        redaction.outcome(
            {"fact": msgspec.to_builtins(p.content), "proposal": number, "author": p.author, "cause": p.cause}
        )
        for number, p in api.state.proposals.items()
        if any(map(caller.plans, p.content.plants))
    ]


@router.get("/proposals")
async def list_proposals(api: TheApi, caller: TheCaller) -> Json:
    """Those that wait for a decision and concern one of the caller's plants."""
    return {"proposals": await _open_proposals(api, caller)}


@router.post(f"{PLANT}/proposals")
async def make_proposal(api: TheApi, caller: TheCaller, scope: ThePlant, body: NewProposal) -> Json:
    """Needs no token: it changes nothing until it is accepted."""
    require_cause(api.state, body.cause)
    command = Propose(body.purpose, body.summary, scope.plants, body.changes)
    answer = await api.ask(bus.MASTER, command, caller, body.reason, cause=body.cause)
    return api.redaction(caller).outcome(answer) | {"proposal": answer["revision"]}


@router.post(f"{PLANT}/improve")
async def improve_plant(api: TheApi, caller: TheCaller, scope: ThePlant) -> Json:
    """Ask the plant's agent for local improvements."""
    numbers = (await api.ask(scope.subject, ImprovePlant(), caller))["proposals"]
    await api.follower.reach(max(numbers, default=0))
    return {
        "proposals": [
            p
            for p in await _open_proposals(api, caller)
            if {p["proposal"], *p.get("replaces", ())} & set(numbers)
        ]
    }


@router.post("/proposals/{proposal}/accept")
async def accept_proposal(
    api: TheApi, caller: TheCaller, proposal: Revision, body: Once | None = None
) -> Json:
    """409 if it is no longer open, its figures no longer hold, or someone else holds one of its tokens."""
    body = body or Once()
    if body.id not in api.state.commands.get(caller.name, {}):
        caller.require_planner_of(open_proposal(api.state, proposal).content.plants)
    command = AcceptProposal(proposal, body.token_hashes)
    try:
        answer = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason, id=body.id)
    except RefusedError as refusal:
        if refusal.details.get("stale"):
            await _review(api, caller)
            open_proposal(api.state, proposal)  # says what became of it
        raise
    return api.redaction(caller).outcome(answer)


@router.post("/proposals/{proposal}/reject")
async def reject_proposal(
    api: TheApi, caller: TheCaller, proposal: Revision, body: Reasoned | None = None
) -> Json:
    caller.require_planner_of(open_proposal(api.state, proposal).content.plants)
    answer = await api.ask(bus.MASTER, RejectProposal(proposal), caller, body.reason if body else "")
    return {"revision": answer["revision"]}
