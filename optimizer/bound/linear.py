"""A linear program whose bound is true wherever the solver stops."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from optimizer.bound.effort import Effort
from optimizer.mip.program import Program, Variable

Terms = list[tuple[Variable, float]]
Values = Sequence[float]


class Cut(NamedTuple):
    """A row that is left out until a solution breaks it."""

    terms: Terms
    at_most: float


_SECONDS_PER_ITERATION, _SECONDS_PER_ROW_ITERATION, _SECONDS_PER_ENTRY = 3e-5, 1e-8, 4e-7
_LEAST_GAIN, _IDLE_ROUNDS = 2e-3, 2


class Linear(Program):
    """Every variable must have finite limits."""

    def proven_cost(self, separate: Callable[[Values], Iterable[Cut]], effort: Effort) -> float:
        """Adds the cuts that solutions break, until there are none or they stop helping."""
        if not self._row_starts:
            return self.constant
        try:
            # After presolve, a run that is cut short has no prices.
            solver = self.load(relaxed=True, presolve="off")
        except ValueError:  # the network's numbers are too large for HiGHS
            return -math.inf
        solver.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(effort.left <= 0))
        best, idle_rounds = -math.inf, 0
        while True:
            is_solved = _run(solver, effort)
            found = self.bound_at(solver.getSolution().row_dual)
            idle_rounds = idle_rounds + 1 if found < best + _LEAST_GAIN * abs(best) else 0
            best = max(best, found)
            effort.note(self.entries * _SECONDS_PER_ENTRY)
            if not is_solved or idle_rounds >= _IDLE_ROUNDS or effort.left <= 0:
                return best
            if not (cuts := list(separate(solver.getSolution().col_value))):
                return best
            self._add(solver, cuts)

    def _add(self, solver: highspy.Highs, cuts: list[Cut]) -> None:
        rows, entries = len(self._row_starts), self.entries
        for terms, at_most in cuts:
            self.require(terms, at_most=at_most)
        solver.addRows(
            len(cuts),
            np.array(self._row_lower[rows:], dtype=np.float64),
            np.array(self._row_upper[rows:], dtype=np.float64),
            self.entries - entries,
            np.array(self._row_starts[rows:], dtype=np.int32) - entries,
            np.array(self._columns[entries:], dtype=np.int32),
            np.array(self._factors[entries:], dtype=np.float64),
        )

    def bound_at(self, row_prices: Values) -> float:
        """Weak duality, which holds for any prices, and so rests on none of the solver's tolerances."""
        prices = np.array(row_prices, dtype=np.float64)
        if len(prices) != len(self._row_starts) or not np.isfinite(prices).all():
            return -math.inf
        sides = np.where(prices > 0, self._row_lower, self._row_upper)
        is_open = np.isinf(sides)
        prices[is_open] = sides[is_open] = 0.0
        charges = np.repeat(prices, np.diff([*self._row_starts, self.entries])) * self._factors
        reduced = self.costs - np.bincount(np.array(self._columns, dtype=np.intp), charges, len(self.costs))
        parts = np.concatenate([prices * sides, reduced * np.where(reduced > 0, self.lower, self.upper)])
        rounding = 1e-13 * np.abs(parts).sum()
        return float(self.constant + parts.sum() - rounding)


def _run(solver: highspy.Highs, effort: Effort) -> bool:
    each = _SECONDS_PER_ITERATION + _SECONDS_PER_ROW_ITERATION * solver.getNumRow()
    if effort.counted:
        solver.setOptionValue("simplex_iteration_limit", max(1, min(10**9, int(effort.left / each))))
    solver.run()
    effort.note(max(1, solver.getInfo().simplex_iteration_count) * each)
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
