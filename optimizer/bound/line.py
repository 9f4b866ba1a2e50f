"""Recognizes one line on which all batches take equally long and all demands are whole batches on time.

Moving every batch as late as it can go then puts it in a slot of that length, and costs no more.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.model.features import COMMON_FEATURES, Feature, supports
from domain.model.tables import Routing
from optimizer.bound.presolve import Presolve, fractions
from optimizer.mip.prices import changeover_price, holding_price, unmet_price

_MAX_CELLS, _MAX_ARTICLES = 500_000, 100
# The features left out change what a slot costs. The others only add to a plan's cost, or forbid plans.
_SUPPORTED = (COMMON_FEATURES | {Feature.LEARNING_CURVES, Feature.START_DAYS, Feature.EARLY_COSTS}) - {
    Feature.DISCOUNT,
    Feature.REVIEWS,
    Feature.SHUTDOWNS,
    Feature.FIXED_CAMPAIGNS,
}


class DiscreteLine(NamedTuple):
    """A piece is a batch that a demand needs. An article's pieces stand together, in order of due time."""

    articles: NDArray[np.intp]  # of each piece
    costs: NDArray[np.float64]  # by slot, then piece; infinite after its due time
    switches: NDArray[np.float64]  # by article before, then after; the last row is the initial state
    escape: float  # the least that leaving a batch's worth unmet costs


def line_of(presolve: Presolve) -> DiscreteLine | None:
    if not _is_plain_line(presolve):
        return None
    slot = presolve.routings[0].cycle_time
    dues = [_due_slots(presolve, routing, slot) for routing in presolve.routings]
    pieces = [
        (routing, due) for routing, own in zip(presolve.routings, dues, strict=True) for due in own or ()
    ]
    slots = max((due for _, due in pieces), default=0)
    if None in dues or not 0 < slots * len(pieces) <= _MAX_CELLS:
        return None
    costs, prices = np.full((slots, len(pieces)), np.inf), []
    for piece, (routing, due) in enumerate(pieces):
        product, quantity = _output(presolve, routing)
        holding = holding_price(presolve.network, presolve.network.products[product]) * quantity * slot
        costs[:due, piece] = presolve.weight("run") * routing.batch_cost + holding * np.arange(due)[::-1]
        prices.append(
            quantity * min(unmet_price(presolve.network, demand) for demand in presolve.demands[product])
        )
    counts = [len(own or ()) for own in dues]
    needed = np.flatnonzero(counts)
    switches = _switches(presolve, counts)[np.ix_(np.append(needed, len(counts)), needed)]
    return DiscreteLine(
        np.repeat(np.arange(len(needed)), np.array(counts)[needed]), costs, switches, min(prices)
    )


def _is_plain_line(presolve: Presolve) -> bool:
    network, routings = presolve.network, presolve.routings
    if not 1 < len(routings) <= _MAX_ARTICLES or not supports(_SUPPORTED, network):
        return False
    drawn = {line.product for routing in routings for line in network.inputs[routing.process]}
    return (
        len(routings[0].facilities) == 1
        and all(r.facilities == routings[0].facilities for r in routings)
        and all(r.cycle_time == r.shortest_cycle == routings[0].cycle_time for r in routings)
        and all(len(presolve.yields[r.process]) == 1 for r in routings)
        and len(presolve.making) == len(routings)
        and not any(
            x in drawn or presolve.given(x) or network.products[x].shelf_life for x in presolve.making
        )
    )


def _output(presolve: Presolve, routing: Routing) -> tuple[str, float]:
    (product,) = presolve.yields[routing.process]
    return product, presolve.network.batch_yield(routing, product)


def _due_slots(presolve: Presolve, routing: Routing, slot: float) -> list[int] | None:
    network, dues = presolve.network, list[int]()
    product, quantity = _output(presolve, routing)
    for demand in presolve.demands[product]:
        batches, slots = demand.quantity / quantity, network.due(demand) / slot
        is_whole = all(abs(count - round(count)) < 1e-9 and round(count) >= 1 for count in (batches, slots))
        if not is_whole or network.last_delivery_hour(demand) != network.due(demand):
            return None
        if (len(dues) + batches) * slots > _MAX_CELLS:
            return None
        dues += [round(slots)] * round(batches)
    return dues


def _switches(presolve: Presolve, counts: list[int]) -> NDArray[np.float64]:
    network, routings = presolve.network, presolve.routings
    row = network.facilities[routings[0].facilities[0]]
    families = [network.family(routing.process, row.matrix) for routing in routings]
    costs = np.zeros((len(routings) + 1, len(routings)))
    for old, before in enumerate([*families, row.initial_family]):
        for new, routing in enumerate(routings):
            change = network.changeover(row.matrix, before, families[new])
            costs[old, new] = changeover_price(network, change, 0.0)
            costs[old, new] += presolve.setup_price(routing) + presolve.weight("run") * routing.campaign_cost
    for via, routing in enumerate(routings):
        # A batch that nobody needs can be a cheaper way from one article to another.
        if _most_batches(presolve, routing) > counts[via]:
            costs = np.minimum(costs, costs[:, via, None] + costs[via])
    np.fill_diagonal(costs, np.inf)
    return costs


def _most_batches(presolve: Presolve, routing: Routing) -> float:
    network, most = presolve.network, math.inf
    for product in fractions(network.inputs[routing.process]):
        if presolve.first_bought(product) > network.horizon:
            supply = sum(quantity for _, quantity in presolve.given(product))
            most = min(most, (supply + 1e-5) // network.batch_draw(routing, product))
    return most
