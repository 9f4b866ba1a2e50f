"""The least that any plan must make to serve the demands on time, by a few hours of the horizon."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.tables import Demand, Routing
from domain.rules.timing import ARRIVAL, TimedCampaign
from domain.scheduling.availability import routings_making

Curve = list[float]  # a running total, with one value for each checkpoint
_MAX_CHECKPOINTS = 16


class NetRequirement(NamedTuple):
    """The net requirement of one product."""

    product: str
    quantities: Curve
    # For each routing that makes it, the batches that one unit accounts for.
    batches: list[tuple[Routing, float]]


class NetRequirements(NamedTuple):
    """The net requirements of all products, at a few hours."""

    checkpoints: list[float]
    # Products with the same makers come from the same batches, so only the largest need of a group counts.
    groups: list[list[NetRequirement]]


def summed(curves: Iterable[Curve]) -> Curve:
    return list(map(sum, zip(*curves, strict=True)))


def highest(curves: Iterable[Curve]) -> Curve:
    return list(map(max, zip(*curves, strict=True)))


def least_needs(network: Network) -> NetRequirements:
    """Nets stock, receipts and fixed output level by level, with the thriftiest recipe for each input."""
    wanted = Groups(_wanted(network))
    hours = _checkpoints(network, wanted)
    order = sorted(network.product_rank, key=network.product_rank.__getitem__, reverse=True)
    sharers, fixed = _sharers(network, order, wanted), _fixed_output(network, hours)
    drawn: defaultdict[str, dict[tuple[str, ...], Curve]] = defaultdict(dict)
    groups: defaultdict[tuple[str, ...], list[NetRequirement]] = defaultdict(list)
    for product in order:
        if not (wanted[product] or drawn[product] or network.mandates[product]):
            continue
        gross = summed([_until(wanted[product], hours), *drawn[product].values()])
        quantities = _net(network, product, hours, gross, summed([[0.0] * len(hours), *fixed[product]]))
        if any(quantities) and (routings := routings_making(network, product)):
            batches = [(r, 1 / network.batch_yield(r, product) / sharers[r.process]) for r in routings]
            groups[makers := network.makers[product]].append(NetRequirement(product, quantities, batches))
            for part, ratio in _least_inputs(network, batches).items():
                curve = [quantity * ratio for quantity in quantities]
                drawn[part][makers] = highest([curve, drawn[part].get(makers, curve)])
    return NetRequirements(hours, list(groups.values()))


def _wanted(network: Network) -> Iterator[tuple[str, tuple[float, float]]]:
    for demand in network.demands.values():
        due, last = network.due(demand), network.last_delivery_hour(demand)
        if demand.unmet_cost and max(0.0, due) <= last:
            yield demand.product, (min(last, _on_time_until(network, demand, due)), demand.quantity)


def _on_time_until(network: Network, demand: Demand, due: float) -> float:
    """What is overdue already, or may be late for free, only has to be made at all."""
    if due <= 0 or not demand.late_cost * network.settings.weight_late:
        return math.inf
    return max(due, network.reviewed(due))


def _checkpoints(network: Network, wanted: Groups[tuple[float, float]]) -> list[float]:
    """A bounded number keeps the work linear in the size of the network."""
    dues = {hour for rows in wanted.values() for hour, _ in rows}
    dues.update(min(network.clock.hour(row.by), network.horizon) for row in network.tables.mandates)
    hours = sorted((hour for hour in dues if hour > 0), reverse=True)
    return hours[:: math.ceil(len(hours) / _MAX_CHECKPOINTS) or 1][::-1]


def _until(events: Iterable[tuple[float, float]], hours: list[float]) -> Curve:
    timed = list(events)
    return [sum([amount for at, amount in timed if at <= hour + TIME_TOLERANCE]) for hour in hours]


def _sharers(network: Network, order: list[str], wanted: Groups[tuple[float, float]]) -> Counter[str]:
    """How many groups of needed products each process serves. Each answers for its share of a batch."""
    needed, groups = {*wanted, *network.mandates}, set[tuple[str, ...]]()
    for product in order:
        if product in needed:
            groups.add(makers := network.makers[product])
            needed.update(line.product for process in makers for line in network.inputs[process])
    return Counter(process for makers in groups for process in makers)


def _fixed_output(network: Network, hours: list[float]) -> Groups[Curve]:
    """By product, what each fixed campaign has yielded since hour 0."""
    return Groups(
        (product, _until([(move[3], move[4]) for move in moves if move[1] == ARRIVAL], hours))
        for campaign in network.fixed.values()
        for product, moves in TimedCampaign(network, campaign).movements.items()
    )


def _net(network: Network, product: str, hours: list[float], gross: Curve, fixed: Curve) -> Curve:
    """What is left to make after the stock that has not expired, the receipts and the fixed output."""
    life = network.products[product].shelf_life or math.inf
    lots = (lot for site in network.sites_of(product) for lot in network.opening_lots(product, site))
    usable = [lot for lot in lots if lot[0] + life >= -TIME_TOLERANCE]
    if product in network.suppliers:  # any amount can be bought
        usable.append(
            (min(network.earliest_arrival(offer) for offer in network.suppliers[product]), math.inf)
        )
    usable += [(row.hour, row.quantity) for row in network.fixed_purchases.values() if row.product == product]
    there = _until([*usable, *network.receipts[product]], hours)
    curves = [[taken - stock for taken, stock in zip(gross, there, strict=True)]]
    for mandate in network.mandates[product]:
        curves.append(
            _until([(min(network.clock.hour(mandate.by), network.horizon), mandate.at_least)], hours)
        )
    return [max(0.0, to_make - made) for to_make, made in zip(highest(curves), fixed, strict=True)]


def _least_inputs(network: Network, batches: list[tuple[Routing, float]]) -> dict[str, float]:
    """For one unit of a product, whichever process makes it."""
    recipes = [
        {line.product: share * network.batch_draw(routing, line.product) for line in network.inputs[process]}
        for process, (routing, share) in {batch[0].process: batch for batch in batches}.items()
    ]
    return {part: min(recipe.get(part, 0.0) for recipe in recipes) for part in recipes[0]}
