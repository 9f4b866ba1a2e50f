"""Decides period by period which blocks and lots run, by rounding the relaxation."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise

from optimizer.mip.blocks.lots import BlockLot
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.program import Values, Variable
from optimizer.mip.relaxation import LinearRelaxation
from optimizer.mip.time_limit import SolveMonitor

Held = dict[Variable, float]
_WHOLE = 1e-6


class _StuckError(Exception):
    """The decisions so far leave no solution, or the time is over."""


class _Dive:
    """The relaxation, with ever more decisions held."""

    def __init__(self, model: BlockModel, monitor: SolveMonitor) -> None:
        self._monitor, self._relaxation = monitor, LinearRelaxation(model.program, monitor.is_over)
        self.held: Held = {}
        self.hold({})

    def hold(self, chosen: Held) -> None:
        self.held |= chosen
        self._relaxation.fix(chosen)
        self.answer = self._relaxation.solve()

    @property
    def values(self) -> Values:
        if self.answer.status != "optimal" or self.answer.values is None or self._monitor.is_over():
            raise _StuckError
        return self.answer.values


def rounded_runs(model: BlockModel, monitor: SolveMonitor) -> tuple[Held | None, float]:
    """Whether each lot runs, unless that fails; and the relaxation's bound."""
    relaxation = _Dive(model, monitor)
    bound = relaxation.answer.bound if relaxation.answer.status == "optimal" else -math.inf
    by_period: defaultdict[float, list[Variable]] = defaultdict(list)
    for lot in model.planned_lots:
        by_period[lot.period_start].append(lot.runs.variable)
    try:
        relaxation.hold({v: 0.0 for block in model.blocks for v in _out_of_place(block, relaxation.values)})
        for starts in _paced(sorted(by_period), monitor):
            for blocks in (blocks for start in starts for blocks in model.choices[start]):
                ranked = sorted(blocks, key=lambda block: -block.value(relaxation.values))
                relaxation.hold({block.variable: 0.0 for block in ranked[1:]})
            while undecided := [v for start in starts for v in by_period[start] if v not in relaxation.held]:
                _decide_some(relaxation, undecided)
    except _StuckError:
        return None, bound
    return relaxation.held, bound


def _paced(periods: list[float], monitor: SolveMonitor) -> Iterator[list[float]]:
    """One at a time, or several where that would take more than half of the time left."""
    began, rounds, width = monitor.seconds, 0, 1
    while periods:
        yield periods[:width]
        periods, rounds = periods[width:], rounds + 1
        needed = len(periods) * (monitor.seconds - began) / rounds
        width = math.ceil(2 * needed / max(monitor.seconds_left, 1e-3)) or 1


def _out_of_place(block: list[list[BlockLot]], values: Values) -> Iterator[Variable]:
    """The relaxation runs a bit of the whole block in each opening. This lays its lots end to end instead."""
    windows = sorted({lot.window for lots in block for lot in lots if lot.window.closes > lot.period_start})
    if not windows or all(len(lots) < 2 for lots in block):
        return
    period_start = next(lot.period_start for lots in block for lot in lots)
    room = dict(zip(windows, _shares([w.closes - max(w.opens, period_start) for w in windows]), strict=True))
    works = [sum(lot.work.value(values) for lot in lots) + _WHOLE for lots in block]
    for lots, (begins, ends) in zip(block, _shares(works), strict=True):
        fitting = [
            lot for lot in lots if (span := room.get(lot.window)) and span[0] < ends and begins < span[1]
        ]
        yield from (lot.runs.variable for lot in lots if fitting and lot not in fitting)


def _shares(lengths: list[float]) -> Iterator[tuple[float, float]]:
    """Where each begins and ends, if together they reach from 0 to 1."""
    whole = sum(lengths)
    return pairwise(accumulate((length / whole for length in lengths), initial=0.0))


def _decide_some(relaxation: _Dive, undecided: list[Variable]) -> None:
    """Rounds the clearer half of the fractions; once there are none, takes everything as it is."""
    values = relaxation.values
    doubt = {variable: abs(values[variable] - round(values[variable])) for variable in undecided}
    fractions = sorted(
        (variable for variable in undecided if doubt[variable] > _WHOLE), key=doubt.__getitem__
    )
    clearer = fractions[: (len(fractions) + 1) // 2]
    # A half goes up: it is mostly a lot on both sides of a downtime, which would else be lost altogether.
    relaxation.hold({v: math.floor(values[v] + 0.5 + _WHOLE) for v in clearer or undecided})
    if relaxation.answer.status == "infeasible":
        relaxation.hold(dict.fromkeys(clearer, 0.0))
