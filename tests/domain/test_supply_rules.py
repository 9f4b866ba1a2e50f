"""The checker on sites, shipments, purchase orders and complete orders, with values worked out by hand."""

from random import Random

import pytest

from domain.model.plan import Campaign, Delivery, PurchaseOrder, Shipment, fixed_plan, with_names
from domain.rules import check
from domain.rules.parts import check_part, weighted_costs
from domain.rules.schedule import Schedule
from domain.rules.stock import pegging
from tests.domain.random_plans import plan_of, random_decision
from tests.domain.small import network
from tests.random_networks import NEW_RULES, mixed_network, random_network

MAKE = Campaign(campaign="A", routing="mix", start_hour=0, batches=1)
SEND = Delivery(demand="D", hour=50, quantity=10)
CANS = {"products": [{"product": "cans", "purchase_lead": 10}]}


def lane(name="out", origin="north", to="depot", product="paint", **cells):
    return {"lane": name, "product": product, "from": origin, "to": to, "time": 12, **cells}


def ship(hour, quantity=10, on="out", name=""):
    return Shipment(shipment=name, lane=on, hour=hour, quantity=quantity)


def buy(hour, quantity, supplier="Tin", **cells):
    return PurchaseOrder(supplier=supplier, hour=hour, quantity=quantity, **{"product": "cans"} | cells)


def with_depot(road=None, demand=None, **amendments):
    return network(lanes=[lane(**road or {})], demand={"site": "depot", **(demand or {})}, **amendments)


def judge(net, *rows):
    return check(net, plan_of(net, rows))


def rules(net, *rows):
    return [violation.rule for violation in judge(net, *rows).violations]


def test_stock_serves_only_its_own_site():
    assert [v.message for v in judge(with_depot(), MAKE, SEND).violations] == [
        "The delivery of D lacks 10 of paint at depot from 2027-01-06 02:00."
    ]
    assert [rules(with_depot(), MAKE, ship(hour), SEND) for hour in (2, 38, 39)] == [[], [], ["stock"]]


def test_a_shipment_pays_for_its_trips_and_for_holding_at_its_origin():
    stocks = [{"product": "paint", "site": "depot", "holding_cost": 3}]
    net = with_depot(
        {"load": 4, "trip_cost": 100, "unit_cost": 2}, product={"holding_cost": 1}, stocks=stocks
    )
    costs = judge(net, MAKE, ship(30), SEND).costs
    assert (costs["transport"], costs["holding"]) == (320, 10 * 40 + 30 * 8)


@pytest.mark.parametrize(
    ("shipment", "broken"),
    [
        (ship(24), []),
        (ship(48), ["days"]),
        (ship(192), ["horizon"]),
        (ship(24, 0), ["shipment"]),
        (ship(24, on="air"), ["shipment"]),
        (ship(24, 11), ["stock"]),
        (ship(24, name="A"), ["name"]),
    ],
)
def test_a_shipment_keeps_its_rules(shipment, broken):
    assert rules(with_depot({"start_days": "Tue"}), MAKE, shipment) == broken


def test_age_and_maker_travel_through_a_depot():
    net = network(
        product={"shelf_life": 60},
        lanes=[lane(), lane("on", "depot", "shop")],
        demand={"site": "shop", "quantity": 6, "early_cost": 1},
    )
    verdict = judge(net, MAKE, ship(10), ship(22, on="on"), SEND.model_copy(update={"quantity": 6}))
    shop = verdict.schedule.ledger("paint", "shop")
    assert [(f.maker, f.via, f.born, f.arrived, f.taker) for f in pegging(shop)] == [
        ("A", "S0002", 2, 34, "D")
    ]
    assert (verdict.valid, shop.scrapped, verdict.costs["early"]) == (True, [(62, 4)], 6 * 48)


def test_what_expires_on_the_way_is_scrapped_on_arrival():
    verdict = judge(with_depot(product={"shelf_life": 45}), MAKE, ship(38), SEND)
    assert verdict.schedule.ledger("paint", "depot").scrapped == [(50, 10)]
    assert [shortage.demand for shortage in verdict.shortages] == ["D"]


def test_a_shipment_is_loaded_before_a_delivery_and_is_never_bought_just_in_time():
    verdict = judge(with_depot(demand={"site": "north"}), MAKE, ship(50), SEND)
    assert [(s.demand, s.shipment) for s in verdict.shortages] == [("D", "")]
    net = network(**CANS, lanes=[lane(product="cans")])
    assert rules(net, ship(20)) == ["stock"]
    assert rules(net, buy(20, 10, "any", site="north"), ship(20)) == []


def test_a_mandate_counts_what_is_made_not_what_is_shipped():
    assert rules(with_depot(mandates=[{"product": "paint", "by": 99, "at_most": 10}]), MAKE, ship(2)) == []


def test_a_fixed_shipment_may_be_late_and_short():
    firm = {"shipment": "T", "lane": "out", "departure": 2, "quantity": 10, "arrival": 45, "received": 7}
    net = with_depot(fixed_shipments=[firm])
    assert judge(net, MAKE).schedule.ledger("paint", "depot").levels == [(45, 7)]
    assert [(w.rule, w.shipment) for w in judge(net).warnings] == [("stock", "T")]
    unnamed = fixed_plan(net).model_copy(update={"shipments": (ship(9), ship(2))})
    assert [row.shipment for row in with_names(net, unnamed).shipments] == ["S0001", "T"]
    moved = fixed_plan(net).model_copy(update={"campaigns": (MAKE,), "shipments": (ship(3, name="T"),)})
    assert [violation.rule for violation in check(net, moved).violations] == ["fixed"]


@pytest.mark.parametrize(
    ("order", "broken"),
    [
        (buy(48, 30), []),
        (buy(24, 30), ["purchase"]),
        (buy(72, 30), ["days"]),
        (buy(48, 20), ["purchase"]),
        (buy(48, 35), ["purchase"]),
        (buy(216, 30), ["purchase"]),
        (buy(48, 30, "any"), ["purchase"]),
        (buy(48, 30, product="lids"), ["purchase"]),
    ],
)
def test_a_purchase_order_keeps_its_suppliers_terms(order, broken):
    terms = {"lead_time": 30, "min_quantity": 25, "multiple": 10, "delivery_days": "Tue|Wed"}
    assert (
        rules(network(**CANS, suppliers=[{"supplier": "Tin", "product": "cans", **terms}]), order) == broken
    )


def test_the_first_matching_offer_sets_the_price_and_nothing_comes_just_in_time():
    offer = {"supplier": "Tin", "product": "cans", "order_cost": 50}
    net = network(
        **CANS,
        stocks=[{"product": "cans", "site": "north"}],
        suppliers=[offer | {"site": "depot", "unit_cost": 3}, offer | {"unit_cost": 1}],
        demand={"product": "cans", "site": "north"},
    )
    assert [judge(net, buy(20, 10, site=at)).costs["purchase"] for at in ("depot", "north")] == [80, 60]
    assert (rules(net, SEND), rules(net, buy(50, 10, site="north"), SEND)) == (["stock"], [])
    assert rules(net, buy(20, 10)) == ["purchase"]


def test_buying_ahead_refills_a_safety_stock():
    net = network(products=[{"product": "cans", "purchase_lead": 10, "safety_stock": 5, "deficit_cost": 1}])
    assert (judge(net).cost, judge(net, buy(10, 5, "any")).cost) == (1000, 50)
    assert rules(net, buy(9, 5, "any")) == ["purchase"]


@pytest.mark.parametrize(
    ("parts", "broken"),
    [([], []), ([(50, 4), (50, 6)], []), ([(50, 9)], ["complete"]), ([(50, 4), (51, 6)], ["complete"])],
)
def test_a_complete_order_ships_at_once_or_not_at_all(parts, broken):
    sent = [Delivery(demand="D", hour=hour, quantity=quantity) for hour, quantity in parts]
    assert rules(network(demand={"complete": True}), MAKE, *sent) == broken


@pytest.mark.parametrize("rule", NEW_RULES)
def test_the_fixed_decisions_alone_are_a_valid_plan(rule):
    assert judge(random_network(1, ["fixed", "stock"], rules=[rule])).valid


@pytest.mark.parametrize("seed", range(20))
def test_checking_only_the_stale_parts_finds_what_a_whole_check_does(seed):
    random, net = Random(seed), mixed_network(seed)
    schedule, found, rows = Schedule.of_fixed(net), {}, {}

    def change(name):
        if random.random() < 0.25:
            schedule.remove(name)
            return {key: row for key, row in rows.items() if key != name}
        schedule.put(row := random_decision(random, net, name))
        return {key: row for key, row in rows.items() if key != name} | {name: row}

    for _ in range(30):
        roll_back = schedule.checkpoint()
        change(name := f"X{random.randrange(14)}")
        for part in schedule.stale:
            check_part(schedule, part)
        roll_back([name])
        rows = change(f"X{random.randrange(14)}")
        found |= {part: check_part(schedule, part) for part in schedule.stale}
        schedule.stale.clear()
    whole = judge(net, *rows.values())
    assert weighted_costs(net, found.values()) == pytest.approx(whole.costs)
    messages = sorted(violation.message for part in found.values() for violation in part.violations)
    assert messages == sorted(violation.message for violation in whole.violations + whole.warnings)
