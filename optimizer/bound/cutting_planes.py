"""Solves a linear program in rounds of cuts, for a bound that is true wherever the solver stops."""

import math
from collections.abc import Callable, Iterable, Sequence

from optimizer.bound.effort import BoundEffort
from optimizer.mip.program import Program
from optimizer.mip.relaxation import Cut, LinearRelaxation

_SECONDS_PER_ITERATION, _SECONDS_PER_ROW_ITERATION, _SECONDS_PER_ENTRY = 3e-5, 1e-8, 4e-7
_LEAST_GAIN, _IDLE_ROUNDS = 2e-3, 2


def cutting_plane_bound(
    program: Program, separate: Callable[[Sequence[float]], Iterable[Cut]], effort: BoundEffort
) -> float:
    """Adds the cuts that solutions violate, until there are none or they stop helping."""
    if not program.rows:
        return program.constant
    try:
        # After presolve, a run that is cut short has no prices.
        relaxation = LinearRelaxation(program, effort.is_over, presolve="off")
    except ValueError:  # the network's numbers are too large for HiGHS
        return -math.inf
    solver, best, idle_rounds = relaxation.solver, -math.inf, 0
    while True:
        each = _SECONDS_PER_ITERATION + _SECONDS_PER_ROW_ITERATION * program.rows
        if effort.counted:
            solver.setOptionValue(
                "simplex_iteration_limit", max(1, int(min(1e9, effort.seconds_left / each)))
            )
        is_solved = relaxation.solve().status == "optimal"
        effort.note(
            max(1, solver.getInfo().simplex_iteration_count) * each + program.entries * _SECONDS_PER_ENTRY
        )
        solution = solver.getSolution()
        found = program.dual_bound(solution.row_dual)
        idle_rounds = idle_rounds + 1 if found < best + _LEAST_GAIN * abs(best) else 0
        best = max(best, found)
        if not is_solved or idle_rounds >= _IDLE_ROUNDS or effort.is_over():
            return best
        if not (cuts := list(separate(solution.col_value))):
            return best
        relaxation.add(cuts)
        for cut in cuts:
            program.require(cut.terms, cut.at_least, cut.at_most)
