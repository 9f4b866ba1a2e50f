"""A worker's job: generate candidates for one window of the plan after another, sieve them, and pick."""

import time
from collections import Counter
from dataclasses import dataclass, field
from random import Random

import numpy as np

from optimizer.encoding import Solution
from optimizer.mip.portfolio.columns import Candidate
from optimizer.mip.portfolio.generating import fitting, remade, resized
from optimizer.mip.portfolio.model import Portfolio
from optimizer.mip.portfolio.worker import PortfolioWorker, candidates_of, cheapest, schedule_for
from optimizer.search.genetic.crossover import joined, only_in, patch
from optimizer.search.genetic.epochs import Pace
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
class Move:
    """It ends after its seconds, or after one window if it has a number of evaluations."""

    solution: Solution
    met: Lots  # campaigns of the search's other plans
    seed: int
    part: tuple[
        float, float
    ]  # the shares of the plan's campaigns between which the windows have their middle
    seconds: float
    evaluations: int | None


@dataclass
class Harvest:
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


class _Harvester:
    def __init__(self, worker: PortfolioWorker, move: Move) -> None:
        self._bench, self._turn, self._rng = worker, move, Random(move.seed)
        self._encoded, self._network = worker.encoded, worker.encoded.network
        self._ends = time.monotonic() + move.seconds
        self._typical_rise = 0.0
        self.harvest = Harvest(move.solution)

    @property
    def seconds_left(self) -> float:
        return self._ends - time.monotonic()

    def _draw_span(self) -> tuple[float, float]:
        starts, size = self.harvest.solution.lots["start"], self._rng.choice(_WINDOW_SIZES)
        middle = int(self._rng.uniform(*self._turn.part) * len(starts))
        first = max(0, min(middle - size // 2, len(starts) - size))
        last = first + size - 1
        return starts[first] if first else 0.0, starts[last] if last < len(starts) else self._network.horizon

    def _walk(self, span: tuple[float, float]) -> list[Lots]:
        """The plans that short, warm walks reach from the present one. The first gauges the temperature."""
        moves = MOVES_A_WINDOW if self._turn.evaluations is None else self._turn.evaluations
        lots, heat, weights = self.harvest.solution.lots, self._rng.choice(_HEATS), MoveStatistics().weights
        outcomes = []
        for number in range(_WALKS):
            pace = Pace(self._rng.getrandbits(31), (moves + number) // _WALKS, self.seconds_left, 0.0, 1.0)
            cooling = Cooling(self._typical_rise, heat, _COLD)
            outcomes.append(anneal_epoch(self._bench, Epoch(pace, cooling, weights, lots, joined([]), span)))
            self.harvest.evaluations += int(outcomes[-1].move_counts["tried"].sum())
            if not number and len(outcomes[0].rises):
                self._typical_rise = float(np.quantile(outcomes[0].rises, 0.25))
        best = min((outcome.best for outcome in outcomes), key=lambda solution: solution.rank)
        self.harvest.saved_by_walks += self.harvest.offer(best)
        return [lots, *(outcome.lots for outcome in outcomes)]

    def _generate(self, window: list[Candidate], span: tuple[float, float]) -> list[list[Candidate]]:
        """From some of the sources: in one program they would crowd each other out."""
        met, draw = self._turn.met, self._rng.random()
        inside = candidates_of(self._encoded, met[(met["start"] >= span[0]) & (met["start"] <= span[1])])
        if draw < _REMAKING_SHARE:
            return [inside, list(remade(self._network, window))]
        step = round(max(1.0, np.median([campaign.batches for campaign in window]) / 8) ** self._rng.random())
        return [list(resized(self._network, window, step)), inside if draw < 2 * _REMAKING_SHARE else []]

    def _sieve(self, sources: list[list[Candidate]], forced: list[Candidate]) -> set[Candidate]:
        """Those that fit. Each source has an equal claim to the room that those before it leave."""
        self.harvest.counts["generated"] += len({candidate for source in sources for candidate in source})
        fit = sorted((fitting(self._network, source, forced) for source in sources), key=len)
        sieved: set[Candidate] = set()
        for number, source in enumerate(fit):
            room = (_MAX_RANKED - len(sieved)) // (len(fit) - number)
            sieved.update(self._rng.sample(source, min(room, len(source))))
        return sieved

    def work_on_window(self) -> None:
        span = self._draw_span()
        walked = [set(candidates_of(self._encoded, lots)) for lots in self._walk(span)]
        plan = candidates_of(self._encoded, self.harvest.solution.lots)
        window = [c for c in plan if span[0] <= c.start <= span[1] or any(c not in ls for ls in walked)]
        if not window or self.seconds_left <= 0:
            return
        forced = sorted(set(plan) - set(window))
        new = list(set().union(*walked) - set(plan))
        self._pick(window, self._sieve([new, *self._generate(window, span)], forced), forced)

    def _pick(self, window: list[Candidate], others: set[Candidate], forced: list[Candidate]) -> None:
        harvest, own = self.harvest, set(window)
        known = schedule_for(self._encoded, harvest.solution)
        ranked = Portfolio(known, own | others, forced).ranked(self.seconds_left)
        if self.seconds_left <= 0:
            return
        kept = [candidate for candidate in ranked if candidate not in own][:_MAX_KEPT]
        pick = Portfolio(known, [*own, *kept], forced).pick(self.seconds_left, own, most_nodes=_MAX_NODES)
        saved = harvest.offer(cheapest(self._bench, [chosen + forced for chosen in pick.sets]))
        harvest.saved_by_picks += saved
        harvest.counts.update(kept=len(kept), programs=1, improved=saved != 0)
        harvest.promising += kept[:_PASSED_ON]


def take_turn(worker: PortfolioWorker, move: Move) -> Harvest:
    harvester = _Harvester(worker, move)
    harvester.work_on_window()
    while move.evaluations is None and harvester.seconds_left > move.seconds / 4:
        harvester.work_on_window()
    return harvester.harvest


def merge(worker: PortfolioWorker, harvests: list[Harvest]) -> Solution:
    """The best worker's plan, with those of the others' improvements that still fit and pay."""
    best, *others = sorted(harvests, key=lambda harvest: harvest.solution.rank)
    if not worker.local_search.load(best.solution.lots):
        return best.solution
    worker.local_search.patch(joined(edits for other in others for edits in other.patches))
    return min(best.solution, worker.local_search.conclude()[1], key=lambda solution: solution.rank)
