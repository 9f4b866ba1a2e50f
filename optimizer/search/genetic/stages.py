"""The stages of the default search: a first plan, a descent, generations, a long annealing if that pays."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

from optimizer.budget import Budget
from optimizer.builder.problem import ProblemData
from optimizer.classic.evolution import generations
from optimizer.encoding import Solution
from optimizer.jit import column
from optimizer.options import SearchOptions, Statistics
from optimizer.runtime.workers import Workers
from optimizer.search.edits import joined
from optimizer.search.genetic.evolution import Evolution
from optimizer.search.genetic.improvement import BATCH_SIZING, LOT_SIZING, means_for
from optimizer.search.genetic.islands import Islands
from optimizer.search.genetic.moves import MoveStatistics
from optimizer.search.genetic.pacing import EpochLength, Pacer
from optimizer.search.genetic.worker import (
    Cooling,
    Epoch,
    SearchWorker,
    adopt_plan,
    anneal_epoch,
    can_size_batches,
    delivers_everything,
    finish,
    first_plan,
    rough_plan,
    size_batches,
)
from optimizer.search.local.local_search import Lots
from optimizer.search.warm_start import WarmStart

_REPEATABLE_ISLANDS = 4
_COMPETITIVE_EPOCH, _GENERATION = EpochLength(0.5, 10_000), EpochLength(1.5, 30_000)
# Temperatures, as multiples of the typical rise. A plan that is good already is only warmed.
_HOT, _WARM, _COLD = 0.8, 0.1, 0.012
_MOVES_TO_HEAT, _MAX_EXTRA_HEAT = 1000, 10
_BREEDING_SHARE, _MAX_GENERATIONS = 0.03, 25
_DESCENT_SHARE, _ROUGH_SHARE = 0.02, 0.18
_FIRST_SIZING_SHARE, _LAST_SIZING_SHARE, _SIZING_EPOCH = 0.25, 0.8, EpochLength(2.5, 50_000)
_TRIAL_SHARE, _SECOND_LOOK_SHARE, _CLOSING_SHARE = 0.05, 0.12, 0.05
# With fewer moves than this for each campaign, a second opinion is worth less than a second pair of hands.
_MOVES_TO_COMPETE = 8_000
# With fewer than this, trials and finishing steps would take a large share of the time allowed.
_MOVES_TO_FINISH = 100
# On a plan this small, one campaign is a large share of the cost, and annealing cannot get past it.
_CAMPAIGNS_TO_MELT, _MELTS = 25, (50, 6, 50, 6)
_CAMPAIGNS_TO_RESTART, _RESTART_SHARE, _RESTART = 80, 0.55, EpochLength(0.4, 50_000)
_LITTLE_UNMET, _RESTART_HEATS = 0.2, (0.03, 0.002)  # as shares of what delivering nothing costs


@dataclass(frozen=True)
class Start:
    """The plan that a search begins with, and the seconds that it took."""

    plan: Solution
    seconds: float


def prepare_search(workers: Workers[SearchWorker], warm_start: WarmStart | None) -> Start:
    began = time.monotonic()
    if warm_start:
        [plan] = workers.map(adopt_plan, [(warm_start.lots, warm_start.is_valid)])
    else:
        [plan] = workers.map(first_plan, [None])
    return Start(plan, time.monotonic() - began)


def _cooperative_epoch(campaigns: int) -> EpochLength:
    """About one move a campaign: the longer islands work apart, the more of their moves clash."""
    return EpochLength(max(0.12, 6e-5 * campaigns), max(1000, campaigns))


class GeneticSearch:
    """One run of the default search."""

    def __init__(
        self,
        problem: ProblemData,
        workers: Workers[SearchWorker],
        options: SearchOptions,
        budget: Budget,
        on_plan: Callable[[Lots], None],
    ) -> None:
        self._problem, self._workers, self._options, self._budget = problem, workers, options, budget
        count = options.islands or (_REPEATABLE_ISLANDS if budget.is_counted else max(2, len(workers)))
        self._rng = rng = Random(options.seed)
        self._pacer = Pacer(budget, rng, count, len(workers))
        self._islands = Islands(problem, workers, budget, rng, on_plan)
        [sizes_batches] = workers.map(can_size_batches, [None])
        self._means = means_for(problem, sizes_batches=sizes_batches)
        self._evolution = Evolution(
            problem, self._means, workers, budget, rng, count, self._islands.moves, on_plan
        )
        self._moves_to_come = 0.0

    def run(self, start: Solution) -> Statistics:
        budget, evolution = self._budget, self._evolution
        budget.record(1, start)
        if self._options.start_from is None:
            self._reorder_while_demand_is_unmet()
        self._descend()
        is_polished = self._options.start_from is not None and budget.solution.cost > 0.99 * start.cost
        if self._moves_to_come < _MOVES_TO_FINISH * self._campaigns:
            self._anneal(1.0, is_polished)
        is_by_periods = not self._options.change_price and self._plan_by_periods()
        self._size_batches(_FIRST_SIZING_SHARE)
        if BATCH_SIZING in self._means and self._options.start_from is None:
            self._restart_while_little_is_unmet(start)
        self._hold_trial(_TRIAL_SHARE)
        if is_by_periods:
            evolution.favour(LOT_SIZING)
        if evolution.annealing_share < 0.5:
            self._evolve(_SECOND_LOOK_SHARE)
        if anneals := evolution.annealing_share >= 0.3:
            self._anneal(0.5 if BATCH_SIZING in self._means else 1 - _CLOSING_SHARE, is_polished)
        self._size_batches(_LAST_SIZING_SHARE)
        if anneals:
            self._hold_trial(0.6)
        self._evolve(1.0)
        counts = self._islands.moves.totals | {"exchange": self._islands.exchanges} | evolution.statistics
        statistics: Statistics = {name: dict(count) for name, count in counts.items()}
        return statistics | self._finish()

    @property
    def _campaigns(self) -> int:
        return max(1, len(self._budget.solution.lots))

    def _reorder_while_demand_is_unmet(self) -> None:
        """Whole chains that found no room are placed better by reordering the orders than by single moves."""
        budget = self._budget
        breeding = generations(self._workers, self._options, budget)
        for _ in range(_MAX_GENERATIONS):
            if budget.share_done > _BREEDING_SHARE or (
                delivers_everything(self._problem, budget.solution)
                and budget.solution.shortfall < self._problem.params.mandate_weight
            ):
                return
            next(breeding, None)

    def _descend(self) -> None:
        """Also measures how quick a move is, and how much it typically costs."""
        islands, before = self._islands, self._budget.evaluations
        islands.restart_from(self._budget.solution.lots, self._pacer.islands)
        for paces in self._pacer.stage(_DESCENT_SHARE, _cooperative_epoch(self._campaigns)):
            islands.gauge(islands.cooperate(paces, Cooling(islands.typical_rise, _COLD, _COLD)))
        self._moves_to_come = (self._budget.evaluations - before) / _DESCENT_SHARE

    def _plan_by_periods(self) -> bool:
        """Whether a rough plan by periods beats the incumbent. Too large a model is not tried."""
        budget, stage = self._budget, self._pacer.stage(_ROUGH_SHARE, EpochLength(math.inf, 10**9), 1)
        paces = next(stage, []) if LOT_SIZING in self._means else []
        built, incumbent = self._workers.map(rough_plan, paces), budget.solution
        for pace, (plan, evaluations) in zip(paces, built, strict=True):
            budget.record(
                evaluations if pace.evaluations is None else min(evaluations, pace.evaluations), plan
            )
        return budget.solution is not incumbent

    def _size_batches(self, share: float) -> None:
        """For as long as that gains. A program needs longer than a trial's turn."""
        budget = self._budget
        for paces in self._pacer.stage(share, _SIZING_EPOCH, 1) if BATCH_SIZING in self._means else ():
            before, found = (
                budget.solution,
                self._workers.map(size_batches, [(budget.solution, p) for p in paces]),
            )
            for pace, (plan, evaluations) in zip(paces, found, strict=True):
                budget.record(
                    evaluations if pace.evaluations is None else min(evaluations, pace.evaluations), plan
                )
            if budget.solution.rank >= before.rank:
                return

    def _restart_while_little_is_unmet(self, start: Solution) -> None:
        """Under tight tanks the last batch may fit only another sequence, far from this one."""
        budget, demands = self._budget, column(self._problem.demands)
        all_unmet = float(demands["quantity"] @ demands["unmet_cost"])
        cooling, weights = Cooling(all_unmet, *_RESTART_HEATS), MoveStatistics().weights
        for paces in self._pacer.stage(_RESTART_SHARE, _RESTART):
            is_near = (
                budget.solution.cost < _LITTLE_UNMET * all_unmet and self._campaigns <= _CAMPAIGNS_TO_RESTART
            )
            if not is_near or delivers_everything(self._problem, budget.solution):
                return
            whole = [replace(pace, first_share=0.0, last_share=1.0) for pace in paces]
            epochs = [Epoch(pace, cooling, weights, start.lots, joined([]), None) for pace in whole]
            for outcome in self._workers.map(anneal_epoch, epochs):
                budget.record(int(outcome.move_counts["tried"].sum()), outcome.best)

    def _generation_cooling(self) -> Cooling:
        heats = (
            (_WARM, _HOT, *_MELTS) if self._campaigns <= _CAMPAIGNS_TO_MELT else (_WARM / 3, _WARM, _HOT / 2)
        )
        return Cooling(self._islands.typical_rise, self._rng.choice(heats), _COLD)

    def _hold_trial(self, share: float) -> None:
        self._evolution.begin_trial()
        cooling = Cooling(self._islands.typical_rise, _WARM, _COLD)
        for paces in self._pacer.stage(
            share, _GENERATION, self._evolution.trial_generations(self._pacer.islands)
        ):
            self._evolution.advance(paces, cooling, 0.0)
            if not self._evolution.is_in_trial:
                return

    def _evolve(self, share: float) -> None:
        for paces in self._pacer.stage(share, _GENERATION, 6):
            self._evolution.advance(paces, self._generation_cooling(), self._budget.share_done)

    def _anneal(self, share: float, is_polished: bool) -> None:
        """Where moves on campaigns earn most, one slow cooling gets further than many quick ones."""
        islands, pacer, campaigns = self._islands, self._pacer, self._campaigns
        competes = self._moves_to_come > _MOVES_TO_COMPETE * campaigns
        islands.restart_from(self._budget.solution.lots, pacer.islands)
        if competes and campaigns <= _CAMPAIGNS_TO_MELT:
            for done, heat in enumerate(_MELTS):
                for paces in pacer.stage(1 / (len(_MELTS) + 2 - done), _COMPETITIVE_EPOCH):
                    islands.compete(paces, Cooling(islands.typical_rise, heat, _COLD))
            islands.restart_from(self._budget.solution.lots, pacer.islands)
        # The more moves there are for each campaign, the more of the plan they can afford to undo.
        heat = min(_MAX_EXTRA_HEAT, max(1.0, self._moves_to_come / campaigns / _MOVES_TO_HEAT) ** 0.4)
        first = _WARM if is_polished and not competes else _HOT * heat
        cooling = Cooling(islands.typical_rise, first, _COLD * heat**0.4)
        advance = islands.compete if competes else islands.cooperate
        for paces in pacer.stage(share, _COMPETITIVE_EPOCH if competes else _cooperative_epoch(campaigns)):
            advance(paces, cooling)

    def _finish(self) -> Statistics:
        budget = self._budget
        if budget.interrupted or budget.evaluations < _MOVES_TO_FINISH * len(budget.solution.lots):
            return {}
        [(finished, recipes, grown)] = self._workers.map(finish, [budget.solution])
        budget.record(0, finished)
        return {"recipes": {"improved": recipes}, "grow": {"improved": grown}}


def run_genetic_search(
    problem: ProblemData,
    workers: Workers[SearchWorker],
    options: SearchOptions,
    budget: Budget,
    start: Start,
    on_plan: Callable[[Lots], None] = lambda _: None,
) -> Statistics:
    """`on_plan` is shown each worker's plan whenever the workers meet."""
    return GeneticSearch(problem, workers, options, budget, on_plan).run(start.plan)
