"""Decides on changes: tokens, revisions, then the rules. Nothing is stored here."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import get_args

import msgspec

from agents.actors import tokens
from agents.redaction import hidden_plants, redact_violation
from domain import live
from domain.live.changes import Actual, MasterChange, Promise, SetRow
from domain.live.decide import edit_for
from domain.live.master_data import no_such_row
from domain.model.errors import did_you_mean
from domain.model.network import Network
from domain.rules import Violation
from events.schema import payloads
from events.schema.commands import ChangePlan, RefusedError
from events.schema.edits import stored_edits
from events.schema.payloads import Json
from events.schema.state import State


@contextmanager
def as_refusals(model: live.LiveModel | None = None, plants: Sequence[str] = ()) -> Iterator[None]:
    """With a model, a broken rule is told in full only if its campaigns are within `plants`."""

    def is_foreign(violation: Violation) -> bool:
        """An exclusion may name another plant's routing, and a later draw may hold its vessel too long."""
        campaigns = model.schedule.campaigns if model else {}
        named = (campaigns[name].plant for name in violation.campaigns if name in campaigns)
        return violation.rule == "exclusion" or bool(hidden_plants(list(named), plants))

    try:
        yield
    except live.ChangeError as error:
        hint = f" Did you mean '{error.suggestion}'?" if error.suggestion else ""
        raise RefusedError("invalid", f"{error}{hint}") from error
    except live.RuleViolationError as error:
        shown = [redact_violation(v) if is_foreign(v) else v for v in error.violations]
        details = {
            "rule": error.rule,
            "campaign": error.campaign,
            "in_the_way": error.in_the_way,
            "nearest_start": error.nearest_start,
            "violations": [asdict(violation) for violation in shown],
        }
        message = str(live.RuleViolationError(shown, error.campaign, error.nearest_start, error.nearest_time))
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
    name = change.get("campaign", "")
    campaign = None if change["type"] == "add" else model.campaigns.get(name) or network.closed.get(name)
    if (
        campaign
        and campaign.routing in network.routings
        and (owner := network.plant_of(campaign.routing)) not in plants
    ):
        raise RefusedError("forbidden", f"Campaign {name} belongs to {owner}")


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


def stored(
    model: live.LiveModel, outcome: live.Outcome
) -> tuple[tuple[payloads.StoredEdit, ...], Json, float]:
    """An outcome as an event holds it: its edits, its ripple, and the plan's cost with it."""
    return (
        stored_edits(outcome.edit),
        msgspec.to_builtins(outcome.ripple),
        model.cost + outcome.ripple.cost_change,
    )


def needs_whole_network(changes: Sequence[Json]) -> bool:
    """A plant's own model lacks the other plants' tables, which these changes must agree with."""
    tags = [kind.__struct_config__.tag for kind in get_args(Actual | MasterChange | Promise)]
    return any(change.get("type") in tags for change in changes)


def check(model: live.LiveModel, command: ChangePlan) -> live.Edit:
    with as_refusals(model, command.plants):
        return edit_for(model, _parsed(model, command.changes, command.plants), command.plants[0])


def change(model: live.LiveModel, command: ChangePlan) -> payloads.PlanChanged:
    with as_refusals(model, command.plants):
        outcome = resolve(model, command.changes, command.plants)
    return payloads.PlanChanged(
        within(model, outcome.edit, command.plants), command.changes, *stored(model, outcome)
    )
