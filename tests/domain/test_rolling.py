from datetime import datetime

import pytest

from domain.live import LiveModel
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Product
from domain.rolling.export import Export
from domain.rolling.intake import take_export
from domain.rolling.roll import roll
from domain.rules import check
from tests.domain.drawn import valid_model
from tests.domain.small import network, plan, two_products


def rolled(model, hours):
    return roll(model, model.network.clock.moment(hours))


def test_finished_batches_become_stock_and_the_running_campaign_is_fixed():
    model = LiveModel(
        network(demand={"due": 3}), plan(("C", "mix", 0, 6), deliveries=[("D", 3, 4), ("D", 8, 6)])
    )
    new = rolled(model, 7).model
    assert new.network.products["paint"].initial_stock == 26 and new.network.fixed["C"].start_hour == -7
    assert (new.network.demands["D"].quantity, new.deliveries) == (6, {"D": ((1, 6),)})
    assert [row.state for row in new.network.tables.batches] == ["finished"] * 3 + ["started"]


def test_a_line_keeps_its_state():
    rows = [{"matrix": "m", "from": "mix", "to": "tint", "time": 3}]
    model = LiveModel(
        two_products(mixer={"matrix": "m"}, changeovers=rows), plan(("A", "mix", 0, 1), ("B", "tint", 30, 1))
    )
    new = rolled(model, 24).model
    assert new.network.facilities["mixer"].initial_family == "mix" and list(new.campaigns) == ["B"]
    assert new.schedule.placement("B").occupations["mixer"].changeover == 3
    assert "B" in rolled(new, 4).model.network.fixed  # its changeover has begun


def test_stock_ages_across_nights():
    model, scrapped = LiveModel(network(product={"shelf_life": 60}), plan(("C", "mix", 0, 1))), []
    for _ in range(4):
        night = rolled(model, 24)
        model = night.model
        scrapped.append(sum(row.scrapped for row in night.balance))
    assert scrapped == [0, 0, 10, 0]


def test_a_daily_stop_keeps_its_wall_clock_time_across_a_clock_change():
    stop = {"facility": "mixer", "start": 6, "end": 8, "repeat": "daily"}
    net = network(settings={"start": "2027-03-27T00:00", "timezone": "Europe/Berlin"}, downtimes=[stop])
    new = roll(LiveModel(net, plan()), datetime(2027, 3, 29)).model.network
    assert new.stops["mixer"][0].start == 6


def test_an_export_counts_the_stock_only_if_it_has_the_column():
    model = LiveModel(network(product={"initial_stock": 7}), plan())
    for columns, stock in ((["product"], 7), (["product", "initial_stock"], 0)):
        export = Export(None, {"products": [Product(product="paint")]}, {"products": columns})
        assert take_export(model, export).network.products["paint"].initial_stock == stock


@pytest.mark.parametrize("seed", range(25))
def test_a_valid_plan_stays_valid_and_ends_with_the_same_stock(seed):
    model = valid_model(seed)
    first, lasting = (
        model.schedule,
        [name for name, row in model.network.products.items() if not row.shelf_life],
    )
    given = len(model.conflicts + model.warnings)  # some of these networks have conflicts of their own
    for day in range(1, 11):
        model = rolled(model, 24).model
        verdict = check(model.network, model.plan)
        assert verdict.valid and len(verdict.warnings) <= given
        for product in lasting:
            levels = [
                stock for hour, stock in first.ledger(product).levels if hour < 24 * day - TIME_TOLERANCE
            ]
            assert model.network.products[product].initial_stock == pytest.approx(
                levels[-1] if levels else 0, abs=1e-6
            )
