"""The log's state for a network and a plan, without a log."""

from datetime import UTC, datetime

from events.schema.fold import apply_edit, fold
from events.schema.payloads import PlanPublished
from events.schema.record import NO_HASH, Event, seal
from events.schema.rows import stored_object
from events.schema.state import State, copy_of


def published(network, plan):
    fact = PlanPublished("network", "plan", 0.0)
    event = Event(revision=1, previous=NO_HASH, time=datetime.now(UTC), user="u", fact=fact)
    fold(
        state := State(), seal(event), {"network": stored_object(network.tables), "plan": stored_object(plan)}
    )
    return state


def edited(state, edits):
    state = copy_of(state)
    for edit in edits:
        apply_edit(state, edit)
    return state
