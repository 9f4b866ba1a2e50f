"""Fix-and-optimize on its own, from first plans and from annealed ones."""

from itertools import combinations, pairwise
from random import Random

import pytest

from benchmarks.public.generate import lots
from domain.model.network import Network
from domain.model.tables import Tables
from domain.rules import check
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.scope import Scope
from optimizer.search.genetic.worker import SearchWorker, first_plan
from optimizer.search.lot_sizing.search import LotSizing
from optimizer.search.warm_start import WarmStart
from tests.domain.small import line, network, route
from tests.optimizer.solving import bench_for, walk
from tests.random_networks import NEW_RULES, mixed_network, random_network

DEMAND = (60, 10, 90, 20, 10, 70, 30, 50)


def weekly(**amendments):
    """A campaign costs 120, and a unit of paint 1 a week. The mixer works in the first half of each week."""
    return network(
        settings={"horizon": 168 * len(DEMAND), "review_period": 168},
        product={"holding_cost": 1 / 168},
        routing={"campaign_cost": 120, "cycle_time": 1},
        demands=[
            {
                "demand": f"D{week}",
                "product": "paint",
                "quantity": n,
                "due": 168 * week,
                "deadline": 168 * week,
            }
            for week, n in enumerate(DEMAND, 1)
        ],
        downtimes=[
            {"facility": "mixer", "start": 84, "end": 168, "repeat": "weekly", **amendments.pop("stop", {})}
        ],
        **amendments,
    )


def optimum_by_enumeration():
    """Wagner and Whitin: each lot covers whole weeks."""
    weeks = len(DEMAND)
    return min(
        sum(120 + sum(k * n for k, n in enumerate(DEMAND[a:b])) for a, b in pairwise([0, *cuts, weeks]))
        for count in range(weeks)
        for cuts in combinations(range(1, weeks), count)
    )


def improved(worker, start, seed=1, evaluations=6000):
    return LotSizing(worker.problem, worker.local_search).improve(start, seed, 0.0, evaluations)[0]


def from_nothing(net):
    encoded, worker = bench_for(net)
    found = improved(worker, worker.local_search.price(first_plan(worker, None).lots[:0]))
    return check(net, to_plan(encoded, found))


@pytest.mark.parametrize("stop", [{}, {"pauses": True}, {"overtime_cost": 50}])
def test_one_item_reaches_the_optimum_from_an_empty_plan(stop):
    verdict = from_nothing(weekly(stop=stop))
    assert verdict.valid
    assert verdict.cost == pytest.approx(optimum_by_enumeration())


def test_lots_are_made_in_time_for_their_release():
    net = weekly()
    net = net.replace(bom=tuple(row.model_copy(update={"release_time": 24}) for row in net.tables.bom))
    verdict = from_nothing(net)
    assert verdict.valid
    assert verdict.cost == pytest.approx(optimum_by_enumeration())


def test_a_setup_is_carried_over_a_downtime_and_a_stage_is_fed_in_its_own_week():
    """Resin is dear to hold, so it is made lot for lot with the paint, on one setup."""
    net = weekly(
        facilities=[{"facility": "kettle", "plant": "north"}],
        products=[{"product": "resin", "holding_cost": 1}],
        bom=[line("cook", "resin", "output"), line("mix", "resin", "input")],
        routings=[route("cook", "kettle", cycle_time=0.5, setup_time=1, setup_cost=500)],
    )
    verdict = from_nothing(net)
    assert verdict.valid
    assert verdict.cost == pytest.approx(optimum_by_enumeration() + 500)


@pytest.mark.parametrize("rule", NEW_RULES)
def test_plans_stay_valid_and_get_no_worse_under_each_rule(rule):
    assert_valid_and_no_worse(random_network(len(rule), ["changeovers", "stock", "fixed", rule]), 1)


@pytest.mark.parametrize("draw", [random_network, mixed_network])
@pytest.mark.parametrize("seed", range(12))
def test_plans_stay_valid_and_get_no_worse(seed, draw):
    assert_valid_and_no_worse(draw(seed), seed)


def assert_valid_and_no_worse(net, seed):
    encoded, worker = bench_for(net)
    start = walk(worker, first_plan(worker, None).lots, seed, 200 * (seed % 2), temperature=0).best
    found = improved(worker, start, evaluations=2000)
    before, after = (check(encoded.network, to_plan(encoded, solution)) for solution in (start, found))
    assert found.rank <= start.rank
    assert {v.rule for v in after.violations} <= {v.rule for v in before.violations}
    assert after.cost == pytest.approx(found.cost)


def test_counted_work_depends_on_its_arguments_alone():
    encoded, worker = bench_for(weekly())
    start, sizing = first_plan(worker, None), LotSizing(encoded.problem, worker.local_search)
    first, _, again = (
        sizing.improve(start, seed, seconds, 3000) for seed, seconds in ((1, 0), (2, 0), (1, 9))
    )
    assert first[0].cost < start.cost
    assert (first[0].lots.tolist(), first[1]) == (again[0].lots.tolist(), again[1])


@pytest.mark.parametrize(("price", "changes"), [(0, True), (1000, False)])
def test_the_window_and_the_price_of_changes_hold(price, changes):
    encoded, worker = bench_for(net := weekly())
    given = to_plan(encoded, first_plan(worker, None))
    encoded = encode(net, Scope(given, price, window=(500, 1400)))
    worker = SearchWorker(encoded.problem, aggregate_orders(encoded))
    plan = to_plan(encoded, improved(worker, worker.local_search.price(WarmStart(encoded).lots)))
    assert check(net, plan).valid
    assert (check(net, plan).cost < check(net, given).cost) == changes
    assert [c for c in plan.campaigns if c.start_hour < 500] == [
        c for c in given.campaigns if c.start_hour < 500
    ]


def test_a_rough_plan_of_three_stages_meets_all_demand_and_beats_the_first_plan():
    net = Network(Tables.model_validate(lots(Random(1))))
    encoded, worker = bench_for(net)
    sizing = LotSizing(encoded.problem, worker.local_search)
    rough, _ = sizing.construct(1, 0.0, 10_000)
    verdict = check(net, to_plan(encoded, rough))
    assert verdict.valid
    assert verdict.costs["unmet"] == 0
    assert rough.cost < first_plan(worker, None).cost
    assert sizing.construct(1, 0.0, 100) == (None, 1)
