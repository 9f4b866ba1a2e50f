"""A worker's job: generate candidates for one window of the plan after another, sieve them, and pick."""

from collections import Counter
from dataclasses import dataclass, field
from random import Random

import numpy as np

from optimizer.encoding import Solution
from optimizer.mip.portfolio.columns import Candidate
from optimizer.mip.portfolio.generating import fitting, remade, resized
from optimizer.mip.portfolio.model import Portfolio
from optimizer.mip.portfolio.worker import PortfolioWorker, candidates_of, cheapest, schedule_for
from optimizer.mip.time_limit import TimeLimit
from optimizer.search.edits import joined, only_in, patch
from optimizer.search.effort import Pace
from optimizer.search.genetic.moves import MoveStatistics
from optimizer.search.genetic.worker import Cooling, Epoch, anneal_epoch
from optimizer.search.local.local_search import Edits, Lots
from optimizer.search.local.workspace import END_EXACT

MOVES_A_WINDOW = 6_000
_WALKS = 8
_HEATS, _COLD = (0.1, 0.3, 0.8), 0.003  # as multiples of the typical rise
_WINDOW_SIZES = (12, 20, 30)
_MAX_RANKED, _MAX_KEPT, _MAX_NODES = 400, 200, 200
_REMAKING_SHARE = 0.25
_PASSED_ON = 20  # of each window's candidates, to the program over the whole plan


@dataclass(frozen=True)
class WindowJob:
    """It ends after its seconds, or after one window if it has a number of evaluations."""

    solution: Solution
    met: Lots  # campaigns of the search's other plans
    seed: int
    part: tuple[float, float]  # the shares of the plan's campaigns between which windows have their middle
    seconds: float
    evaluations: int | None


@dataclass
class WindowResult:
    """What one job has found, and what it took."""

    solution: Solution
    patches: list[Edits] = field(default_factory=list)  # each improvement, for other workers' plans
    promising: list[Candidate] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    evaluations: int = 0
    saved_by_walks: float = 0.0
    saved_by_picks: float = 0.0

    def offer(self, found: Solution | None) -> float:
        """Takes a better plan, and returns what that saves."""
        old = self.solution
        if found is None or found.rank >= (old.rank[0], old.cost - 1e-6):
            return 0.0
        self.patches.append(patch(only_in(old.lots, found.lots), only_in(found.lots, old.lots), END_EXACT))
        self.solution = found
        return old.cost - found.cost


class _WindowSearch:
    """One job's work: its plan improves from window to window."""

    def __init__(self, worker: PortfolioWorker, job: WindowJob) -> None:
        self._worker, self._job, self._rng = worker, job, Random(job.seed)
        self._encoded, self._network = worker.encoded, worker.encoded.network
        self.limit = TimeLimit(job.seconds)
        self._typical_rise = 0.0
        self.result = WindowResult(job.solution)

    def _draw_span(self) -> tuple[float, float]:
        starts, size = self.result.solution.lots["start"], self._rng.choice(_WINDOW_SIZES)
        middle = int(self._rng.uniform(*self._job.part) * len(starts))
        first = max(0, min(middle - size // 2, len(starts) - size))
        last = first + size - 1
        return starts[first] if first else 0.0, starts[last] if last < len(starts) else self._network.horizon

    def _walk(self, span: tuple[float, float]) -> list[Lots]:
        """The plans that short, warm walks reach from the present one. The first gauges the temperature."""
        moves = MOVES_A_WINDOW if self._job.evaluations is None else self._job.evaluations
        lots, heat, weights = self.result.solution.lots, self._rng.choice(_HEATS), MoveStatistics().weights
        outcomes = []
        for number in range(_WALKS):
            pace = Pace(
                self._rng.getrandbits(31), (moves + number) // _WALKS, self.limit.seconds_left, 0.0, 1.0
            )
            cooling = Cooling(self._typical_rise, heat, _COLD)
            outcomes.append(anneal_epoch(self._worker, Epoch(pace, cooling, weights, lots, joined([]), span)))
            self.result.evaluations += int(outcomes[-1].move_counts["tried"].sum())
            if not number and len(outcomes[0].rises):
                self._typical_rise = float(np.quantile(outcomes[0].rises, 0.25))
        best = min((outcome.best for outcome in outcomes), key=lambda solution: solution.rank)
        self.result.saved_by_walks += self.result.offer(best)
        return [lots, *(outcome.lots for outcome in outcomes)]

    def _generate(self, window: list[Candidate], span: tuple[float, float]) -> list[list[Candidate]]:
        """From some of the sources: in one program they would crowd each other out."""
        met, draw = self._job.met, self._rng.random()
        inside = candidates_of(self._encoded, met[(met["start"] >= span[0]) & (met["start"] <= span[1])])
        if draw < _REMAKING_SHARE:
            return [inside, list(remade(self._network, window))]
        step = round(max(1.0, np.median([campaign.batches for campaign in window]) / 8) ** self._rng.random())
        return [list(resized(self._network, window, step)), inside if draw < 2 * _REMAKING_SHARE else []]

    def _sieve(self, sources: list[list[Candidate]], forced: list[Candidate]) -> set[Candidate]:
        """Those that fit. Each source has an equal claim to the room that those before it leave."""
        self.result.counts["generated"] += len({candidate for source in sources for candidate in source})
        fit = sorted((fitting(self._network, source, forced) for source in sources), key=len)
        sieved: set[Candidate] = set()
        for number, source in enumerate(fit):
            room = (_MAX_RANKED - len(sieved)) // (len(fit) - number)
            sieved.update(self._rng.sample(source, min(room, len(source))))
        return sieved

    def work_on_window(self) -> None:
        span = self._draw_span()
        walked = [set(candidates_of(self._encoded, lots)) for lots in self._walk(span)]
        plan = candidates_of(self._encoded, self.result.solution.lots)
        window = [c for c in plan if span[0] <= c.start <= span[1] or any(c not in ls for ls in walked)]
        if not window or self.limit.seconds_left <= 0:
            return
        forced = sorted(set(plan) - set(window))
        new = list(set().union(*walked) - set(plan))
        self._pick(window, self._sieve([new, *self._generate(window, span)], forced), forced)

    def _pick(self, window: list[Candidate], others: set[Candidate], forced: list[Candidate]) -> None:
        result, own = self.result, set(window)
        known = schedule_for(self._encoded, result.solution)
        ranked = Portfolio(known, own | others, forced).ranked(self.limit.seconds_left)
        if self.limit.seconds_left <= 0:
            return
        kept = [candidate for candidate in ranked if candidate not in own][:_MAX_KEPT]
        pick = Portfolio(known, [*own, *kept], forced).pick(
            self.limit.seconds_left, own, most_nodes=_MAX_NODES
        )
        sets = [chosen + forced for chosen in pick.sets]
        saved = result.offer(cheapest(self._worker, (sets, result.solution.lots)))
        result.saved_by_picks += saved
        result.counts.update(kept=len(kept), programs=1, improved=saved != 0)
        result.promising += kept[:_PASSED_ON]


def improve_windows(worker: PortfolioWorker, job: WindowJob) -> WindowResult:
    search = _WindowSearch(worker, job)
    search.work_on_window()
    while job.evaluations is None and search.limit.seconds_left > job.seconds / 4:
        search.work_on_window()
    return search.result


def merge(worker: PortfolioWorker, results: list[WindowResult]) -> Solution:
    """The best worker's plan, with those of the others' improvements that still fit and pay."""
    best, *others = sorted(results, key=lambda result: result.solution.rank)
    if not worker.local_search.load(best.solution.lots):
        return best.solution
    worker.local_search.patch(joined(edits for other in others for edits in other.patches))
    return min(best.solution, worker.local_search.conclude()[1], key=lambda solution: solution.rank)
