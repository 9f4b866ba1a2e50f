"""Reverts a published plan: the network and the plan from just before it are published again."""

import asyncio
from contextlib import suppress

from agents.actors.replica import model_of
from agents.actors.undo import require_not_undone
from agents.workflows.merging import Merged
from agents.workflows.scenarios import promoted
from events.audit.queries import differences
from events.audit.wording import name_change
from events.schema.commands import RefusedError
from events.schema.payloads import Json, Night, PlanChanged, PlanPublished
from events.schema.state import State
from events.store.follower import Follower
from events.store.replay import recover


async def state_before(follower: Follower, revision: int) -> State:
    """Refuses a revision that cannot be reverted."""
    if not isinstance(await follower.payload_at(revision), PlanPublished):
        last = follower.state.published_at
        raise RefusedError("invalid", f"Revision {revision} published no plan; the last that did is {last}")
    require_not_undone(follower.state, revision)
    before = await recover(follower.log, revision - 1)
    if not before.published_at:
        raise RefusedError(
            "invalid", f"Revision {revision} published the first plan: there is none before it"
        )
    return before


async def reverted(follower: Follower, before: State, present: State) -> Merged:
    """Later changes are carried over while the clock has not moved. Else each would be lost: a clash."""
    revision, model = before.revision + 1, await asyncio.to_thread(model_of, before)
    after = present if present.plan_revision == revision else await recover(follower.log, revision)
    if after is present or not await asyncio.to_thread(any, differences(after, present)):
        return Merged(model, [], [])
    if before.settings["start"] == after.settings["start"]:
        with suppress(RefusedError):  # the clock has moved since, or a row was changed twice
            return await asyncio.to_thread(promoted, after, present, model)
    lost: list[Json] = [
        {"edit": None, "message": f"{name_change(e.fact)} (revision {e.revision}, by {e.user}) would be lost"}
        for e in (record.event for record in await follower.records(revision, present.revision - revision))
        if isinstance(e.fact, PlanChanged | PlanPublished) and e.revision not in present.undone
    ]
    return Merged(model, [], lost)


def nights_restored(before: State, present: State) -> dict[int, Night | None]:
    """What turns the present record of nightly runs into the earlier one. None forgets a run."""
    return {at: before.nights.get(at) for at in sorted(before.nights.keys() ^ present.nights.keys())}
