"""From a schedule's numbers to a plan with names."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from domain.model.network import Groups, Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment, fresh_names
from optimizer.builder.problem import HOLD, LOT_FIELDS, PlannedLot
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import next_review
from optimizer.encoding.encode import Encoded
from optimizer.encoding.products import demand_order
from optimizer.encoding.supplies import key_of, supply_on
from optimizer.encoding.vessels import behind_vessels, in_order_of_drawing
from optimizer.jit import blank_rows, column
from optimizer.scope import Supply, name_of

# Lower is better: the shortfall (see `Totals`), then the cost, then what is made and bought.
Rank = tuple[float, float, float]
_NAMING = {Campaign: ("campaign", "C"), Shipment: ("shipment", "S"), PurchaseOrder: ("purchase", "P")}


def rank_of(shortfall: float, cost: float, volume: float) -> Rank:
    """Rounded, so that sums which differ only by their order are equal."""
    return float(shortfall), float(f"{cost:.12g}"), round(float(f"{volume:.9g}"), 6)


@dataclass(frozen=True)
class Solution:
    """A priced schedule, small enough to send between workers."""

    shortfall: float
    cost: float
    lots: NDArray[Any]  # what the search placed, by start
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


def _decisions(encoded: Encoded, solution: Solution) -> Iterator[Campaign | Supply]:
    """Without their names yet."""
    routings, keys = list(encoded.routings), {number: key for key, number in encoded.supplies.items()}
    for routing, start, batches, size, hold in solution.lots[
        ["routing", "start", "batches", "batch_size", "hold"]
    ].tolist():
        if routing not in keys:
            yield Campaign(
                campaign="?",
                routing=routings[routing],
                start_hour=start,
                batches=batches,
                batch_size=size or None,
                hold=hold,
            )
        elif keys[routing].kind != HOLD:
            yield supply_on(keys[routing], start, size)


def _likeness(network: Network, decision: Campaign | Supply) -> tuple[tuple[str, ...], str, float]:
    """What a decision supplies, by which routing, lane or supplier, and when."""
    if isinstance(decision, Campaign):
        return ("campaign", network.routings[decision.routing].process), decision.routing, decision.start_hour
    if isinstance(decision, Shipment):
        lane = network.lanes[decision.lane]
        return ("shipment", lane.product, lane.to), decision.lane, decision.hour
    return ("purchase", *network.point(decision.product, decision.site)), decision.supplier, decision.hour


def _inherited_names(encoded: Encoded, decisions: list[Campaign | Supply]) -> dict[int, str]:
    """Each takes the name of the nearest one in the starting plan that supplies the same."""
    network = encoded.network
    originals = [old for old in encoded.scope.changeable(network) if not network.is_fixed(name_of(old))]
    news = Groups(
        (kind, (position, way, hour))
        for position, (kind, way, hour) in enumerate(
            _likeness(network, new) for new in (decisions if originals else ())
        )
    )
    olds = [(name_of(old), *_likeness(network, old)) for old in originals]
    pairs = sorted(
        (abs(old_hour - hour), old_way != way, position, name)
        for name, kind, old_way, old_hour in olds
        for position, way, hour in news[kind]
    )
    names: dict[int, str] = {}
    used = set()
    for *_, position, name in pairs:
        if position not in names and name not in used:
            names[position] = name
            used.add(name)
    return names


def _named(encoded: Encoded, decisions: list[Campaign | Supply]) -> Iterator[Campaign | Supply]:
    network, given = encoded.network, encoded.scope.start_from
    taken = {*network.fixed, *network.closed, *network.fixed_shipments, *network.fixed_purchases}
    taken |= {
        name_of(old) for rows in (given.campaigns, given.shipments, given.purchase_orders) for old in rows
    }
    fresh = {kind: fresh_names(taken, prefix) for kind, (_, prefix) in _NAMING.items()}
    names = _inherited_names(encoded, decisions)
    twins: dict[tuple[float, str], list[int]] = defaultdict(list)
    for position, new in enumerate(decisions):
        names[position] = names.get(position) or next(fresh[type(new)])
        for line in (
            network.outputs[network.routings[new.routing].process] if isinstance(new, Campaign) else ()
        ):
            if line.stays:
                twins[_likeness(network, new)[2], line.product].append(position)
    # Of vessels that are filled at one instant, the builder draws by routing and the checker by name.
    for positions in (list(dict.fromkeys(group)) for group in twins.values()):
        names.update(zip(positions, sorted(names[position] for position in positions), strict=True))
    for position, new in enumerate(decisions):
        yield new.model_copy(update={_NAMING[type(new)][0]: names[position]})


def _untouchable(encoded: Encoded, solution: Solution) -> Iterator[Campaign]:
    """With the holds that the search has chosen."""
    holds = dict(solution.lots[["routing", "hold"]].tolist())
    for campaign in encoded.scope.untouchable(encoded.network):
        hold = holds.get(encoded.supplies.get(key_of(encoded.network, campaign)))
        yield campaign.model_copy(update={"hold": hold}) if hold else campaign


def _deliveries(encoded: Encoded, solution: Solution) -> Iterator[Delivery]:
    problem, demands = encoded.problem, demand_order(encoded.network, encoded.points)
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
    placed = list(_decisions(encoded, solution))
    moved = in_order_of_drawing(encoded.network, (row for row in placed if isinstance(row, Campaign)))
    placed = [moved.get(row, row) if moved and isinstance(row, Campaign) else row for row in placed]
    decisions = [
        *_untouchable(encoded, solution),
        *encoded.scope.untouchable_supplies(encoded.network),
        *_named(encoded, placed),
    ]
    decisions.sort(
        key=lambda decision: decision.start_hour if isinstance(decision, Campaign) else decision.hour
    )
    campaigns = tuple(row for row in decisions if isinstance(row, Campaign))
    orders = (row for row in decisions if isinstance(row, PurchaseOrder))
    return Plan(
        campaigns=campaigns,
        shipments=tuple(row for row in decisions if isinstance(row, Shipment)),
        purchase_orders=behind_vessels(encoded.network, campaigns, orders),
        deliveries=tuple(_deliveries(encoded, solution)),
    )
