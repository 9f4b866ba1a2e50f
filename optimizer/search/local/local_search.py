"""The local search as Python sees it."""

import math
import random
from typing import Any

from numpy.typing import NDArray

from optimizer.builder.pricing import exact_cost
from optimizer.builder.schedule import ScheduleData
from optimizer.encoding import Rank, Solution, rank_of, read_solution
from optimizer.jit import column, entry_point
from optimizer.search.local.annealing import MOVES, anneal
from optimizer.search.local.growing import grow_runs
from optimizer.search.local.patches import apply_patches
from optimizer.search.local.salvaging import salvage
from optimizer.search.local.states import load, save
from optimizer.search.local.trimming import trim_surplus
from optimizer.search.local.workspace import MAX_EDITS, UPHILL_SAMPLES, LocalSearchState, new_state

Lots = NDArray[Any]
Edits = NDArray[Any]
_LOAD, _SALVAGE, _PATCH, _ANNEAL, _GROW, _CONCLUDE, _TRIM = range(7)


@entry_point
def work(s: ScheduleData, ls: LocalSearchState, task: int) -> float:
    """One entry point for all tasks, so that the builder is compiled once."""
    if task == _LOAD:
        random.seed(int(ls.config.seed))
        return load(s, ls, ls.lots, ls.lot_stack.length)
    if task == _PATCH:
        return apply_patches(s, ls)
    if task == _GROW:
        return grow_runs(s, ls)
    if task == _ANNEAL:
        anneal(s, ls)
        return ls.current.cost
    if task == _TRIM:
        return trim_surplus(s, ls)
    if task == _SALVAGE:
        salvage(s, ls)
    save(s, ls.lots, ls.lot_stack)
    return exact_cost(s) if load(s, ls, ls.best, ls.best_stack.length) else math.inf


class LocalSearch:
    """Loads, patches, anneals and prices plans on one schedule."""

    def __init__(self, schedule: ScheduleData) -> None:
        self._schedule = schedule
        self.state = new_state(schedule, len(MOVES))

    def warm_up(self) -> None:
        work.compile_for(self._schedule, self.state, 0)

    def _do(self, task: int) -> float:
        return work(self._schedule, self.state, task)

    def _give(self, lots: Lots) -> None:
        column(self.state.lots)[: len(lots)] = lots
        self.state.lot_stack.length = len(lots)

    def load(self, lots: Lots, seed: int = 0) -> bool:
        """Returns whether the plan is valid; nothing else may be called if not."""
        self._give(lots)
        self.state.config.seed = seed
        self.state.edit_stack.length = self.state.uphill_stack.length = 0
        column(self.state.move_counts)[:] = 0
        return bool(self._do(_LOAD))

    def salvage(self, lots: Lots) -> Solution:
        """A valid plan with as many of the lots as can run. Give them upstream first."""
        self._give(lots)
        return read_solution(self._schedule, self._do(_SALVAGE))

    def patch(self, edits: Edits) -> int:
        edits = edits[:MAX_EDITS]
        column(self.state.edits)[: len(edits)] = edits
        self.state.edit_stack.length = len(edits)
        return int(self._do(_PATCH))

    def anneal(self, evaluations: int, temperature: float) -> None:
        self.state.config.evaluations, self.state.config.temperature = evaluations, temperature
        self._do(_ANNEAL)

    def grow_runs(self) -> int:
        return int(self._do(_GROW))

    @property
    def rank(self) -> Rank:
        current = self.state.current
        return rank_of(current.shortfall, current.cost, current.volume)

    @property
    def log(self) -> Edits:
        return column(self.state.edits)[: self.state.edit_stack.length].copy()

    @property
    def rises(self) -> NDArray[Any]:
        return column(self.state.uphill)[: min(UPHILL_SAMPLES, self.state.uphill_stack.length)].copy()

    def _best(self) -> Solution:
        return read_solution(self._schedule, self._do(_CONCLUDE))

    def conclude(self) -> tuple[Lots, Solution]:
        """The plan reached, and the best one since loading: priced exactly, and without needless batches."""
        best = self._best()
        reached = column(self.state.lots)[: self.state.lot_stack.length].copy()
        if best.cost < math.inf and self._do(_TRIM):
            # The running cost only estimates overflow, so the exact one has the last word.
            best = min(self._best(), best, key=lambda solution: solution.rank)
        return reached, best

    def price(self, lots: Lots) -> Solution | None:
        """The lots as they are, or None if they break a rule."""
        return self._best() if self.load(lots) else None
