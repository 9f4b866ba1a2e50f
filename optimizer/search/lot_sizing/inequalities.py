"""(l, S) inequalities on echelon stock. Without them the relaxation pays almost nothing for setups.

Each product is seen as a single item with backlogging, whose demand is what its lots must have yielded for
its own customers and for the lots downstream (the Wagner-Whitin form of Pochet and Wolsey).
"""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field

from optimizer.mip.program import Program, Variable, summed
from optimizer.search.lot_sizing.inventory import Balance
from optimizer.search.lot_sizing.production import PeriodLot

_REACH = 4  # the most demands in one inequality


@dataclass
class _Stage:
    """The lots that yield a product at one hour, and what it and the stages before must yield in all."""

    lots: list[tuple[PeriodLot, float]]
    required: float = 0.0
    shortage: dict[Variable, float] = field(default_factory=dict)


def _drawn_for(balance: Balance, stages: list[_Stage]) -> tuple[float, list[int]]:
    """The least that a unit of the stages' product draws of this one, and by which hour each stage has."""
    draws: dict[PeriodLot, tuple[int, float]] = {}
    for index, lot, amount in balance.flows:
        if amount < 0:
            latest, drawn = draws.get(lot, (0, 0.0))
            draws[lot] = max(latest, index), drawn - amount
    ratio, indices = math.inf, [0]
    for stage in stages:
        if any(lot not in draws for lot, _ in stage.lots):
            return 0.0, []
        ratio = min(ratio, *(draws[lot][1] / amount for lot, amount in stage.lots))
        indices.append(max(indices[-1], *(draws[lot][0] for lot, _ in stage.lots)))
    return ratio, indices[1:]


def _stages(balance: Balance, downstream: dict[int, list[_Stage]]) -> list[_Stage]:
    by_index: dict[int, list[tuple[PeriodLot, float]]] = defaultdict(list)
    for index, lot, amount in balance.flows:
        if amount > 0:
            by_index[index].append((lot, amount))
    parents, counted = [], set[PeriodLot]()
    for stages in downstream.values():
        ratio, indices = _drawn_for(balance, stages)
        # A lot with co-products draws only once for them all.
        if indices and counted.isdisjoint(lots := {lot for stage in stages for lot, _ in stage.lots}):
            counted |= lots
            parents.append((ratio, indices, stages))
    own: list[_Stage] = []
    for index, required in enumerate(balance.required):
        if index in by_index:
            own.append(_Stage(by_index[index], *((own[-1].required, own[-1].shortage) if own else ())))
        served = [
            (ratio, stages[at - 1])
            for ratio, indices, stages in parents
            if (at := bisect_right(indices, index))
        ]
        required += sum(ratio * stage.required for ratio, stage in served)
        if own and required > max(0.0, own[-1].required - 1e-9):
            passed_on = (
                (v, ratio * factor) for ratio, stage in served for v, factor in stage.shortage.items()
            )
            own[-1].required = max(required, own[-1].required)
            own[-1].shortage = summed([*((v, 1.0) for v in balance.shortage[index]), *passed_on])
    return own


def _add_rows(program: Program, stages: list[_Stage]) -> None:
    demands = [s.required - (stages[k - 1].required if k else 0.0) for k, s in enumerate(stages)]
    runs = [[variable for lot, _ in stage.lots for variable in lot.runs] for stage in stages]
    is_open = [all(lot.is_free for lot, _ in stage.lots) for stage in stages]
    # The share of each demand that comes late.
    late = [
        program.variable(upper=1.0) if s.shortage and d > 0 and is_open[k] else None
        for k, (s, d) in enumerate(zip(stages, demands, strict=True))
    ]
    net: list[tuple[Variable, float]] = []  # the echelon stock less the shortage
    stock: list[tuple[Variable, float]] = []
    for first, stage in enumerate(stages):
        terms, wanted, count = stock.copy(), 0.0, 0
        for last in range(first, len(stages)):
            if not is_open[last] or count == _REACH:
                break
            if demands[last] > 1e-9:
                wanted, count = wanted + demands[last], count + 1
                terms += [(v, demands[last]) for k in range(first, last + 1) for v in runs[k]]
                if (share := late[last]) is not None:
                    terms.append((share, demands[last]))
                program.require(terms, at_least=wanted)
        terms, count = list(stage.shortage.items()), 0
        for last in range(first, -1, -1):
            if not is_open[last] or count == _REACH or not stage.shortage:
                break
            if (share := late[last]) is not None:
                count += 1
                terms += [
                    (share, -demands[last]),
                    *((v, demands[last]) for k in range(last + 1, first + 1) for v in runs[k]),
                ]
                program.require(terms, at_least=0.0)
        stock, before = [(program.variable(), 1.0)], net
        net = [*stock, *((v, -factor) for v, factor in stage.shortage.items())]
        made = [(lot.batches, amount) for lot, amount in stage.lots]
        program.equate([*before, *made, *((v, -factor) for v, factor in net)], demands[first])


def add_inequalities(program: Program, balances: list[Balance]) -> None:
    """The balances stand downstream first."""
    echelons: dict[int, list[_Stage]] = {}
    for balance in balances:
        stages = echelons[balance.product] = _stages(balance, echelons)
        if any(lot.is_free for stage in stages for lot, _ in stage.lots):
            _add_rows(program, stages)
