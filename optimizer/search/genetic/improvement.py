"""The means by which a worker turns parents into better children. None depends on the kind of network."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import ProblemData
from optimizer.encoding import Solution
from optimizer.jit import column
from optimizer.search.edits import joined
from optimizer.search.effort import Effort, Pace
from optimizer.search.genetic.crossover import crossover_patches
from optimizer.search.genetic.worker import Cooling, Epoch, SearchWorker, anneal_epoch, size_batches
from optimizer.search.local.local_search import Edits
from optimizer.search.sequencing.line_search import resequencing_patches
from optimizer.search.sequencing.project_search import (
    LIST_ANNEALING,
    ORDER_ANNEALING,
    TABU_SEARCH,
    breed_orders,
)

ANNEALING, LOT_SIZING, _LINE_SEQUENCING = "campaign annealing", "lot sizing", "line sequencing"
BATCH_SIZING = "batch sizing"


@dataclass(frozen=True)
class Mating:
    """One worker's job in a generation."""

    means: str
    parents: list[Solution]  # best first
    mate: Solution | None  # whose parts the best one tries, before a means that improves a single plan
    vacancies: int  # in the population
    pace: Pace
    cooling: Cooling
    move_weights: NDArray[Any]


@dataclass(frozen=True)
class Offspring:
    """The children of a mating, and the work that they took."""

    children: list[Solution]
    evaluations: int
    move_counts: NDArray[Any] | None = None


def _mate_patches(worker: SearchWorker, mating: Mating) -> Edits:
    if mating.mate is None:
        return joined([])
    return crossover_patches(
        worker.problem, Random(mating.pace.seed), mating.parents[0].lots, mating.mate.lots
    )


def _recombined(worker: SearchWorker, mating: Mating) -> Solution:
    worker.local_search.load(mating.parents[0].lots, mating.pace.seed)
    kept = worker.local_search.patch(_mate_patches(worker, mating))
    return worker.local_search.conclude()[1] if kept else mating.parents[0]


def _anneal_campaigns(worker: SearchWorker, mating: Mating) -> Offspring:
    epoch = Epoch(
        mating.pace,
        mating.cooling,
        mating.move_weights,
        mating.parents[0].lots,
        _mate_patches(worker, mating),
        None,
    )
    outcome = anneal_epoch(worker, epoch)
    return Offspring([outcome.best], int(outcome.move_counts["tried"].sum()), outcome.move_counts)


def _reorder(worker: SearchWorker, mating: Mating) -> Offspring:
    effort = Effort(mating.pace)
    children = breed_orders(
        worker.local_search,
        worker.schedule,
        worker.routings,
        mating.parents,
        mating.vacancies,
        effort,
        mating.means,
    )
    return Offspring(children, math.ceil(effort.evaluations))


def _resequence_lines(worker: SearchWorker, mating: Mating) -> Offspring:
    effort, rng, stretches = Effort(mating.pace), np.random.default_rng(mating.pace.seed), 0
    start = _recombined(worker, mating)
    if not len(start.lots) or not worker.local_search.load(start.lots, mating.pace.seed):
        return Offspring([], 0)
    while not stretches or effort.has_room_for_another(stretches):
        worker.local_search.patch(resequencing_patches(worker.schedule, worker.routings, effort, rng))
        stretches += 1
    return Offspring([worker.local_search.conclude()[1]], math.ceil(effort.evaluations))


def _size_lots(worker: SearchWorker, mating: Mating) -> Offspring:
    pace = mating.pace
    child, evaluations = worker.lot_sizing.improve(
        _recombined(worker, mating), pace.seed, pace.seconds, pace.evaluations
    )
    return Offspring([child], evaluations)


def _size_batches(worker: SearchWorker, mating: Mating) -> Offspring:
    child, evaluations = size_batches(worker, (mating.parents[0], mating.pace))
    return Offspring([child], evaluations)


_MEANS: dict[str, Callable[[SearchWorker, Mating], Offspring]] = {
    ANNEALING: _anneal_campaigns,
    ORDER_ANNEALING: _reorder,
    LIST_ANNEALING: _reorder,
    TABU_SEARCH: _reorder,
    _LINE_SEQUENCING: _resequence_lines,
    LOT_SIZING: _size_lots,
    BATCH_SIZING: _size_batches,
}


def means_for(problem: ProblemData, *, sizes_batches: bool = False) -> list[str]:
    """Those that could lower a cost which the network has."""
    routings = column(problem.routings)
    has_setups = (
        column(problem.changeovers, "cost").any()
        or routings["setup_cost"].any()
        or routings["cleanup_cost"].any()
    )
    holds = column(problem.products, "holding_cost").any() or column(problem.demands, "early_cost").any()
    lines = column(problem.lines)
    has_stages = np.isin(lines["product"][lines["amount"] < 0], lines["product"][lines["amount"] > 0]).any()
    has_use = {
        TABU_SEARCH: problem.params.makespan_cost > 0,
        _LINE_SEQUENCING: has_setups or holds,
        LOT_SIZING: has_setups or holds,
        ORDER_ANNEALING: has_stages,
        BATCH_SIZING: sizes_batches,
    }
    return [means for means in _MEANS if has_use.get(means, True)]


def breed(worker: SearchWorker, mating: Mating) -> Offspring:
    return _MEANS[mating.means](worker, mating)
