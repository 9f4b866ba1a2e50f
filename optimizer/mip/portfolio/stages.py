"""The course of the portfolio method: the search, programs over windows, and one over the whole plan."""

import math
from collections import Counter, deque
from random import Random
from typing import Any

import numpy as np

from optimizer.budget import Budget
from optimizer.encoding import Encoded
from optimizer.mip.portfolio.columns import Candidate
from optimizer.mip.portfolio.model import Portfolio
from optimizer.mip.portfolio.windows import MOVES_A_WINDOW, Harvest, Move, merge, take_turn
from optimizer.mip.portfolio.worker import candidates_of, cheapest, schedule_for
from optimizer.options import Proof, SearchOptions, Statistics, gap_between
from optimizer.runtime.workers import Workers
from optimizer.search.genetic.stages import Start, search_memetic
from optimizer.search.local.local_search import Lots

# Of what is left at each stage. A program takes as long as tens of thousands of moves, and counts as none.
_SECONDS_AFTER_SEARCH, _EVALUATIONS_AFTER_SEARCH, _SECONDS_FOR_WHOLE = 0.3, 0.05, 0.3
_PLANS_REMEMBERED = 40
_TURN_SECONDS, _REPEATABLE_TURNS = 3.5, 4
_MAX_CAMPAIGNS, _MAX_OTHERS, _REPEATABLE_NODES = 600, 300, 200  # in the program over the whole plan


class AnnealingParameters:
    def __init__(
        self, encoded: Encoded, workers: Workers[Any], options: SearchOptions, budget: Budget
    ) -> None:
        self._encoded, self._workers, self._options, self._budget = encoded, workers, options, budget
        self._rng = Random(options.seed)
        self._met: deque[Lots] = deque(maxlen=_PLANS_REMEMBERED)
        self._promising: list[Candidate] = []
        self._counts: Counter[str] = Counter()
        self._saved = {"walks": 0.0, "programs": 0.0}

    def _turns(self, met: Lots) -> list[Move]:
        budget = self._budget
        moves: list[int | None] = [None] * len(self._workers)
        seconds = budget.seconds_left
        if budget.is_counted:
            left = int(min(budget.evaluations_left, _REPEATABLE_TURNS * MOVES_A_WINDOW))
            moves = [min(MOVES_A_WINDOW, left - done) for done in range(0, left, MOVES_A_WINDOW)]
            seconds /= math.ceil(len(moves) / len(self._workers))
        else:
            seconds /= max(1, math.ceil(seconds / _TURN_SECONDS))
        parts = [(number / len(moves), (number + 1) / len(moves)) for number in range(len(moves))]
        return [
            Move(budget.solution, met, self._rng.getrandbits(31), part, seconds, evaluations)
            for part, evaluations in zip(parts, moves, strict=True)
        ]

    def _take(self, turns: list[Move]) -> list[Harvest]:
        """One turn a worker at a time, so that a stop need not wait for them all."""
        harvests: list[Harvest] = []
        while len(harvests) < len(turns) and not (harvests and self._budget.is_interrupted()):
            harvests += self._workers.map(take_turn, turns[len(harvests) :][: len(self._workers)])
        return harvests

    def _pick_in_windows(self) -> None:
        met = np.unique(np.concatenate([self._budget.solution.lots, *self._met]))
        while not self._budget.is_spent:
            harvests = self._take(self._turns(met))
            [merged] = self._workers.map(merge, [harvests])
            for harvest in harvests:
                self._counts += harvest.counts
                self._promising += harvest.promising
                self._saved["walks"] += harvest.saved_by_walks
                self._saved["programs"] += harvest.saved_by_picks
            self._budget.record(sum(harvest.evaluations for harvest in harvests), merged)

    def _others(self, plan: list[Candidate]) -> list[Candidate]:
        """Half are those that the search met most often, and the rest the windows' latest best."""
        own = set(plan)
        met = Counter(c for lots in self._met for c in candidates_of(self._encoded, lots) if c not in own)
        often = [candidate for candidate, _ in met.most_common(_MAX_OTHERS // 2)]
        return [c for c in dict.fromkeys([*often, *reversed(self._promising)]) if c not in own][:_MAX_OTHERS]

    def _pick_in_whole(self) -> Proof | None:
        budget, before = self._budget, self._budget.solution
        plan = candidates_of(self._encoded, before.lots)
        candidates = plan + self._others(plan)
        pick = Portfolio(schedule_for(self._encoded, before), candidates).pick(
            budget.seconds_left,
            set(plan),
            budget.is_interrupted,
            _REPEATABLE_NODES if budget.is_counted else None,
        )
        [found] = self._workers.map(cheapest, [pick.sets])
        budget.record(0, found)
        self._counts.update(last=len(candidates), programs=1, improved=budget.solution is not before)
        self._saved["programs"] += before.cost - budget.solution.cost
        if budget.solution.rank[0] or gap_between(budget.solution.cost, pick.least_cost) is None:
            return None
        covers = f"among its {len(candidates):,} candidate campaign{'' if len(candidates) == 1 else 's'}"
        return Proof(min(pick.least_cost, budget.solution.cost), covers)

    def run(self, start: Start) -> tuple[Statistics, Proof | None]:
        budget, proof = self._budget, None
        with budget.keeping(_SECONDS_AFTER_SEARCH, _EVALUATIONS_AFTER_SEARCH):
            search_memetic(
                self._encoded.problem, self._workers, self._options, budget, start, self._met.append
            )
        searched = budget.solution
        fits_whole = len(searched.lots) <= _MAX_CAMPAIGNS
        with budget.keeping(_SECONDS_FOR_WHOLE * fits_whole, 0.0):
            self._pick_in_windows()
        if fits_whole and budget.seconds_left > 0 and not budget.is_interrupted():
            proof = self._pick_in_whole()
        return self._statistics(searched.cost), proof

    def _statistics(self, searched: float) -> Statistics:
        counts = self._counts
        return {
            "candidates": {name: counts[name] for name in ("generated", "kept", "last")},
            "programs": {
                "tried": counts["programs"],
                "improved": counts["improved"],
                "earned": self._saved["programs"],
            },
            "walks": {"earned": self._saved["walks"]},
            "cost": {"searched": searched, "picked": self._budget.solution.cost},
        }
