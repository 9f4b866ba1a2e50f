"""The fold: the state after an event, from the state before it. No clock, no I/O and no planning rules."""

from collections.abc import Mapping

import msgspec

from events.errors import DamagedLogError
from events.schema import payloads
from events.schema.payloads import Json, StoredEdit
from events.schema.record import Event, SealedEvent
from events.schema.state import DECISION_TABLES, Lease, OpenProposal, Optimization, Scenario, State

_MAX_UNDO_STEPS = 100


def fold(state: State, record: SealedEvent, objects: Mapping[str, bytes]) -> None:
    """Advance the state in place. A `plan.published` needs its objects."""
    event = record.event
    if event.previous != state.head:
        raise DamagedLogError(f"Revision {event.revision} does not follow from revision {state.revision}")
    try:
        match event.fact:
            case payloads.PlanChanged():
                _record_undo_step(state, event, event.fact)
                _change(state, event.fact, event.revision)
            case payloads.PlanPublished():
                _record_undo_step(state, event, event.fact)
                _publish(state, event.fact, event.revision, objects)
            case payloads.TokenGranted() | payloads.TokenRenewed() | payloads.TokenReleased():
                _pass_token(state, event)
            case payloads.ScenarioOpened() | payloads.ScenarioChanged() | payloads.ScenarioDiscarded():
                _keep_scenario(state, event)
            case _:
                _organize(state, event)
    except (KeyError, ValueError) as error:
        raise DamagedLogError(f"Revision {event.revision} refers to something that is not there") from error
    if event.command:
        state.commands.setdefault(event.user, {})[event.command] = event.revision
    state.revision, state.head, state.time = event.revision, record.hash, event.time


def _record_undo_step(
    state: State, event: Event, payload: payloads.PlanChanged | payloads.PlanPublished
) -> None:
    """A change or a redo goes onto its user's undo stack, and an undo onto their redo stack."""
    is_redo = any(payload.undoes in stack for stack in state.redo_stacks.values())
    if isinstance(payload, payloads.PlanPublished):  # no earlier change applies to the new plan
        state.undo_stacks, state.redo_stacks = {}, {}
    if payload.undoes is None:
        state.redo_stacks.pop(event.user, None)
    else:
        state.undone[payload.undoes] = event.revision
        for stack in (*state.undo_stacks.values(), *state.redo_stacks.values()):
            stack[:] = [revision for revision in stack if revision != payload.undoes]
    if state.published_at:  # the first plan cannot be taken back
        stacks = state.undo_stacks if is_redo or payload.undoes is None else state.redo_stacks
        stacks[event.user] = [*stacks.get(event.user, ()), event.revision][-_MAX_UNDO_STEPS:]


def _publish(
    state: State, payload: payloads.PlanPublished, revision: int, objects: Mapping[str, bytes]
) -> None:
    state.tables = msgspec.json.decode(objects[payload.network])
    state.settings = dict(state.tables.pop("settings"))  # type: ignore[arg-type]
    plan = msgspec.json.decode(objects[payload.plan])
    for table, key in DECISION_TABLES.items():
        setattr(state, table, {row[key]: row for row in plan.get(table, ())})
    state.deliveries = {}
    for row in plan.get("deliveries", ()):
        state.deliveries.setdefault(row["demand"], []).append(row)
    state.cost = payload.cost
    state.published_at = state.plan_revision = revision
    state.changed_at = {row["plant"]: revision for row in state.tables["facilities"]}
    state.displaced.clear()
    state.proposals.clear()
    if payload.night:
        state.nights[revision] = payload.night
    state.nights = {at: night for at, night in sorted((state.nights | payload.nights).items()) if night}
    if payload.scenario is not None:
        state.scenarios[payload.scenario].status = "promoted"
    if payload.optimization is not None:
        state.optimizations[payload.optimization].status = "accepted"
    for optimization in state.optimizations.values():
        if optimization.status in ("running", "finished"):
            optimization.status = "overtaken"


def _change(state: State, payload: payloads.PlanChanged, revision: int) -> None:
    for edit in payload.edits:
        apply_edit(state, edit)
    state.cost = payload.cost
    state.plan_revision = revision
    state.changed_at.update(dict.fromkeys(payload.plants, revision))
    if isinstance(payload, payloads.ProposalAccepted):
        del state.proposals[payload.proposal]
    # A proposal lapses when one of its plants is changed.
    for number, proposal in list(state.proposals.items()):
        if not set(payload.plants).isdisjoint(proposal.content.plants):
            del state.proposals[number]


def apply_edit(state: State, edit: StoredEdit) -> None:
    match edit.table:
        case table if table in DECISION_TABLES:
            _edit_named(getattr(state, table), DECISION_TABLES[table], edit)
        case "displaced":
            _edit_named(state.displaced, "campaign", edit)
        case "deliveries":
            _edit_rows(state.deliveries.setdefault(edit.row["demand"], []), edit)
        case table:
            _edit_rows(state.tables.setdefault(table, []), edit)


def _edit_named(rows: dict[str, Json], key: str, edit: StoredEdit) -> None:
    if edit.new is None:
        del rows[edit.row[key]]
    else:
        rows[edit.new[key]] = edit.new


def _edit_rows(rows: list[Json], edit: StoredEdit) -> None:
    place = len(rows) if edit.old is None else rows.index(edit.old)
    rows[place : place + 1] = [] if edit.new is None else [edit.new]


def _pass_token(state: State, event: Event) -> None:
    match payload := event.fact:
        case payloads.TokenGranted():
            for plant in payload.plants:
                state.leases[plant] = Lease(event.user, payload.token_hash, payload.expires, event.revision)
        case payloads.TokenRenewed():
            for plant in payload.plants:
                state.leases[plant].expires = payload.expires
        case payloads.TokenReleased():
            for plant in payload.plants:
                del state.leases[plant]


def _keep_scenario(state: State, event: Event) -> None:
    match payload := event.fact:
        case payloads.ScenarioOpened():
            state.scenarios[event.revision] = Scenario(
                payload.name,
                event.user,
                payload.base_revision,
                event.revision,
                payload.network,
                payload.plan,
                payload.cost,
            )
        case payloads.ScenarioChanged():
            scenario = state.scenarios[payload.scenario]
            scenario.network, scenario.plan, scenario.cost = payload.network, payload.plan, payload.cost
            scenario.revision = event.revision
        case payloads.ScenarioDiscarded():
            state.scenarios[payload.scenario].status = "discarded"


def _organize(state: State, event: Event) -> None:
    match payload := event.fact:
        case payloads.ProposalMade(replaces=(*_, replaced)):
            earlier = state.proposals.pop(replaced)
            state.proposals[event.revision] = OpenProposal(payload, earlier.author, earlier.cause)
        case payloads.ProposalMade():
            state.proposals[event.revision] = OpenProposal(payload, event.user, event.cause)
        case payloads.ProposalRejected():
            del state.proposals[payload.proposal]
        case payloads.UserSaved():
            state.users[payload.name] = payload
        case payloads.UserRemoved():
            del state.users[payload.name]
        case payloads.AcceptanceSet():
            state.automatic = payload.automatic
        case payloads.ModelOpened():
            state.models[event.revision] = payload
        case payloads.ModelClosed():
            del state.models[payload.model]
        case payloads.OptimizationStarted():
            state.optimizations[event.revision] = Optimization(payload, event.user)
        case payloads.OptimizationFinished():
            optimization = state.optimizations[payload.optimization]
            optimization.status, optimization.result = "finished", payload
        case payloads.OptimizationCancelled():
            state.optimizations[payload.optimization].status = "cancelled"
        case payloads.OptimizationFailed():
            optimization = state.optimizations[payload.optimization]
            optimization.status, optimization.error = "failed", payload.error
