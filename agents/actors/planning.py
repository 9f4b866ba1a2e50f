"""Decides on changes, undos and proposals: tokens, revisions, then the rules. Nothing is stored here."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import msgspec

from agents.actors import tokens
from agents.views import violation_view
from domain import live
from domain.live.changes import MasterChange, SetRow
from domain.live.decide import edit_for
from domain.live.master_data import no_such_row
from domain.model.errors import did_you_mean
from domain.model.network import Network
from events.schema import payloads
from events.schema.commands import AcceptProposal, ChangePlan, Propose, RefusedError
from events.schema.edits import live_edit, stored_edits
from events.schema.payloads import Json
from events.schema.state import Proposal, State


@contextmanager
def as_refusals() -> Iterator[None]:
    try:
        yield
    except live.ChangeError as error:
        hint = f" Did you mean '{error.suggestion}'?" if error.suggestion else ""
        raise RefusedError("invalid", f"{error}{hint}") from error
    except live.RuleViolationError as error:
        # Only an exclusion can name a routing of another plant.
        shown = [violation_view(v, in_full=v.rule != "exclusion") for v in error.violations]
        details = {
            "rule": error.rule,
            "campaign": error.campaign,
            "in_the_way": error.in_the_way,
            "nearest_start": error.nearest_start,
            "violations": shown,
        }
        message = str(error).replace(error.violations[0].message, shown[0]["message"])
        raise RefusedError("invalid", message, details) from error


def _require_own_names(model: live.LiveModel, change: Json, plants: Sequence[str]) -> None:
    """Another plant's routing or facility is answered exactly as one that does not exist."""
    network = model.network
    for kind, known, plant_of in (
        ("routing", network.routings, network.plant_of),
        ("facility", network.facilities, lambda facility: network.facilities[facility].plant),
    ):
        if (name := change.get(kind)) is not None and not (name in known and plant_of(name) in plants):
            hint = did_you_mean(name, (other for other in known if plant_of(other) in plants))
            raise RefusedError("invalid", f"There is no {kind} '{name}' in {', '.join(plants)}{hint}")
    booking = model.campaigns.get(change.get("campaign", ""))
    if booking and change["type"] != "add" and (owner := network.plant_of(booking.routing)) not in plants:
        raise RefusedError("forbidden", f"Campaign {change['campaign']} belongs to {owner}")


def _require_own_rows(network: Network, changes: Sequence[live.Change], plants: Sequence[str]) -> None:
    """The same for master data, where the changes may add the facilities that they go on to name."""
    rows = [change for change in changes if isinstance(change, MasterChange)]
    own = {name for name, row in network.facilities.items() if row.plant in plants} if rows else set()
    for change in rows:
        kind = {"routings": "routing", "facilities": "facility"}.get(change.table, "")
        if not kind or not isinstance(name := change.row.get(kind), str):
            continue
        known = network.routings if kind == "routing" else network.facilities
        if name in known and (network.routings[name].facilities[0] if kind == "routing" else name) not in own:
            if isinstance(change, SetRow):
                raise RefusedError("invalid", f"The name '{name}' cannot be used in {', '.join(plants)}")
            raise no_such_row(change)
    own.update(str(c.row.get("facility")) for c in rows if isinstance(c, SetRow) and c.table == "facilities")
    for change in rows:
        listed = change.row.get("facilities", ())
        for name in (
            listed.split("|") if isinstance(listed, str) else listed if isinstance(listed, list) else ()
        ):
            if (name := str(name).strip()) not in own:
                raise RefusedError(
                    "invalid",
                    f"There is no facility '{name}' in {', '.join(plants)}{did_you_mean(name, own)}",
                )


def within(model: live.LiveModel, edit: live.Edit, plants: Sequence[str]) -> tuple[str, ...]:
    """The plants that the edit changes, all of which must be among `plants`."""
    for asking in plants:  # a product's data may belong to several plants, of which one is enough
        touched = live.plants_touched(model.network, edit, asking)
        if set(touched) <= set(plants):
            return touched or tuple(plants)
    others = ", ".join(
        plant for plant in live.plants_touched(model.network, edit, plants[0]) if plant not in plants
    )
    raise RefusedError("forbidden", f"This change belongs to {others}, not to {', '.join(plants)}")


def _parsed(
    model: live.LiveModel, changes: tuple[Json, ...], plants: Sequence[str]
) -> tuple[live.Change, ...]:
    try:
        parsed = msgspec.convert(changes, tuple[live.Change, ...])
    except msgspec.ValidationError as error:
        raise RefusedError("invalid", str(error).replace("`$", "`changes")) from error
    for change in changes:
        _require_own_names(model, change, plants)
    _require_own_rows(model.network, parsed, plants)
    return parsed


def resolve(model: live.LiveModel, changes: tuple[Json, ...], plants: Sequence[str]) -> live.Outcome:
    return live.resolve(model, _parsed(model, changes, plants), plants[0])


def require_right_to_write(state: State, user: str, command: ChangePlan) -> None:
    tokens.require_plants(state, command.plants)
    if command.token_hashes or not command.preview:
        tokens.require_held(state, command.plants, user, command.token_hashes)
    if command.base_revision is not None:
        tokens.require_unchanged(state, command.plants, command.base_revision)


def _result(model: live.LiveModel, outcome: live.Outcome) -> tuple[tuple[payloads.Edit, ...], Json, float]:
    return (
        stored_edits(outcome.edit),
        msgspec.to_builtins(outcome.ripple),
        model.cost + outcome.ripple.cost_change,
    )


def needs_whole_network(changes: Sequence[Json]) -> bool:
    """A plant's own model lacks the other plants' tables, which these changes must agree with."""
    return any(change.get("type") in ("set_row", "retire_row", "promise") for change in changes)


def check(model: live.LiveModel, command: ChangePlan) -> live.Edit:
    with as_refusals():
        return edit_for(model, _parsed(model, command.changes, command.plants), command.plants[0])


def change(model: live.LiveModel, command: ChangePlan) -> payloads.PlanChanged:
    with as_refusals():
        outcome = resolve(model, command.changes, command.plants)
    return payloads.PlanChanged(
        within(model, outcome.edit, command.plants), command.changes, *_result(model, outcome)
    )


def undo(
    state: State, model: live.LiveModel, command: ChangePlan, earlier: payloads.Payload
) -> payloads.PlanChanged:
    revision = command.undoes or 0
    if not isinstance(earlier, payloads.PlanChanged):
        raise RefusedError("invalid", f"Revision {revision} is not a change of the plan")
    if others := [plant for plant in earlier.plants if plant not in command.plants]:
        raise RefusedError("forbidden", f"Revision {revision} changed {', '.join(others)}")
    if revision < state.published_at:
        raise RefusedError("conflict", f"A new plan was published at revision {state.published_at}")
    if revision in state.undone:
        raise RefusedError("conflict", f"Revision {revision} was undone at revision {state.undone[revision]}")
    with as_refusals():
        outcome = live.undo(model, live_edit(earlier.edits), earlier.plants[0])
    return payloads.PlanChanged(
        within(model, outcome.edit, command.plants), (), *_result(model, outcome), undoes=revision
    )


def propose(state: State, model: live.LiveModel, command: Propose) -> payloads.ProposalMade:
    tokens.require_plants(state, command.plants)
    with as_refusals():
        if command.changes:
            outcome = resolve(model, command.changes, command.plants)
        else:
            outcome = live.rebase(model, live_edit(command.edits))
    if not outcome.edit:
        raise RefusedError("invalid", "The proposal changes nothing")
    plants = within(model, outcome.edit, command.plants)
    return payloads.ProposalMade(
        command.purpose, command.summary, plants, command.changes, *_result(model, outcome)
    )


def repeated(state: State, author: str, made: payloads.ProposalMade) -> int | None:
    """The open proposal in which the author has said the same already."""
    said = (author, made.purpose, made.summary, made.edits)
    for number, proposal in state.proposals.items():
        known = proposal.content
        if (proposal.author, known.purpose, known.summary, known.edits) == said:
            return number
    return None


def open_proposal(state: State, number: int) -> Proposal:
    if number not in state.proposals:
        raise RefusedError(
            "conflict", f"No proposal {number} is open: it may have been decided, or overtaken by a change"
        )
    return state.proposals[number]


def accept(
    state: State, model: live.LiveModel, user: str, command: AcceptProposal
) -> payloads.ProposalAccepted:
    made = open_proposal(state, command.proposal).content
    tokens.require_held(state, made.plants, user, command.token_hashes)
    result = made.edits, made.ripple, made.cost
    if state.plan_revision > command.proposal:  # other plants have changed since
        with as_refusals():
            if made.changes:
                outcome = resolve(model, made.changes, made.plants)
            else:
                outcome = live.rebase(model, live_edit(made.edits))
        within(model, outcome.edit, made.plants)
        result = _result(model, outcome)
    return payloads.ProposalAccepted(made.plants, made.changes, *result, proposal=command.proposal)
