"""Turns a safety stock in days of cover into targets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from domain.model.sites import EffectiveStock, StockPoint

if TYPE_CHECKING:
    from domain.model.stock_indexes import StockIndexes

Step = tuple[float, float]  # hour, and the safety stock from then on


def cover_targets(
    network: "StockIndexes", stated: Mapping[StockPoint, Sequence[Step]]
) -> dict[StockPoint, tuple[Step, ...]]:
    """For each stock with `safety_days`: its use in so many days ahead, or its stated level if higher.

    Its own demands count by their dates. What campaigns draw and lanes take away depends on the plan, so
    it counts at the average rate that the demands give.
    """
    if not network.covered:
        return {}
    stocks = [
        network.stock(product, site) for product in network.covered for site in network.sites_of(product)
    ]
    dependent = _dependent_demand(network)
    return {
        point: _targets(network, stock, stated.get(point, ()), dependent[point] / network.horizon)
        for stock in sorted(stocks, key=lambda stock: (stock.product, stock.site))
        if stock.safety_days and (point := (stock.product, stock.site))
    }


def _targets(
    network: "StockIndexes", stock: EffectiveStock, stated: Sequence[Step], rate: float
) -> tuple[Step, ...]:
    hours = 24 * stock.safety_days
    changes: defaultdict[float, float] = defaultdict(float, {0.0: rate * hours})
    for demand in network.demands_at[stock.product, stock.site]:
        if (due := network.due(demand)) > 0:
            changes[max(0.0, due - hours)] += demand.quantity
            changes[due] -= demand.quantity
    floors = {max(0.0, hour): level for hour, level in stated}
    steps: list[Step] = []
    cover, floor = 0.0, stock.safety_stock
    for hour in sorted(changes.keys() | floors.keys()):
        cover, floor = cover + changes[hour], floors.get(hour, floor)
        level = max(round(cover, 6), floor)
        if hour <= network.horizon and (not steps or level != steps[-1][1]):
            steps.append((hour, level))
    return tuple(steps)


def _dependent_demand(network: "StockIndexes") -> defaultdict[StockPoint, float]:
    """The gross requirements that demands within the horizon put on other stocks.

    A stock is taken to be supplied in equal parts by the processes that make it there, or else by its
    quickest lane.
    """
    own: defaultdict[StockPoint, float] = defaultdict(float)
    dependent: defaultdict[StockPoint, float] = defaultdict(float)
    for demand in network.demands.values():
        if network.due(demand) <= network.horizon:
            own[network.point(demand.product, demand.site)] += demand.quantity
    for product in dict.fromkeys([*reversed(network.product_rank), *network.products]):
        for site, quantity in [
            (at, own[product, at] + dependent[product, at]) for at in network.sites_of(product)
        ]:
            passed = {site}
            while quantity and not (sources := _sources(network, product, site)):
                lanes = [lane for lane in network.lanes_to[product, site] if lane.from_ not in passed]
                if not lanes:
                    break
                site = min(lanes, key=lambda lane: lane.time).from_
                passed.add(site)
                dependent[product, site] += quantity
            for process, plant in sources if quantity else ():
                fraction = sum(line.fraction for line in network.outputs[process] if line.product == product)
                for line in network.inputs[process] if fraction else ():
                    dependent[network.point(line.product, plant)] += (
                        quantity / len(sources) * line.fraction / fraction
                    )
    return dependent


def _sources(network: "StockIndexes", product: str, site: str) -> list[tuple[str, str]]:
    """The (process, plant) that yield into a stock."""
    routings = (row for process in network.primary_makers[product] for row in network.routings_of[process])
    found = dict.fromkeys((row.process, network.plant_of(row.routing)) for row in routings)
    return [(process, plant) for process, plant in found if site in ("", plant)]
