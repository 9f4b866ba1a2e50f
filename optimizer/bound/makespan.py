"""The least makespan, from the first batch of each product that has to be made."""

import math
from collections import defaultdict
from typing import NamedTuple

from domain.model.network import Groups
from optimizer.bound.effort import BoundEffort
from optimizer.bound.presolve import Presolve
from optimizer.mip.prices import unmet_price
from optimizer.mip.program import Program, Variable

_SECONDS_PER_NODE, _SECONDS_PER_ENTRY = 2e-3, 2e-5
_MAX_THRESHOLDS = 8


class MakespanBound(NamedTuple):
    """A plan takes at least these hours, unless its unmet demand costs `escape` or more."""

    hours: float = 0.0
    escape: float = math.inf


class _Operation(NamedTuple):
    """One way to make a product's first batch."""

    chosen: Variable
    head: float  # the hours before it can begin
    hours: float
    tail: float  # the hours of the work that has to follow


def least_makespan(presolve: Presolve, effort: BoundEffort) -> MakespanBound:
    if not presolve.weight("makespan") or not (escapes := _escapes(presolve)):
        return MakespanBound()
    program, tails = Program(), _tails(presolve, escapes)
    assigned, choices = [], []
    for product in escapes:
        ways = []
        for routing in presolve.making[product]:
            hours = routing.duration(1, routing.smallest_batch)
            head = presolve.first_yield[routing.routing] - hours
            ways.append(_Operation(program.binary(), head, hours, tails[product]))
            # One batch that yields several products must take its facilities only once.
            if product == next(x for x in presolve.yields[routing.process] if x in escapes):
                assigned += [(facility, ways[-1]) for facility in routing.facilities]
        program.equate([(way.chosen, 1.0) for way in ways], 1.0)
        choices.append(ways)
    path = max(min(sum(way[1:]) for way in ways) for ways in choices)
    is_whole = all(part % 1 == 0 for ways in choices for way in ways for part in way[1:])
    makespan = program.variable(1.0, path, integer=is_whole)
    for ways in choices:
        program.require([(makespan, -1.0), *((way.chosen, sum(way[1:])) for way in ways)], at_most=0.0)
    for operations in Groups(assigned).values():
        _add_loads(program, operations, makespan, path)
    return MakespanBound(max(path, _solve(program, effort)), min(escapes.values()))


def _escapes(presolve: Presolve) -> dict[str, float]:
    """What it costs never to make a product, for those where that is more than any makespan costs."""
    prices = {x: min(unmet_price(presolve.network, d) for d in own) for x, own in presolve.demands.items()}
    escapes = {
        product: need.quantity * min(prices[end] / units for end, units in need.relief.items())
        for product, need in presolve.needs.items()
    }
    worth = presolve.weight("makespan") * presolve.network.horizon
    return {product: cost for product, cost in escapes.items() if cost >= worth}


def _tails(presolve: Presolve, needed: dict[str, float]) -> dict[str, float]:
    """The hours from a product's first yield to the end. Stock of it would let its users start sooner."""
    tails: defaultdict[str, float] = defaultdict(float)
    for product in reversed(presolve.upstream_first):
        if product in needed:
            own = tails[product] + min(
                routing.duration(1, routing.smallest_batch) for routing in presolve.making[product]
            )
            for part in presolve.least_inputs(product):
                if not presolve.given(part) and not presolve.network.suppliers[part]:
                    tails[part] = max(tails[part], own)
    return tails


def _add_loads(program: Program, operations: tuple[_Operation, ...], makespan: Variable, path: float) -> None:
    """Work with at least a head and a tail lies between them. With no such work, the path must cover both."""
    for head in _thresholds({operation.head for operation in operations}):
        for tail in _thresholds({operation.tail for operation in operations}):
            load = [(o.chosen, o.hours) for o in operations if o.head >= head and o.tail >= tail]
            if (margins := min(path, head + tail)) + sum(hours for _, hours in load) > path:
                program.require([*load, (makespan, -1.0)], at_most=-margins)


def _thresholds(hours: set[float]) -> list[float]:
    """The lowest, and ever fewer of the others."""
    ordered = sorted(hours)
    ranks = {round(len(ordered) ** (step / _MAX_THRESHOLDS)) - 1 for step in range(_MAX_THRESHOLDS)}
    return [ordered[rank] for rank in sorted(ranks)]


def _solve(program: Program, effort: BoundEffort) -> float:
    share, root = effort.seconds_left * 0.6, program.entries * _SECONDS_PER_ENTRY
    if root > share:
        return 0.0
    until = effort.seconds_left - share
    answer = program.solve(
        should_stop=lambda: effort.seconds_left <= until,
        mip_max_nodes=max(1, int((share - root) / _SECONDS_PER_NODE / 4)),
        mip_heuristic_effort=0.0,
    )
    effort.note(root + answer.nodes * _SECONDS_PER_NODE)
    return answer.bound - 1e-6 if math.isfinite(answer.bound) else 0.0
