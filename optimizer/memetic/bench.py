"""What a worker of the default search keeps, and the jobs that it does."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from optimizer.builder.problem import Problem
from optimizer.classic.decoding import decode
from optimizer.classic.evolution import ClassicBench, Rank
from optimizer.classic.orders import Orders
from optimizer.encoding import Solution, read_solution
from optimizer.local.walker import Edits, Lots, Walker, work
from optimizer.memetic.legs import Pace
from optimizer.memetic.recipes import recipe_patches
from optimizer.native import column


class MemeticBench(ClassicBench):
    entry_points = (decode, work)

    def __init__(self, problem: Problem, orders: Orders) -> None:
        super().__init__(problem, orders)
        self.problem = problem
        self.walker = Walker(self.schedule)

    def warm_up(self) -> None:
        super().warm_up()
        self.walker.warm_up()


@dataclass(frozen=True)
class Cooling:
    typical_rise: float
    first: float  # temperatures, as multiples of the typical rise
    last: float

    def at(self, share: float) -> float:
        return self.typical_rise * self.first * math.pow(self.last / self.first, share)


@dataclass(frozen=True)
class Leg:
    pace: Pace
    cooling: Cooling
    weights: NDArray[Any]
    lots: Lots
    patches: Edits
    region: tuple[float, float] | None  # with one, the island logs its moves for the others


@dataclass(frozen=True)
class Outcome:
    lots: Lots
    rank: Rank
    best: Solution
    log: Edits
    tallies: NDArray[Any]
    rises: NDArray[Any]
    patches_kept: int


def first_plan(bench: MemeticBench, _: None) -> Solution:
    cost = bench.evaluate(bench.breeder.founder())[1]
    return read_solution(bench.schedule, cost)


def adopt_plan(bench: MemeticBench, job: tuple[Lots, bool]) -> Solution:
    """A given plan as it is, or as much of it as can be kept."""
    lots, is_valid = job
    return (bench.walker.price(lots) if is_valid else None) or bench.walker.salvage(lots)


def price(bench: MemeticBench, lots: Lots) -> Solution | None:
    return bench.walker.price(lots)


def walk_leg(bench: MemeticBench, leg: Leg) -> Outcome:
    walker, course = bench.walker, bench.walker.walk.course
    if not walker.load(leg.lots, leg.pace.seed):
        walker.load(walker.salvage(leg.lots).lots, leg.pace.seed)
    course.keeps_log = leg.region is not None
    course.region_from, course.region_until = leg.region or (-math.inf, math.inf)
    column(walker.walk.tallies, "weight")[:] = leg.weights
    kept = walker.patch(leg.patches)
    for evaluations, share in leg.pace.steps():
        walker.anneal(evaluations, leg.cooling.at(share))
    rank, log, tallies = walker.rank, walker.log, column(walker.walk.tallies).copy()
    lots, best = walker.conclude()
    return Outcome(lots, rank, best, log, tallies, walker.rises, kept)


def finish(bench: MemeticBench, solution: Solution) -> tuple[Solution, int, int]:
    """Choose recipes along each line, then grow runs into gaps; returns how often each helped."""
    walker = bench.walker
    if not walker.load(solution.lots):
        return solution, 0, 0
    recipes, grown = walker.patch(recipe_patches(bench.problem, solution.lots)), walker.grow_runs()
    return walker.conclude()[1], recipes, grown
