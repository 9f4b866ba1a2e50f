"""The local search as Python sees it."""

import math
import random
from typing import Any

from numpy.typing import NDArray

from optimizer.builder.pricing import exact_cost
from optimizer.builder.schedule import Schedule
from optimizer.encoding import Solution, read_solution
from optimizer.local.annealing import MOVES, anneal
from optimizer.local.growing import grow_runs
from optimizer.local.patches import apply_patches
from optimizer.local.states import load, salvage, save
from optimizer.local.walk import MOST_EDITS, UPHILL_SAMPLES, Walk, new_walk
from optimizer.native import column, entry_point

Lots = NDArray[Any]
Edits = NDArray[Any]
_LOAD, _SALVAGE, _PATCH, _ANNEAL, _GROW, _CONCLUDE = range(6)


@entry_point
def work(s: Schedule, w: Walk, task: int) -> float:
    """One entry point for all tasks, so that the builder is compiled once."""
    if task == _LOAD:
        random.seed(int(w.course.seed))
        return load(s, w, w.lots, w.lot_stack.length)
    if task == _PATCH:
        return apply_patches(s, w)
    if task == _GROW:
        return grow_runs(s, w)
    if task == _ANNEAL:
        anneal(s, w)
        return w.standing.cost
    if task == _SALVAGE:
        salvage(s, w)
    save(s, w.lots, w.lot_stack)
    return exact_cost(s) if load(s, w, w.best, w.best_stack.length) else math.inf


class Walker:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self.walk = new_walk(schedule, len(MOVES))

    def warm_up(self) -> None:
        work.compile_for(self._schedule, self.walk, 0)

    def _do(self, task: int) -> float:
        return work(self._schedule, self.walk, task)

    def _give(self, lots: Lots) -> None:
        column(self.walk.lots)[: len(lots)] = lots
        self.walk.lot_stack.length = len(lots)

    def load(self, lots: Lots, seed: int = 0) -> bool:
        """Returns whether the plan is valid; nothing else may be called if not."""
        self._give(lots)
        self.walk.course.seed = seed
        self.walk.edit_stack.length = self.walk.uphill_stack.length = 0
        column(self.walk.tallies)[:] = 0
        return bool(self._do(_LOAD))

    def salvage(self, lots: Lots) -> Solution:
        self._give(lots)
        cost = self._do(_SALVAGE)
        return read_solution(self._schedule, cost)

    def patch(self, edits: Edits) -> int:
        edits = edits[:MOST_EDITS]
        column(self.walk.edits)[: len(edits)] = edits
        self.walk.edit_stack.length = len(edits)
        return int(self._do(_PATCH))

    def anneal(self, evaluations: int, temperature: float) -> None:
        self.walk.course.evaluations, self.walk.course.temperature = evaluations, temperature
        self._do(_ANNEAL)

    def grow_runs(self) -> int:
        return int(self._do(_GROW))

    @property
    def rank(self) -> tuple[float, float]:
        return round(float(self.walk.standing.shortfall), 9), float(self.walk.standing.cost)

    @property
    def log(self) -> Edits:
        return column(self.walk.edits)[: self.walk.edit_stack.length].copy()

    @property
    def rises(self) -> NDArray[Any]:
        return column(self.walk.uphill)[: min(UPHILL_SAMPLES, self.walk.uphill_stack.length)].copy()

    def conclude(self) -> tuple[Lots, Solution]:
        """The plan reached, and the best one since loading, priced exactly."""
        cost = self._do(_CONCLUDE)
        reached = column(self.walk.lots)[: self.walk.lot_stack.length].copy()
        return reached, read_solution(self._schedule, cost)

    def price(self, lots: Lots) -> Solution | None:
        return self.conclude()[1] if self.load(lots) else None
