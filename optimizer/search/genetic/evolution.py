"""The generations of the default search. Each worker improves by one means, drawn by what it has earned."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from random import Random

from optimizer.budget import Budget
from optimizer.builder.problem import ProblemData
from optimizer.encoding import Solution
from optimizer.runtime.workers import Workers
from optimizer.search.effort import Pace
from optimizer.search.genetic.improvement import ANNEALING, Mating, Offspring, breed
from optimizer.search.genetic.moves import MoveStatistics
from optimizer.search.genetic.population import Population
from optimizer.search.genetic.worker import Cooling, SearchWorker
from optimizer.search.local.local_search import Lots

_POPULATION = 12
_RISE, _FALL = 0.5, 0.25  # of the way from a means' credit to its latest reward
_MIN_CREDIT, _CREDIT_FOR_SUCCESSES = 0.08, 0.3
_CREDIT_FOR_VARIETY = 0.3  # a child among the leading half, where a new best plan counts 1


class Evolution:
    """A population, and the credit of each means of improvement."""

    def __init__(
        self,
        problem: ProblemData,
        means: list[str],
        workers: Workers[SearchWorker],
        budget: Budget,
        rng: Random,
        islands: int,
        moves: MoveStatistics,
        on_plan: Callable[[Lots], None],
    ) -> None:
        self._workers, self._budget, self._rng, self._moves, self._on_plan = (
            workers,
            budget,
            rng,
            moves,
            on_plan,
        )
        self._population = Population(problem, _POPULATION if islands > 1 else 1)
        self._credits = dict.fromkeys(means, _MIN_CREDIT)
        self._untried = list(self._credits)
        self._trial_gains: dict[str, float] = {}
        self._siblings: list[Solution] = []
        self.statistics: dict[str, Counter[str]] = {means: Counter() for means in self._credits}

    @property
    def is_in_trial(self) -> bool:
        """Each means first gets one turn from the same plan."""
        return bool(self._untried)

    @property
    def annealing_share(self) -> float:
        """Of the turns to come."""
        return self._credits[ANNEALING] ** 2 / sum(credit**2 for credit in self._credits.values())

    def trial_generations(self, islands: int) -> int:
        return math.ceil(len(self._credits) / islands)

    def begin_trial(self) -> None:
        self._untried, self._trial_gains, self._siblings = list(self._credits), {}, []
        self._population.members = []
        self._population.admit([self._budget.solution], 0.0)

    def favour(self, means: str) -> None:
        self._credits[means] = 1.0

    def _draw_means(self) -> str:
        if self._untried:
            return self._untried.pop(0)
        return self._rng.choices(list(self._credits), [credit**2 for credit in self._credits.values()])[0]

    def _mating(self, pace: Pace, cooling: Cooling, progress: float) -> Mating:
        parents, vacancies = (
            self._population.parents(progress),
            self._population.size - len(self._population.members),
        )
        mates = (
            [plan for plan in self._siblings if plan is not parents[0]] if self._rng.random() < 0.7 else []
        )
        mate = self._rng.choice(mates or parents[1:] or [None]) if self._population.size > 1 else None
        whole_cooling = replace(pace, first_share=0.0, last_share=1.0)
        return Mating(
            self._draw_means(), parents, mate, vacancies, whole_cooling, cooling, self._moves.weights
        )

    def advance(self, paces: list[Pace], cooling: Cooling, progress: float) -> None:
        """One generation. `progress` is the share of the search that is done."""
        in_trial, before = self.is_in_trial, self._population.members[0].solution
        matings = [self._mating(pace, cooling, progress) for pace in paces]
        broods = self._workers.map(breed, matings)
        children = [child for brood in broods for child in brood.children]
        gains = [_gain(before, brood) for brood in broods]
        for mating, brood, gain in zip(matings, broods, gains, strict=True):
            self.statistics[mating.means].update(tried=1, improved=int(gain > 0))
            if brood.move_counts is not None:
                self._moves.add(brood.move_counts)
            for child in brood.children[:1]:
                self._on_plan(child.lots)
            if in_trial:
                self._trial_gains.setdefault(mating.means, gain)
        evaluations = sum(
            brood.evaluations if pace.evaluations is None else pace.evaluations
            for pace, brood in zip(paces, broods, strict=True)
        )
        self._budget.record(evaluations, min(children, key=lambda c: c.rank, default=None))
        self._siblings = [
            *(self._siblings if in_trial else ()),
            *(brood.children[0] for brood in broods if brood.children),
        ]
        if in_trial:
            self._end_trial_if_done()
            return
        known = {member.solution.rank for member in self._population.members}
        leaders = self._population.admit(children, progress)
        for mating, brood, gain in zip(matings, broods, gains, strict=True):
            adds_variety = any(
                child is leader and (child.rank not in known or len(brood.children) > 1)
                for child in brood.children
                for leader in leaders[1:]
            )
            credit = self._credits[mating.means]
            reward = max(gain / max(gains) if gain > 0 else 0.0, _CREDIT_FOR_VARIETY * adds_variety)
            credit += (reward - credit) * (_RISE if gain > 0 and reward > credit else _FALL)
            self._credits[mating.means] = max(self._least_credit(mating.means), credit)

    def _least_credit(self, means: str) -> float:
        """Once nothing helps any more, the means that have helped most still get most turns."""
        successes = sum(counts["improved"] for counts in self.statistics.values())
        return _MIN_CREDIT + _CREDIT_FOR_SUCCESSES * self.statistics[means]["improved"] / max(1, successes)

    def _end_trial_if_done(self) -> None:
        if not self._untried:
            most = max(self._trial_gains.values())
            for means, gain in self._trial_gains.items():
                # Gains from a poor start are all large, so what is left of the cost tells them apart.
                nearness = (
                    (gain / most) ** 4 * ((1 - most + 1e-9) / (1 - gain + 1e-9)) ** 4
                    if most
                    else means == ANNEALING
                )
                self._credits[means] = max(_MIN_CREDIT, nearness)
            self._population.admit(self._siblings, 0.0)


def _gain(before: Solution, brood: Offspring) -> float:
    """The share of the shortfall, or else of the cost, that the best child saves."""
    best = min([before, *brood.children], key=lambda solution: solution.rank)
    if best.shortfall < before.shortfall:
        return 1 - best.shortfall / before.shortfall
    return 1 - best.cost / before.cost if best.rank[1] < before.rank[1] else 0.0
