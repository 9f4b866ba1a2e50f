"""Runs a search on Ray workers: a network in, the best plan found out."""

from collections.abc import Callable

from domain.network import Network
from optimizer.budget import Budget
from optimizer.classic.evolution import POPULATION, ClassicBench, evolve
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.options import Progress, SearchOptions, SearchResult
from optimizer.workers import start_workers, usable_cores


def optimize(
    network: Network,
    options: SearchOptions,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Blocks until the search ends. Uses Ray if it is running, and else starts and stops it."""
    report = on_progress or (lambda _: None)
    encoded = encode(network)
    arguments = encoded.problem, aggregate_orders(encoded)
    if not all(entry_point.is_cached for entry_point in ClassicBench.entry_points):
        report(Progress("compiling"))
        ClassicBench(*arguments).warm_up()
    report(Progress("starting"))
    with start_workers(
        min(options.workers or usable_cores(), POPULATION), ClassicBench, *arguments
    ) as workers:
        workers.warm_up()
        budget = Budget(options, report, should_stop or (lambda: False))
        statistics = evolve(workers, options, budget)
        end = budget.progress()
    assert budget.best is not None
    plan, history = to_plan(encoded, budget.best), (*budget.history, end)
    return SearchResult(
        plan, budget.best.cost, end.evaluations, end.seconds, history, budget.interrupted, statistics
    )
