"""That plans make good use of each rule, beyond keeping it."""

import math

import pytest

from optimizer.builder.problem import PlannedLot
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.jit import column, rows_from
from optimizer.search.genetic.worker import finish
from tests.domain.small import fixed, line, network, route, two_products
from tests.optimizer.solving import bench_for, campaigns_of, decoded, searched

HELD = {"holding_cost": 0.1}


def order(name, quantity, due, product="paint", **cells):
    return {"demand": name, "product": product, "quantity": quantity, "due": due, **cells}


def two_stages(base=None, boil=None, transfer_time=0, **amendments):
    return network(
        products=[{"product": "base", **(base or HELD)}],
        facilities=[{"facility": "kettle", "plant": "south"}],
        bom=[line("mix", "base", "input", transfer_time=transfer_time), line("boil", "base", "output")],
        routings=[route("boil", "kettle", **(boil or {}))],
        **amendments,
    )


def delivered(plan):
    names = dict.fromkeys(delivery.demand for delivery in plan.deliveries)
    return {name: sum(d.quantity for d in plan.deliveries if d.demand == name) for name in names}


def test_stages_overlap_batch_by_batch():
    plan, _ = decoded(two_stages(transfer_time=3, demand={"quantity": 50, "due": 100}))
    assert campaigns_of(plan) == [("boil", 85, 5), ("mix", 90, 5)]


def test_a_chain_that_cannot_be_on_time_goes_forward_and_its_supplier_moves_up():
    net = two_stages(
        demand={"quantity": 20, "due": 5}, downtimes=[{"facility": "mixer", "start": 0, "end": 60}]
    )
    assert campaigns_of(decoded(net)[0]) == [("boil", 58, 2), ("mix", 60, 2)]


def test_stock_of_an_intermediate_reduces_its_campaign():
    plan, _ = decoded(two_stages(base={"initial_stock": 30}, demand={"quantity": 50, "due": 100}))
    assert campaigns_of(plan) == [("mix", 90, 5), ("boil", 94, 2)]


def test_a_link_saves_the_setup_and_cleanup_between():
    costs = {"setup_time": 5, "cleanup_time": 5, "setup_cost": 100, "cleanup_cost": 10}
    plan, verdict = decoded(network(routing=costs, demands=[order("A", 10, 50), order("B", 10, 52)]))
    assert campaigns_of(plan) == [("mix", 48, 1), ("mix", 50, 1)]
    assert verdict.cost == 110


def test_small_orders_are_aggregated_up_to_the_minimum_campaign():
    net = network(routing={"min_batches": 3}, demands=[order(f"D{n}", 10, 50 + n) for n in range(7)])
    assert column(aggregate_orders(encode(net)).orders, "quantity").tolist() == [30, 30, 10]


def test_a_process_with_many_routings_takes_one_gene():
    routings = [route("mix", "mixer", routing=f"way {n}") for n in range(149)]
    orders = aggregate_orders(encode(network(demand={}, routings=routings)))
    assert column(orders.genes, "options").tolist() == [150]


@pytest.mark.parametrize("solve", [decoded, searched])
def test_a_fixed_campaign_gets_its_material(solve):
    _, verdict = solve(two_stages(fixed=[fixed("F", "mix", 40, 3)]))
    assert (verdict.violations, verdict.warnings) == ((), ())


@pytest.mark.parametrize("solve", [decoded, searched])
def test_conflicts_in_the_data_are_planned_around(solve):
    net = two_stages(
        demand={}, fixed=[fixed("F", "mix", 0, 1), fixed("G", "mix", 1, 1)], demands=[order("E", 30, 50)]
    )
    plan, verdict = solve(net)
    assert verdict.valid
    assert {warning.rule for warning in verdict.warnings} == {"overlap", "stock"}
    assert delivered(plan) == {"D": 10, "E": 30}


@pytest.mark.parametrize("solve", [decoded, searched])
def test_safety_stock_is_built_without_any_demand(solve):
    plan, _ = solve(network(product={"safety_stock": 30, "deficit_cost": 1, "holding_cost": 0.01}))
    assert sum(campaign.batches for campaign in plan.campaigns) == 3
    assert plan.campaigns[0].start_hour == 0


def test_scarce_stock_goes_where_it_saves_most():
    demands = [
        order("cheap", 20, 10, deadline=10, unmet_cost=5),
        order("dear", 20, 30, deadline=30, unmet_cost=50),
    ]
    net = network(product={"initial_stock": 25, "frozen_until": 100}, demands=demands)
    assert delivered(decoded(net)[0]) == {"cheap": 5, "dear": 20}


@pytest.mark.parametrize("solve", [decoded, searched])
def test_a_demand_is_dropped_only_when_that_is_cheaper(solve):
    for unmet_cost, expected in ((9, {}), (11, {"D": 10})):
        plan, _ = solve(network(routing={"setup_cost": 100}, demand={"unmet_cost": unmet_cost}))
        assert delivered(plan) == expected


@pytest.mark.parametrize("solve", [decoded, searched])
def test_mandates_set_a_floor_and_a_cap(solve):
    mandates = [
        {"product": "paint", "by": 20, "at_least": 25},
        {"product": "paint", "by": 100, "at_most": 30},
    ]
    plan, verdict = solve(network(product=HELD, demand={"quantity": 60}, mandates=mandates))
    assert verdict.valid
    assert delivered(plan) == {"D": 60}


def test_overtime_is_bought_only_when_lateness_costs_more():
    closed = [{"facility": "mixer", "start": 0, "end": 60, "overtime_cost": 50}]
    overtime = [
        searched(network(demand={"late_cost": late}, downtimes=closed))[1].costs["overtime"]
        for late in (0.1, 5)
    ]
    assert overtime == [0, 100]


def test_perishable_goods_are_made_fresh_for_each_demand():
    demands = [order("A", 10, 20), order("B", 10, 150)]
    net = network(
        product={"shelf_life": 30, "scrap_cost": 10}, routing={"campaign_cost": 1000}, demands=demands
    )
    plan, verdict = searched(net)
    assert (len(plan.campaigns), verdict.cost) == (2, 2000)


def test_the_search_chooses_between_processes():
    other = {
        "bom": [line("blend", "paint", "output")],
        "routings": [route("blend", "mixer", campaign_cost=1)],
    }
    plan, _ = searched(network(routing={"batch_cost": 50}, demand={}, **other))
    assert [campaign.routing for campaign in plan.campaigns] == ["blend"]


def test_a_run_of_thousands_of_batches_is_a_few_rows_of_the_ledger():
    hourly = {"batch_size": 1, "cycle_time": 1}
    net = two_stages(
        boil=hourly, routing=hourly, settings={"horizon": 9000}, demand={"quantity": 5000, "due": 8000}
    )
    _, worker = bench_for(net)
    worker.evaluate(worker.breeder.founder())
    assert campaigns_of(decoded(net)[0]) == [("boil", 2999, 5000), ("mix", 3000, 5000)]
    assert (column(worker.schedule.ledger, "count") > 0).sum() < 10


def finished(net, *campaigns):
    encoded, worker = bench_for(net)
    lots = [
        {"routing": encoded.routings[name], "start": start, "batches": size}
        for name, start, size in campaigns
    ]
    solution, recipes, grown = finish(worker, worker.local_search.price(column(rows_from(PlannedLot, lots))))
    return campaigns_of(to_plan(encoded, solution)), recipes, grown


def test_finishing_chooses_the_recipes_that_save_changeovers():
    net = two_products(
        mixer={"matrix": "tool"},
        demands=[order("A", 10, 12), order("B", 10, 22, "dye"), order("C", 10, 32)],
        families=[
            {"process": process, "matrix": "tool", "family": "fine"} for process in ("mix", "fine tint")
        ],
        changeovers=[{"matrix": "tool", "from": "*", "to": "*", "cost": 100}],
    )
    net = net.replace(
        bom=(*net.tables.bom, net.tables.bom[1].model_copy(update={"process": "fine tint"})),
        routings=(
            *net.tables.routings,
            net.routings["tint"].model_copy(update={"routing": "fine", "process": "fine tint"}),
        ),
    )
    campaigns, recipes, _ = finished(net, ("mix", 10, 1), ("tint", 20, 1), ("mix", 30, 1))
    assert ([routing for routing, _, _ in campaigns], recipes) == (["mix", "fine", "mix"], 1)


@pytest.mark.parametrize(("batch_cost", "batches"), [(1, 10), (1e9, 2)])
def test_finishing_grows_a_run_into_its_gap_only_if_that_is_cheaper(batch_cost, batches):
    closed = [{"facility": "mixer", "start": 20, "end": 200}]
    net = network(routing={"batch_cost": batch_cost}, demand={"quantity": 500}, downtimes=closed)
    assert finished(net, ("mix", 0, 2))[0] == [("mix", 0, batches)]


def pause(facility, start, end, **cells):
    return {"facility": facility, "start": start, "end": end, "pauses": True, **cells}


@pytest.mark.parametrize("solve", [decoded, searched])
def test_a_run_goes_across_a_pause_and_still_ends_on_time(solve):
    net = network(
        product=HELD,
        demand={"quantity": 50},
        routing={"campaign_cost": 99},
        downtimes=[pause("mixer", 45, 46)],
    )
    assert campaigns_of(solve(net)[0]) == [("mix", 39, 5)]


def test_long_runs_feed_one_another_across_hundreds_of_different_pauses():
    hourly = {"batch_size": 1, "cycle_time": 0.1}
    net = two_stages(
        boil=hourly,
        routing=hourly,
        settings={"horizon": 8000},
        demand={"quantity": 30_000, "due": 7000},
        downtimes=[pause("mixer", 16, 24, repeat="daily"), pause("kettle", 4, 12, repeat="daily")],
    )
    plan, verdict = decoded(net)
    assert (verdict.valid, len(plan.campaigns)) == (True, 2)
    assert verdict.costs["late"] == verdict.costs["unmet"] == 0


def test_a_crew_is_free_while_its_campaign_pauses():
    net = two_products(
        "vat",
        resources=[{"resource": "crew", "capacity": 1}],
        resource_use=[{"routing": name, "resource": "crew", "amount": 1} for name in ("mix", "tint")],
        downtimes=[pause("mixer", 2, 10)],
        demands=[order("A", 20, 12), order("B", 40, 12.5, "dye")],
    )
    assert campaigns_of(decoded(net)[0]) == [("mix", 0, 2), ("tint", 2, 4)]


def test_stock_that_is_too_old_by_the_due_time_is_made_anew():
    lots = [{"product": "paint", "quantity": 10, "arrived": -70}]
    net = network(product={"initial_stock": 10, "shelf_life": 100, "scrap_cost": 1}, lots=lots, demand={})
    plan, verdict = decoded(net)
    assert (campaigns_of(plan), verdict.cost) == ([("mix", 48, 1)], 10)


@pytest.mark.parametrize(("batch_cost", "cost"), [(10, 30), (99, 60)])
def test_a_surplus_is_processed_only_if_that_is_cheaper_than_scrapping_it(batch_cost, cost):
    net = network(
        products=[{"product": "whey", "shelf_life": 20, "scrap_cost": 2}, {"product": "powder"}],
        facilities=[{"facility": "dryer", "plant": "north"}],
        bom=[line("mix", "whey", "output"), line("dry", "whey", "input"), line("dry", "powder", "output")],
        routings=[route("dry", "dryer", batch_cost=batch_cost)],
        demand={"quantity": 30},
    )
    assert searched(net)[1].cost == cost


def test_a_run_is_split_around_a_downtime():
    stops = [{"facility": "mixer", "start": 130, "end": 140}]
    net = network(
        product=HELD,
        routing={"campaign_cost": 5},
        demand={"quantity": 100, "due": 150, "deadline": 150},
        downtimes=stops,
    )
    assert campaigns_of(searched(net)[0]) == [("mix", 120, 5), ("mix", 140, 5)]


def test_the_first_plan_makes_larger_lots_where_setups_would_overfill_a_facility():
    demands = [order(f"{name}{n}", 10, 10 * n, name) for name in ("paint", "dye") for n in range(2, 20)]
    net = two_products(demands=demands)
    slow = tuple(
        row.model_copy(update={"setup_time": 8, "setup_cost": 50, "max_batches": 9})
        for row in net.tables.routings
    )
    assert decoded(net.replace(routings=slow))[1].costs["unmet"] == 0


@pytest.mark.parametrize(("boil", "mix"), [(0.007, 0.034), (0.031, 0.013)])
def test_long_runs_that_overlap_out_of_step_are_a_few_rows_and_judged_exactly(boil, mix):
    net = two_stages(boil={"batch_size": 3, "cycle_time": boil}, routing={"batch_size": 4, "cycle_time": mix})
    encoded, worker = bench_for(net)
    # The mixing may start once every draw finds its stock.
    earliest = max(math.ceil(4 * batch / 3) * boil - (batch - 1) * mix for batch in range(1, 1501))
    for delay, is_valid in ((0.0, True), (-1e-4, False)):
        lots = [("boil", 0, 2000), ("mix", earliest + delay, 1500)]
        rows = [{"routing": encoded.routings[name], "start": at, "batches": size} for name, at, size in lots]
        assert worker.local_search.load(column(rows_from(PlannedLot, rows))) == is_valid
    assert (column(worker.schedule.ledger, "count") > 0).sum() < 60
