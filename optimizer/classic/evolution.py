"""The generations of the genetic algorithm. Workers breed and evaluate; only survivors travel."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from random import Random
from typing import Any

from optimizer.budget import Budget
from optimizer.builder.problem import ProblemData
from optimizer.builder.schedule import ScheduleData, blank_tables
from optimizer.classic.decoding import decode, new_decoder
from optimizer.classic.genetics import Breeder, Individual
from optimizer.classic.orders import Orders
from optimizer.encoding import Rank, Solution, rank_of, read_solution
from optimizer.jit import column
from optimizer.jit.compiling import EntryPoint
from optimizer.options import SearchOptions, Statistics
from optimizer.runtime.workers import Workers

POPULATION, SURVIVORS = 40, 3


class ClassicWorker:
    """What one worker keeps between jobs."""

    entry_points: tuple[EntryPoint[..., float], ...] = (decode,)

    def __init__(self, problem: ProblemData, orders: Orders) -> None:
        self.schedule = ScheduleData(blank_tables(problem, ScheduleData))
        self.breeder = Breeder(orders)
        self._orders, self._decoder = orders, new_decoder(problem, orders)

    def warm_up(self) -> None:
        decode.compile_for(self.schedule, self._orders, self._decoder)

    def evaluate(self, individual: Individual) -> Rank:
        column(self._decoder.sequence)[:] = individual.sequence
        column(self._decoder.choices)[:] = individual.choices
        cost = decode(self.schedule, self._orders, self._decoder)
        totals = self.schedule.totals
        return rank_of(totals.shortfall if cost < math.inf else math.inf, cost, totals.volume)


@dataclass(frozen=True)
class Brood:
    """The children with these numbers. Each has a random stream of its own, whichever worker breeds it."""

    seed: int
    numbers: range
    parents: list[Individual]
    to_beat: Rank
    seconds: float


@dataclass(frozen=True)
class Scored:
    """An evaluated individual. Its number says how young it is."""

    rank: Rank
    number: int
    individual: Individual


@dataclass(frozen=True)
class Raised:
    """What comes back of a brood: its fittest, and its best plan if that beat the incumbent."""

    fittest: list[Scored]
    evaluations: int
    best: Solution | None


def _fittest(candidates: list[Scored]) -> list[Scored]:
    """Of equal ranks only the youngest, so that the search drifts on a plateau and keeps its variety."""
    by_rank = {scored.rank: scored for scored in sorted(candidates, key=lambda scored: scored.number)}
    return [by_rank[rank] for rank in sorted(by_rank)[:SURVIVORS]]


def raise_brood(worker: ClassicWorker, brood: Brood) -> Raised:
    deadline = time.monotonic() + brood.seconds
    children, best = [], None
    for number in brood.numbers:
        child = (
            worker.breeder.child(Random(f"{brood.seed}/{number}"), brood.parents)
            if number
            else worker.breeder.founder()
        )
        rank = worker.evaluate(child)
        children.append(Scored(rank, number, child))
        if rank < (best.rank if best else brood.to_beat):
            best = read_solution(worker.schedule, rank[1])
        if time.monotonic() > deadline:
            break
    return Raised(_fittest(children), len(children), best)


def generations(workers: Workers[Any], options: SearchOptions, budget: Budget) -> Iterator[None]:
    """Each step raises one generation, and records it in the budget."""
    survivors: list[Scored] = []
    to_beat = budget.best.rank if budget.best else (math.inf, math.inf, math.inf)
    while not budget.is_spent:
        first, size = budget.evaluations, max(1, int(min(POPULATION, budget.evaluations_left)))
        edges = [first + size * part // len(workers) for part in range(len(workers) + 1)]
        parents = [survivor.individual for survivor in survivors]
        broods = [
            Brood(options.seed, range(low, high), parents, to_beat, budget.seconds_left)
            for low, high in pairwise(edges)
        ]
        raised = workers.map(raise_brood, broods)
        children = [child for part in raised for child in part.fittest]
        survivors = _fittest(children + survivors if options.selection == "plus" else children)
        found = min((part.best for part in raised if part.best), key=lambda best: best.rank, default=None)
        budget.record(sum(part.evaluations for part in raised), found)
        to_beat = budget.solution.rank
        yield


def evolve(workers: Workers[ClassicWorker], options: SearchOptions, budget: Budget) -> Statistics:
    return {"generations": {"tried": sum(1 for _ in generations(workers, options, budget))}}
