"""The local search as Python sees it."""

import math
import random
from typing import Any

from numpy.typing import NDArray

from optimizer.builder.pricing import exact_cost
from optimizer.builder.schedule import Schedule
from optimizer.encoding import Solution, read_solution
from optimizer.jit import column, entry_point
from optimizer.search.local.annealing import MOVES, anneal
from optimizer.search.local.growing import grow_runs
from optimizer.search.local.patches import apply_patches
from optimizer.search.local.states import load, salvage, save
from optimizer.search.local.workspace import MAX_EDITS, UPHILL_SAMPLES, LocalSearchState, new_state

Lots = NDArray[Any]
Edits = NDArray[Any]
_LOAD, _SALVAGE, _PATCH, _ANNEAL, _GROW, _CONCLUDE = range(6)


@entry_point
def work(s: Schedule, ls: LocalSearchState, task: int) -> float:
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
    if task == _SALVAGE:
        salvage(s, ls)
    save(s, ls.lots, ls.lot_stack)
    return exact_cost(s) if load(s, ls, ls.best, ls.best_stack.length) else math.inf


class LocalSearch:
    def __init__(self, schedule: Schedule) -> None:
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
        self._give(lots)
        cost = self._do(_SALVAGE)
        return read_solution(self._schedule, cost)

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
    def rank(self) -> tuple[float, float]:
        return round(float(self.state.current.shortfall), 9), float(self.state.current.cost)

    @property
    def log(self) -> Edits:
        return column(self.state.edits)[: self.state.edit_stack.length].copy()

    @property
    def rises(self) -> NDArray[Any]:
        return column(self.state.uphill)[: min(UPHILL_SAMPLES, self.state.uphill_stack.length)].copy()

    def conclude(self) -> tuple[Lots, Solution]:
        """The plan reached, and the best one since loading, priced exactly."""
        cost = self._do(_CONCLUDE)
        reached = column(self.state.lots)[: self.state.lot_stack.length].copy()
        return reached, read_solution(self._schedule, cost)

    def price(self, lots: Lots) -> Solution | None:
        return self.conclude()[1] if self.load(lots) else None
