"""What an export does to receipts and the age of stock, and when it is held back."""

import pytest

from domain.live import CorrectReceipt, CorrectStock, LiveModel, resolve
from domain.live.changes import Promise
from domain.model.errors import InputError
from domain.model.tables import ROW_MODELS
from domain.rolling.export import Export
from domain.rolling.preparing import prepare
from tests.domain.small import line, network, plan, route

LATER = "2027-01-15T00:00"  # hour 264


def late_supplier():
    """500 of cocoa are due at hour 24, and more takes 20 days to buy. A batch takes all 500, and 8 hours."""
    return network(
        settings={"horizon": 720},
        routing={"batch_size": 500, "cycle_time": 8},
        products=[{"product": "cocoa", "purchase_lead": 480}],
        bom=[line("mix", "cocoa", "input")],
        receipts=[{"product": "cocoa", "quantity": 500, "time": 24}],
    )


def night(model, hours=24, **tables):
    rows = {table: [ROW_MODELS[table](**row) for row in given] for table, given in tables.items()}
    columns = {table: [column for row in given for column in row] for table, given in tables.items()}
    return prepare(model, Export(None, rows, columns), model.network.clock.moment(hours))


def cocoa(quantity, time):
    return {"product": "cocoa", "quantity": quantity, "time": time}


def cocoa_in_hand_and_coming(model):
    network = model.network
    return network.products["cocoa"].initial_stock, sum(quantity for _, quantity in network.receipts["cocoa"])


@pytest.mark.parametrize("nights_before", [0, 2])
@pytest.mark.parametrize(
    ("listed", "expected", "warning"),
    [
        ([cocoa(500, LATER)], (0, 500), "is re-dated to 2027-01-15"),
        ([cocoa(500, "2027-01-05T00:00")], (0, 500), "is overdue"),
        ([cocoa(200, LATER)], (300, 200), "is re-dated"),
        ([cocoa(250, LATER), cocoa(250, 300)], (0, 500), "is re-dated"),
        ([cocoa(700, 600)], (500, 700), None),
        ([], (500, 0), None),
    ],
)
def test_a_receipt_that_has_not_come_counts_once(nights_before, listed, expected, warning):
    model = LiveModel(late_supplier(), plan())
    for _ in range(nights_before):
        model = night(model).model
    done = night(model, 72 - 24 * nights_before, receipts=listed)
    assert cocoa_in_hand_and_coming(done.model) == expected
    assert warning in done.warnings[0].cause if warning else not done.warnings
    assert cocoa_in_hand_and_coming(night(done.model, receipts=listed).model) == expected


def promised_for_hour_96():
    model = LiveModel(late_supplier(), plan())
    model.apply(resolve(model, [Promise("A", "paint", 500, 96)]).edit)
    return model


def test_work_that_needed_a_late_receipt_is_not_taken_as_done():
    model = night(promised_for_hour_96(), 120, receipts=[cocoa(500, LATER)]).model
    assert model.deliveries == {"A": ((272 - 120, 500),)} and cocoa_in_hand_and_coming(model) == (0, 500)


def test_a_receipt_that_is_used_up_does_not_come_again():
    model = night(promised_for_hour_96(), 120).model
    for _ in range(2):
        done = night(model, receipts=[cocoa(500, LATER)])
        model = done.model
        assert cocoa_in_hand_and_coming(model) == (0, 0) and "has used 500" in done.warnings[0].cause


def test_a_count_settles_what_has_come():
    def booked():
        return night(LiveModel(late_supplier(), plan()), 48).model

    count = [{"product": "paint", "initial_stock": 0}, {"product": "cocoa", "initial_stock": 500}]
    done = night(booked(), products=count, receipts=[cocoa(500, 600)])
    assert cocoa_in_hand_and_coming(done.model) == (500, 500)
    model = booked()
    model.apply(resolve(model, [CorrectStock("cocoa", 0)]).edit)
    assert cocoa_in_hand_and_coming(night(model, receipts=[cocoa(500, LATER)]).model) == (0, 500)


def test_a_planner_can_re_date_a_booked_receipt():
    model = night(LiveModel(late_supplier(), plan()), 48).model
    model.apply(resolve(model, [CorrectReceipt("cocoa", -24, new_time=LATER)]).edit)
    assert cocoa_in_hand_and_coming(model) == (0, 500)


def aged():
    lots = [{"product": "paint", "quantity": 10, "arrived": hour} for hour in (-50, -10)]
    return LiveModel(network(product={"initial_stock": 20, "shelf_life": 100}, lots=lots), plan())


@pytest.mark.parametrize(
    ("count", "lots", "warned"), [(12, [(-74, 2), (-34, 10)], False), (25, [(-74, 10), (-34, 10)], True)]
)
def test_a_new_count_keeps_the_age_of_the_stock(count, lots, warned):
    done = night(aged(), products=[{"product": "paint", "initial_stock": count, "shelf_life": 100}])
    assert [(row.arrived, row.quantity) for row in done.model.network.tables.lots] == lots
    assert bool(done.warnings) == warned


def test_an_export_may_give_the_age_of_the_stock():
    model = night(aged(), lots=[{"product": "paint", "quantity": 15, "arrived": -90}]).model
    assert [(row.scrapped, row.closing) for row in night(model).rolls[0].balance] == [(15, 5)]
    with pytest.raises(InputError, match="row 2, column quantity"):
        night(aged(), lots=[{"product": "paint", "quantity": 21, "arrived": -90}])


@pytest.mark.parametrize(
    ("live", "listed", "held"), [(10, 4, True), (10, 5, False), (4, 0, True), (3, 0, False)]
)
def test_an_export_is_held_back_if_it_leaves_under_half_and_drops_more_than_a_few(live, listed, held):
    rows = [{"demand": f"D{number}", "product": "paint", "quantity": 1, "due": 99} for number in range(live)]
    promises = [row | {"demand": f"promised {row['demand']}", "promised": 99} for row in rows]
    done = night(LiveModel(network(demands=rows + promises), plan()), demands=rows[:listed])
    assert bool(done.shrunk) == held


def test_a_running_campaign_keeps_its_routing_when_an_export_changes_that():
    model = LiveModel(network(), plan(("running", "mix", 20, 5), ("next", "mix", 100, 1)))
    campaigns = night(model, routings=[route("mix", "mixer", cycle_time=1)]).model.schedule.campaigns
    assert (campaigns["running"].end, campaigns["next"].end) == (6, 77)


@pytest.mark.parametrize(("end", "stock", "last_yield"), [(-8, 70, 25), (6, 30, 39)])
def test_a_stop_that_only_the_export_knows_has_held_up_the_day(end, stock, last_yield):
    stop = {"facility": "mixer", "start": -17, "end": end}
    model = night(LiveModel(network(), plan(("C", "mix", 0, 20))), downtimes=[stop]).model
    assert model.network.products["paint"].initial_stock == stock and not model.conflicts
    assert model.schedule.campaigns["C"].end == last_yield


@pytest.mark.parametrize("time", [1e300, "0001-01-01T00:00", "9999-12-31T23:59"])
@pytest.mark.parametrize("table", ["receipts", "downtimes"])
def test_an_absurd_time_in_an_export_is_named(table, time):
    row = cocoa(500, time) if table == "receipts" else {"facility": "mixer", "start": time, "end": time}
    with pytest.raises(InputError, match=f"{table}.*row 2"):
        night(LiveModel(late_supplier(), plan()), 48, **{table: [row]})
