from datetime import datetime

import pytest

from agents.workflows import scenarios
from domain.live import LiveModel, repair, resolve, undo
from domain.live.changes import Finished, Late, SetRow, Started, Yielded
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Product, Settings
from domain.promising.status import promise_statuses
from domain.rolling.export import Export
from domain.rolling.intake import take_export
from domain.rolling.preparing import repaired
from domain.rolling.roll import roll
from domain.rules import check
from domain.tracing.batches import batches_of
from tests.domain.drawn import valid_model
from tests.domain.small import network, plan, two_products
from tests.domain.test_live_properties import state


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
        linked = {name for name in model.campaigns if not model.schedule.placement(name).run.has_setup}
        model = rolled(model, 24).model
        verdict = check(model.network, model.plan)
        if not verdict.valid:  # a link to a campaign that has ended is lost, and the night repairs that
            assert all(linked.intersection(fault.campaigns) for fault in verdict.violations)
            assert check(repaired(model).network, model.plan).valid
            return
        assert len(verdict.warnings) <= given
        for product in lasting:
            levels = [
                stock for hour, stock in first.ledger(product).levels if hour < 24 * day - TIME_TOLERANCE
            ]
            assert model.network.products[product].initial_stock == pytest.approx(
                levels[-1] if levels else 0, abs=1e-6
            )


def test_the_reviews_stay_where_they_were_and_a_late_order_stays_late():
    net = network(settings={"review_period": 168, "horizon": 672}, demand={"due": 168, "late_cost": 3})
    model = LiveModel(net, plan(("C", "mix", 170, 1), deliveries=[("D", 172, 10)]))
    for night in (1, 2, 3):
        model = rolled(model, 24).model
        assert model.network.reviews[0] == 168 - 24 * night and model.cost == 3 * 10 * 168
    settings = {"start": model.network.settings.start, "horizon": 672, "review_period": 168}
    assert take_export(model, Export(Settings(**settings))).network.reviews[0] == 96
    assert take_export(model, Export(Settings(**settings, review_start=5))).network.reviews[0] == 5


@pytest.mark.parametrize(
    "stops", [[(5, 9)], [(5, 30)], [(4, 24)], [(3, 7), (6, 11), (20, 26)], [(2, 6), (10, 24), (40, 50)]]
)
def test_a_paused_campaign_keeps_its_times_and_yields_each_batch_once(stops):
    rows = [{"facility": "mixer", "start": start, "end": end, "pauses": True} for start, end in stops]
    model = LiveModel(network(downtimes=rows), plan(("C", "mix", 0, 30)))
    spans = model.schedule.campaigns["C"].batch_spans
    for cut in (24, 48):
        model = rolled(model, 24).model
        assert model.schedule.ledger("paint").levels[-1][1] == 300 and not model.conflicts
        listed = [
            hour + cut for batch in batches_of(model.schedule, "C") for hour in (batch.start, batch.end)
        ]
        assert listed == pytest.approx([hour for span in spans for hour in span], abs=1e-5)
    model.apply(resolve(model, [Started("C", at=-48), Finished("C", 1, at=-46)]).edit)
    assert model.schedule.campaigns["C"].end + 48 == pytest.approx(spans[-1][1], abs=1e-5)


def test_a_campaign_that_was_linked_across_a_stop_needs_no_setup_after_the_roll():
    net = network(routing={"setup_time": 3}, downtimes=[{"facility": "mixer", "start": 20, "end": 25}])
    new = rolled(LiveModel(net, plan(("A", "mix", 10, 1), ("B", "mix", 25, 1))), 24).model
    assert new.campaigns["B"].start_hour == 1 and not (new.conflicts or new.warnings)
    assert batches_of(new.schedule, "B")[0].label == "mix-00002"


def closed_by_the_night(**product):
    """C made 30 by hour 6, and D took 25 at hour 10."""
    net = network(demand={"due": 10, "quantity": 25, "promised": 10}, product=product)
    return rolled(LiveModel(net, plan(("C", "mix", 0, 3), deliveries=[("D", 10, 25)])), 24).model


@pytest.mark.parametrize(
    ("actual", "stock", "owed"),
    [
        (Yielded("C", 27), 2, 0),
        (Yielded("C", 40), 15, 0),
        (Yielded("C", 18), 0, 7),
        (Finished("C", 2, complete=True), 0, 5),
        (Finished("C", 4), 15, 0),
        (Late("C", 3), 5, 0),
    ],
)
def test_an_actual_for_a_closed_campaign_corrects_the_stock_and_the_orders(actual, stock, owed):
    model = closed_by_the_night(shelf_life=100)
    before, edit = state(model), resolve(model, [actual]).edit
    model.apply(edit)
    tables = model.network.tables
    assert not model.campaigns and tables.products[0].initial_stock == pytest.approx(stock)
    assert sum(lot.quantity for lot in tables.lots) == pytest.approx(stock)
    assert sum(demand.quantity for demand in tables.demands) == pytest.approx(owed)
    assert [status.kept for status in promise_statuses(model.schedule)] == [False] * bool(owed)
    assert isinstance(actual, Late) or not resolve(model, [actual]).edit  # a repeat changes nothing
    model.apply(undo(model, edit).edit)
    assert state(model) == before


def test_a_closed_campaign_that_is_still_running_returns_to_the_plan():
    model = closed_by_the_night()
    model.apply(resolve(model, [Finished("C", 3, at=4)]).edit)
    assert model.schedule.campaigns["C"].yield_times == [-22, -20, 4] and not model.network.closed
    assert model.deliveries == {"D": ((4, 5),)} and model.schedule.ledger("paint").levels[-1][1] == 5
    assert [batch.number for batch in batches_of(model.schedule, "C")] == [1, 2, 3]


def test_a_closed_campaign_is_forgotten_after_a_week():
    model = closed_by_the_night()
    assert "C" in rolled(model, 144).model.network.closed
    assert not rolled(model, 168).model.network.closed


def freeze_product(model):
    model.apply(resolve(model, [SetRow("products", {"product": "paint", "frozen_until": 24})]).edit)
    return model


def freeze_by_export(model):
    return take_export(model, Export(model.network.settings.model_copy(update={"frozen_until": 24.0})))


def freeze_scenario(model):
    return scenarios.changed(model, (), {"frozen_until": 24}, repair=False)[0]


@pytest.mark.parametrize("freeze", [freeze_product, freeze_by_export, freeze_scenario])
def test_a_new_frozen_zone_keeps_what_is_planned_there(freeze):
    planned = plan(("A", "mix", 10, 1), ("B", "mix", 30, 1))
    model = freeze(LiveModel(network(), planned))
    model.apply(repair(model).edit)
    assert model.plan == planned and list(model.network.fixed) == ["A"] and not model.conflicts
