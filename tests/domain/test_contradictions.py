"""Tables of the plant floor and of supply that contradict themselves get an error or warning at the row."""

import pytest

from domain.model.draft import Entry
from domain.model.errors import InputError
from domain.model.validation import find_problems, validate
from tests.domain.small import line, network
from tests.domain.test_floor_rules import DAYS, ON_DAYS
from tests.domain.test_supply_rules import lane
from tests.domain.test_warnings import CREW, uses, warnings

RESIN = {"products": [{"product": "resin"}]}
SITED = {"lanes": [lane()]}
TIN = {"supplier": "Tin", "product": "paint"}
NIGHT_CREW = {"resource": "crew", "start": 8, "end": 16, "repeat": "daily", "capacity": 0}


@pytest.mark.parametrize(
    ("amendments", "error"),
    [
        (
            {"facility": {"calendar": "day"}, "shifts": [DAYS]},
            "facilities, row 2, column calendar: there is no",
        ),
        (
            {"plants": [{"plant": "nort", "calendar": "days"}], "shifts": [DAYS]},
            "plants, row 2, column plant",
        ),
        ({"holidays": [{"calendar": "c", "start": 5, "end": 4}]}, "holidays, row 2, column end"),
        ({"routing": {"min_batch_size": 11}}, "routings, row 2, column min_batch_size"),
        ({"routing": {"valid_from": 9, "valid_until": 8}}, "routings, row 2, column valid_until"),
        (
            RESIN | {"bom": [line("mix", "resin", "output", stays=True, release_time=1)]},
            "bom, row 3, column stays",
        ),
        (RESIN | {"bom": [line("mix", "resin", "input", release_time=1)]}, "bom, row 3, column release_time"),
        ({"bom": [line("mix", "paint", "input")]}, "bom, row 3, column product: 'paint' is made from itself"),
        ({"stores": [{"store": "s", "capacity": 0, "tanks": 2}]}, "stores, row 2, column capacity"),
        (
            SITED | {"product": {"initial_stock": 1}},
            "products, row 2, column initial_stock: belongs in stocks",
        ),
        (SITED | {"product": {"max_stock": 0}}, "products, row 2, column max_stock"),
        (SITED | {"demand": {}}, "demands, row 2, column site"),
        ({"lanes": [lane(to="north")]}, "lanes, row 2, column to"),
        ({"lanes": [lane(load=1e-300)]}, "lanes, row 2, column load"),
        ({"stocks": [{"product": "paint", "site": "a"}] * 2}, "stocks, row 3, column product"),
        ({"depots": [{"depot": "north", "plant": "north"}]}, "depots, row 2, column depot"),
        ({"settings": {"horizon": 1e6}, "shifts": [DAYS] * 200}, "shifts, row 167, column days"),
    ],
)
def test_an_error_names_its_row_and_column(amendments, error):
    with pytest.raises(InputError) as refusal:
        validate(network(**amendments).tables)
    assert [str(problem)[: len(error)] for problem in refusal.value.problems] == [error]


def test_lots_are_held_against_the_stock_of_their_own_site():
    stocks = [{"product": "paint", "site": "north", "initial_stock": 9}]
    lots = [{"product": "paint", "site": site, "quantity": 5, "arrived": -1} for site in ("north", "depot")]
    tables = network(stocks=stocks, lots=lots).tables
    draft = {
        t: [Entry(n, vars(row)) for n, row in enumerate(getattr(tables, t), 2)] for t in ("stocks", "lots")
    }
    assert list(map(str, find_problems(draft))) == [
        "lots, row 3, column quantity: the lots of 'paint' at 'depot' add up to 5, "
        "more than its initial_stock of 0"
    ]


@pytest.mark.parametrize(
    ("amendments", "place", "words"),
    [
        ({"product": {"initial_stock": 9, "max_stock": 5}}, "products, row 2", "opening stock is above"),
        (
            {"product": {"initial_stock": 9, "store": "silo"}, "stores": [{"store": "silo", "capacity": 5}]},
            "stores, row 2",
            "opening stock is above",
        ),
        (
            {"product": {"max_stock": 5}, "receipts": [{"product": "paint", "quantity": 9, "time": 3}]},
            "products, row 2",
            "more arrives than any plan",
        ),
        ({"product": {"max_stock": 5}, "demand": {"quantity": 4}}, "routings, row 2", "room for 5"),
        ({"product": {"max_stock": 50, "safety_stock": 60}}, "products, row 2", "never be reached"),
        ({"product": {"safety_days": 2}}, "products, row 2", "without a deficit_cost"),
        (ON_DAYS | {"routing": {"can_pause": False, "cycle_time": 9}}, "routings, row 2", "cannot pause"),
        (ON_DAYS | {"routing": {"start_days": "Sat"}}, "routings, row 2", "any of its start_days"),
        (
            ON_DAYS | CREW | {"resource_use": [uses("mix")], "resource_limits": [NIGHT_CREW]},
            "routings, row 2",
            "with enough of 'crew' is 0 hours",
        ),
        (
            CREW | {"routing": {"setup_time": 1}, "resource_use": [uses("mix", 2) | {"during": "setup"}]},
            "routings, row 2",
            "its setup takes",
        ),
        ({"routing": {"valid_from": 199}}, "routings, row 2", "its dates"),
        ({"shifts": [DAYS]}, "shifts, row 2", "no facility, plant or supplier"),
        (
            ON_DAYS | {"demand": {"quantity": 90}},
            "facilities, row 2",
            "18 hours, chiefly for 'paint', but only 16",
        ),
        ({"product": {"shelf_life": 5}, "demand": {"min_life": 6}}, "demands, row 2", "keeps for only 5"),
        ({"demand": {"priority": 1, "late_cost": 1, "unmet_cost": 9}}, "demands, row 2", "no effect"),
        (SITED | {"demand": {"site": "depott"}}, "demands, row 2", "did you mean 'depot'?"),
        ({"demand": {"site": "depot"}}, "demands, row 2", "one stock for the whole network"),
        (SITED | {"product": {"shelf_life": 5}}, "lanes, row 2", "expires on the way"),
        ({"product": {"purchase_lead": 5}}, "products, row 2", "a row in suppliers"),
        ({"suppliers": [TIN, TIN]}, "suppliers, row 3", "row 2 matches first"),
        ({"suppliers": [TIN | {"lead_time": 201}]}, "suppliers, row 2", "before the horizon"),
        ({"bom": [line("mix", "paint", "input", fraction=0.1, recycle=True)]}, "bom, row 3", "to begin with"),
        (
            RESIN
            | {"bom": [line("mix", "resin", "input")], "stocks": [{"product": "resin", "site": "port"}]}
            | {"suppliers": [TIN | {"product": "resin", "site": "port"}]},
            "routings, row 2",
            "'north' has no stock of 'resin'",
        ),
    ],
)
def test_a_warning_names_its_row(amendments, place, words):
    (warning,) = warnings(**amendments)
    assert warning.startswith(place)
    assert words in warning


@pytest.mark.parametrize(
    "amendments",
    [
        ON_DAYS | {"routing": {"cycle_time": 18}},
        ON_DAYS | {"routing": {"can_pause": False, "unit_time": 1, "min_batch_size": 5}},
        ON_DAYS
        | CREW
        | {"resource_use": [uses("mix") | {"during": "setup"}], "resource_limits": [NIGHT_CREW]},
        {"demand": {"quantity": 900}, "suppliers": [TIN]},
        {
            "demand": {"quantity": 900, "site": "a"},
            "stocks": [{"product": "paint", "site": "a", "initial_stock": 900}],
        },
        {"demand": {}, "product": {"max_stock": 0}},
        {"demand": {"quantity": 200}, "routing": {"unit_time": 0.05, "min_batch_size": 1}},
    ],
)
def test_what_can_be_planned_gets_no_warning(amendments):
    assert warnings(**amendments) == []
