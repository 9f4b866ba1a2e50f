"""Linear and integer programs, and their solution by HiGHS."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Literal

import highspy
import numpy as np
from highspy.highs import HighsCallbackEvent
from numpy.typing import NDArray

Variable = int
Term = tuple[Variable, float]
Terms = Iterable[Term]
TermList = list[Term]
Values = NDArray[np.float64]  # by variable
Status = Literal["optimal", "infeasible", "stopped"]
_STATUS = highspy.HighsModelStatus
_POLISHING_SECONDS = 5.0
LARGEST_OPTION = 2**31 - 1  # of HiGHS's whole-number options


@dataclass(frozen=True)
class Answer:
    """What a solver has found."""

    status: Status
    values: Values | None  # None if no solution was found
    cost: float
    bound: float  # no solution costs less
    nodes: int = 0


def summed(terms: Terms) -> dict[Variable, float]:
    row: dict[Variable, float] = {}
    for variable, factor in terms:
        row[variable] = row.get(variable, 0.0) + factor
    return row


class Program:
    """Minimizes. Rows are kept as flat lists, as highspy's own expressions are slow at this size."""

    def __init__(self) -> None:
        self.constant = 0.0
        self.costs: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.is_integer: list[bool] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []
        self._row_starts: list[int] = []
        self._columns: list[Variable] = []
        self._factors: list[float] = []

    @property
    def rows(self) -> int:
        return len(self._row_starts)

    @property
    def entries(self) -> int:
        return len(self._factors)

    @property
    def largest_number(self) -> float:
        """Among the costs, the factors and the rows' lower limits."""
        numbers = np.abs(np.array([*self.costs, *self._factors, *self._row_lower]))
        return float(numbers[numbers < math.inf].max(initial=0.0))

    def variable(
        self, cost: float = 0.0, lower: float = 0.0, upper: float = math.inf, *, integer: bool = False
    ) -> Variable:
        self.costs.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.is_integer.append(integer)
        return len(self.costs) - 1

    def binary(self, cost: float = 0.0) -> Variable:
        return self.variable(cost, upper=1.0, integer=True)

    def require(self, terms: Terms, at_least: float = -math.inf, at_most: float = math.inf) -> None:
        """A variable may stand in several terms."""
        row = summed(terms)
        self._row_starts.append(len(self._columns))
        self._columns += row
        self._factors += row.values()
        self._row_lower.append(at_least)
        self._row_upper.append(at_most)

    def equate(self, terms: Terms, value: float = 0.0) -> None:
        self.require(terms, value, value)

    def with_fixed(self, values: Mapping[Variable, float]) -> "Program":
        """The same program with these variables held at these values. It shares this one's rows."""
        fixed = copy(self)
        fixed.lower, fixed.upper = self.lower.copy(), self.upper.copy()
        for variable, value in values.items():
            fixed.lower[variable] = fixed.upper[variable] = value
        return fixed

    def with_costs(self, terms: Terms) -> "Program":
        """The same program with another objective. It shares this one's rows."""
        other, costs = copy(self), summed(terms)
        other.constant, other.costs = 0.0, [costs.get(variable, 0.0) for variable in range(len(self.costs))]
        return other

    def polished(self, values: Values) -> Values:
        """The best solution with the same whole numbers, which is rid of the solver's tolerances.

        A choice that is a millionth off, times a large batch, would deliver what was never made.
        """
        whole = {v: round(values[v]) for v, is_whole in enumerate(self.is_integer) if is_whole}
        found = self.with_fixed(whole).solve(_POLISHING_SECONDS, relaxed=True).values
        return values if found is None else found

    def dual_bound(self, row_prices: Sequence[float]) -> float:
        """Weak duality, which holds for any prices, and so rests on none of the solver's tolerances.

        Every variable must have finite limits.
        """
        prices = np.array(row_prices, dtype=np.float64)
        if len(prices) != self.rows or not np.isfinite(prices).all():
            return -math.inf
        sides = np.where(prices > 0, self._row_lower, self._row_upper)
        is_open = np.isinf(sides)
        prices[is_open] = sides[is_open] = 0.0
        charges = np.repeat(prices, np.diff([*self._row_starts, self.entries])) * self._factors
        reduced = self.costs - np.bincount(np.array(self._columns, dtype=np.intp), charges, len(self.costs))
        parts = np.concatenate([prices * sides, reduced * np.where(reduced > 0, self.lower, self.upper)])
        rounding = 1e-13 * np.abs(parts).sum()
        return float(self.constant + parts.sum() - rounding)

    def load(self, *, relaxed: bool = False, **settings: float | str | bool) -> highspy.Highs:
        """A solver that holds this program. `settings` are HiGHS's options."""
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        # HiGHS sizes one pool of threads at its first run, and refuses any other size after that.
        for name, value in ({"output_flag": False, "threads": 1, "mip_rel_gap": 0.0} | settings).items():
            if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS does not take {name}={value!r}")
        status = solver.passModel(
            len(self.costs),
            len(self._row_starts),
            self.entries,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            self.constant,
            np.array(self.costs, dtype=np.float64),
            np.array(self.lower, dtype=np.float64),
            np.array(self.upper, dtype=np.float64),
            np.array(self._row_lower, dtype=np.float64),
            np.array(self._row_upper, dtype=np.float64),
            np.array(self._row_starts, dtype=np.int32),
            np.array(self._columns, dtype=np.int32),
            np.array(self._factors, dtype=np.float64),
            np.array(self.is_integer, dtype=np.int32) * (not relaxed),
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused the program; a number in it is too large")
        return solver

    def solve(
        self,
        seconds: float = math.inf,
        *,
        relaxed: bool = False,
        start: Mapping[Variable, float] | None = None,
        should_stop: Callable[[], bool] | None = None,
        on_solution: Callable[[Answer], None] | None = None,
        on_bound: Callable[[Answer], None] | None = None,
        **settings: float | str | bool,
    ) -> Answer:
        """`relaxed` drops integrality. `start` may be part of a solution, which HiGHS then completes."""
        if not self.costs:
            return self._without_variables()
        solver = self.load(relaxed=relaxed, time_limit=max(0.0, float(seconds)), **settings)
        if start:
            variables = np.array(list(start), dtype=np.int32)
            solver.setSolution(len(start), variables, np.array(list(start.values()), dtype=np.float64))
        if should_stop:
            for checkpoint in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
                checkpoint.subscribe(lambda event: event.interrupt(should_stop()))
        if on_solution:
            solver.cbMipImprovingSolution.subscribe(lambda event: on_solution(_answer_so_far(event)))
        if on_bound:
            solver.cbMipInterrupt.subscribe(lambda event: on_bound(_bound_so_far(event)))
        solver.run()
        return answer_of(solver, is_integer=not relaxed and any(self.is_integer))

    def _without_variables(self) -> Answer:
        if all(low <= 0 <= high for low, high in zip(self._row_lower, self._row_upper, strict=True)):
            return Answer("optimal", np.zeros(0), self.constant, self.constant)
        return Answer("infeasible", None, math.inf, math.inf)


def _answer_so_far(event: HighsCallbackEvent) -> Answer:
    found = event.data_out
    values = np.array(found.mip_solution)
    return Answer(
        "stopped", values, found.objective_function_value, found.mip_dual_bound, found.mip_node_count
    )


def _bound_so_far(event: HighsCallbackEvent) -> Answer:
    return Answer("stopped", None, math.inf, event.data_out.mip_dual_bound, event.data_out.mip_node_count)


def answer_of(solver: highspy.Highs, *, is_integer: bool) -> Answer:
    status, info = solver.getModelStatus(), solver.getInfo()
    if status == _STATUS.kInfeasible:
        return Answer("infeasible", None, math.inf, math.inf)
    is_optimal = status == _STATUS.kOptimal
    is_solved = is_optimal or info.primal_solution_status == int(
        highspy.SolutionStatus.kSolutionStatusFeasible
    )
    values = np.array(solver.getSolution().col_value) if is_solved else None
    cost = info.objective_function_value if is_solved else math.inf
    bound = cost if is_optimal else -math.inf
    if is_integer and info.valid and info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    return Answer("optimal" if is_optimal else "stopped", values, cost, bound, max(0, info.mip_node_count))
