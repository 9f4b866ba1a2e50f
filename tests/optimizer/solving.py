"""One island's search in the test's own process, for the many tests that are not about Ray."""

from domain.rules import check
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.search.edits import joined
from optimizer.search.effort import Pace
from optimizer.search.genetic.moves import MoveStatistics
from optimizer.search.genetic.worker import Cooling, Epoch, SearchWorker, anneal_epoch, finish, first_plan

WHOLE_HORIZON = (-1e9, 1e9)


def bench_for(network):
    encoded = encode(network)
    return encoded, SearchWorker(encoded.problem, aggregate_orders(encoded))


def walk(worker, lots, seed, evaluations, temperature, patches=None):
    pace, cooling = Pace(seed, evaluations, 1e9, 0, 1), Cooling(temperature, 1, 1)
    patches = joined([]) if patches is None else patches
    return anneal_epoch(worker, Epoch(pace, cooling, MoveStatistics().weights, lots, patches, WHOLE_HORIZON))


def _checked(encoded, solution):
    plan = to_plan(encoded, solution)
    return plan, check(encoded.network, plan)


def decoded(network):
    """The classic method's first individual, and its verdict."""
    encoded, worker = bench_for(network)
    return _checked(encoded, first_plan(worker, None))


def searched(network):
    encoded, worker = bench_for(network)
    hot = walk(worker, first_plan(worker, None).lots, 1, 3000, temperature=20)
    cold = walk(worker, hot.best.lots, 2, 3000, temperature=0)
    return _checked(encoded, finish(worker, cold.best)[0])


def campaigns_of(plan):
    return [
        (campaign.routing, round(campaign.start_hour, 6), campaign.batches) for campaign in plan.campaigns
    ]
