"""How the builder follows, stores and hands out the stock of given campaigns, judged by the checker."""

import pytest

from domain.rules import check
from optimizer.builder.problem import PlannedLot
from optimizer.builder.room import excess_under
from optimizer.encoding import to_plan
from optimizer.encoding.products import stock_points
from optimizer.jit import column, rows_from
from optimizer.search.genetic.worker import first_plan
from tests.domain.small import fixed, line, network, route
from tests.optimizer.agreement import assert_agrees_with_checker
from tests.optimizer.solving import bench_for, searched, walk
from tests.random_networks import random_network


def order(name, quantity, due, product="paint", **cells):
    return {"demand": name, "product": product, "quantity": quantity, "due": due, **cells}


def receipt(quantity, time, product="paint", **cells):
    return {"product": product, "quantity": quantity, "time": time, **cells}


def lane(source, target, time=5):
    return {"lane": f"{source}>{target}", "product": "paint", "from": source, "to": target, "time": time}


def shipment(name, lane, departure, quantity):
    return {"shipment": name, "lane": lane, "departure": departure, "quantity": quantity}


def priced(net, *campaigns):
    """The encoded network, the builder's schedule, and the solution or None."""
    encoded, worker = bench_for(net)
    lots = ({"routing": encoded.routings[name], "start": at, "batches": n} for name, at, n in campaigns)
    return encoded, worker.schedule, worker.local_search.price(column(rows_from(PlannedLot, lots)))


def served(net, *campaigns):
    """The deliveries, and the checker's verdict."""
    encoded, _, solution = priced(net, *campaigns)
    verdict = assert_agrees_with_checker(encoded, solution)
    assert verdict.valid
    return [(d.demand, round(d.hour, 6), d.quantity) for d in to_plan(encoded, solution).deliveries], verdict


def is_refused(net, *campaigns):
    return priced(net, *campaigns)[2] is None


def test_what_cannot_wait_is_taken_at_the_instant_of_its_yield():
    net = network(product={"max_stock": 0}, demand={})
    assert served(net, ("mix", 48, 1))[0] == [("D", 50, 10)]
    assert is_refused(net, ("mix", 47.99, 1))


def test_stock_is_not_kept_for_a_better_customer_without_room():
    demands = [order("cheap", 10, 10, unmet_cost=5), order("dear", 10, 100, unmet_cost=50)]
    assert served(network(demands=demands), ("mix", 8, 1))[0] == [("dear", 100, 10)]
    tight = network(product={"max_stock": 5}, demands=demands)
    assert served(tight, ("mix", 8, 1))[0] == [("cheap", 10, 10)]


def test_a_delivery_that_does_not_pay_still_makes_room():
    net = network(product={"max_stock": 0}, demand={"due": 0, "late_cost": 10, "unmet_cost": 1})
    assert served(net, ("mix", 48, 1))[0] == [("D", 50, 10)]


def stored_together(**store):
    return network(
        product={"store": "farm"},
        facilities=[{"facility": "tinter", "plant": "north"}],
        products=[{"product": "dye", "store": "farm"}],
        bom=[line("tint", "dye", "output")],
        routings=[route("tint", "tinter")],
        stores=[{"store": "farm", **store}],
        demand={},
    )


@pytest.mark.parametrize("store", [{"capacity": 15}, {"capacity": 100, "tanks": 1}])
def test_a_store_takes_a_second_product_as_the_first_leaves(store):
    net = stored_together(**store)
    served(net, ("mix", 0, 1), ("tint", 48, 1))
    _, schedule, solution = priced(net, ("mix", 0, 1), ("tint", 47.9, 1))
    assert solution is None
    assert excess_under(schedule, 0, 0)[1] == pytest.approx(49.9)


def test_a_further_tank_is_paid_by_the_hour():
    net = stored_together(capacity=100, tanks=1, overflow_cost=3)
    assert served(net, ("mix", 0, 1), ("tint", 38, 1))[1].costs["overflow"] == pytest.approx(30)


def test_opening_stock_above_the_limit_is_forgiven_but_not_added_to():
    net = network(product={"max_stock": 10, "initial_stock": 30}, demand={"quantity": 40})
    assert priced(net)[2].shortfall == 0
    assert len(served(net, ("mix", 48, 1))[1].warnings) == 1
    assert is_refused(net, ("mix", 20, 1))


def test_a_receipt_that_could_be_drawn_off_is_a_shortfall_until_it_is():
    net = network(
        products=[{"product": "base", "max_stock": 10, "purchase_lead": 1000}],
        bom=[line("mix", "base", "input")],
        receipts=[receipt(10, 20, "base"), receipt(10, 40, "base")],
    )
    encoded, _, idle = priced(net)
    assert idle.shortfall > priced(net, ("mix", 100, 1))[2].shortfall > 0
    assert [violation.rule for violation in check(net, to_plan(encoded, idle)).violations] == ["storage"]
    assert priced(net, ("mix", 40, 1))[2].shortfall == 0


def test_a_search_draws_off_receipts_through_a_stage_that_cannot_wait():
    net = network(
        facilities=[{"facility": "kettle", "plant": "north"}],
        products=[
            {"product": "milk", "max_stock": 10, "purchase_lead": 1000},
            {"product": "base", "max_stock": 0},
        ],
        bom=[line("boil", "milk", "input"), line("boil", "base", "output"), line("mix", "base", "input")],
        routings=[route("boil", "kettle", batch_cost=5)],
        receipts=[receipt(10, hour, "milk") for hour in (20, 40, 60, 80)],
    )
    _, verdict = searched(net)
    assert verdict.valid
    assert verdict.cost == pytest.approx(15)


def test_a_search_ships_out_what_finds_no_room():
    net = network(
        stocks=[{"product": "paint", "site": "north", "max_stock": 15}],
        lanes=[lane("north", "depot") | {"unit_cost": 1}],
        fixed=[fixed("M", "mix", 10, 3)],
    )
    plan, verdict = searched(net)
    assert verdict.valid
    assert sum(row.quantity for row in plan.shipments) == pytest.approx(15, abs=1)


@pytest.mark.parametrize("seed", range(30))
def test_only_an_excess_that_the_builder_counts_as_shortfall_is_a_violation(seed):
    encoded, worker = bench_for(random_network(seed, rules=["inflows", "hard_stores", "tanks", "sites"]))
    reached = walk(worker, first_plan(worker, None).lots, seed, 500, temperature=50)
    verdict = assert_agrees_with_checker(encoded, worker.local_search.price(reached.lots))
    is_overfull = any(violation.rule == "storage" for violation in verdict.violations)
    assert is_overfull == column(worker.schedule.limit_states, "shortfall").any()


def aged_paint(**amendments):
    lots = [{"product": "paint", "quantity": 10, "arrived": -60}]
    return network(product={"shelf_life": 150, "initial_stock": 10}, lots=lots, **amendments)


def test_a_delivery_passes_over_stock_that_is_too_old():
    net = aged_paint(demands=[order("retailer", 10, 20, min_life=100), order("canteen", 10, 60)])
    assert served(net, ("mix", 30, 1))[0] == [("retailer", 32, 10), ("canteen", 60, 10)]


def test_stock_too_old_for_the_dearest_demand_goes_to_another():
    demands = [order("retailer", 10, 20, min_life=100), order("canteen", 10, 60, unmet_cost=1)]
    assert served(aged_paint(demands=demands))[0] == [("canteen", 60, 10)]


def test_a_complete_order_waits_for_its_last_unit_and_lets_a_small_one_pass():
    net = network(demands=[order("big", 20, 0, complete=True), order("small", 10, 1)])
    deliveries = served(net, ("mix", 0, 1), ("mix", 50, 2))[0]
    assert deliveries == [("big", 54, 20), ("small", 2, 10)]
    assert served(net, ("mix", 0, 1))[0] == [("small", 2, 10)]


def test_a_complete_order_takes_nothing_if_its_first_units_expire_before_the_last_come():
    net = network(product={"shelf_life": 20}, demand={"quantity": 20, "due": 0, "complete": True})
    assert served(net, ("mix", 0, 1), ("mix", 50, 1))[0] == []
    assert served(net, ("mix", 0, 1), ("mix", 20, 1))[0] == [("D", 22, 20)]


def test_all_but_the_last_batch_in_a_vessel_is_dumped_at_its_yield():
    net = network(
        products=[{"product": "brew", "scrap_cost": 1}],
        facilities=[{"facility": "tank", "plant": "north"}],
        bom=[line("ferment", "brew", "output", stays=True)],
        routings=[route("ferment", "tank")],
        demands=[order("D", 30, 4, "brew")],
    )
    deliveries, verdict = served(net, ("ferment", 0, 3))
    assert deliveries == [("D", 4, 10), ("D", 6, 10)]
    assert verdict.costs["scrap"] == pytest.approx(10)


@pytest.mark.parametrize("rounding", [-1e-13, 0, 1e-13])
def test_rounding_does_not_decide_which_of_two_vessels_is_drawn_from(rounding):
    net = network(
        products=[{"product": "brew"}],
        facilities=[{"facility": name, "plant": "north"} for name in ("tank", "vat")],
        bom=[line("ferment", "brew", "output", stays=True), line("mix", "brew", "input")],
        routings=[route("ferment", "tank", cycle_time=5), route("ferment", "vat", routing="quick")],
    )
    encoded, worker = bench_for(net)
    rows = [("ferment", 5, 1, 0), ("quick", 8 + rounding, 1, 2), ("mix", 10, 2, 0)]
    lots = (
        {"routing": encoded.routings[r], "start": at, "batches": n, "hold": hold} for r, at, n, hold in rows
    )
    assert assert_agrees_with_checker(
        encoded, worker.local_search.price(column(rows_from(PlannedLot, lots)))
    ).valid


def test_sites_are_numbered_before_those_that_supply_them():
    lanes = [lane("north", "hub"), lane("hub", "north"), lane("hub", "shop"), lane("north", "shop")]
    assert [site for _, site in stock_points(network(lanes=lanes))] == ["shop", "hub", "north"]


def shipped(departure, time, **amendments):
    return network(
        lanes=[lane("north", "shop", time)],
        fixed=[fixed("M", "mix", 0, 1)],
        fixed_shipments=[shipment("S", "north>shop", departure, 10)],
        **amendments,
    )


def test_what_expires_on_the_way_is_scrapped_on_arrival():
    cells = {"product": {"shelf_life": 20, "scrap_cost": 1}, "demand": {"site": "shop", "due": 0}}
    assert served(shipped(10, 12, **cells))[0] == [("D", 22, 10)]
    deliveries, verdict = served(shipped(10, 13, **cells))
    assert (deliveries, verdict.costs["scrap"]) == ([], pytest.approx(10))


def test_the_early_cost_counts_from_the_yield_at_another_site():
    _, verdict = served(shipped(30, 5, demand={"site": "shop", "early_cost": 1}))
    assert verdict.costs["early"] == pytest.approx(10 * 48)


def test_a_mandate_counts_what_is_made_once_wherever_it_goes():
    net = shipped(30, 5, mandates=[{"product": "paint", "by": 100, "at_least": 20, "at_most": 20}])
    assert priced(net)[2].shortfall > 0
    assert priced(net, ("mix", 50, 1))[2].shortfall == 0
    assert is_refused(net, ("mix", 50, 2))


def test_a_product_with_a_supplier_is_never_bought_just_in_time():
    tables = {"products": [{"product": "oil"}], "bom": [line("mix", "oil", "input")]}
    assert not is_refused(network(**tables), ("mix", 50, 1))
    assert is_refused(network(suppliers=[{"supplier": "mill", "product": "oil"}], **tables), ("mix", 50, 1))
