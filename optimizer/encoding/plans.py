"""From a schedule's numbers to a plan with names."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from domain.model.plan import Campaign, Delivery, Plan, fresh_names
from optimizer.builder.problem import LOT_FIELDS, PlannedLot
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import next_review
from optimizer.encoding.encode import Encoded
from optimizer.jit import blank_rows, column

# Lower is better: the shortfall (see `Totals`), then the cost, then what is made and bought.
Rank = tuple[float, float, float]


def rank_of(shortfall: float, cost: float, volume: float) -> Rank:
    """Rounded, so that sums which differ only by their order are equal."""
    return float(shortfall), float(f"{cost:.12g}"), round(float(f"{volume:.9g}"), 6)


@dataclass(frozen=True)
class Solution:
    """A priced schedule, small enough to send between workers."""

    shortfall: float
    cost: float
    lots: NDArray[Any]  # the campaigns that the search placed, by start
    deliveries: NDArray[Any]
    volume: float

    @property
    def rank(self) -> Rank:
        return rank_of(self.shortfall, self.cost, self.volume)


def read_solution(s: ScheduleData, cost: float) -> Solution:
    """The schedule as `exact_cost` left it."""
    campaigns = column(s.campaigns)[column(s.live)[: s.live_stack.length]]
    campaigns = campaigns[~campaigns["pinned"]]
    campaigns = campaigns[np.lexsort((campaigns["routing"], campaigns["start"]))]
    lots = column(blank_rows(PlannedLot, len(campaigns)))
    for field in LOT_FIELDS:
        lots[field] = campaigns[field]
    deliveries = column(s.deliveries)[: s.delivery_stack.length].copy()
    return Solution(float(s.totals.shortfall), cost, lots, deliveries, float(s.totals.volume))


def _campaigns(encoded: Encoded, solution: Solution) -> Iterator[Campaign]:
    """A campaign takes the name of the nearest one of its process in the starting plan."""
    network, routings = encoded.network, list(encoded.routings)
    taken = {
        *network.fixed,
        *network.closed,
        *(campaign.campaign for campaign in encoded.scope.start_from.campaigns),
    }
    fresh = fresh_names(taken)
    lots = [(routings[lot["routing"]], float(lot["start"]), int(lot["batches"])) for lot in solution.lots]
    names = _inherited_names(encoded, lots)
    for position, (routing, start, batches) in enumerate(lots):
        name = names.get(position) or next(fresh)
        yield Campaign(campaign=name, routing=routing, start_hour=start, batches=batches)


def _inherited_names(encoded: Encoded, lots: list[tuple[str, float, int]]) -> dict[int, str]:
    routings = encoded.network.routings
    by_process: dict[str, list[int]] = {}
    for position, (routing, _, _) in enumerate(lots):
        by_process.setdefault(routings[routing].process, []).append(position)
    pairs = sorted(
        (abs(old.start_hour - lots[position][1]), old.routing != lots[position][0], position, old.campaign)
        for old in encoded.scope.movable(encoded.network)
        for position in by_process.get(routings[old.routing].process, ())
    )
    names: dict[int, str] = {}
    used = set()
    for *_, position, name in pairs:
        if position not in names and name not in used:
            names[position] = name
            used.add(name)
    return names


def _deliveries(encoded: Encoded, solution: Solution) -> Iterator[Delivery]:
    network, problem = encoded.network, encoded.problem
    demands = [demand for product in encoded.products for demand in network.demands_for[product]]
    events = sorted(
        (int(flow["demand"]), float(flow["start"] + event * flow["step"]), -float(flow["amount"]))
        for flow in solution.deliveries
        for event in range(flow["count"])
    )

    def shipment(event: tuple[int, float, float]) -> tuple[int, float]:
        """Late pieces travel together within a review period, where that changes no cost."""
        product = problem.products[problem.demands[event[0]].product]
        return event[0], event[1] if product.follows_lots or product.is_limited else next_review(
            problem.params, event[1]
        )

    for (demand, _), group in groupby(events, shipment):
        _, hours, quantities = zip(*group, strict=True)
        yield Delivery(demand=demands[demand].demand, hour=hours[-1], quantity=sum(quantities))


def to_plan(encoded: Encoded, solution: Solution) -> Plan:
    campaigns = [*encoded.scope.untouchable(encoded.network), *_campaigns(encoded, solution)]
    campaigns.sort(key=lambda campaign: campaign.start_hour)
    return Plan(campaigns=tuple(campaigns), deliveries=tuple(_deliveries(encoded, solution)))
