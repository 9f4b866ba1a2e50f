"""Repeated searches: to tell a real difference between scenarios from noise, and to sweep a weight."""

import asyncio
import statistics
from collections.abc import Sequence
from dataclasses import asdict
from typing import Literal

from agents import workers
from agents.actors.administration import find_scenario
from agents.actors.replica import model_of
from agents.workflows.scenarios import load, with_settings
from domain.comparison import campaigns_moved, difference, figures_of, interval, is_noise
from domain.live import LiveModel
from domain.model.network import Network
from domain.model.tables import TERMS, Term
from domain.rules import check
from events.schema.payloads import Json
from events.schema.state import State, copy_of
from events.store.log import Log
from optimizer.options import SearchOptions, SearchResult


async def _runs(networks: Sequence[Network], seeds: int, search: Json) -> list[list[SearchResult]]:
    """Each from nothing, so that no network gains by a plan that was searched for longer."""
    first = search.get("seed", 1)
    options = [SearchOptions(**search | {"seed": first + step}) for step in range(seeds)]
    results = await workers.optimize_each([(network, each) for network in networks for each in options])
    return [results[at : at + seeds] for at in range(0, len(results), seeds)]


def _side_by_side(models: Sequence[LiveModel]) -> list[Json]:
    plans = [(model.network, model.plan) for model in models]
    return [
        asdict(figures_of(*plan)) | {"campaigns_moved": campaigns_moved(plans[0], plan)} for plan in plans
    ]


async def _named_model(log: Log, state: State, number: int | Literal["live"]) -> tuple[Json, LiveModel]:
    if number == "live":
        return {"scenario": number, "name": number}, await asyncio.to_thread(model_of, copy_of(state))
    return {"scenario": number, "name": find_scenario(state, number).name}, await load(log, state, number)


async def compare(
    log: Log, state: State, scenarios: Sequence[int | Literal["live"]], seeds: int | None, search: Json
) -> list[Json]:
    """A column of figures for each, against the first."""
    names, models = zip(*[await _named_model(log, state, number) for number in scenarios], strict=True)
    figures = await asyncio.to_thread(_side_by_side, models)
    columns = [name | column for name, column in zip(names, figures, strict=True)]
    if seeds:
        runs = await _runs([model.network for model in models], seeds, search)
        costs = [[result.cost for result in results] for results in runs]
        for column, own in zip(columns, costs, strict=True):
            gap = difference(costs[0], own)
            column["runs"] = asdict(interval(own)) | {"costs": own}
            column["difference"] = None if own is costs[0] else asdict(gap) | {"noise": is_noise(gap, own[0])}
    return columns


def _point(weight: float, unweighted: Network, results: Sequence[SearchResult]) -> Json:
    costs = [check(unweighted, result.plan).costs for result in results]
    terms = {term: statistics.fmean(each[term] for each in costs) for term in TERMS}
    return {"weight": weight, "cost": asdict(interval([result.cost for result in results])), "terms": terms}


async def sweep(
    network: Network, term: Term, weights: Sequence[float], seeds: int, search: Json
) -> list[Json]:
    """The terms are given without their weights, so that they can be compared from point to point."""
    runs = await _runs(
        [with_settings(network, {f"weight_{term}": weight}) for weight in weights], seeds, search
    )
    unweighted = with_settings(network, {f"weight_{name}": 1.0 for name in TERMS})
    return [
        await asyncio.to_thread(_point, weight, unweighted, own)
        for weight, own in zip(weights, runs, strict=True)
    ]
