"""What a network derives from its tables: prices, net forecasts, days of cover, lead times and owners."""

import pytest

from domain.figures import fulfilments
from domain.model.plan import Plan
from domain.model.tables import Demand
from tests.domain.small import line, network
from tests.domain.test_supply_rules import lane


def demand(name, quantity, due, **cells):
    return {"demand": name, "product": "paint", "quantity": quantity, "due": due, **cells}


def test_a_priority_sets_only_the_prices_that_are_not_given_also_after_storage():
    def stored(**cells):
        row = Demand.model_validate(Demand(**demand("D", 1, 0, **cells)).model_dump(exclude_defaults=True))
        return row.late_cost, row.unmet_cost

    assert (stored(), stored(priority=1)) == ((1, 1e6), (1000, 1e9))
    assert (stored(priority=2, late_cost=1), stored(priority=2, unmet_cost=1e6)) == ((1, 1e8), (100, 1e6))
    prices = [stored(priority=place)[0] for place in (1, 2, 3, 4, 5, 99, None)]
    assert prices == sorted(set(prices), reverse=True)
    assert Demand(**demand("D", 1, 0)).model_copy(update={"late_cost": 7}).late_cost == 7


@pytest.mark.parametrize(
    ("window", "ordered", "left"),
    [(None, 40, [100] * 3), (9, 40, [100] * 3), (10, 40, [100, 60, 100]), (72, 250, [0, 0, 50])],
)
def test_an_order_uses_up_earlier_forecasts_first_and_then_later_ones(window, ordered, left):
    forecasts = [demand(f"F{due}", 100, due, kind="forecast") for due in (0, 50, 100)]
    net = network(settings={"forecast_window": window}, demands=[*forecasts, demand("D", ordered, 60)])
    for view in (net, net.replace(demands=net.tables.demands)):
        assert [row.quantity for row in view.demands.values()] == [*left, ordered]
    assert len(fulfilments(net, Plan())) == 4 - left.count(0)


def test_an_order_leaves_the_forecast_of_another_site_alone():
    rows = [demand("F", 100, 50, kind="forecast", site="depot"), demand("D", 40, 50, site="north")]
    assert network(settings={"forecast_window": 9}, lanes=[lane()], demands=rows).demands["F"].quantity == 100


def test_days_of_cover_follow_the_demands_ahead_and_the_average_use():
    net = network(
        product={"safety_days": 2, "safety_stock": 5},
        products=[{"product": "resin", "safety_days": 1}],
        bom=[line("mix", "resin", "input", fraction=2)],
        demands=[demand("A", 30, 60), demand("B", 70, 100)],
    )
    assert net.targets["paint"] == ((0, 5), (12, 30), (52, 100), (60, 70), (100, 5))
    assert net.targets["resin"] == ((0, 24),)


def test_a_lead_time_in_working_days_passes_over_weekends_and_holidays():
    net = network(
        settings={"start": "2027-01-07T10:00"},  # a Thursday
        shifts=[{"calendar": "office", "days": "Mon|Tue|Wed|Thu|Fri", "from": "8", "to": "17:00"}],
        holidays=[{"calendar": "office", "start": "2027-01-11", "end": "2027-01-12"}],
        suppliers=[{"supplier": "Tin", "product": "paint", "lead_time": 72, "calendar": "office"}],
    )
    offer = net.offer("Tin", "paint")
    assert net.clock.text(arrival := net.earliest_arrival(offer)) == "2027-01-13 10:00"
    assert net.order_by(offer, arrival) == 0


def test_a_depot_belongs_to_the_plant_that_reaches_it_soonest_unless_it_is_listed():
    rows = {
        "facilities": [{"facility": "kettle", "plant": "south"}],
        "lanes": [
            lane(),
            lane("near", "south", time=3),
            lane("on", "depot", "shop"),
            lane("in", "port", "south"),
        ],
    }
    owners = {"north": "north", "south": "south", "depot": "south", "shop": "south", "port": "south"}
    assert network(**rows).site_owners == owners
    assert network(**rows, depots=[{"depot": "shop", "plant": "north"}]).site_owners == owners | {
        "shop": "north"
    }
