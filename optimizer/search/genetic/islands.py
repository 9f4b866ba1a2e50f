"""One long annealing on several islands, and what passes between them after each epoch."""

import math
from collections import Counter
from collections.abc import Callable
from random import Random

import numpy as np

from optimizer.budget import Budget
from optimizer.builder.problem import ProblemData
from optimizer.runtime.workers import Workers
from optimizer.search.edits import joined
from optimizer.search.effort import Pace
from optimizer.search.genetic.crossover import crossover_patches
from optimizer.search.genetic.moves import MoveStatistics
from optimizer.search.genetic.worker import Cooling, Epoch, EpochResult, SearchWorker, anneal_epoch
from optimizer.search.local.local_search import Edits, Lots
from optimizer.search.local.workspace import END_EXACT, END_LOOSE

# The chance, by the end of the search, that an epoch's worst plan is replaced.
_SELECTION = 0.3


class Islands:
    """Islands compete, each with its own plan, or cooperate on one, each in a stretch of time."""

    def __init__(
        self,
        problem: ProblemData,
        workers: Workers[SearchWorker],
        budget: Budget,
        rng: Random,
        on_plan: Callable[[Lots], None],
    ) -> None:
        self._on_plan = on_plan
        self._problem, self._workers, self._budget, self._rng = problem, workers, budget, rng
        self._starts: list[tuple[Lots, Edits]] = []
        self.moves = MoveStatistics()
        self.exchanges: Counter[str] = Counter()
        self.typical_rise = 0.0

    def restart_from(self, lots: Lots, islands: int) -> None:
        self._starts = [(lots, joined([]))] * islands

    def _regions(self) -> list[tuple[float, float] | None]:
        """Stretches with equally many campaigns. Their bounds shift from epoch to epoch."""
        starts, count = np.sort(self._starts[0][0]["start"]), len(self._starts)
        shares = [(island + self._rng.uniform(-0.15, 0.15)) / count for island in range(1, count)]
        bounds = [
            -math.inf,
            *(float(starts[int(share * len(starts))]) if len(starts) else 0.0 for share in shares),
        ]
        return list(zip(bounds, [*bounds[1:], math.inf], strict=True))

    def _run(
        self, paces: list[Pace], cooling: Cooling, regions: list[tuple[float, float] | None]
    ) -> list[EpochResult]:
        weights = self.moves.weights
        epochs = [
            Epoch(pace, cooling, weights, lots, patches, region)
            for pace, (lots, patches), region in zip(paces, self._starts, regions, strict=True)
        ]
        outcomes = self._workers.map(anneal_epoch, epochs)
        for epoch, outcome in zip(epochs, outcomes, strict=True):
            self._on_plan(outcome.lots)
            self.moves.add(outcome.move_counts)
            self.exchanges.update(tried=int(np.isin(epoch.patches["kind"], (END_EXACT, END_LOOSE)).sum()))
            self.exchanges.update(kept=outcome.patches_kept)
        best = min((outcome.best for outcome in outcomes), key=lambda solution: solution.rank)
        self._budget.record(sum(int(outcome.move_counts["tried"].sum()) for outcome in outcomes), best)
        return outcomes

    def cooperate(self, paces: list[Pace], cooling: Cooling) -> list[EpochResult]:
        """All go on from one island's plan, with the moves of the others replayed on it."""
        outcomes = self._run(paces, cooling, self._regions())
        first, *others = self._rng.sample(outcomes, len(outcomes))
        self._starts = [(first.lots, joined(other.log for other in others))] * len(outcomes)
        return outcomes

    def compete(self, paces: list[Pace], cooling: Cooling) -> list[EpochResult]:
        """Each tries parts of another's plan. Now and then the worst gives way to a child of the best."""
        outcomes = sorted(self._run(paces, cooling, [None] * len(paces)), key=lambda outcome: outcome.rank)
        plans = [outcome.lots for outcome in outcomes]
        pairs = [(lots, plans[place - 1]) for place, lots in enumerate(plans)]
        if self._rng.random() < _SELECTION * paces[0].last_share:
            pairs[-1] = plans[0], plans[-1]
        self._starts = [
            (own, crossover_patches(self._problem, self._rng, own, donor)) for own, donor in pairs
        ]
        return outcomes

    def gauge(self, outcomes: list[EpochResult]) -> None:
        """Temperatures are set by the lower quartile of the cost rises that moves would bring."""
        rises = np.concatenate([outcome.rises for outcome in outcomes])
        if len(rises):
            self.typical_rise = float(np.quantile(rises, 0.25))
