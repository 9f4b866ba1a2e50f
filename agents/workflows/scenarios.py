"""What-if scenarios: a network and a plan of their own, kept in the log beside the live ones."""

import asyncio
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from agents import workers
from agents.actors import planning, tokens
from agents.actors.administration import find_scenario, open_scenario
from agents.actors.replica import model_of
from agents.workflows.merging import Merged, merge
from domain import live
from domain.live.deliveries import retime_deliveries
from domain.live.errors import valid_row
from domain.live.frozen_zone import fix_frozen
from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Settings, Tables
from domain.model.validation import validate
from events.audit.queries import differences
from events.audit.wording import describe_edit
from events.schema.commands import PublishPlan, RefusedError
from events.schema.fold import apply_edit
from events.schema.payloads import Json, ScenarioChanged, ScenarioOpened
from events.schema.rows import network_of, stored_object, stored_row
from events.schema.state import PLAN_TABLES, State, copy_of
from events.store.log import Log
from events.store.replay import recover
from optimizer.options import SearchOptions

_LIVE_SETTINGS = ("start", "timezone")


async def load(log: Log, state: State, number: int) -> live.LiveModel:
    """The scenario's network and plan, as last stored."""
    scenario = find_scenario(state, number)
    tables, plan = [await log.get_object(name) for name in (scenario.network, scenario.plan)]
    return await asyncio.to_thread(
        lambda: live.LiveModel(Network(Tables.model_validate_json(tables)), Plan.model_validate_json(plan))
    )


async def _store(log: Log, model: live.LiveModel) -> tuple[str, str, float]:
    """The names of the network and the plan, and the cost."""
    network, plan, cost = await asyncio.to_thread(
        lambda: (stored_object(model.network.tables), stored_object(model.plan), model.cost)
    )
    return await log.put_object(network), await log.put_object(plan), cost


async def branch(log: Log, state: State, name: str, revision: int | None) -> ScenarioOpened:
    """Copies the live plan as it was at a revision; by default, as it is."""
    if revision is not None and not 0 < revision <= state.revision:
        raise RefusedError("unknown", f"There is no revision {revision}")
    base = copy_of(state) if revision is None else await recover(log, revision)
    if not base.published_at:
        raise RefusedError("unknown", f"There was no plan yet at revision {revision}")
    return ScenarioOpened(name, base.revision, *await _store(log, await asyncio.to_thread(model_of, base)))


async def change(log: Log, state: State, number: int, asked: Json) -> tuple[ScenarioChanged, Json]:
    """`asked` holds any of `changes`, `settings` and `repair`. Also returns the conflicts and the ripple."""
    follows, model = open_scenario(state, number).revision, await load(log, state, number)
    model, ripple = await asyncio.to_thread(
        changed, model, asked.get("changes") or (), asked.get("settings", {}), asked.get("repair", False)
    )
    event = ScenarioChanged(number, follows, *await _store(log, model), asked)
    return event, {"conflicts": len(model.conflicts), "ripple": msgspec.to_builtins(ripple)}


async def optimize(log: Log, state: State, number: int, asked: Json) -> tuple[ScenarioChanged, Json]:
    """Searches on from the scenario's plan with the options in `asked`. Also returns the conflicts."""
    follows, model = open_scenario(state, number).revision, await load(log, state, number)
    (result,) = await workers.optimize_each([(model.network, SearchOptions(**asked, start_from=model.plan))])
    model = live.LiveModel(model.network, result.plan)
    return ScenarioChanged(number, follows, *await _store(log, model), asked), {
        "conflicts": len(model.conflicts)
    }


async def promote(
    log: Log, state: State, number: int, base_revision: int | None, despite_clashes: bool
) -> tuple[PublishPlan, Json]:
    """The command that publishes a scenario, and what it carries over, overrules and does to promises."""
    entry = replace(open_scenario(state, number))
    base, model, present = (
        await recover(log, entry.base_revision),
        await load(log, state, number),
        copy_of(state),
    )
    if base_revision is not None:
        tokens.require_unchanged(present, present.plants, base_revision)
    merged = await asyncio.to_thread(promoted, base, present, model)
    review: Json = msgspec.to_builtins({"carried": merged.carried, "clashes": merged.clashes})
    if not despite_clashes:
        merged.refuse_clashes(f"Scenario {number}", review)
    published = replace(await merged.store(log, await asyncio.to_thread(model_of, present)), scenario=number)
    command = PublishPlan(published, (), present.revision, entry.revision)
    return command, review | {"moved_promises": published.moved_promises}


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
        fix_frozen(model)
        if "forecast_window" in settings:
            retime_deliveries(model, model.network.products)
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
        if edit.table not in ("settings", *PLAN_TABLES):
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
