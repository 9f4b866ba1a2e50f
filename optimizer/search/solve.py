"""Runs `auto` or `classic` on Ray workers."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from domain.model.network import Network
from optimizer.budget import Budget
from optimizer.classic.evolution import POPULATION, ClassicWorker, evolve
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.options import Progress, SearchOptions, SearchResult
from optimizer.runtime.workers import Workers, start_workers, usable_cores
from optimizer.search.batch_sizing.search import suits_batch_sizing
from optimizer.search.genetic.stages import prepare_search, run_genetic_search
from optimizer.search.genetic.worker import SearchWorker
from optimizer.search.warm_start import WarmStart, scope_of


def _worker_count(options: SearchOptions) -> int:
    useful = POPULATION if options.method == "classic" else options.islands or math.inf
    return int(min(options.workers or usable_cores(), useful))


@contextmanager
def ready_workers(
    options: SearchOptions, report: Callable[[Progress], None], worker: Any, *arguments: Any
) -> Iterator[Workers[Any]]:
    """Uses Ray if it is running, and else starts and stops it."""
    if not all(entry_point.is_cached for entry_point in worker.entry_points):
        report(Progress("compiling"))
        worker(*arguments).warm_up()
    report(Progress("starting"))
    with start_workers(_worker_count(options), worker, *arguments) as workers:
        workers.warm_up()
        yield workers


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    encoded = encode(network, scope_of(network, options))
    warm_start = None if options.start_from is None else WarmStart(encoded)
    worker = ClassicWorker if options.method == "classic" else SearchWorker
    named = [encoded] if worker is SearchWorker and suits_batch_sizing(encoded) else []
    with ready_workers(
        options, report, worker, encoded.problem, aggregate_orders(encoded), *named
    ) as workers:
        if options.method == "classic":
            budget = Budget(options, report, should_stop)
            statistics = evolve(workers, options, budget)
        else:
            start = prepare_search(workers, warm_start)
            budget = Budget(options, report, should_stop, start.seconds)
            statistics = run_genetic_search(encoded.problem, workers, options, budget, start)
        end = budget.progress()
    plan, cost = to_plan(encoded, budget.solution), budget.solution.cost
    if warm_start:
        plan, cost = warm_start.better_of(plan, cost)
    return SearchResult(
        plan, cost, end.evaluations, end.seconds, (*budget.history, end), budget.interrupted, statistics
    )
