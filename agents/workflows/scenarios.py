"""What-if scenarios: a network and a plan of their own, kept in the log beside the live ones."""

import asyncio
from collections.abc import Sequence

from agents.actors import planning
from agents.workflows.merging import Merged, merge
from domain import live
from domain.live.errors import valid_row
from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Settings, Tables
from domain.model.validation import validate
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema.commands import RefusedError
from events.schema.fold import apply_edit
from events.schema.payloads import Json
from events.schema.rows import network_of, stored_object, stored_row
from events.schema.state import Scenario, State, copy_of
from events.store.log import Log

_LIVE_SETTINGS = ("start", "timezone")
_PLAN_TABLES = ("campaigns", "deliveries")


async def load(log: Log, scenario: Scenario) -> live.LiveModel:
    tables, plan = [await log.get_object(name) for name in (scenario.network, scenario.plan)]
    return await asyncio.to_thread(
        lambda: live.LiveModel(Network(Tables.model_validate_json(tables)), Plan.model_validate_json(plan))
    )


async def store(log: Log, model: live.LiveModel) -> tuple[str, str, float]:
    """The names of the network and the plan, and the cost."""
    network, plan, cost = await asyncio.to_thread(
        lambda: (stored_object(model.network.tables), stored_object(model.plan), model.cost)
    )
    return await log.put_object(network), await log.put_object(plan), cost


def with_settings(network: Network, settings: Json) -> Network:
    if barred := [key for key in _LIVE_SETTINGS if key in settings]:
        raise InputError(f"settings: a scenario keeps the live plan's {barred[0]}")
    with planning.as_refusals():
        row = valid_row(Settings, vars(network.settings) | settings)
    validate(network.tables.model_copy(update={"settings": row}))
    return network.replace(settings=row)


def changed(
    model: live.LiveModel, changes: Sequence[Json], settings: Json, repair: bool
) -> tuple[live.LiveModel, live.Ripple]:
    """By the same rules as a change of the live plan."""
    ripple = live.Ripple()
    if settings:
        model = live.LiveModel(with_settings(model.network, settings), model.plan)
    if changes:
        with planning.as_refusals():
            outcome = planning.resolve(model, tuple(changes), model.network.plants)
        model.apply(outcome.edit)
        ripple = outcome.ripple
    if repair:
        model.apply(live.repair(model).edit)
    return model, ripple


def promoted(base: State, present: State, scenario: live.LiveModel) -> Merged:
    """The scenario, with what has happened to the live plan since it branched off."""
    if base.plan_revision == present.plan_revision:
        return Merged(scenario, [], [{"edit": None, "message": c.message} for c in scenario.conflicts])
    if base.settings["start"] != present.settings["start"]:
        raise RefusedError("conflict", "The clock has rolled since the scenario branched off: branch anew")
    tables = stored_row(scenario.network.tables)
    own, joined = State(settings=tables.pop("settings"), tables=tables), copy_of(present)
    for key in base.settings | own.settings:
        if base.settings.get(key) != own.settings.get(key):
            joined.settings[key] = scenario.network.settings.model_dump(mode="json")[key]
    for edit in differences(base, own):
        if edit.table not in ("settings", *_PLAN_TABLES):
            try:
                apply_edit(joined, edit)
            except ValueError:
                raise RefusedError(
                    "conflict", f"The live plan has changed the same row since: {describe_edit(edit)}"
                ) from None
    try:
        validate(network_of(joined).tables)
    except InputError as error:
        raise RefusedError(
            "conflict", f"The scenario's tables no longer fit the live ones: {error}"
        ) from error
    return merge(base, joined, scenario.plan)
