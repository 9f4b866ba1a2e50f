"""The time-indexed programs within the default search."""

import pytest

from domain.rules import check
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.methods import search
from optimizer.options import SearchOptions
from optimizer.scope import Scope
from optimizer.search.batch_sizing.search import suits_batch_sizing
from optimizer.search.genetic.worker import SearchWorker, first_plan
from optimizer.search.warm_start import WarmStart
from tests.optimizer.exact.proving import MODELLED_RULES, mixed_tiny_networks, optimum
from tests.optimizer.exact.state_task import kondili, tight_plant
from tests.random_networks import mixed_network, random_network


def worker_for(encoded):
    return SearchWorker(encoded.problem, aggregate_orders(encoded), encoded)


def sized(network, evaluations, seed=1):
    """The first plan and the improved one, each with its verdict."""
    worker = worker_for(encoded := encode(network))
    start = first_plan(worker, None)
    found = worker.batch_sizing.improve(start, seed, 0.0, evaluations)[0]
    return [(solution, check(network, to_plan(encoded, solution))) for solution in (start, found)]


def test_the_default_search_reaches_kondilis_published_profit(ray_cluster):
    result = search(kondili(), SearchOptions(evaluations=60_000, workers=1))
    assert check(kondili(), result.plan).valid
    assert 10 * 400 - result.cost == pytest.approx(2744.375)


def test_sizes_are_matched_through_tanks_that_hold_less_than_a_batch():
    plant = tight_plant(1, horizon=12)
    _, (_, verdict) = sized(plant, 20_000)
    assert verdict.valid
    assert verdict.cost <= 1.01 * optimum(plant)


def test_plans_stay_valid_and_get_no_worse():
    larger = (
        mixed_network(seed, MODELLED_RULES, ["stock", "fixed", "resources", "changeovers"])
        for seed in range(4)
    )
    networks = [
        net for net in (*mixed_tiny_networks(30, horizon=8), *larger) if suits_batch_sizing(encode(net))
    ]
    assert len(networks) > 15
    for network in networks:
        (start, before), (found, after) = sized(network, 1000)
        assert found.rank <= start.rank
        assert {v.rule for v in after.violations} <= {v.rule for v in before.violations}
        assert after.cost == pytest.approx(found.cost)


def test_counted_work_depends_on_its_arguments_alone():
    worker = worker_for(encode(tight_plant(2, horizon=12)))
    start = first_plan(worker, None)
    first, _, again = (
        worker.batch_sizing.improve(start, seed, hours, 2000) for seed, hours in ((1, 0), (2, 0), (1, 9))
    )
    assert (first[0].lots.tolist(), first[1]) == (again[0].lots.tolist(), again[1])


def test_what_lies_outside_the_window_stays():
    plant = tight_plant(1, horizon=12)
    given = to_plan(encoded := encode(plant), first_plan(worker_for(encoded), None))
    worker = worker_for(encoded := encode(plant, Scope(given, window=(4, 12))))
    start = worker.local_search.price(WarmStart(encoded).lots)
    plan = to_plan(encoded, worker.batch_sizing.improve(start, 1, 0.0, 3000)[0])
    assert check(plant, plan).valid
    assert check(plant, plan).cost < check(plant, given).cost
    assert {c for c in plan.campaigns if c.start_hour < 4} == {c for c in given.campaigns if c.start_hour < 4}


@pytest.mark.parametrize(
    ("rules", "suits"),
    [([], False), (["max_stock"], True), (["shifts"], False), (["batch_sizes", "stays"], False)],
)
def test_it_stands_aside_where_it_has_nothing_to_add_or_cannot_model_a_rule(rules, suits):
    assert suits_batch_sizing(encode(random_network(1, rules))) == suits
