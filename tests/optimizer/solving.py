"""One island's search in the test's own process, for the many tests that are not about Ray."""

from domain.checker import check
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.memetic.bench import Cooling, Leg, MemeticBench, finish, first_plan, walk_leg
from optimizer.memetic.crossover import joined
from optimizer.memetic.legs import Pace
from optimizer.memetic.moves import MoveStatistics

WHOLE_HORIZON = (-1e9, 1e9)


def bench_for(network):
    encoded = encode(network)
    return encoded, MemeticBench(encoded.problem, aggregate_orders(encoded))


def walk(bench, lots, seed, evaluations, temperature, patches=None):
    pace, cooling = Pace(seed, evaluations, 1e9, 0, 1), Cooling(temperature, 1, 1)
    patches = joined([]) if patches is None else patches
    return walk_leg(bench, Leg(pace, cooling, MoveStatistics().weights, lots, patches, WHOLE_HORIZON))


def _checked(encoded, solution):
    plan = to_plan(encoded, solution)
    return plan, check(encoded.network, plan)


def decoded(network):
    """The classic method's first individual, and its verdict."""
    encoded, bench = bench_for(network)
    return _checked(encoded, first_plan(bench, None))


def searched(network):
    encoded, bench = bench_for(network)
    hot = walk(bench, first_plan(bench, None).lots, 1, 3000, temperature=20)
    cold = walk(bench, hot.best.lots, 2, 3000, temperature=0)
    return _checked(encoded, finish(bench, cold.best)[0])


def campaigns_of(plan):
    return [
        (campaign.routing, round(campaign.start_hour, 6), campaign.batches) for campaign in plan.campaigns
    ]
