"""Routes of what-if scenarios. A scenario shows every plant, so they need a chain planner."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Depends
from msgspec.structs import replace
from pydantic import Field

from agents.actors.administration import find_scenario
from agents.views import plan_view
from agents.workflows import experiments, scenarios
from domain.model.tables import Term
from events.schema import payloads
from events.schema.commands import Note, RefusedError
from events.schema.payloads import Json
from events.schema.state import State
from events.store import bus
from gateway.api.access import Caller
from gateway.api.bodies import Changes, Label, Limits, Price, Reasoned, Revision, WithTokens
from gateway.api.context import ApiContext, TheApi, TheCaller


async def _chain_planner_only(caller: TheCaller) -> None:
    caller.require_chain_planner()


router = APIRouter(tags=["scenarios"], prefix="/scenarios", dependencies=[Depends(_chain_planner_only)])


class Branching(Reasoned):
    """A new scenario."""

    name: Label
    revision: Annotated[Revision | None, Field(description="The present one, by default.")] = None


class Altering(Reasoned):
    """Changes and settings for a scenario."""

    changes: Changes | None = None
    settings: dict[str, float | Label | None] = Field(default_factory=dict)
    repair: bool = False


class Improving(Limits):
    """A search on a scenario."""

    change_price: Price = None


class Comparing(Limits):
    """The plans to set side by side."""

    scenarios: Annotated[tuple[Revision | Literal["live"], ...], Field(min_length=1, max_length=10)]
    seeds: Annotated[int | None, Field(ge=2, le=100, description="Search each anew so many times.")] = None


class Sweeping(Limits):
    """The weights to try for one cost term."""

    term: Term
    weights: Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=25)]
    seeds: Annotated[int, Field(ge=1, le=100)] = 1


class Promoting(WithTokens):
    """Makes a scenario the live plan."""

    despite_clashes: bool = False
    base_revision: Annotated[
        Revision | None, Field(description="Of the live plan as compared; 409 if it has changed since.")
    ] = None


def _summary(state: State, number: int) -> Json:
    scenario = find_scenario(state, number)
    fields = ("name", "user", "base_revision", "revision", "status", "cost")
    return {"scenario": number} | {field: getattr(scenario, field) for field in fields}


async def _note(api: ApiContext, caller: Caller, event: payloads.ScenarioChanged, body: Reasoned) -> Json:
    await api.ask(bus.MASTER, Note(event), caller, body.reason)
    return _summary(api.state, event.scenario)


def _asked(body: Reasoned) -> Json:
    return body.model_dump(mode="json", exclude={"reason"}, exclude_defaults=True)


@router.get("")
async def list_scenarios(api: TheApi) -> Json:
    return {"scenarios": [_summary(api.state, number) for number in api.state.scenarios]}


@router.post("")
async def branch_scenario(api: TheApi, caller: TheCaller, body: Branching) -> Json:
    opened = await scenarios.branch(api.follower.log, api.state, body.name, body.revision)
    answer = await api.ask(bus.MASTER, Note(opened), caller, body.reason)
    return _summary(api.state, answer["revision"])


@router.post("/compare")
async def compare_scenarios(api: TheApi, body: Comparing) -> Json:
    """Side by side, each against the first. It changes nothing."""
    log = api.follower.log
    return {"columns": await experiments.compare(log, api.state, body.scenarios, body.seeds, body.options)}


@router.get("/{scenario}")
async def show_scenario(api: TheApi, scenario: int) -> Json:
    summary, model = (
        _summary(api.state, scenario),
        await scenarios.load(api.follower.log, api.state, scenario),
    )
    state = State(revision=summary["revision"], plan_revision=summary["revision"], cost=summary["cost"])
    return summary | {"plan": await asyncio.to_thread(plan_view, state, model, model.network.plants)}


@router.post("/{scenario}/changes")
async def change_scenario(api: TheApi, caller: TheCaller, scenario: int, body: Altering) -> Json:
    """Takes every change that the live plan takes, and settings. It needs no token."""
    if not (body.changes or body.settings or body.repair):
        raise RefusedError("invalid", "body: give changes, settings or repair")
    event, outcome = await scenarios.change(api.follower.log, api.state, scenario, _asked(body))
    return await _note(api, caller, event, body) | outcome


@router.post("/{scenario}/optimize")
async def optimize_scenario(api: TheApi, caller: TheCaller, scenario: int, body: Improving) -> Json:
    """Starts from the scenario's plan, and answers when the search has ended."""
    event, outcome = await scenarios.optimize(api.follower.log, api.state, scenario, _asked(body))
    return await _note(api, caller, event, body) | outcome


@router.post("/{scenario}/sweep")
async def sweep_weight(api: TheApi, scenario: int, body: Sweeping) -> Json:
    """Searches once for each weight and seed. It changes nothing."""
    network = (await scenarios.load(api.follower.log, api.state, scenario)).network
    return {
        "term": body.term,
        "points": await experiments.sweep(network, body.term, body.weights, body.seeds, body.options),
    }


@router.post("/{scenario}/promote")
async def promote_scenario(
    api: TheApi, caller: TheCaller, scenario: int, body: Promoting | None = None
) -> Json:
    """409 if there are clashes, unless `despite_clashes`, or if someone else holds a token."""
    body = body or Promoting()
    command, review = await scenarios.promote(
        api.follower.log, api.state, scenario, body.base_revision, body.despite_clashes
    )
    await api.ask(bus.CHAIN_PLANNER, replace(command, token_hashes=body.token_hashes), caller, body.reason)
    return _summary(api.state, scenario) | review


@router.post("/{scenario}/discard")
async def discard_scenario(
    api: TheApi, caller: TheCaller, scenario: int, body: Reasoned | None = None
) -> Json:
    find_scenario(api.state, scenario)
    await api.ask(bus.MASTER, Note(payloads.ScenarioDiscarded(scenario)), caller, body.reason if body else "")
    return _summary(api.state, scenario)
