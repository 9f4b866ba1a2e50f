"""The default search, in this process: a plan to start from, and to fall back on."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from domain.model.network import Network
from domain.model.plan import Plan
from optimizer.budget import Budget
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.mip.time_limit import SolveMonitor
from optimizer.options import Progress, SearchOptions
from optimizer.runtime.workers import Workers
from optimizer.search.genetic.stages import prepare_search, search_memetic
from optimizer.search.genetic.worker import SearchWorker

J = TypeVar("J")
R = TypeVar("R")


class _OwnHands(Workers[SearchWorker]):
    """Starting Ray would take longer than this search runs."""

    def __init__(self, worker: SearchWorker) -> None:
        super().__init__([worker], None)

    def map(self, work: Callable[[SearchWorker, J], R], jobs: Sequence[J]) -> list[R]:
        return [work(self._actors[0], job) for job in jobs]


def search(
    network: Network, options: SearchOptions, monitor: SolveMonitor, share: float, most: float
) -> Plan | None:
    """Even with no time left it builds a first plan, unless that would mean compiling after Ctrl-C."""
    is_compiled = all(entry_point.is_cached for entry_point in SearchWorker.entry_points)
    if monitor.interrupted and not is_compiled:
        return None
    encoded = encode(network)
    workers = _OwnHands(SearchWorker(encoded.problem, aggregate_orders(encoded)))
    if not is_compiled:
        monitor.hear(Progress("compiling"))
    workers.warm_up()
    start = prepare_search(encoded.problem, workers, None, monitor.hear)
    monitor.hear(Progress("searching"))
    seconds = monitor.part(share, most) if monitor.allowed < math.inf else None
    own = SearchOptions(seconds=seconds, evaluations=options.evaluations, seed=options.seed)
    budget = Budget(own, monitor.hear, monitor.is_over)
    search_memetic(encoded.problem, workers, own, budget, start)
    monitor.evaluations += budget.evaluations
    return to_plan(encoded, budget.solution)
