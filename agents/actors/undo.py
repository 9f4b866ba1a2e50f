"""Decides on taking a change back. A redo is the undo of an undo."""

from agents.actors import planning
from agents.actors.replica import Replica
from domain import live
from domain.rules import Violation
from events.schema.commands import ChangePlan, RefusedError
from events.schema.edits import live_edit
from events.schema.payloads import PlanChanged, PlanPublished
from events.schema.state import State
from events.store.follower import Follower


async def change_at(follower: Follower, revision: int) -> PlanChanged:
    payload = await follower.payload_at(revision)
    if not isinstance(payload, PlanChanged):
        hint = ": it published a whole plan, so revert it" if isinstance(payload, PlanPublished) else ""
        raise RefusedError("invalid", f"Revision {revision} is not a change of the plan{hint}")
    return payload


def require_not_undone(state: State, revision: int) -> None:
    if revision in state.undone:
        raise RefusedError("conflict", f"Revision {revision} was undone at revision {state.undone[revision]}")


async def _conflicts_before(follower: Follower, replica: Replica, revision: int) -> list[Violation]:
    """Those that were open just before a change, found by taking back all changes from it on in a trial."""
    seen = follower.state.revision
    records = await follower.records(revision - 1, seen)
    if follower.state.plan_revision > seen:
        return []  # another master has written, and this decision will be made again
    model = replica.model()
    with model.trial():
        for record in reversed(records):
            if isinstance(payload := record.event.fact, PlanChanged):
                model.apply(live_edit(payload.edits).inverse())
        return model.conflicts


async def decide(follower: Follower, replica: Replica, command: ChangePlan, revision: int) -> PlanChanged:
    """An undo may bring back the conflicts that the change removed, but no others in its plants."""
    state, earlier = follower.state, await change_at(follower, revision)
    if others := [plant for plant in earlier.plants if plant not in command.plants]:
        raise RefusedError("forbidden", f"Revision {revision} changed {', '.join(others)}")
    if revision < state.published_at:
        raise RefusedError("conflict", f"A new plan was published at revision {state.published_at}")
    require_not_undone(state, revision)
    edit, plant = live_edit(earlier.edits), earlier.plants[0]
    try:
        with planning.as_refusals():
            outcome = live.undo(replica.model(), edit, plant)
    except RefusedError as refusal:
        if "rule" not in refusal.details:
            raise
        excused = await _conflicts_before(follower, replica, revision)  # it reads the log, so only if needed
        with planning.as_refusals():
            outcome = live.undo(replica.model(), edit, plant, excused)
    model = replica.model()
    plants = planning.within(model, outcome.edit, command.plants)
    return PlanChanged(plants, (), *planning.stored(model, outcome), undoes=revision)
