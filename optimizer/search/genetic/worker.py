"""What a worker of the default search keeps, and the jobs that it does."""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import ProblemData
from optimizer.classic.decoding import decode
from optimizer.classic.evolution import ClassicWorker
from optimizer.classic.orders import Orders
from optimizer.encoding import Encoded, Rank, Solution, read_solution
from optimizer.jit import column
from optimizer.search.batch_sizing.search import BatchSizing
from optimizer.search.effort import Pace
from optimizer.search.genetic.recipes import recipe_patches
from optimizer.search.local.local_search import Edits, LocalSearch, Lots, work
from optimizer.search.lot_sizing.search import LotSizing
from optimizer.search.sequencing.compiling import ENTRY_POINTS, compile_sequencing
from optimizer.search.sequencing.project_search import judge, retimed_plan
from optimizer.search.sequencing.routings import Routings


class SearchWorker(ClassicWorker):
    """A schedule, and the searches that work on it."""

    entry_points = (decode, work, *ENTRY_POINTS)

    def __init__(self, problem: ProblemData, orders: Orders, encoded: Encoded | None = None) -> None:
        """`encoded` is only for a network that `suits_batch_sizing`."""
        super().__init__(problem, orders)
        self.problem, self.orders = problem, orders
        self.local_search = LocalSearch(self.schedule)
        self.routings = Routings(self.schedule)
        self.lot_sizing = LotSizing(problem, self.local_search)
        self.batch_sizing = encoded and BatchSizing(encoded, self.local_search)

    def warm_up(self) -> None:
        super().warm_up()
        self.local_search.warm_up()
        compile_sequencing(self.schedule)


@dataclass(frozen=True)
class Cooling:
    """A geometric cooling schedule."""

    typical_rise: float
    first: float  # temperatures, as multiples of the typical rise
    last: float

    def at(self, share: float) -> float:
        return self.typical_rise * self.first * math.pow(self.last / self.first, share)


@dataclass(frozen=True)
class Epoch:
    """One island's job: patches to try on a plan, and then annealing."""

    pace: Pace
    cooling: Cooling
    weights: NDArray[Any]
    lots: Lots
    patches: Edits
    region: tuple[float, float] | None  # with one, the island logs its moves for the others


@dataclass(frozen=True)
class EpochResult:
    """The plan that an epoch reached, the best that it met, and what its moves did."""

    lots: Lots
    rank: Rank
    best: Solution
    log: Edits
    move_counts: NDArray[Any]
    rises: NDArray[Any]
    patches_kept: int


def delivers_everything(problem: ProblemData, solution: Solution) -> bool:
    demands, deliveries = column(problem.demands), solution.deliveries
    wanted = demands["quantity"][demands["last_hour"] >= np.maximum(0, demands["due"])].sum()
    return bool(-(deliveries["amount"] * deliveries["count"]).sum() >= wanted * (1 - 1e-9))


def _by_due_time(worker: SearchWorker) -> Solution:
    cost = worker.evaluate(worker.breeder.founder())[1]
    return read_solution(worker.schedule, cost)


def first_plan(worker: SearchWorker, _: None) -> Solution:
    """Orders by due time. Chains whose material can hardly wait are built as if it could, then retimed."""
    plan, products = _by_due_time(worker), column(worker.problem.products).copy()
    perishes = np.isfinite(products["shelf_life"]).any() and not worker.problem.params.has_material_rules
    if not perishes or delivers_everything(worker.problem, plan):
        return plan
    products["shelf_life"] = math.inf
    relaxed = SearchWorker(
        ProblemData(worker.problem.tables | {"products": cast(Any, products)}), worker.orders
    )
    lots = _by_due_time(relaxed).lots
    if not len(lots) or not relaxed.local_search.load(lots):
        return plan
    closed_up = retimed_plan(relaxed.schedule, worker.routings)
    found = judge(worker.local_search, plan.lots, closed_up, worker.problem.params.resources > 0)
    return found if found and found.rank < plan.rank else plan


def rough_plan(worker: SearchWorker, pace: Pace) -> tuple[Solution | None, int]:
    return worker.lot_sizing.construct(pace.seed, pace.seconds, pace.evaluations)


def can_size_batches(worker: SearchWorker, _: None) -> bool:
    return worker.batch_sizing is not None


def size_batches(worker: SearchWorker, job: tuple[Solution, Pace]) -> tuple[Solution, int]:
    assert worker.batch_sizing
    plan, pace = job
    return worker.batch_sizing.improve(plan, pace.seed, pace.seconds, pace.evaluations)


def adopt_plan(worker: SearchWorker, job: tuple[Lots, bool]) -> Solution:
    """A given plan as it is, or as much of it as can be kept."""
    lots, is_valid = job
    return (worker.local_search.price(lots) if is_valid else None) or worker.local_search.salvage(lots)


def anneal_epoch(worker: SearchWorker, epoch: Epoch) -> EpochResult:
    local_search, config = worker.local_search, worker.local_search.state.config
    if not local_search.load(epoch.lots, epoch.pace.seed):
        local_search.load(local_search.salvage(epoch.lots).lots, epoch.pace.seed)
    config.keeps_log = epoch.region is not None
    config.region_from, config.region_until = epoch.region or (-math.inf, math.inf)
    column(local_search.state.move_counts, "weight")[:] = epoch.weights
    kept = local_search.patch(epoch.patches)
    for evaluations, share in epoch.pace.steps():
        local_search.anneal(evaluations, epoch.cooling.at(share))
    rank, log, move_counts = (
        local_search.rank,
        local_search.log,
        column(local_search.state.move_counts).copy(),
    )
    lots, best = local_search.conclude()
    return EpochResult(lots, rank, best, log, move_counts, local_search.rises, kept)


def finish(worker: SearchWorker, solution: Solution) -> tuple[Solution, int, int]:
    """Choose recipes along each line, then grow runs into gaps; returns how often each helped."""
    local_search = worker.local_search
    if not local_search.load(solution.lots):
        return solution, 0, 0
    recipes, grown = (
        local_search.patch(recipe_patches(worker.problem, solution.lots)),
        local_search.grow_runs(),
    )
    return local_search.conclude()[1], recipes, grown
