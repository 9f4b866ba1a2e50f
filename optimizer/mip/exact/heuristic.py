"""The default search, in this process: a plan to start from, and to fall back on."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from domain.model.network import Network
from optimizer.budget import Budget
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.mip.exact.standing import Standing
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


def search(network: Network, options: SearchOptions, standing: Standing, share: float, most: float) -> None:
    """Offers its plan to `standing`. Even with no time left it builds a first one."""
    is_compiled = all(entry_point.is_cached for entry_point in SearchWorker.entry_points)
    if standing.interrupted and not is_compiled:
        return
    encoded = encode(network)
    workers = _OwnHands(SearchWorker(encoded.problem, aggregate_orders(encoded)))
    if not is_compiled:
        standing.hear(Progress("compiling"))
    workers.warm_up()
    start = prepare_search(encoded.problem, workers, None, standing.hear)
    standing.hear(Progress("searching"))
    seconds = standing.part(share, most) if standing.allowed < math.inf else None
    own = SearchOptions(seconds=seconds, evaluations=options.evaluations, seed=options.seed)
    budget = Budget(own, standing.hear, standing.is_over)
    search_memetic(encoded.problem, workers, own, budget, start)
    standing.evaluations += budget.evaluations
    standing.offer(to_plan(encoded, budget.solution))
