"""That shipments and purchases are decided well, together with the campaigns."""

import numpy as np
import pytest

from optimizer.builder.problem import SHIP
from optimizer.jit import column
from optimizer.search.edits import patch
from optimizer.search.genetic.worker import first_plan
from optimizer.search.local.workspace import END_EXACT, END_LOOSE
from tests.domain.small import line, network, route
from tests.optimizer.solving import bench_for, campaigns_of, decoded, searched
from tests.optimizer.test_planning_rules import HELD, order
from tests.optimizer.test_plant_floor import best


def lane(old, new, product="paint", **cells):
    return {"lane": f"{old}-{new}", "product": product, "from": old, "to": new, "time": 5, **cells}


def both_ways(one, other, **cells):
    return [lane(one, other, **cells), lane(other, one, **cells)]


def shipped(plan):
    return [(row.lane, round(row.hour, 6), round(row.quantity, 6)) for row in plan.shipments]


def bought(plan):
    return [(row.supplier, round(row.hour, 6), round(row.quantity, 6)) for row in plan.purchase_orders]


def with_resin(resin=None, **amendments):
    return network(
        products=[{"product": "resin", **(resin or {})}], bom=[line("mix", "resin", "input")], **amendments
    )


def test_the_way_through_a_depot_is_taken_where_it_is_cheaper():
    lanes = [
        lane("north", "shop", trip_cost=90),
        *both_ways("north", "hub", trip_cost=10),
        lane("hub", "shop"),
    ]
    plan, _ = best(network(lanes=lanes, demand={"site": "shop"}), decoded)
    assert shipped(plan) == [("north-hub", 40, 10), ("hub-shop", 45, 10)]


@pytest.mark.parametrize("search", [decoded, searched])
def test_stock_that_nothing_replenishes_is_shipped_as_far_as_it_goes(search):
    net = with_resin(
        {"purchase_lead": 1000},
        stocks=[{"product": "resin", "site": "port", "initial_stock": 20}],
        lanes=[*both_ways("port", "hub", product="resin"), *both_ways("hub", "north", product="resin")],
        demand={"quantity": 40, "unmet_cost": 7},
    )
    assert best(net, search)[1].cost == 20 * 7


def test_two_plants_supply_one_another_while_either_is_down():
    net = network(
        facilities=[{"facility": "blender", "plant": "south"}],
        routings=[route("mix", "blender", routing="blend")],
        lanes=both_ways("north", "south", trip_cost=4),
        product={"shelf_life": 30},
        downtimes=[
            {"facility": "mixer", "start": 0, "end": 100},
            {"facility": "blender", "start": 100, "end": 200},
        ],
        demands=[order("N", 10, 50, site="north"), order("S", 10, 180, site="south")],
    )
    plan, verdict = best(net, decoded)
    assert [name for name, *_ in shipped(plan)] == ["south-north", "north-south"]
    assert verdict.cost == 8


def test_stock_at_another_site_is_fetched_in_place_of_making_more():
    net = network(
        routing={"batch_cost": 50},
        stocks=[{"product": "paint", "site": "hub", "initial_stock": 10}],
        lanes=both_ways("hub", "north", trip_cost=6),
        demand={"site": "north", "quantity": 20},
    )
    assert best(net)[1].cost == 56


def test_a_late_chain_is_shipped_in_parts_so_that_its_stages_overlap():
    net = network(
        products=[{"product": "base"}],
        facilities=[{"facility": "kettle", "plant": "south"}],
        bom=[line("mix", "base", "input"), line("boil", "base", "output")],
        routings=[route("boil", "kettle")],
        lanes=[lane("south", "north", "base", trip_cost=1)],
        demand={"quantity": 80, "due": 25, "complete": True},
    )
    plan, verdict = best(net)
    assert [quantity for *_, quantity in shipped(plan)] == [20] * 4
    assert verdict.cost == 4


def test_a_fixed_shipment_that_is_late_and_short_is_made_up_for():
    late = {
        "shipment": "S",
        "lane": "north-shop",
        "departure": -3,
        "quantity": 10,
        "arrival": 30,
        "received": 6,
    }
    net = network(
        routing={"min_batch_size": 1},
        lanes=[lane("north", "shop")],
        fixed_shipments=[late],
        demand={"site": "shop"},
    )
    assert shipped(best(net, decoded)[0]) == [("north-shop", -3, 10), ("north-shop", 45, 4)]


def test_the_cheap_supplier_is_used_once_its_lead_time_and_day_allow():
    offers = [
        {"supplier": "trader", "product": "resin", "unit_cost": 5},
        {
            "supplier": "mill",
            "product": "resin",
            "unit_cost": 1,
            "lead_time": 60,
            "multiple": 4,
            "delivery_days": "Thu",
        },
    ]
    demands = [order("A", 10, 20, late_cost=9), order("B", 10, 150)]
    plan, _ = best(with_resin(suppliers=offers, demands=demands), decoded)
    assert bought(plan) == [("trader", 18, 10), ("mill", 95, 12)]


@pytest.mark.parametrize("search", [decoded, searched])
def test_no_order_waits_for_the_safety_stock_of_what_it_buys(search):
    resin = {"initial_stock": 10, "safety_stock": 10, "deficit_cost": 0.5, "purchase_lead": 80, **HELD}
    plan, _ = best(with_resin(resin, demand={}), search)
    assert campaigns_of(plan) == [("mix", 48, 1)]
    assert bought(plan) == [("any", 80, 10)]


@pytest.mark.parametrize("ending", [END_EXACT, END_LOOSE])
def test_a_change_that_would_overflow_the_tables_is_given_up(ending):
    encoded, worker = bench_for(network(lanes=[lane("north", "shop")], demand={"site": "shop"}))
    first = first_plan(worker, None)
    [shipment] = first.lots[column(encoded.problem.routings, "kind")[first.lots["routing"]] == SHIP]
    crumbs = np.full(2 * worker.schedule.campaign_stack.room, shipment)
    crumbs["batch_size"] /= len(crumbs)
    worker.local_search.load(first.lots)
    assert worker.local_search.patch(patch(np.array([shipment]), crumbs, ending)) == 0
    assert worker.local_search.conclude()[1].rank == first.rank
