from random import Random

import pytest

from domain.live import ChangeError, LiveModel, resolve
from domain.live.changes import Promise
from domain.live.orders import quote, spare_stock
from domain.promising.status import promise_statuses
from domain.rules import check
from tests.domain.drawn import valid_model
from tests.domain.small import line, network, plan, route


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
