"""The cost of earliness, which depends on which arrival serves which demand.

Arrivals and takes, each in their order, span a table of quantities. Oldest first means that the cells in
use form a staircase: once a take reaches past an arrival, nothing of that arrival is left for later takes.
"""

from collections.abc import Iterator
from typing import NamedTuple

from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.findings import discount
from optimizer.mip.program import Program, Term, Variable
from optimizer.mip.time_indexed.coverage import prices_earliness
from optimizer.mip.time_indexed.grid import FOREVER, HOUR, Tick, last_hour, ticks
from optimizer.mip.time_indexed.materials import MaterialFlows


class _Arrival(NamedTuple):
    """What enters the stock at one tick: made, or given."""

    tick: Tick
    made: list[Term]
    given: float
    most: float


class _Take(NamedTuple):
    """A draw, a delivery or scrap."""

    tick: Tick
    terms: list[Term]
    demand: Demand | None = None


def charge_earliness(program: Program, network: Network, material: MaterialFlows) -> None:
    dues = [network.due(s.demand) for s in material.services if prices_earliness(network, s.demand)]
    if not dues:
        return
    last_due = ticks(max(dues))
    everything = material.most_made(ticks(last_hour(network))) + sum(material.given.values())
    # Whatever comes later is never early, and so counts as one arrival.
    arrivals = [*_arrivals(material, last_due), _Arrival(last_due, [], 0.0, everything)]
    shares: list[list[Term]] = [[] for _ in arrivals]
    passed: list[Variable] = []
    for take in _takes(material):
        within_reach = [arrival for arrival in arrivals if arrival.tick <= take.tick]
        cells = [program.variable(_price(network, arrival, take)) for arrival in within_reach]
        if take.tick != FOREVER:
            program.equate([*take.terms, *((cell, -1.0) for cell in cells)])
        passed = _step(program, within_reach, cells, passed)
        for share, cell in zip(shares, cells, strict=False):
            share.append((cell, -1.0))
    for arrival, share in zip(arrivals[:-1], shares, strict=False):
        program.equate([*arrival.made, *share], -arrival.given)


def _arrivals(material: MaterialFlows, before: Tick) -> Iterator[_Arrival]:
    for tick in sorted(tick for tick in {*material.given, *material.yields} if tick < before):
        if quantity := material.given.get(tick):
            yield _Arrival(tick, [], quantity, quantity)
        if tick in material.yields:
            yield _Arrival(tick, material.yields[tick], 0.0, material.most_made(0))


def _takes(material: MaterialFlows) -> list[_Take]:
    """In the order of the rules. The last is what stays in stock."""
    takes = [_Take(tick, terms) for tick, terms in material.draws.items()]
    for demand, deliveries, _ in material.services:
        takes += [_Take(tick, [(variable, 1.0)], demand) for tick, variable in deliveries.items()]
    takes += [_Take(tick, [(variable, 1.0)]) for tick, variable in material.scrap.items()]
    return [*sorted(takes, key=lambda take: take.tick), _Take(FOREVER, [])]


def _price(network: Network, arrival: _Arrival, take: _Take) -> float:
    if not (take.demand and arrival.made):
        return 0.0
    due = network.due(take.demand)
    rate = network.settings.weight_early * take.demand.early_cost * discount(network, due)
    return rate * max(0.0, due - arrival.tick / HOUR)


def _step(
    program: Program, arrivals: list[_Arrival], cells: list[Variable], passed: list[Variable]
) -> list[Variable]:
    """Given which arrivals the takes so far have reached past, returns that after one more take."""
    passes = [program.binary() for _ in cells[1:]]
    for before, now, cell, arrival in zip(passed, passes, cells, arrivals, strict=False):
        program.require([(before, 1.0), (now, -1.0)], at_most=0.0)
        program.require([(cell, 1.0), (before, arrival.most)], at_most=arrival.most)
    for number, now in enumerate(passes, start=1):
        program.require([(cells[number], 1.0), (now, -arrivals[number].most)], at_most=0.0)
        if number < len(passes):
            program.require([(passes[number], 1.0), (now, -1.0)], at_most=0.0)
    return passes
