import pytest

from domain.model.validation import Entry
from domain.rules import check
from domain.warnings import input_warnings
from gateway.examples import example_names, example_path
from gateway.files import read_network
from tests.domain.small import fixed, line, network, plan, route

# The mixer makes 5 an hour, so 250 by hour 50.
FULL, TOO_MUCH = {"quantity": 250}, {"quantity": 300}
NIGHTS = {"facility": "mixer", "start": 8, "end": 24, "repeat": "daily"}
SECOND = {"facilities": [{"facility": "spare", "plant": "north"}]}
CREW = {"resources": [{"resource": "crew", "capacity": 1}]}


def warnings(**amendments):
    made = network(**amendments)
    draft = {table: rows for table, rows in made.tables if table != "settings"}
    draft = {table: [Entry(n, vars(row)) for n, row in enumerate(rows, 2)] for table, rows in draft.items()}
    return [str(p) for p in input_warnings(made, draft | {"settings": [Entry(2, vars(made.settings))]})]


def order(name, product, quantity, due=50):
    return {"demand": name, "product": product, "quantity": quantity, "due": due}


def uses(routing, amount=1):
    return {"routing": routing, "resource": "crew", "amount": amount}


def with_resin(stock=0):
    """Each unit of paint takes two of resin, from a kettle as fast as the mixer."""
    return {
        "facilities": [{"facility": "kettle", "plant": "north"}],
        "products": [{"product": "resin", "initial_stock": stock}],
        "bom": [line("cook", "resin", "output"), line("mix", "resin", "input", fraction=2)],
        "routings": [route("cook", "kettle")],
    }


def in_a_ring(quantity):
    """Three products, each on two of three facilities."""
    names = ["a", "b", "c"]
    return {
        "facilities": [{"facility": name, "plant": "north"} for name in names],
        "products": [{"product": name} for name in names],
        "bom": [line(name, name, "output") for name in names],
        "routings": [route(p, at, routing=p + at) for p in names for at in names if at != p],
        "demands": [order(name, name, quantity) for name in names],
    }


def test_an_overload_names_the_facility_the_date_and_the_hours():
    assert warnings(demand=TOO_MUCH) == [
        "facilities, row 2, column facility: the load of 'mixer' is above capacity: what is due by "
        "2027-01-06 02:00 takes at least 60 hours, chiefly for 'paint', but only 50 are free"
    ]


def test_a_load_that_a_plan_just_meets_gets_no_warning():
    verdict = check(network(demand=FULL), plan(("A", "mix", 0, 25), deliveries=[("D", 50, 250)]))
    assert (verdict.valid, verdict.cost, warnings(demand=FULL)) == (True, 0, [])


WARNED = [
    ({"receipts": [{"product": "paint", "quantity": 5, "time": -1}]}, "5 of 'paint' is overdue"),
    ({"demand": FULL, "downtimes": [NIGHTS | {"pauses": True}]}, "but only 18 are free"),
    ({"settings": {"review_start": 5}}, "no effect without a review_period"),
    (
        {
            "product": {"initial_stock": 5, "shelf_life": 9},
            "lots": [{"product": "paint", "quantity": 5, "arrived": -12}],
        },
        "5 of 'paint' expired 3 hours before the start",
    ),
    ({"demand": FULL, "downtimes": [NIGHTS]}, "50 hours, chiefly for 'paint', but only 18"),
    ({"demand": FULL, "settings": {"frozen_until": 10}}, "only 40 are free"),
    ({"demand": FULL, "routing": {"max_batches": 5, "setup_time": 1}}, "at least 55 hours"),
    (
        {"demand": FULL, **with_resin(100)},
        "'kettle' is above capacity: what is due by 2027-01-06 02:00 takes at least 80",
    ),
    ({"mandates": [{"product": "paint", "by": 20, "at_least": 200}]}, "at least 40 hours"),
    ({"demand": {"quantity": 1100, "due": -5}}, "at least 220 hours"),
    (
        {"demand": {"quantity": 600}, "routings": [route("mix", "spare", routing="other")], **SECOND},
        "'mixer', 'spare' together is above capacity: what is due by 2027-01-06 02:00 takes at least 120",
    ),
    (in_a_ring(260), "'a', 'b', 'c' together"),
    (
        {"demand": TOO_MUCH, "routings": [route("mix", "spare", routing="other")], **SECOND, **CREW}
        | {"resource_use": [uses("mix"), uses("other")]},
        "resources, row 2, column capacity: the load of 'crew' is above capacity",
    ),
    (
        {"routing": {"min_batches": 5}, "downtimes": [NIGHTS]},
        "routings, row 2, column cycle_time: 'mix' can never run: its shortest campaign takes at least "
        "10 hours, but the longest open window of 'mixer' is 8 hours",
    ),
    ({"routing": {"max_batches": 1, "setup_time": 4, "cleanup_time": 3}, "downtimes": [NIGHTS]}, "9 hours"),
    (
        {"routings": [route("mix", "mixer|spare", routing="both")], **SECOND}
        | {"downtimes": [NIGHTS, NIGHTS | {"facility": "spare", "start": 0, "end": 7}]},
        "window of 'mixer' and 'spare' is 1 hours",
    ),
    (
        {"downtimes": [NIGHTS], "resource_use": [uses("mix")], **CREW}
        | {"resource_limits": [{"resource": "crew", "start": 0, "end": 8, "repeat": "daily", "capacity": 0}]},
        "with enough of 'crew' is 0 hours",
    ),
    (
        {"fixed": [fixed("F", "mix", 0, 2), fixed("G", "mix", 3, 1)]},
        "fixed, row 3, column start: Campaigns F and G both occupy mixer for 1 hours from 2027-01-04 03:00.",
    ),
    (
        {"fixed": [fixed("F", "mix", 7, 1)], "downtimes": [NIGHTS]},
        "during its downtime from 2027-01-04 08:00",
    ),
    (
        {"products": [{"product": "tar", "initial_stock": 2}], "demands": [order("T", "tar", 7)]}
        | {"bom": [line("mix", "tar", "output", fraction=0)]},
        "no routing makes 'tar'; 7 is demanded, and stock and receipts hold 2",
    ),
    ({"demand": {}, "demands": [order("d", "paint", 1)]}, "'d' and 'D' (row 2) differ only in case"),
    ({"fixed": [fixed("F", "mix", 0, 1), fixed("f", "mix", 9, 1)]}, "'f' and 'F'"),
    ({"resources": [{"resource": name, "capacity": 1} for name in ("crew", "Crew")]}, "'Crew' and 'crew'"),
    (
        {"facility": {"initial_family": "White"}, "downtimes": [NIGHTS | {"family": "white"}]},
        "'white' and 'White' (facilities, row 2)",
    ),
]
SOUND = [
    {"demand": TOO_MUCH, "product": {"initial_stock": 50}},
    {"demand": TOO_MUCH, "receipts": [{"product": "paint", "quantity": 50, "time": 50}]},
    {"demand": TOO_MUCH, "routings": [route("mix", "spare", routing="other")], **SECOND},
    {"demand": TOO_MUCH, "settings": {"review_period": 60}},
    {"demand": TOO_MUCH | {"late_cost": 0}},
    {"demand": {"due": -5}},
    {"demand": FULL, "fixed": [fixed("F", "mix", 0, 20)]},
    {"demand": FULL, "downtimes": [NIGHTS | {"overtime_cost": 1}]},
    {"demand": FULL, **with_resin(250)},
    {"demand": FULL, "products": [{"product": "tar"}], "bom": [line("mix", "tar", "output")]}
    | {"demands": [order("T", "tar", 250)]},
    {"demand": FULL, "facilities": with_resin()["facilities"], "products": with_resin()["products"]}
    | {"bom": [*with_resin()["bom"], line("blend", "paint", "output")]}
    | {"routings": [route("cook", "kettle"), route("blend", "mixer")]},
    in_a_ring(250),
    {"routing": {"min_batches": 4}, "downtimes": [NIGHTS]},
    {"routing": {"setup_time": 4, "cleanup_time": 3}, "downtimes": [NIGHTS]},
    {"fixed": [fixed("F", "mix", 40, 1)], **with_resin()},
    {"routing": {"min_batches": 9}, "downtimes": [NIGHTS | {"pauses": True}]},
    {"routing": {"min_batches": 9}, "downtimes": [NIGHTS | {"pauses": True}], "resource_use": [uses("mix")]}
    | {
        **CREW,
        "resource_limits": [{"resource": "crew", "start": 8, "end": 24, "repeat": "daily", "capacity": 0}],
    },
]


@pytest.mark.parametrize(("amendments", "words"), WARNED)
def test_doubtful_input_gives_one_warning(amendments, words):
    [warning] = warnings(**amendments)
    assert words in warning


@pytest.mark.parametrize("amendments", SOUND)
def test_what_a_plan_can_serve_gives_none(amendments):
    assert warnings(**amendments) == []


@pytest.mark.parametrize("name", example_names())
def test_the_examples_give_none(name):
    found = []
    read_network(example_path(name), found.append)
    assert found == []


def test_a_flood_of_one_kind_is_cut_short():
    found = warnings(products=[{"product": f"{letter}{n}"} for n in range(60) for letter in "pP"])
    assert len(found) == 50
    assert found[-1].endswith("(more of this kind are not listed)")


def test_a_misspelt_initial_family_is_named():
    rows = [{"matrix": "colour", "from": "white", "to": "mix", "time": 1}]
    found = warnings(facility={"matrix": "colour", "initial_family": "whtie"}, changeovers=rows)
    assert any("nothing else has the family 'whtie'; did you mean 'white'" in text for text in found)
