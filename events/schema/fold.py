"""The fold: the state after an event, from the state before it. No clock, no I/O and no planning rules."""

from collections.abc import Mapping

import msgspec

from events.errors import DamagedLogError
from events.schema import payloads
from events.schema.payloads import Edit, Json
from events.schema.record import Event, Record
from events.schema.state import Lease, OpenProposal, Optimization, Scenario, State

_MAX_UNDO_STEPS = 100


def fold(state: State, record: Record, objects: Mapping[str, bytes]) -> None:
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
    state: State, event: Event, fact: payloads.PlanChanged | payloads.PlanPublished
) -> None:
    """A change or a redo goes onto its user's undo stack, and an undo onto their redo stack."""
    is_redo = any(fact.undoes in stack for stack in state.redo_stacks.values())
    if isinstance(fact, payloads.PlanPublished):  # no earlier change applies to the new plan
        state.undo_stacks, state.redo_stacks = {}, {}
    if fact.undoes is None:
        state.redo_stacks.pop(event.user, None)
    else:
        state.undone[fact.undoes] = event.revision
        for stack in (*state.undo_stacks.values(), *state.redo_stacks.values()):
            stack[:] = [revision for revision in stack if revision != fact.undoes]
    if state.published_at:  # the first plan cannot be taken back
        stacks = state.undo_stacks if is_redo or fact.undoes is None else state.redo_stacks
        stacks[event.user] = [*stacks.get(event.user, ()), event.revision][-_MAX_UNDO_STEPS:]


def _publish(state: State, fact: payloads.PlanPublished, revision: int, objects: Mapping[str, bytes]) -> None:
    state.tables = msgspec.json.decode(objects[fact.network])
    state.settings = dict(state.tables.pop("settings"))  # type: ignore[arg-type]
    plan = msgspec.json.decode(objects[fact.plan])
    state.campaigns = {row["campaign"]: row for row in plan.get("campaigns", ())}
    state.deliveries = {}
    for row in plan.get("deliveries", ()):
        state.deliveries.setdefault(row["demand"], []).append(row)
    state.cost = fact.cost
    state.published_at = state.plan_revision = revision
    state.changed_at = {row["plant"]: revision for row in state.tables["facilities"]}
    state.displaced.clear()
    state.proposals.clear()
    if fact.night:
        state.nights[revision] = fact.night
    state.nights = {at: night for at, night in sorted((state.nights | fact.nights).items()) if night}
    if fact.scenario is not None:
        state.scenarios[fact.scenario].status = "promoted"
    if fact.optimization is not None:
        state.optimizations[fact.optimization].status = "accepted"
    for optimization in state.optimizations.values():
        if optimization.status in ("running", "finished"):
            optimization.status = "overtaken"


def _change(state: State, fact: payloads.PlanChanged, revision: int) -> None:
    for edit in fact.edits:
        apply_edit(state, edit)
    state.cost = fact.cost
    state.plan_revision = revision
    state.changed_at.update(dict.fromkeys(fact.plants, revision))
    if isinstance(fact, payloads.ProposalAccepted):
        del state.proposals[fact.proposal]
    # A proposal lapses when one of its plants is changed.
    for number, proposal in list(state.proposals.items()):
        if not set(fact.plants).isdisjoint(proposal.content.plants):
            del state.proposals[number]


def apply_edit(state: State, edit: Edit) -> None:
    match edit.table:
        case "campaigns":
            _edit_campaigns(state.campaigns, edit)
        case "displaced":
            _edit_campaigns(state.displaced, edit)
        case "deliveries":
            _edit_rows(state.deliveries.setdefault(edit.row["demand"], []), edit)
        case table:
            _edit_rows(state.tables.setdefault(table, []), edit)


def _edit_campaigns(campaigns: dict[str, Json], edit: Edit) -> None:
    if edit.new is None:
        del campaigns[edit.row["campaign"]]
    else:
        campaigns[edit.new["campaign"]] = edit.new


def _edit_rows(rows: list[Json], edit: Edit) -> None:
    place = len(rows) if edit.old is None else rows.index(edit.old)
    rows[place : place + 1] = [] if edit.new is None else [edit.new]


def _pass_token(state: State, event: Event) -> None:
    match fact := event.fact:
        case payloads.TokenGranted():
            for plant in fact.plants:
                state.leases[plant] = Lease(event.user, fact.token_hash, fact.expires, event.revision)
        case payloads.TokenRenewed():
            for plant in fact.plants:
                state.leases[plant].expires = fact.expires
        case payloads.TokenReleased():
            for plant in fact.plants:
                del state.leases[plant]


def _keep_scenario(state: State, event: Event) -> None:
    match fact := event.fact:
        case payloads.ScenarioOpened():
            state.scenarios[event.revision] = Scenario(
                fact.name, event.user, fact.base_revision, event.revision, fact.network, fact.plan, fact.cost
            )
        case payloads.ScenarioChanged():
            scenario = state.scenarios[fact.scenario]
            scenario.network, scenario.plan, scenario.cost = fact.network, fact.plan, fact.cost
            scenario.revision = event.revision
        case payloads.ScenarioDiscarded():
            state.scenarios[fact.scenario].status = "discarded"


def _organize(state: State, event: Event) -> None:
    match fact := event.fact:
        case payloads.ProposalMade(replaces=(*_, replaced)):
            earlier = state.proposals.pop(replaced)
            state.proposals[event.revision] = OpenProposal(fact, earlier.author, earlier.cause)
        case payloads.ProposalMade():
            state.proposals[event.revision] = OpenProposal(fact, event.user, event.cause)
        case payloads.ProposalRejected():
            del state.proposals[fact.proposal]
        case payloads.UserSaved():
            state.users[fact.name] = fact
        case payloads.UserRemoved():
            del state.users[fact.name]
        case payloads.AcceptanceSet():
            state.automatic = fact.automatic
        case payloads.ModelOpened():
            state.models[event.revision] = fact
        case payloads.ModelClosed():
            del state.models[fact.model]
        case payloads.OptimizationStarted():
            state.optimizations[event.revision] = Optimization(fact, event.user)
        case payloads.OptimizationFinished():
            optimization = state.optimizations[fact.optimization]
            optimization.status, optimization.result = "finished", fact
        case payloads.OptimizationCancelled():
            state.optimizations[fact.optimization].status = "cancelled"
        case payloads.OptimizationFailed():
            optimization = state.optimizations[fact.optimization]
            optimization.status, optimization.error = "failed", fact.error
