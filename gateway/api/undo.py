"""Routes that undo and redo a change of any kind, and revert a published plan."""

import asyncio
from typing import Annotated

import msgspec
from fastapi import APIRouter
from msgspec.structs import replace
from pydantic import Field

from agents.actors.replica import model_of
from agents.actors.tokens import require_unchanged
from agents.actors.undo import change_at
from agents.workflows import reverting
from events.audit.wording import name_change
from events.schema.commands import PublishPlan, RefusedError, SubmitChanges
from events.schema.payloads import Json, PlanChanged, PlanPublished
from events.schema.state import copy_of
from events.store import bus
from gateway.api.access import Caller
from gateway.api.bodies import Once, Revision, ShownAt
from gateway.api.context import ApiContext, TheApi, TheCaller

router = APIRouter(tags=["changes"])


class UndoRequest(Once):
    """Takes back the change at `revision`."""

    revision: Revision
    preview: bool = False


class RevertRequest(Once):
    """Takes back the plan that was published at `revision`."""

    revision: Annotated[Revision | None, Field(description="The last that published, by default.")] = None
    preview: bool = False
    despite_clashes: bool = False
    base_revision: ShownAt = None


async def _top_of(api: ApiContext, caller: Caller, stack: list[int], is_redo: bool) -> Json | None:
    """The stack's last entry, named after the change with which its run of undos and redos began."""
    if not stack:
        return None
    revision, takes_back = stack[-1], is_redo
    payload = await api.follower.payload_at(revision)
    while isinstance(payload, PlanChanged | PlanPublished) and payload.undoes:
        payload, takes_back = await api.follower.payload_at(payload.undoes), not takes_back
    assert isinstance(payload, PlanChanged | PlanPublished)
    published = isinstance(payload, PlanPublished)
    if not (all(map(caller.plans, payload.plants)) if isinstance(payload, PlanChanged) else caller.plans_all):
        return None  # the user's role has changed since
    summary = f"{'the undo of ' if takes_back else ''}{name_change(payload)}"
    return {"revision": revision, "summary": summary, "published": published}


@router.get("/undo")
async def show_undo(api: TheApi, caller: TheCaller) -> Json:
    """The caller's last change that still stands, and the last that they took back; null if there is none."""
    return {
        "undo": await _top_of(api, caller, api.state.undo_stacks.get(caller.name, []), is_redo=False),
        "redo": await _top_of(api, caller, api.state.redo_stacks.get(caller.name, []), is_redo=True),
    }


@router.post("/undo")
async def undo_any_change(api: TheApi, caller: TheCaller, body: UndoRequest) -> Json:
    """Takes the tokens that it needs, if those are free. To redo, undo the undo."""
    caller.own_plants(api.state.plants)
    plants = (await change_at(api.follower, body.revision)).plants
    caller.require_planner_of(plants)
    command = SubmitChanges(plants, (), body.token_hashes, body.preview, body.revision)
    answer = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason, id=body.id)
    return api.redaction(caller).outcome(answer) | {"preview": body.preview}


async def _revert_made(api: ApiContext, body: RevertRequest, revision: int) -> Json:
    """The answer to a retry, as far as the log tells it."""
    made = await api.follower.payload_at(revision)
    if not (isinstance(made, PlanPublished) and made.undoes and body.revision in (None, made.undoes)):
        raise RefusedError(
            "conflict", f"The id '{body.id}' was used for something else, at revision {revision}"
        )
    return {
        "revision": revision,
        "undoes": made.undoes,
        "preview": False,
        "start": api.state.settings["start"],
        "cost": made.cost,
        "conflicts_left": len(api.replica.model().conflicts),
        "carried": [],
        "clashes": [{"message": message} for message in made.overruled],
    }


async def _last_published(api: ApiContext) -> int:
    """Never a revert, or a command that is repeated by mistake would bring the bad plan back."""
    revision = api.state.published_at
    if undone := getattr(await api.follower.payload_at(revision), "undoes", None):
        raise RefusedError(
            "conflict", f"Revision {revision} has reverted revision {undone}. Name a revision to revert more"
        )
    return revision


@router.post("/revert")
async def revert_plan(api: TheApi, caller: TheCaller, body: RevertRequest) -> Json:
    """Of a night, an optimization, a scenario or a plan. 409 if later changes clash, or a token is held."""
    caller.require_chain_planner()
    if not body.preview and (done := api.state.commands.get(caller.name, {}).get(body.id or "")):
        return await _revert_made(api, body, done)
    revision = await _last_published(api) if body.revision is None else body.revision
    before, present = await reverting.state_before(api.follower, revision), copy_of(api.state)
    if body.base_revision is not None:
        require_unchanged(present, present.plants, body.base_revision)
    nights, merged = (
        reverting.nights_restored(before, present),
        await reverting.reverted(api.follower, before, present),
    )
    cost, conflicts = await asyncio.to_thread(lambda: (merged.model.cost, merged.model.conflicts))
    review: Json = {"revision": present.plan_revision, "undoes": revision, "preview": body.preview}
    review |= {"start": before.settings["start"], "cost": cost, "conflicts_left": len(conflicts)}
    review |= msgspec.to_builtins({"carried": merged.carried, "clashes": merged.clashes})
    if body.preview:
        return review
    if not body.despite_clashes:
        merged.refuse_clashes(f"Reverting revision {revision}", review)
    published = await merged.store(api.follower.log, await asyncio.to_thread(model_of, present))
    command = PublishPlan(
        replace(published, undoes=revision, nights=nights), body.token_hashes, present.revision
    )
    answer = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason, id=body.id)
    return review | {"revision": answer["revision"]}
