"""Islands that anneal a line's sequence, and take over one another's better stretches."""

import math
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.budget import Budget
from optimizer.builder.problem import Lot
from optimizer.jit import blank_rows, column, rows_from
from optimizer.runtime.workers import Workers
from optimizer.search.genetic.epochs import Pace
from optimizer.search.genetic.pacing import EpochLength, Pacer
from optimizer.search.genetic.worker import Cooling, SearchWorker, price
from optimizer.search.local.local_search import Lots
from optimizer.search.sequencing.line import Line
from optimizer.search.sequencing.sequencing import Heat, Sequence, Slot, anneal_line

_ROUNDS = 4
_HOT, _COLD = 0.3, 0.04  # times the mean cost of a switch
_EPOCH = EpochLength(0.7, 2_000_000)


@dataclass(frozen=True)
class _Order:
    cost: float
    slots: NDArray[Any]


def _new_sequence(line: Line, slots: NDArray[Any]) -> Sequence:
    tables = {name: blank_rows(Slot, len(slots)) for name in ("slots", "trial", "best")}
    sequence = Sequence(
        {**tables, "heat": blank_rows(Heat, 1), "last_piece": blank_rows(int, line.outline.articles)}
    )
    column(sequence.slots)[:] = slots
    pieces, heat = column(line.pieces), sequence.heat
    heat.overrun_price = _typical_switch(line) / pieces["hours"].mean() + pieces["holding"].mean()
    heat.lowest_cost = math.inf
    return sequence


def _typical_switch(line: Line) -> float:
    costs = column(line.switches, "cost")
    return float(costs[costs > 0].mean())


def _by_due_time(line: Line) -> NDArray[Any]:
    slots = column(blank_rows(Slot, line.outline.pieces))
    slots["piece"] = np.argsort(column(line.pieces, "due"), kind="stable")
    slots["article"] = column(line.pieces, "article")[slots["piece"]]
    return slots


def _priced(line: Line, slots: NDArray[Any]) -> _Order:
    """Infinite if it starts before the line opens."""
    sequence = _new_sequence(line, slots)
    anneal_line(line, sequence)
    return _Order(float(sequence.heat.lowest_cost), column(sequence.slots))


def _crossed(line: Line, own: _Order, donor: _Order) -> _Order:
    """Between two points at which both have made the same pieces, a stretch can be swapped."""
    rank_in_donor = np.argsort(donor.slots["piece"])[own.slots["piece"]]
    agreed = np.flatnonzero(np.maximum.accumulate(rank_in_donor) == np.arange(len(rank_in_donor))) + 1
    stretches = [(low, high) for low, high in pairwise([0, *agreed.tolist()]) if high - low > 1]
    for length in (1, 2, 3):
        for (low, _), (_, high) in zip(stretches, stretches[length - 1 :], strict=False):
            child = _priced(line, np.concatenate([own.slots[:low], donor.slots[low:high], own.slots[high:]]))
            own = child if child.cost < own.cost - 1e-6 else own
    return own


def _anneal(
    _: SearchWorker, job: tuple[Line, NDArray[Any], _Order, Pace, Cooling]
) -> tuple[NDArray[Any], _Order, int]:
    line, slots, best, pace, cooling = job
    sequence, done = _new_sequence(line, slots), 0
    for evaluations, share in pace.steps():
        heat = sequence.heat
        heat.evaluations, heat.temperature, heat.seed = (
            evaluations,
            cooling.at(share),
            (pace.seed + done) % 2**31,
        )
        anneal_line(line, sequence)
        done += evaluations
    if sequence.heat.lowest_cost < math.inf:
        found = _Order(float(sequence.heat.lowest_cost), column(sequence.best))
        best = _crossed(line, *sorted((found, best), key=lambda order: order.cost))
    return column(sequence.slots), best, done


def _lots(line: Line, slots: NDArray[Any]) -> Lots:
    """Pieces of one article that follow without a pause are one campaign."""
    lots: list[dict[str, float]] = []
    for _, run in groupby(slots, lambda slot: slot["article"]):
        end = -math.inf
        for slot in run:
            piece = line.pieces[slot["piece"]]
            if slot["start"] > end + 1e-9:
                lots.append({"start": slot["start"], "routing": piece.routing, "batches": 0})
            lots[-1]["batches"] += piece.batches
            end = slot["start"] + piece.hours
    return column(rows_from(Lot, lots))


def compile_line_search(line: Line) -> None:
    anneal_line.compile_for(line, _new_sequence(line, _by_due_time(line)))


def sequence_line(
    line: Line, workers: Workers[SearchWorker], pacer: Pacer, budget: Budget, share: float
) -> None:
    """Several rounds of cooling, since their best stretches combine."""
    cooling = Cooling(_typical_switch(line), _HOT, _COLD)
    best = _Order(math.inf, _by_due_time(line))
    states = [best.slots] * pacer.islands
    for rounds_done in range(_ROUNDS):
        for paces in pacer.stage(share / (_ROUNDS - rounds_done * share), _EPOCH):
            results = workers.map(
                _anneal,
                [(line, slots, best, pace, cooling) for slots, pace in zip(states, paces, strict=True)],
            )
            states, leader = (
                [slots for slots, _, _ in results],
                min((order for _, order, _ in results), key=lambda o: o.cost),
            )
            found = workers.map(price, [_lots(line, leader.slots)])[0] if leader.cost < best.cost else None
            best = leader
            budget.record(sum(done for _, _, done in results), found)
