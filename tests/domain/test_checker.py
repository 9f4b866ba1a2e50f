import math

import pytest

from domain.rules import check
from tests.domain.small import fixed, line, network, plan, two_products

A = ("A", "mix", 10, 2)  # yields 10 at hours 12 and 14
SERVED = [("D", 50, 10)]
RESIN = {"products": [{"product": "resin", "purchase_lead": 12}], "bom": [line("mix", "resin", "input")]}
CREW = {
    "resources": [{"resource": "crew", "capacity": 3}],
    "resource_use": [{"routing": routing, "resource": "crew", "amount": 2} for routing in ("mix", "tint")],
}
MATRIX = {"matrix": "m", "initial_family": "tint"}


def stop(start, end, **cells):
    return [{"facility": "mixer", "start": start, "end": end, **cells}]


def change(old, new, **cells):
    return {"matrix": "m", "from": old, "to": new, **cells}


@pytest.mark.parametrize(
    ("rule", "net", "broken", "kept"),
    [
        ("fixed", network(fixed=[fixed(*A)]), plan(), plan(A)),
        ("fixed", network(fixed=[fixed(*A)]), plan(("A", "mix", 11, 2)), plan(A)),
        ("size", network(routing={"min_batches": 2}), plan(("A", "mix", 10, 1)), plan(A)),
        ("size", network(routing={"max_batches": 2}), plan(("A", "mix", 10, 3)), plan(A)),
        ("horizon", network(routing={"setup_time": 10}), plan(("A", "mix", 9, 2)), plan(A)),
        ("horizon", network(), plan(("A", "mix", 10, 10**9)), plan(("A", "mix", 10, 95))),
        (
            "frozen",
            network(product={"frozen_until": 8}, routing={"setup_time": 2}),
            plan(("A", "mix", 9, 2)),
            plan(A),
        ),
        ("overlap", two_products(), plan(A, ("B", "tint", 13, 1)), plan(A, ("B", "tint", 14 - 1e-7, 1))),
        ("downtime", network(downtimes=stop(14, 16, repeat="daily")), plan(("A", "mix", 35, 2)), plan(A)),
        (
            "days",
            network(routing={"start_days": "Mon"}),
            plan(("A", "mix", 24, 2)),
            plan(("A", "mix", 23.9, 2)),
        ),
        (
            "resource",
            two_products("vat", **CREW),
            plan(A, ("B", "tint", 13, 1)),
            plan(A, ("B", "tint", 14, 1)),
        ),
        (
            "exclusion",
            two_products("vat", exclusions=[{"routing": "tint", "other": "mix"}]),
            plan(A, ("B", "tint", 9, 1)),
            plan(A, ("B", "tint", 8, 1)),
        ),
        ("stock", network(**RESIN), plan(A), plan(("A", "mix", 12, 2))),
        (
            "stock",
            network(demand={}, product={"shelf_life": 36}),
            plan(("A", "mix", 9, 2), deliveries=SERVED),
            plan(A, deliveries=SERVED),
        ),
        ("delivery", network(demand={}), plan(A, deliveries=[("D", 49, 10)]), plan(A, deliveries=SERVED)),
        ("delivery", network(demand={}), plan(A, deliveries=[("D", 50, 11)]), plan(A, deliveries=SERVED)),
        (
            "mandate",
            network(mandates=[{"product": "paint", "by": 14, "at_least": 20}]),
            plan(("A", "mix", 11, 2)),
            plan(A),
        ),
        (
            "mandate",
            network(mandates=[{"product": "paint", "by": 14, "at_most": 20}]),
            plan(("A", "mix", 8, 3)),
            plan(A),
        ),
        ("name", network(), plan(("A", "stir", 10, 2)), plan(A)),
    ],
)
def test_each_rule_is_broken_just_past_its_limit(rule, net, broken, kept):
    assert [violation.rule for violation in check(net, broken).violations] == [rule]
    assert check(net, kept).valid


@pytest.mark.parametrize(
    ("term", "net", "deliveries", "cost"),
    [
        ("holding", network(product={"holding_cost": 1}), [], 10 * 188 + 10 * 186),
        ("holding", network(product={"holding_cost": 1}, settings={"review_period": 60}), [], 3 * 60 * 20),
        ("deficit", network(product={"safety_stock": 15, "deficit_cost": 2}), [], 2 * (15 * 12 + 5 * 2)),
        (
            "deficit",
            network(
                product={"deficit_cost": 1}, targets=[{"product": "paint", "start": 190, "quantity": 23}]
            ),
            [],
            30,
        ),
        (
            "overflow",
            network(
                product={"store": "s", "space": 2},
                stores=[{"store": "s", "capacity": 39, "overflow_cost": 1}],
            ),
            [],
            186,
        ),
        ("scrap", network(product={"shelf_life": 187, "scrap_cost": 3}), [], 30),
        ("early", network(demand={"early_cost": 1}), SERVED, 10 * 38),
        ("late", network(demand={}), [("D", 53, 10)], 30),
        ("late", network(demand={}, settings={"review_period": 52}), [("D", 53, 10)], 520),
        ("unmet", network(demand={"unmet_cost": 7}), [("D", 50, 6)], 28),
        (
            "setup",
            network(routing={"setup_cost": 5, "setup_time": 2}, settings={"discount": 0.1}),
            [],
            5 * math.exp(-0.8),
        ),
        ("cleanup", network(routing={"cleanup_cost": 5}, settings={"weight_cleanup": 3}), [], 15),
        (
            "changeover",
            network(facility=MATRIX, changeovers=[change("*", "mix", cost=1), change("tint", "*", cost=4)]),
            [],
            4,
        ),
        ("run", network(routing={"campaign_cost": 5, "batch_cost": 2}), [], 9),
        ("overtime", network(downtimes=stop(13, 20, overtime_cost=6)), [], 6),
        (
            "makespan",
            network(
                routing={"first_cycles": "5", "flow_time": 1, "cleanup_time": 3},
                settings={"weight_makespan": 1},
            ),
            [],
            21,
        ),
    ],
)
def test_each_cost_term(term, net, deliveries, cost):
    verdict = check(net, plan(A, deliveries=deliveries))
    assert verdict.valid
    assert verdict.costs[term] == pytest.approx(cost) == verdict.cost


@pytest.mark.parametrize(
    ("routing", "downtimes", "linked"),
    [
        ({}, [], True),
        ({}, stop(20, 22), True),
        ({}, stop(20, 22, family="off"), False),
        ({"max_batches": 9}, [], False),
    ],
)
def test_a_link_saves_a_cleanup_and_a_setup(routing, downtimes, linked):
    runs = check(network(routing=routing, downtimes=downtimes), plan(A, ("B", "mix", 30, 1))).runs
    assert (runs["A"].has_setup, runs["B"].has_cleanup) == (True, True)
    assert (runs["A"].has_cleanup, runs["B"].has_setup) == (not linked, not linked)


def test_an_occupation_runs_from_changeover_to_shutdown():
    net = network(
        facility=MATRIX,
        routing={"setup_time": 1, "cleanup_time": 2},
        changeovers=[change("tint", "mix", time=1 / 3), change("*", "off", time=4)],
        downtimes=stop(100, 110, family="off"),
    )
    (held,) = check(net, plan(A)).occupations
    assert (held.begin, held.finish) == pytest.approx((9 - 1 / 3, 20))


def test_a_shortfall_of_a_bought_product_is_a_purchase():
    net = network(**RESIN, receipts=[{"product": "resin", "quantity": 14, "time": -1}])
    assert check(net, plan(A)).purchases == (("resin", 12, 6),)


def test_a_fixed_campaign_from_the_past_yields_only_what_is_left():
    past = ("F", "mix", -3, 3)
    net = network(fixed=[fixed(*past)], demand={"quantity": 30})
    assert check(net, plan(past, deliveries=[("D", 50, 30)])).shortages == (("paint", 50, 10, "", "D"),)


def test_overlapping_fixed_campaigns_are_a_warning_until_the_plan_makes_it_worse():
    one, two = ("F", "mix", 20, 2), ("G", "tint", 23, 2)
    net = two_products(fixed=[fixed(*one), fixed(*two)])
    verdict = check(net, plan(one, two))
    assert verdict.valid
    assert [(warning.rule, warning.amount) for warning in verdict.warnings] == [("overlap", 1)]
    assert [v.campaigns for v in check(net, plan(one, two, ("A", "mix", 25, 1))).violations] == [("A", "G")]


def test_a_starved_fixed_campaign_is_a_violation_once_the_plan_takes_its_material():
    starved = ("F", "mix", 8, 2)
    net = network(
        **RESIN, fixed=[fixed(*starved)], receipts=[{"product": "resin", "quantity": 15, "time": 0}]
    )
    assert [warning.amount for warning in check(net, plan(starved)).warnings] == [5]
    worse = check(net, plan(starved, ("A", "mix", 0, 1)))
    assert [(v.campaigns, v.amount) for v in worse.violations] == [(("F",), 15)]


def test_only_an_excess_over_a_mandate_can_be_the_fault_of_the_data():
    mandates = [{"product": "paint", "by": 99, "at_most": 5}, {"product": "paint", "by": 5, "at_least": 1}]
    verdict = check(network(fixed=[fixed(*A)], mandates=mandates), plan(A))
    assert ([w.amount for w in verdict.warnings], [v.amount for v in verdict.violations]) == ([15], [1])
