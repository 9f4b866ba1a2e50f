"""The portfolio method: generate and sieve candidate campaigns, and let an integer program pick a set."""

from collections.abc import Callable

from domain.model.network import Network
from optimizer.budget import Budget
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.mip.portfolio.refusals import refuse_unless_modelled
from optimizer.mip.portfolio.stages import AnnealingParameters
from optimizer.mip.portfolio.worker import PortfolioWorker
from optimizer.options import Progress, SearchOptions, SearchResult
from optimizer.search.genetic.stages import prepare_search
from optimizer.search.solve import ready_workers


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    encoded = encode(network)
    refuse_unless_modelled(network, encoded.fixed_alone)
    with ready_workers(options, report, PortfolioWorker, encoded, aggregate_orders(encoded)) as workers:
        start = prepare_search(encoded.problem, workers, None, report)
        budget = Budget(options, report, should_stop, start.seconds)
        statistics, proof = AnnealingParameters(encoded, workers, options, budget).run(start)
        end = budget.progress()
    plan, cost, history = to_plan(encoded, budget.solution), budget.solution.cost, (*budget.history, end)
    return SearchResult(
        plan, cost, end.evaluations, end.seconds, history, budget.interrupted, statistics, proof
    )
