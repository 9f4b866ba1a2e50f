"""Recognizes one line on which all batches take equally long and all demands are whole batches on time.

Moving every batch as late as it can go then puts it in a slot of that length, and costs no more.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.model.tables import Routing
from domain.scheduling.availability import bought_from
from optimizer.bound.facts import Facts, fractions

_MAX_CELLS, _MAX_ARTICLES = 500_000, 100


class Line(NamedTuple):
    """A piece is a batch that a demand needs. An article's pieces stand together, in order of due time."""

    articles: NDArray[np.intp]  # of each piece
    costs: NDArray[np.float64]  # by slot, then piece; infinite after its due time
    switches: NDArray[np.float64]  # by article before, then after; the last row is the initial state
    escape: float  # the least that leaving a batch's worth unmet costs


def line_of(facts: Facts) -> Line | None:
    if not _is_plain_line(facts):
        return None
    slot = facts.routings[0].cycle_time
    dues = [_due_slots(facts, routing, slot) for routing in facts.routings]
    pieces = [(routing, due) for routing, own in zip(facts.routings, dues, strict=True) for due in own or ()]
    slots = max((due for _, due in pieces), default=0)
    if None in dues or not 0 < slots * len(pieces) <= _MAX_CELLS:
        return None
    costs, prices = np.full((slots, len(pieces)), np.inf), []
    for piece, (routing, due) in enumerate(pieces):
        product, quantity = _output(facts, routing)
        holding = facts.weight("holding") * facts.network.products[product].holding_cost * quantity * slot
        costs[:due, piece] = facts.weight("run") * routing.batch_cost + holding * np.arange(due)[::-1]
        prices.append(quantity * min(map(facts.unmet_price, facts.demands[product])))
    counts = [len(own or ()) for own in dues]
    needed = np.flatnonzero(counts)
    switches = _switches(facts, counts)[np.ix_(np.append(needed, len(counts)), needed)]
    return Line(np.repeat(np.arange(len(needed)), np.array(counts)[needed]), costs, switches, min(prices))


def _is_plain_line(facts: Facts) -> bool:
    network, routings = facts.network, facts.routings
    if not 1 < len(routings) <= _MAX_ARTICLES or network.fixed:
        return False
    drawn = {line.product for routing in routings for line in network.inputs[routing.process]}
    return (
        not (network.settings.discount or network.settings.review_period or network.family_stops)
        and len(routings[0].facilities) == 1
        and all(r.facilities == routings[0].facilities for r in routings)
        and all(r.cycle_time == r.shortest_cycle == routings[0].cycle_time for r in routings)
        and all(len(facts.yields[r.process]) == 1 for r in routings)
        and len(facts.making) == len(routings)
        and not any(x in drawn or facts.given(x) or network.products[x].shelf_life for x in facts.making)
    )


def _output(facts: Facts, routing: Routing) -> tuple[str, float]:
    ((product, fraction),) = facts.yields[routing.process].items()
    return product, fraction * routing.batch_size


def _due_slots(facts: Facts, routing: Routing, slot: float) -> list[int] | None:
    network, dues = facts.network, list[int]()
    product, quantity = _output(facts, routing)
    for demand in facts.demands[product]:
        batches, slots = demand.quantity / quantity, network.due(demand) / slot
        is_whole = all(abs(count - round(count)) < 1e-9 and round(count) >= 1 for count in (batches, slots))
        if not is_whole or network.last_delivery_hour(demand) != network.due(demand):
            return None
        if (len(dues) + batches) * slots > _MAX_CELLS:
            return None
        dues += [round(slots)] * round(batches)
    return dues


def _switches(facts: Facts, counts: list[int]) -> NDArray[np.float64]:
    network, routings = facts.network, facts.routings
    row = network.facilities[routings[0].facilities[0]]
    families = [network.family(routing.process, row.matrix) for routing in routings]
    costs = np.zeros((len(routings) + 1, len(routings)))
    for old, before in enumerate([*families, row.initial_family]):
        for new, routing in enumerate(routings):
            change = network.changeover(row.matrix, before, families[new])
            costs[old, new] = facts.weight("changeover") * change.cost if change else 0.0
            costs[old, new] += facts.setup_price(routing) + facts.weight("run") * routing.campaign_cost
    for via, routing in enumerate(routings):
        # A batch that nobody needs can be a cheaper way from one article to another.
        if _most_batches(facts, routing) > counts[via]:
            costs = np.minimum(costs, costs[:, via, None] + costs[via])
    np.fill_diagonal(costs, np.inf)
    return costs


def _most_batches(facts: Facts, routing: Routing) -> float:
    network, most = facts.network, math.inf
    for product, fraction in fractions(network.inputs[routing.process]).items():
        if bought_from(network, product) > network.horizon:
            supply = sum(quantity for _, quantity in facts.given(product))
            most = min(most, (supply + 1e-5) // (fraction * routing.batch_size))
    return most
