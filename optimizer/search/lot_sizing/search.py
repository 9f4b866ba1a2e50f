"""The fix-and-optimize loop."""

from functools import cached_property
from random import Random

import numpy as np

from optimizer.builder.problem import EPS, Lot, Problem
from optimizer.encoding import Solution
from optimizer.jit import column, rows_from
from optimizer.mip.program import Program
from optimizer.search.edits import only_in, patch
from optimizer.search.local.local_search import LocalSearch
from optimizer.search.local.workspace import END_EXACT, END_LOOSE
from optimizer.search.lot_sizing.allowance import Allowance
from optimizer.search.lot_sizing.inequalities import add_inequalities
from optimizer.search.lot_sizing.inventory import InventoryModel
from optimizer.search.lot_sizing.plant import Incumbent, PlantView
from optimizer.search.lot_sizing.production import ProductionModel
from optimizer.search.lot_sizing.solving import solve
from optimizer.search.lot_sizing.subproblems import Subproblem, draw_subproblem
from optimizer.search.lot_sizing.timetable import TimedLot, timetable

# Sizes count the pairs of a free routing and a period. Diving copes with more of them than branching does.
_BRANCHING_SIZE, _DIVING_SIZE, _DIVING_SHARE = 30, 100, 0.3
_LEAST_WORK = 1000  # evaluations, for another subproblem to be begun
_PATIENCE = 4  # proposals in a row that the builder refuses, after which periods do not suit this plan


class LotSizing:
    """Improves a plan by solving its lot sizes again, a part at a time."""

    def __init__(self, problem: Problem, local_search: LocalSearch) -> None:
        self._problem, self._local_search = problem, local_search

    @cached_property
    def _plant(self) -> PlantView:
        return PlantView(self._problem)

    def improve(
        self, solution: Solution, seed: int, seconds: float, evaluations: int | None
    ) -> tuple[Solution, int]:
        """A plan that ranks no worse, and the work done. Given `evaluations`, the clock plays no part."""
        rng, allowance = Random(seed), Allowance(seconds, evaluations)
        if not self._plant.usable:
            return solution, 1
        incumbent = Incumbent(self._plant, solution)
        patience = _PATIENCE
        while patience and (allowance.left > _LEAST_WORK or not allowance.spent):
            dives = rng.random() < _DIVING_SHARE
            size = (_DIVING_SIZE if dives else _BRANCHING_SIZE) * rng.uniform(0.6, 1.5)
            part = draw_subproblem(self._plant, incumbent, size, rng)
            timed = self._solve(incumbent, part, None if dives else rng.randrange(10**6), allowance)
            found = None if timed is None else self._build(incumbent.solution, part, timed, allowance)
            if found and found.rank < incumbent.solution.rank:
                incumbent, patience = Incumbent(self._plant, found), _PATIENCE
            elif timed is not None:
                patience -= 1
        return incumbent.solution, round(allowance.spent)

    def _solve(
        self, incumbent: Incumbent, part: Subproblem, seed: int | None, allowance: Allowance
    ) -> list[TimedLot] | None:
        plant, program = self._plant, Program()
        model = ProductionModel(program, plant, incumbent, part)
        add_inequalities(program, InventoryModel(program, plant, incumbent, part, model.lots).balances)
        allowance.spent += 50 + program.entries / 15
        if not model.lots:
            return None
        downstream_first = sorted(model.lots, key=lambda lot: (plant.main_product(lot.routing), lot.start))
        sizes = np.array([lot.batches for lot in downstream_first])
        least_gain = 1e-5 * max(1e-3, min(incumbent.solution.cost, 1e6))
        values = solve(program, model, sizes, least_gain, seed, allowance)
        return None if values is None else timetable(plant, model, values)

    def _build(
        self, solution: Solution, part: Subproblem, timed: list[TimedLot], allowance: Allowance
    ) -> Solution | None:
        """The plan with these for the released campaigns: as they are, or else as the builder fits them."""
        local_search = self._local_search
        allowance.spent += 50 + len(solution.lots) / 5
        new = column(
            rows_from(Lot, ({"routing": t.routing, "start": t.start, "batches": t.batches} for t in timed))
        )
        old = solution.lots[[booking.position for booking in part.released]]
        in_scope = all(lot.start >= self._plant.routings[lot.routing].earliest_start - EPS for lot in timed)
        if not local_search.load(solution.lots):
            return None
        for ending in (END_EXACT, END_LOOSE) if in_scope else (END_LOOSE,):
            if local_search.patch(patch(only_in(old, new), only_in(new, old), ending)):
                return local_search.conclude()[1]
        return None
