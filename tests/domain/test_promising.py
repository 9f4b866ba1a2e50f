from random import Random

import pytest

from domain.live import AddDowntime, ChangeError, CorrectReceipt, LiveModel, repair, resolve
from domain.live.changes import Promise
from domain.live.deliveries import retime_deliveries
from domain.live.orders import quote, spare_stock
from domain.model.tables import Demand
from domain.promising.breaches import broken_promises
from domain.promising.status import promise_statuses
from domain.rolling.export import Export
from domain.rolling.intake import take_export
from domain.rolling.roll import roll
from domain.rules import check
from tests.domain.drawn import valid_model
from tests.domain.small import line, network, plan, route
from tests.domain.test_exports import late_supplier


def stocked(kind="order", **product):
    """10 paint come at hour 2 and 10 at hour 4, and D takes 10 at hour 50."""
    net = network(demand={"kind": kind}, product=product)
    return LiveModel(net, plan(("C", "mix", 0, 2), deliveries=[("D", 50, 10)]))


def test_what_an_order_has_is_not_free():
    _, spare = spare_stock(stocked(), "paint", 0)
    assert [spare.at(hour) for hour in (1, 2, 4, 60)] == [0, 10, 10, 10]
    assert (spare.earliest(10), spare.earliest(11)) == (2, float("inf"))


def test_an_order_consumes_a_forecast():
    model = stocked("forecast")
    assert spare_stock(model, "paint", 4)[1].at(4) == 20
    model.apply(resolve(model, [Promise("N", "paint", 14, 20)]).edit)
    assert model.network.demands["D"].quantity == 6 and model.deliveries["D"] == ((50, 6),)
    assert list(model.campaigns) == ["C"] and not model.conflicts


def test_stock_is_free_until_it_expires():
    _, spare = spare_stock(stocked(shelf_life=60), "paint", 0)
    assert [spare.at(hour) for hour in (10, 55, 70)] == pytest.approx([10, 10, 0])


def test_only_the_missing_quantity_is_made_and_the_limit_is_named():
    assert [(step.batches, step.end_hour) for step in quote(stocked(), "paint", 25, 30).chain] == [(2, 30)]
    down = network(downtimes=[{"facility": "mixer", "start": 0, "end": 40}])
    late = quote(LiveModel(down, plan()), "paint", 10, 5)
    assert late.hour == 42 and [(limit.kind, limit.facility) for limit in late.limits] == [
        ("downtime", "mixer")
    ]
    with pytest.raises(ChangeError, match="before 2027-01-05 18:00"):
        resolve(LiveModel(down, plan()), [Promise("N", "paint", 10, 5)])


def test_a_perishable_stage_waits_for_the_one_that_takes_it():
    net = network(
        facilities=[{"facility": "kettle", "plant": "south"}],
        products=[{"product": "base", "shelf_life": 5}, {"product": "oil", "purchase_lead": 10}],
        bom=[line("cook", "base", "output"), line("cook", "oil", "input"), line("mix", "base", "input")],
        routings=[route("cook", "kettle")],
        downtimes=[{"facility": "mixer", "start": 5, "end": 100}],
    )
    found = quote(LiveModel(net, plan()), "paint", 10, 0)
    assert found.hour == 102 and [step.end_hour for step in found.chain] == [100, 102]


@pytest.mark.parametrize("seed", range(25))
def test_a_quote_can_be_booked_and_harms_no_order(seed):
    random, model, booked = Random(seed), valid_model(seed), 0
    for number in range(10):
        order = random.choice("abcde"), random.randrange(1, 40), random.randrange(300)
        before = model.plan
        found = quote(model, *order)
        assert model.plan == before
        assert found.limits or found.hour == pytest.approx(order[2])
        if found.hour is not None:
            model.apply(resolve(model, [Promise(f"N{number}", *order, latest=found.hour)]).edit)
            booked += 1
            assert check(model.network, model.plan).valid
            assert {*before.campaigns, *before.deliveries} <= {*model.plan.campaigns, *model.plan.deliveries}
    assert [status.kept for status in promise_statuses(model.schedule)] == [True] * booked
    assert booked


def promised_stock(down_until):
    """100 are in stock and promised to A for hour 216. The next batch of 100 takes 12 hours."""
    net = network(
        settings={"horizon": 480},
        product={"initial_stock": 100},
        routing={"batch_size": 100, "cycle_time": 12},
        downtimes=[{"facility": "mixer", "start": 0, "end": down_until}],
    )
    model = LiveModel(net, plan())
    model.apply(resolve(model, [Promise("A", "paint", 100, 216)]).edit)
    return model


def test_a_later_inquiry_does_not_get_promised_stock():
    assert quote(promised_stock(216), "paint", 100, 36).hour == 228


@pytest.mark.parametrize("listed", [None, {}, {"due": 100}, {"late_cost": 0, "unmet_cost": 0}])
def test_a_promise_keeps_its_stock_whatever_the_export_says(listed):
    rows = [Demand(demand="B", product="paint", quantity=100, due=36, late_cost=1e6, unmet_cost=1e12)]
    if listed is not None:
        rows.append(Demand(**{"demand": "A", "product": "paint", "quantity": 100, "due": 216} | listed))
    export = Export(None, {"demands": rows}, {"demands": list(Demand.model_fields)})
    model = take_export(promised_stock(384), export)
    assert [(status.demand, status.kept) for status in promise_statuses(model.schedule)] == [("A", True)]
    assert "B" not in model.deliveries and model.network.demands["A"].late_cost == 10


def test_a_promise_that_is_broken_anyway_does_not_break_another():
    demands = [
        {"demand": name, "product": "paint", "quantity": 10, "due": hour, "promised": hour}
        for name, hour in (("early", 5), ("late", 22))
    ]
    model = LiveModel(network(demands=demands), plan(("C1", "mix", 20, 1), ("C2", "mix", 40, 1)))
    retime_deliveries(model, ["paint"])
    assert model.deliveries == {"late": ((22, 10),), "early": ((42, 10),)}
    assert broken_promises(model.schedule) == (1, 0, 370)


def test_a_promise_is_not_kept_as_soon_as_its_supply_is_short():
    model = LiveModel(late_supplier(), plan())
    model.apply(resolve(model, [Promise("A", "paint", 500, 96)]).edit)
    model.apply(resolve(model, [CorrectReceipt("cocoa", 24, new_time=264)]).edit)
    [status] = promise_statuses(model.schedule)
    assert not status.kept and "lacks 500 of cocoa" in status.reasons[0].message
    model.apply(repair(model).edit)
    [status] = promise_statuses(model.schedule)
    assert (status.kept, status.delivered_hour, status.reasons[-1].product) == (False, 272, "cocoa")


def test_stock_that_has_aged_through_a_roll_is_not_promised_after_it_expires():
    net = network(
        product={"initial_stock": 400, "shelf_life": 96}, routing={"batch_size": 400, "cycle_time": 72}
    )
    model = roll(LiveModel(net, plan()), net.clock.moment(72)).model
    spare = spare_stock(model, "paint", 0)[1]
    assert [spare.at(hour) for hour in (0, 24, 60)] == [400, 400, 0]
    assert quote(model, "paint", 400, 60).hour == 72


def test_the_output_of_a_starved_campaign_is_not_promised():
    model = LiveModel(late_supplier(), plan(("C", "mix", 30, 1)))
    assert spare_stock(model, "paint", 50)[1].at(50) == 500
    model.apply(resolve(model, [CorrectReceipt("cocoa", 24, new_time=264)]).edit)
    assert spare_stock(model, "paint", 50)[1].at(50) == 0 and quote(model, "paint", 500, 50).hour == 488


def test_a_breakdown_is_still_the_cause_when_it_has_left_the_plan():
    model = LiveModel(network(), plan())
    model.apply(resolve(model, [Promise("A", "paint", 300, 60)]).edit)
    model.apply(resolve(model, [AddDowntime("mixer", 5, 15)]).edit)
    for _ in range(2):
        model = roll(model, model.network.clock.moment(32)).model
        [status] = promise_statuses(model.schedule)
        assert not model.network.tables.downtimes and "mixer is down" in status.reasons[0].message
        assert status.reasons[0].plants == ("north",)
