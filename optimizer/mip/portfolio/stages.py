"""The portfolio method's stages: the search, programs over windows, and one over the whole plan."""

import math
from collections import Counter, deque
from random import Random
from typing import Any

import numpy as np

from optimizer.bound.faults import warn_of_bound
from optimizer.budget import Budget
from optimizer.encoding import Encoded
from optimizer.mip.portfolio.columns import Candidate
from optimizer.mip.portfolio.model import Portfolio
from optimizer.mip.portfolio.windows import MOVES_A_WINDOW, WindowJob, WindowResult, improve_windows, merge
from optimizer.mip.portfolio.worker import candidates_of, cheapest, schedule_for
from optimizer.mip.stock import worth_buying_ahead
from optimizer.options import Proof, SearchOptions, Statistics, gap_between
from optimizer.runtime.workers import Workers
from optimizer.search.genetic.stages import Start, run_genetic_search
from optimizer.search.local.local_search import Lots

# Of what is left at each stage. A program takes as long as tens of thousands of moves, and counts as none.
_SECONDS_AFTER_SEARCH, _EVALUATIONS_AFTER_SEARCH, _SECONDS_FOR_WHOLE = 0.3, 0.05, 0.3
_PLANS_REMEMBERED = 40
_JOB_SECONDS, _REPEATABLE_JOBS = 3.5, 4
_MAX_CAMPAIGNS, _MAX_OTHERS, _REPEATABLE_NODES = 600, 300, 200  # in the program over the whole plan


class PortfolioStages:
    """Runs the search, the windows and the whole-plan program within one budget."""

    def __init__(
        self, encoded: Encoded, workers: Workers[Any], options: SearchOptions, budget: Budget
    ) -> None:
        self._encoded, self._workers, self._options, self._budget = encoded, workers, options, budget
        self._rng = Random(options.seed)
        self._met: deque[Lots] = deque(maxlen=_PLANS_REMEMBERED)
        self._promising: list[Candidate] = []
        self._counts: Counter[str] = Counter()
        self._saved = {"walks": 0.0, "programs": 0.0}

    def _jobs(self, met: Lots) -> list[WindowJob]:
        budget = self._budget
        moves: list[int | None] = [None] * len(self._workers)
        seconds = budget.seconds_left
        if budget.is_counted:
            left = int(min(budget.evaluations_left, _REPEATABLE_JOBS * MOVES_A_WINDOW))
            moves = [min(MOVES_A_WINDOW, left - done) for done in range(0, left, MOVES_A_WINDOW)]
            seconds /= math.ceil(len(moves) / len(self._workers))
        else:
            seconds /= max(1, math.ceil(seconds / _JOB_SECONDS))
        parts = [(number / len(moves), (number + 1) / len(moves)) for number in range(len(moves))]
        return [
            WindowJob(budget.solution, met, self._rng.getrandbits(31), part, seconds, evaluations)
            for part, evaluations in zip(parts, moves, strict=True)
        ]

    def _take(self, jobs: list[WindowJob]) -> list[WindowResult]:
        """One job a worker at a time, so that a stop need not wait for them all."""
        results: list[WindowResult] = []
        while len(results) < len(jobs) and not (results and self._budget.is_interrupted()):
            results += self._workers.map(improve_windows, jobs[len(results) :][: len(self._workers)])
        return results

    def _pick_in_windows(self) -> None:
        met = np.unique(np.concatenate([self._budget.solution.lots, *self._met]))
        while not self._budget.is_spent:
            results = self._take(self._jobs(met))
            [merged] = self._workers.map(merge, [results])
            for result in results:
                self._counts += result.counts
                self._promising += result.promising
                self._saved["walks"] += result.saved_by_walks
                self._saved["programs"] += result.saved_by_picks
            self._budget.record(sum(result.evaluations for result in results), merged)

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
        known = schedule_for(self._encoded, before)
        pick = Portfolio(known, candidates).pick(
            budget.seconds_left,
            set(plan),
            budget.is_interrupted,
            _REPEATABLE_NODES if budget.is_counted else None,
        )
        [found] = self._workers.map(cheapest, [(pick.sets, before.lots)])
        budget.record(0, found)
        self._counts.update(last=len(candidates), programs=1, improved=budget.solution is not before)
        self._saved["programs"] += before.cost - budget.solution.cost
        if budget.solution.rank[0]:
            return None
        if gap_between(budget.solution.cost, pick.least_cost) is None:
            if pick.least_cost > budget.solution.cost:
                warn_of_bound(
                    f"of the candidates, {pick.least_cost:,.2f}, is above the cost of a set of them"
                )
            return None
        covers = f"among its {len(candidates):,} candidate campaign{'' if len(candidates) == 1 else 's'}"
        if not all(known.purchases_of[product] for product in worth_buying_ahead(known.network)):
            covers += ", with no further product bought ahead"
        return Proof(min(pick.least_cost, budget.solution.cost), covers)

    def run(self, start: Start) -> tuple[Statistics, Proof | None]:
        budget, proof = self._budget, None
        with budget.keeping(_SECONDS_AFTER_SEARCH, _EVALUATIONS_AFTER_SEARCH):
            run_genetic_search(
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
