"""Routes of what-if scenarios. A scenario shows every plant, so they need a chain planner."""

import asyncio
from typing import Annotated, Literal

import msgspec
from fastapi import APIRouter, Depends
from msgspec.structs import replace
from pydantic import Field

from agents import workers
from agents.actors.administration import find_scenario, open_scenario
from agents.actors.replica import model_of
from agents.views import plan_view
from agents.workflows import experiments, scenarios
from domain.live import LiveModel
from domain.model.tables import Term
from events.schema import payloads
from events.schema.commands import Note, PublishPlan, RefusedError
from events.schema.payloads import Json
from events.schema.state import State, copy_of
from events.store import bus
from events.store.replay import recover
from gateway.api.access import Caller
from gateway.api.bodies import Changes, Label, Limits, Price, Reasoned, Revision, WithTokens
from gateway.api.context import ApiContext, TheCaller, TheDesk
from optimizer.options import SearchOptions


async def _chain_planner_only(caller: TheCaller) -> None:
    caller.require_chain_planner()


router = APIRouter(tags=["scenarios"], prefix="/scenarios", dependencies=[Depends(_chain_planner_only)])


class Branching(Reasoned):
    name: Label
    revision: Annotated[Revision | None, Field(description="The present one, by default.")] = None


class Altering(Reasoned):
    changes: Changes | None = None
    settings: dict[str, float | Label | None] = Field(default_factory=dict)
    repair: bool = False


class Improving(Limits):
    change_price: Price = None


class Comparing(Limits):
    scenarios: Annotated[tuple[Revision | Literal["live"], ...], Field(min_length=1, max_length=10)]
    seeds: Annotated[int | None, Field(ge=2, le=100, description="Search each anew so many times.")] = None


class Sweeping(Limits):
    term: Term
    weights: Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=25)]
    seeds: Annotated[int, Field(ge=1, le=100)] = 1


class Promoting(WithTokens):
    despite_clashes: bool = False


def _summary(state: State, number: int) -> Json:
    scenario = find_scenario(state, number)
    fields = ("name", "user", "base_revision", "revision", "status", "cost")
    return {"scenario": number} | {field: getattr(scenario, field) for field in fields}


async def _load(api: ApiContext, number: int) -> LiveModel:
    return await scenarios.load(api.follower.log, find_scenario(api.state, number))


async def _save(
    api: ApiContext, caller: Caller, number: int, follows: int, model: LiveModel, body: Reasoned
) -> Json:
    asked = body.model_dump(mode="json", exclude={"reason"}, exclude_defaults=True)
    fact = payloads.ScenarioChanged(number, follows, *await scenarios.store(api.follower.log, model), asked)
    await api.ask(bus.MASTER, Note(fact), caller, body.reason)
    return _summary(api.state, number) | {"conflicts": len(model.conflicts)}


@router.get("")
async def list_scenarios(api: TheDesk) -> Json:
    return {"scenarios": [_summary(api.state, number) for number in api.state.scenarios]}


@router.post("")
async def branch_scenario(api: TheDesk, caller: TheCaller, body: Branching) -> Json:
    if body.revision is not None and not 0 < body.revision <= api.state.revision:
        raise RefusedError("unknown", f"There is no revision {body.revision}")
    base = copy_of(api.state) if body.revision is None else await recover(api.follower.log, body.revision)
    if not base.published_at:
        raise RefusedError("unknown", f"There was no plan yet at revision {body.revision}")
    stored = await scenarios.store(api.follower.log, await asyncio.to_thread(model_of, base))
    answer = await api.ask(
        bus.MASTER, Note(payloads.ScenarioOpened(body.name, base.revision, *stored)), caller, body.reason
    )
    return _summary(api.state, answer["revision"])


@router.post("/compare")
async def compare_scenarios(api: TheDesk, body: Comparing) -> Json:
    """Side by side, each against the first. It changes nothing."""
    names, models = [], []
    for number in body.scenarios:
        names.append(
            {
                "scenario": number,
                "name": "live" if number == "live" else find_scenario(api.state, number).name,
            }
        )
        models.append(
            await (
                asyncio.to_thread(model_of, copy_of(api.state)) if number == "live" else _load(api, number)
            )
        )
    columns = await experiments.compare(models, body.seeds, body.options)
    return {"columns": [name | column for name, column in zip(names, columns, strict=True)]}


@router.get("/{scenario}")
async def show_scenario(api: TheDesk, scenario: int) -> Json:
    summary, model = _summary(api.state, scenario), await _load(api, scenario)
    state = State(revision=summary["revision"], plan_revision=summary["revision"], cost=summary["cost"])
    return summary | {"plan": await asyncio.to_thread(plan_view, state, model, model.network.plants)}


@router.post("/{scenario}/changes")
async def change_scenario(api: TheDesk, caller: TheCaller, scenario: int, body: Altering) -> Json:
    """Takes every change that the live plan takes, and settings. It needs no token."""
    if not (body.changes or body.settings or body.repair):
        raise RefusedError("invalid", "body: give changes, settings or repair")
    follows, model = open_scenario(api.state, scenario).revision, await _load(api, scenario)
    model, ripple = await asyncio.to_thread(
        scenarios.changed, model, body.changes or (), body.settings, body.repair
    )
    return await _save(api, caller, scenario, follows, model, body) | {"ripple": msgspec.to_builtins(ripple)}


@router.post("/{scenario}/optimize")
async def optimize_scenario(api: TheDesk, caller: TheCaller, scenario: int, body: Improving) -> Json:
    """Starts from the scenario's plan, and answers when the search has ended."""
    follows, model = open_scenario(api.state, scenario).revision, await _load(api, scenario)
    options = SearchOptions(**body.options, start_from=model.plan, change_price=body.change_price or 0.0)
    (result,) = await workers.optimize_each([(model.network, options)])
    return await _save(api, caller, scenario, follows, LiveModel(model.network, result.plan), body)


@router.post("/{scenario}/sweep")
async def sweep_weight(api: TheDesk, scenario: int, body: Sweeping) -> Json:
    """Searches once for each weight and seed. It changes nothing."""
    network = (await _load(api, scenario)).network
    return {
        "term": body.term,
        "points": await experiments.sweep(network, body.term, body.weights, body.seeds, body.options),
    }


@router.post("/{scenario}/promote")
async def promote_scenario(
    api: TheDesk, caller: TheCaller, scenario: int, body: Promoting | None = None
) -> Json:
    """409 if there are clashes, unless `despite_clashes`, or if someone else holds a token."""
    body, entry, log = body or Promoting(), replace(open_scenario(api.state, scenario)), api.follower.log
    base, model, present = (
        await recover(log, entry.base_revision),
        await _load(api, scenario),
        copy_of(api.state),
    )
    merged = await asyncio.to_thread(scenarios.promoted, base, present, model)
    review = msgspec.to_builtins({"carried": merged.carried, "clashes": merged.clashes})
    if not body.despite_clashes:
        merged.refuse_clashes(f"Scenario {scenario}", review)
    before = await asyncio.to_thread(model_of, present)
    published = replace(await merged.store(log, before), scenario=scenario)
    command = PublishPlan(published, body.token_hashes, present.revision, entry.revision)
    await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason)
    return _summary(api.state, scenario) | dict(review) | {"moved_promises": published.moved_promises}


@router.post("/{scenario}/discard")
async def discard_scenario(
    api: TheDesk, caller: TheCaller, scenario: int, body: Reasoned | None = None
) -> Json:
    find_scenario(api.state, scenario)
    await api.ask(bus.MASTER, Note(payloads.ScenarioDiscarded(scenario)), caller, body.reason if body else "")
    return _summary(api.state, scenario)
