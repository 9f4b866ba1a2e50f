"""What ranks before cost (promises, service) and after it (making less)."""

from itertools import combinations
from random import Random

import pytest

from domain.promising.breaches import broken_promises
from domain.rules import check
from optimizer.builder.problem import PlannedLot
from optimizer.encoding import to_plan
from optimizer.jit import column, rows_from
from tests.domain.small import network, two_products
from tests.optimizer.solving import bench_for, campaigns_of, decoded, searched
from tests.optimizer.test_planning_rules import order, two_stages

both_methods = pytest.mark.parametrize("solve", [decoded, searched])


def completed(plan):
    return {delivery.demand: delivery.hour for delivery in sorted(plan.deliveries, key=lambda d: d.hour)}


@both_methods
def test_a_promise_keeps_its_stock_from_a_dearer_and_earlier_order(solve):
    demands = [order("A", 10, 60, promised=60, late_cost=0, unmet_cost=0), order("B", 10, 5, late_cost=99)]
    plan, _ = solve(network(product={"initial_stock": 10, "frozen_until": 100}, demands=demands))
    assert completed(plan) == {"A": 60, "B": 102}


@both_methods
def test_a_promise_yields_its_stock_if_the_next_batch_keeps_it(solve):
    demands = [order("A", 10, 60, promised=102), order("B", 10, 5, late_cost=99)]
    plan, _ = solve(network(product={"initial_stock": 10, "frozen_until": 100}, demands=demands))
    assert completed(plan) == {"A": 102, "B": 5}


@both_methods
def test_a_promise_gets_the_facility_first(solve):
    demands = [order("A", 50, 12, promised=12, late_cost=0.01), order("B", 50, 10, "dye", late_cost=99)]
    plan, verdict = solve(two_products(demands=demands))
    assert completed(plan)["A"] == 12
    assert verdict.costs["unmet"] == 0


@both_methods
def test_a_promise_that_cannot_be_kept_still_comes_first_but_breaks_no_other(solve):
    demands = [
        order("lost", 20, 10, promised=10),
        order("kept", 10, 50, promised=50),
        order("plain", 10, 5, late_cost=99),
    ]
    plan, _ = solve(network(product={"initial_stock": 10, "frozen_until": 100}, demands=demands))
    assert completed(plan) == {"kept": 50, "lost": 104, "plain": 106}


def test_a_promise_is_not_left_with_the_stock_that_expires():
    net = network(
        product={"initial_stock": 20, "shelf_life": 100, "frozen_until": 200},
        lots=[{"product": "paint", "quantity": 10, "arrived": -80}],
        demands=[order("first", 5, 10), order("B", 10, 30), order("A", 10, 40, promised=40)],
    )
    plan, verdict = decoded(net)
    assert completed(plan) == {"first": 10, "A": 40}
    assert broken_promises(verdict.schedule).promises == 0


@both_methods
def test_a_mandate_ranks_before_a_promise(solve):
    net = two_products(
        demand={"due": 2, "promised": 2}, mandates=[{"product": "dye", "by": 2, "at_least": 10}]
    )
    plan, verdict = solve(net)
    assert verdict.valid
    assert completed(plan) == {"D": 4}


@pytest.mark.parametrize(("service_first", "late"), [(False, {"A"}), (True, set())])
def test_service_first_pays_for_being_on_time(service_first, late):
    demands = [order("A", 10, 20, late_cost=0.01), order("B", 10, 100)]
    net = network(
        settings={"service_first": service_first},
        routing={"campaign_cost": 100},
        product={"holding_cost": 1},
        demands=demands,
    )
    hours = completed(searched(net)[0])
    assert {row["demand"] for row in demands if hours[row["demand"]] > row["due"]} == late


@pytest.mark.parametrize("seed", range(25))
def test_service_first_shares_scarce_stock_so_that_the_most_orders_are_on_time(seed):
    rng = Random(seed)
    receipts = [{"product": "paint", "quantity": rng.randint(5, 30), "time": 30 * n} for n in range(5)]
    demands = [
        order(f"D{n}", rng.randint(5, 30), rng.randint(0, 130), late_cost=rng.randint(1, 9)) for n in range(7)
    ]

    def fits(chosen):
        return all(
            sum(d["quantity"] for d in chosen if d["due"] <= due)
            <= sum(r["quantity"] for r in receipts if r["time"] <= due)
            for due in (d["due"] for d in chosen)
        )

    most = max(size for size in range(8) if any(map(fits, combinations(demands, size))))
    net = network(
        settings={"service_first": True}, product={"frozen_until": 200}, receipts=receipts, demands=demands
    )
    plan, _ = decoded(net)
    on_time = [
        sum(sent.quantity for sent in plan.deliveries if (sent.demand, sent.hour) == (d["demand"], d["due"]))
        == d["quantity"]
        for d in demands
    ]
    assert sum(on_time) == most


def lots_of(encoded, *campaigns):
    rows = [{"routing": encoded.routings[name], "start": start, "batches": n} for name, start, n in campaigns]
    return column(rows_from(PlannedLot, rows))


def test_batches_that_cost_nothing_and_serve_nothing_are_dropped_along_the_chain():
    encoded, worker = bench_for(two_stages(base={"holding_cost": 0}, demand={"quantity": 20}))
    lots = lots_of(encoded, ("boil", 0, 9), ("mix", 20, 7), ("mix", 100, 2))
    given = worker.local_search.price(lots)
    lean = worker.local_search.conclude()[1]
    assert lean.cost == given.cost == check(encoded.network, to_plan(encoded, lean)).cost
    assert lean.rank < given.rank
    assert [(name, size) for name, _, size in campaigns_of(to_plan(encoded, lean))] == [
        ("boil", 2),
        ("mix", 2),
    ]


def test_the_search_makes_no_needless_campaign():
    plan, _ = searched(two_products(demands=[order("A", 10, 3), order("B", 10, 3, "dye")]))
    assert sorted((c.routing, c.batches) for c in plan.campaigns) == [("mix", 1), ("tint", 1)]
