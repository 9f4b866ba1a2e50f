"""The islands, and what passes between them after each leg."""

import math
from collections import Counter
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.budget import Budget
from optimizer.builder.problem import Problem
from optimizer.local.annealing import MOVES
from optimizer.local.walk import END_EXACT, END_LOOSE
from optimizer.local.walker import Edits, Lots
from optimizer.memetic.bench import Cooling, Leg, MemeticBench, Outcome, walk_leg
from optimizer.memetic.crossover import crossover_patches, joined
from optimizer.memetic.legs import Pace
from optimizer.workers import Workers

K = dict(k0=0, k1=2, k2=2, k3=0.5, even=0.25, q=0.25, t0=0.2, t1=0.003, coop=-1, sel=0.3, x=1)


class MoveStatistics:
    """Counts what each kind of move earns, and draws more often those that earn most for their effort."""

    def __init__(self) -> None:
        self._recent_earnings, self._recent_effort = np.zeros(len(MOVES)), np.zeros(len(MOVES))
        self.totals: dict[str, Counter[str]] = {move: Counter() for move in MOVES}

    def add(self, tallies: NDArray[Any]) -> None:
        self._recent_earnings = 0.85 * self._recent_earnings + tallies["earned"] / max(
            1e-9, tallies["earned"].sum()
        )
        self._recent_effort = 0.85 * self._recent_effort + tallies["effort"]
        for move, tally in zip(MOVES, tallies, strict=True):
            self.totals[move].update(
                {field: tally[field].item() for field in ("tried", "improved", "earned")}
            )

    @property
    def weights(self) -> NDArray[Any]:
        returns = (self._recent_earnings + 1e-3) / np.maximum(1.0, self._recent_effort)
        weights: NDArray[Any] = K["even"] / len(MOVES) + (1 - K["even"]) * returns / returns.sum()
        return weights


class Population:
    """Islands either compete, each with a plan of its own, or cooperate on one plan, each in a stretch of time."""

    def __init__(self, problem: Problem, workers: Workers[MemeticBench], budget: Budget, rng: Random) -> None:
        self._problem, self._workers, self._budget, self._rng = problem, workers, budget, rng
        self._starts: list[tuple[Lots, Edits]] = []
        self.moves = MoveStatistics()
        self.exchanges: Counter[str] = Counter()
        self.typical_rise = 0.0

    def restart_from(self, lots: Lots, islands: int) -> None:
        self._starts = [(lots, joined([]))] * islands

    def _regions(self) -> list[tuple[float, float] | None]:
        """Stretches with equally many campaigns. Their bounds shift from leg to leg."""
        starts, count = np.sort(self._starts[0][0]["start"]), len(self._starts)
        shares = [(island + self._rng.uniform(-0.15, 0.15)) / count for island in range(1, count)]
        bounds = [
            -math.inf,
            *(float(starts[int(share * len(starts))]) if len(starts) else 0.0 for share in shares),
        ]
        return list(zip(bounds, [*bounds[1:], math.inf], strict=True))

    def _run(
        self, paces: list[Pace], cooling: Cooling, regions: list[tuple[float, float] | None]
    ) -> list[Outcome]:
        weights = self.moves.weights
        legs = [
            Leg(pace, cooling, weights, lots, patches, region, [K.get(f"k{k}", 0) for k in range(32)])
            for pace, (lots, patches), region in zip(paces, self._starts, regions, strict=True)
        ]
        outcomes = self._workers.map(walk_leg, legs)
        for leg, outcome in zip(legs, outcomes, strict=True):
            self.moves.add(outcome.tallies)
            self.exchanges.update(tried=int(np.isin(leg.patches["kind"], (END_EXACT, END_LOOSE)).sum()))
            self.exchanges.update(kept=outcome.patches_kept)
        best = min((outcome.best for outcome in outcomes), key=lambda solution: solution.rank)
        self._budget.record(sum(int(outcome.tallies["tried"].sum()) for outcome in outcomes), best)
        return outcomes

    def cooperate(self, paces: list[Pace], cooling: Cooling) -> list[Outcome]:
        """All go on from one island's plan, with the moves of the others replayed on it."""
        outcomes = self._run(paces, cooling, self._regions())
        first, *others = self._rng.sample(outcomes, len(outcomes))
        self._starts = [(first.lots, joined(other.log for other in others))] * len(outcomes)
        return outcomes

    def compete(self, paces: list[Pace], cooling: Cooling) -> list[Outcome]:
        """Each tries parts of another's plan. Now and then the worst gives way to a child of the best."""
        outcomes = sorted(self._run(paces, cooling, [None] * len(paces)), key=lambda outcome: outcome.rank)
        plans = [outcome.lots for outcome in outcomes]
        pairs = [(lots, plans[place - 1]) for place, lots in enumerate(plans)]
        if self._rng.random() < K["sel"] * paces[0].last_share:
            pairs[-1] = plans[0], plans[-1]
        self._starts = [
            (own, crossover_patches(self._problem, self._rng, own, donor) if K["x"] else joined([]))
            for own, donor in pairs
        ]
        return outcomes

    def gauge(self, outcomes: list[Outcome]) -> None:
        rises = np.concatenate([outcome.rises for outcome in outcomes])
        if len(rises):
            self.typical_rise = float(np.quantile(rises, K["q"]))
