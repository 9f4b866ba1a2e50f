"""The default search, in this process: a plan to start from, and to fall back on."""

import math

from domain.model.network import Network
from domain.model.plan import Plan
from optimizer.budget import Budget
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.mip.time_limit import SolveMonitor
from optimizer.options import Progress, SearchOptions
from optimizer.runtime.workers import InProcess
from optimizer.search.batch_sizing.search import suits_batch_sizing
from optimizer.search.genetic.stages import prepare_search, run_genetic_search
from optimizer.search.genetic.worker import SearchWorker


def search(
    network: Network, options: SearchOptions, monitor: SolveMonitor, share: float, most: float
) -> Plan | None:
    """Even with no time left it builds a first plan, unless that would mean compiling after Ctrl-C."""
    is_compiled = all(entry_point.is_cached for entry_point in SearchWorker.entry_points)
    if monitor.interrupted and not is_compiled:
        return None
    encoded = encode(network)
    named = encoded if suits_batch_sizing(encoded) else None
    workers = InProcess(SearchWorker(encoded.problem, aggregate_orders(encoded), named))
    if not is_compiled:
        monitor.hear(Progress("compiling"))
    workers.warm_up()
    start = prepare_search(workers, None)
    monitor.hear(Progress("searching"))
    seconds = monitor.part(share, most) if monitor.allowed < math.inf else None
    own = SearchOptions(seconds=seconds, evaluations=options.evaluations, seed=options.seed)
    budget = Budget(own, monitor.hear, monitor.is_over)
    run_genetic_search(encoded.problem, workers, own, budget, start)
    monitor.evaluations += budget.evaluations
    return to_plan(encoded, budget.solution)
