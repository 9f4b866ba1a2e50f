import pytest

from domain.explain.lateness import explain_demands, explain_mandates, explain_promise
from domain.explain.obstacles import Obstacles
from domain.rules import check
from tests.domain.drawn import valid_model
from tests.domain.small import fixed, line, network, plan, route, two_products

LATE = plan(("A", "mix", 60, 1), deliveries=[("D", 62, 10)])
BUSY = plan(("B", "tint", 1, 29), ("A", "mix", 60, 1), deliveries=[("D", 62, 10)])
DOWN = [{"facility": "mixer", "start": 0, "end": 60}]
NO_CREW = {
    "resources": [{"resource": "crew", "capacity": 1}],
    "resource_limits": [{"resource": "crew", "start": 0, "end": 60, "capacity": 0}],
    "resource_use": [{"routing": "mix", "resource": "crew", "amount": 1}],
}
RESIN = {"products": [{"product": "resin", "purchase_lead": 60}], "bom": [line("mix", "resin", "input")]}


def explain(net, made):
    verdict = check(net, made)
    assert verdict.valid
    return explain_demands(net, made, verdict)


@pytest.mark.parametrize(
    ("net", "made", "kinds", "named"),
    [
        (two_products(demand={}), BUSY, ["capacity"], "mixer"),
        (network(demand={}, downtimes=DOWN), LATE, ["downtime"], "mixer"),
        (network(demand={}, **NO_CREW), LATE, ["resource"], "crew"),
        (
            two_products("vat", demand={}, exclusions=[{"routing": "mix", "other": "tint"}]),
            BUSY,
            ["exclusion"],
            "tint",
        ),
        (network(demand={}, settings={"frozen_until": 60}), LATE, ["frozen"], "2027-01-06 12:00"),
        (network(demand={}, **RESIN), LATE, ["purchase_lead"], "resin"),
        (
            network(demand={"deadline": 55}, **RESIN),
            plan(),
            ["material", "purchase_lead", "deadline"],
            "resin",
        ),
        (network(demand={}, fixed=[fixed("A", "mix", 60, 1)]), LATE, ["fixed"], "Campaign A"),
        (network(demand={"due": 1}), LATE, ["lead_time"], "2 hours"),
        (network(demand={"due": -5}), LATE, ["overdue"], "5 hours"),
        (network(demand={"due": 40}, routing={"start_days": "Wed"}), LATE, ["days"], "Wed"),
        (network(demand={}), LATE, ["room"], "2027-01-06 00:00"),
        (
            network(demand={"deadline": 55}, downtimes=DOWN),
            plan(),
            ["downtime", "deadline"],
            "2027-01-06 07:00",
        ),
        (network(demand={"quantity": 5000}), plan(), ["lead_time", "horizon"], "2027-01-12 08:00"),
        (network(demand={"unmet_cost": 2}, routing={"setup_cost": 90}), plan(), ["cheaper"], "costs 90"),
        (
            network(demand={}, mandates=[{"product": "paint", "by": 200, "at_most": 5}]),
            plan(),
            ["mandate", "horizon"],
            "at most 5",
        ),
    ],
)
def test_the_reason_is_the_one_that_was_built_in(net, made, kinds, named):
    (late,) = explain(net, made)
    assert [reason.kind for reason in late.reasons] == kinds
    assert named in late.message


def test_a_missing_material_is_followed_to_the_facility_that_makes_it():
    net = network(
        demand={},
        facilities=[{"facility": "kettle", "plant": "south"}],
        products=[{"product": "resin"}],
        bom=[line("mix", "resin", "input"), line("cook", "resin", "output")],
        routings=[route("cook", "kettle")],
        downtimes=[{"facility": "kettle", "start": 0, "end": 58}],
    )
    (late,) = explain(net, plan(("K", "cook", 58, 1), ("A", "mix", 60, 1), deliveries=[("D", 62, 10)]))
    assert (late.late_quantity, late.hours_late) == (10, 12)
    assert [(r.kind, r.product, r.facility) for r in late.reasons] == [
        ("material", "resin", ""),
        ("downtime", "resin", "kettle"),
    ]


def test_demands_on_time_or_beyond_the_horizon_need_no_reason():
    assert explain(network(demand={"due": 62}), LATE) == []
    assert explain(network(demand={"due": 300}), plan()) == []


@pytest.mark.parametrize("seed", range(10))
def test_every_late_demand_of_a_random_plan_has_a_reason(seed):
    model = valid_model(seed)
    found = explain(model.network, model.plan)
    assert all(late.reasons for late in found)
    assert bool(found) >= bool(model.costs["late"] + model.costs["unmet"])


def test_mandates_name_what_blocks_them_or_what_exceeds_them():
    mandates = [{"product": "paint", "by": 50, "at_least": 30}, {"product": "paint", "by": 99, "at_most": 5}]
    net, made = network(downtimes=DOWN, mandates=mandates[:1]), plan()
    (short,) = explain_mandates(net, made, check(net, made))
    assert (short.amount, short.reasons[0].facility) == (30, "mixer")
    net, made = network(fixed=[fixed("F", "mix", 0, 1)], mandates=mandates[1:]), plan(("F", "mix", 0, 1))
    (over,) = explain_mandates(net, made, check(net, made))
    assert (over.amount, over.reasons[0].kind) == (5, "fixed")


def breakdown(start, end):
    return [{"facility": "mixer", "start": start, "end": end, "pauses": True}]


OLD_STOCK = {
    "product": {"initial_stock": 10, "shelf_life": 100},
    "lots": [{"product": "paint", "quantity": 10, "arrived": -80}],
}


@pytest.mark.parametrize(
    ("amendments", "made", "kinds", "named"),
    [
        ({"downtimes": breakdown(0, 60)}, LATE, ["downtime"], "a run of 2 hours"),
        (
            {"downtimes": breakdown(41, 61), "fixed": [fixed("A", "mix", 40, 1)]},
            plan(("A", "mix", 40, 1), deliveries=[("D", 62, 10)]),
            ["downtime"],
            "stands still for 20 hours: mixer is down until 2027-01-06 13:00",
        ),
        ({"downtimes": breakdown(1, 49)}, LATE, ["room"], "start at 2027-01-04 00:00"),
        (
            {"downtimes": DOWN, **OLD_STOCK},
            LATE,
            ["expired", "downtime"],
            "10 of paint expires by 2027-01-04 20:00",
        ),
        (
            {"settings": {"review_period": 24, "review_start": 7}, "downtimes": [DOWN[0] | {"end": 52}]},
            LATE,
            ["room"],
            "start at 2027-01-06 05:00",
        ),
    ],
)
def test_reasons_know_pauses_old_stock_and_reviews(amendments, made, kinds, named):
    (late,) = explain(network(demand={}, **amendments), made)
    assert [reason.kind for reason in late.reasons] == kinds
    assert named in late.message


def test_a_reason_lists_every_plant_that_it_tells_of():
    net = network(
        demand={},
        facilities=[{"facility": "vat", "plant": "south"}],
        products=[{"product": "dye"}],
        bom=[line("tint", "dye", "output")],
        routings=[route("tint", "vat")],
        exclusions=[{"routing": "mix", "other": "tint"}],
    )
    assert explain(net, BUSY)[0].reasons[0].plants == ("north", "south")


ON_TIME = plan(("A", "mix", 48, 1), deliveries=[("D", 50, 10)])
RIVAL = {"demand": "E", "product": "paint", "quantity": 10, "due": 9}


def as_run(start, fraction):
    recipe = {"bom": [line("ran", "paint", "output", fraction=fraction)]}
    return recipe | {
        "routings": [route("ran", "mixer", as_run_of="A")],
        "fixed": [fixed("A", "ran", start, 1)],
    }


@pytest.mark.parametrize(
    ("amendments", "made", "kinds", "named"),
    [
        ({}, ON_TIME, [], ""),
        (
            {
                **RESIN,
                "receipts": [{"product": "resin", "quantity": 10, "time": 48}],
                "demand": {"due": -5, "promised": -5},
            },
            ON_TIME,
            ["overdue", "material", "material"],
            "The receipt of resin comes at 2027-01-06 00:00",
        ),
        (
            as_run(60, 1),
            plan(("A", "ran", 60, 1), deliveries=[("D", 62, 10)]),
            ["actuals"],
            "to 2027-01-06 14:00",
        ),
        (
            as_run(48, 0.8) | {"downtimes": [DOWN[0] | {"end": 48}]},
            plan(("A", "ran", 48, 1), deliveries=[("D", 50, 8)]),
            ["actuals", "capacity"],
            "8 of paint, not 10",
        ),
        ({"settings": {"review_period": 100}, "downtimes": DOWN}, LATE, ["downtime"], "mixer is down"),
        (
            {"product": {"initial_stock": 10}, "demands": [RIVAL], "downtimes": DOWN},
            plan(deliveries=[("E", 9, 10)]),
            ["allocation", "downtime"],
            "orders without a promise: E",
        ),
        (
            {**OLD_STOCK, "downtimes": DOWN},
            plan(deliveries=[("D", 50, 10)]),
            ["material", "expired", "downtime"],
            "Its delivery lacks 10 of paint",
        ),
        (
            {**RESIN, "receipts": [{"product": "resin", "quantity": 10, "time": 55}]},
            ON_TIME,
            ["material", "material"],
            "The receipt of resin comes at 2027-01-06 07:00",
        ),
    ],
)
def test_a_broken_promise_has_its_true_cause(amendments, made, kinds, named):
    net = network(**{"demand": {"promised": 50}} | amendments)
    schedule = check(net, made).schedule
    reasons = explain_promise(Obstacles(schedule), net.demands["D"], schedule.deliveries.get("D", ()))
    assert [reason.kind for reason in reasons] == kinds
    assert named in " ".join(reason.message for reason in reasons)
