"""The fix-and-optimize loop."""

import math
from bisect import bisect_left
from functools import cached_property
from random import Random

import numpy as np

from optimizer.builder.problem import EPS, PlannedLot, ProblemData
from optimizer.encoding import Solution
from optimizer.jit import column, rows_from
from optimizer.mip.program import Program
from optimizer.search.edits import only_in, patch
from optimizer.search.local.annealing import MOVES
from optimizer.search.local.local_search import LocalSearch, Lots
from optimizer.search.local.workspace import END_EXACT, END_LOOSE
from optimizer.search.lot_sizing.allowance import Allowance
from optimizer.search.lot_sizing.inequalities import add_inequalities
from optimizer.search.lot_sizing.inventory import InventoryModel
from optimizer.search.lot_sizing.plant import Incumbent, PlantView
from optimizer.search.lot_sizing.production import ProductionModel
from optimizer.search.lot_sizing.solving import solve
from optimizer.search.lot_sizing.subproblems import Subproblem, draw_subproblem, whole_plan
from optimizer.search.lot_sizing.timetable import TimedLot, timetable

# Sizes count the pairs of a free routing and a period. Diving copes with more of them than branching does.
_BRANCHING_SIZE, _DIVING_SIZE, _DIVING_SHARE = 28, 80, 0.2
_TIGHT_SIZE, _ROUGH_SIZE = 500, 2500  # the largest with inequalities, and without
_WORK_A_PAIR = 80  # evaluations that a rough plan takes, about
_ANY_RISE = 1e300
_MOST_SALVAGED = 1000  # campaigns in a plan, for all of them to be placed again
_MOVES_A_LOT, _MOST_MOVES = 30, 3000
_LEAST_WORK = 1000  # evaluations, for another subproblem to be begun
# A call ends after so many subproblems without a gain. A proposal that the builder finds no better counts as
# several, since it shows that periods do not suit the plan.
_PATIENCE, _REFUSAL = 12, 4


class LotSizing:
    """Improves a plan by solving its lot sizes again, a part at a time."""

    def __init__(self, problem: ProblemData, local_search: LocalSearch) -> None:
        self._problem, self._local_search = problem, local_search

    @cached_property
    def _plant(self) -> PlantView:
        return PlantView(self._problem)

    def improve(
        self, solution: Solution, seed: int, seconds: float, evaluations: int | None
    ) -> tuple[Solution, int]:
        """A plan that ranks no worse, and the work done. Given `evaluations`, the clock plays no part."""
        allowance = Allowance(seconds, evaluations)
        if self._plant.usable:
            solution = self._descend(solution, Random(seed), allowance, math.inf)
        return solution, round(allowance.spent) + 1

    def construct(self, seed: int, seconds: float, evaluations: int | None) -> tuple[Solution | None, int]:
        """A rough plan of the whole horizon, briefly improved. None at once if that would take too long."""
        rng, allowance, found = Random(seed), Allowance(seconds, evaluations), None
        empty = self._local_search.price(column(rows_from(PlannedLot, [])))
        if empty and self._plant.usable and self._plant.plans_all_supply:
            incumbent = Incumbent(self._plant, empty)
            part = whole_plan(self._plant, incumbent, rng)
            if part and len(part.free) * len(part.bounds) <= min(_ROUGH_SIZE, allowance.left / _WORK_A_PAIR):
                timed = self._solve(incumbent, part, None, allowance)
                found = self._build(empty, part, timed, allowance) if timed else None
        if found:
            found = self._descend(found, rng, allowance, 1.5 * allowance.spent)
        return found, round(allowance.spent) + 1

    def _descend(self, solution: Solution, rng: Random, allowance: Allowance, enough: float) -> Solution:
        incumbent, patience = Incumbent(self._plant, solution), _PATIENCE
        while patience > 0 and allowance.spent < enough:
            if allowance.spent and allowance.left < _LEAST_WORK:
                break
            dives = rng.random() < _DIVING_SHARE
            size = (_DIVING_SIZE if dives else _BRANCHING_SIZE) * rng.uniform(0.5, 1.5)
            part = draw_subproblem(self._plant, incumbent, size, rng)
            timed = self._solve(incumbent, part, None if dives else rng.randrange(10**6), allowance)
            found = None if timed is None else self._build(incumbent.solution, part, timed, allowance)
            if found and found.rank < incumbent.solution.rank:
                incumbent, patience = Incumbent(self._plant, found), _PATIENCE
            else:
                patience -= 1 if timed is None else _REFUSAL
        return incumbent.solution

    def _solve(
        self, incumbent: Incumbent, part: Subproblem, seed: int | None, allowance: Allowance
    ) -> list[TimedLot] | None:
        plant, program = self._plant, Program()
        model = ProductionModel(program, plant, incumbent, part)
        inventory = InventoryModel(program, plant, incumbent, part, model.lots)
        if sum(lot.is_free for lot in model.lots) <= _TIGHT_SIZE:
            add_inequalities(program, inventory.balances)
        allowance.spent += (
            100 + program.entries / 15 + 10 * len(model.calendars) + 8 * len(inventory.balances)
        )
        if not model.lots:
            return None
        # Sizes are rounded period by period, and downstream first.
        in_order = sorted(
            model.lots,
            key=lambda lot: (bisect_left(part.bounds, lot.end - EPS), plant.main_product(lot.routing)),
        )
        sizes = np.array([lot.batches for lot in in_order])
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
            rows_from(
                PlannedLot, ({"routing": t.routing, "start": t.start, "batches": t.batches} for t in timed)
            )
        )
        released = [booking.position for booking in part.released]
        old = solution.lots[released]
        edits = patch(only_in(old, new), only_in(new, old), END_EXACT)
        edits["start"][-1] = _ANY_RISE
        in_scope = all(lot.start >= self._plant.routings[lot.routing].earliest_start - EPS for lot in timed)
        if not local_search.load(solution.lots):
            return None
        if not (in_scope and local_search.patch(edits)):
            if len(solution.lots) > _MOST_SALVAGED:
                edits["kind"][-1] = END_LOOSE
                if not local_search.patch(edits):
                    return None
            elif not local_search.load(
                self._salvaged(np.delete(solution.lots, released), new, part, allowance)
            ):
                return None
        if local_search.rank >= solution.rank:
            # Periods hide the timing within them, which a short descent puts right.
            moves, config = min(_MOST_MOVES, _MOVES_A_LOT * len(new)), local_search.state.config
            config.region_from, config.region_until, config.keeps_log = part.bounds[0], part.bounds[-1], False
            column(local_search.state.move_counts, "weight")[:] = 1 / len(MOVES)
            local_search.anneal(moves, 0.0)
            allowance.spent += moves
        return local_search.conclude()[1]

    def _salvaged(self, staying: Lots, new: Lots, part: Subproblem, allowance: Allowance) -> Lots:
        """Period by period and upstream first, each waits for its materials and facilities."""
        lots = np.concatenate([staying, new])
        allowance.spent += 2 * len(lots)
        stages = np.array([self._plant.stage_of(routing) for routing in lots["routing"].tolist()])
        periods = np.searchsorted(part.bounds, lots["start"] + EPS)
        return self._local_search.salvage(lots[np.lexsort((lots["start"], -stages, periods))]).lots
