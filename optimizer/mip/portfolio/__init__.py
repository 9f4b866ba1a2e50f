"""The portfolio method: generate and sieve candidate campaigns, and let an integer program pick a set.

It follows Brown, Dell, Davis and Duff, "Optimizing Plant-Line Schedules and an Application at Hidden Valley
Manufacturing Company". `stages` runs it, `windows` and `generating` find candidates, and `model` builds the
program. It may import the core of `optimizer.mip`, the builder and the search.
"""

from collections.abc import Callable
from dataclasses import replace

from domain.model.network import Network
from domain.rules import check
from optimizer.budget import Budget
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.mip.portfolio.refusals import refuse_unless_modelled
from optimizer.mip.portfolio.stages import PortfolioStages
from optimizer.mip.portfolio.worker import PortfolioWorker
from optimizer.mip.trimming import trimmed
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
        start = prepare_search(workers, None)
        budget = Budget(options, report, should_stop, start.seconds)
        statistics, proof = PortfolioStages(encoded, workers, options, budget).run(start)
        end = budget.progress()
    found, cost, history = to_plan(encoded, budget.solution), budget.solution.cost, (*budget.history, end)
    if (plan := trimmed(network, found, timed=not budget.is_counted)) != found:
        cost = check(network, plan).cost
        proof = proof and replace(proof, least_cost=min(proof.least_cost, cost))
    return SearchResult(
        plan, cost, end.evaluations, end.seconds, history, budget.interrupted, statistics, proof
    )
