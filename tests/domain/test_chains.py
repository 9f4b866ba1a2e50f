"""Promises under the rules of the plant floor and between plants."""

import pytest

from domain.live import ChangeError, LiveModel, resolve
from domain.live.changes import Promise
from domain.live.orders import quote, spare_stock
from domain.model.plan import Shipment
from domain.promising.status import promise_statuses
from domain.tracing.explosion import explode, where_used
from domain.tracing.pegging import Tracer
from tests.domain.small import line, network, plan, route

DAY_SHIFT = {"calendar": "days", "days": "Mon|Tue|Wed|Thu|Fri", "from": "08:00", "to": "16:00"}


def lane(origin, to, time, **cells):
    return {"lane": f"{origin}>{to}", "product": "paint", "from": origin, "to": to, "time": time, **cells}


def with_base(base=None, output=None, cook=None, **amendments):
    """The mixer draws base, of which the kettle makes 10 in 2 hours."""
    return network(
        facilities=[{"facility": "kettle", "plant": "north"}],
        products=[{"product": "base", **(base or {})}],
        bom=[line("cook", "base", "output", **(output or {})), line("mix", "base", "input")],
        routings=[route("cook", "kettle", **(cook or {}))],
        **amendments,
    )


def asked(net, *order, **terms):
    return quote(LiveModel(net, plan()), "paint", *order, **terms)


def test_a_chain_makes_part_full_batches_and_waits_for_their_release():
    net = network(routing={"min_batch_size": 2, "unit_time": 0.5})
    net = net.replace(bom=(net.tables.bom[0].model_copy(update={"release_time": 24.0}),))
    found = asked(net, 12, 0)
    assert found.hour == 34 and [(step.batches, step.batch_size) for step in found.chain] == [(2, 6)]


@pytest.mark.parametrize("can_pause", [True, False])
def test_a_chain_fills_its_shifts(can_pause):
    net = network(
        settings={"horizon": 400},
        facility={"calendar": "days"},
        shifts=[DAY_SHIFT],
        routing={"can_pause": can_pause},
    )
    assert [asked(net, quantity, 0).hour for quantity in (40, 120, 400)] == [16, 64, 280]


def test_a_vessel_is_held_until_the_last_draw_across_a_night():
    net = with_base(
        output={"stays": True}, cook={"batch_size": 60}, facility={"calendar": "days"}, shifts=[DAY_SHIFT]
    )
    found = asked(net, 60, 0)
    assert found.hour == 36 and [(step.end_hour, step.hold) for step in found.chain] == [(8, 26), (36, 0)]


def test_a_campaign_is_split_for_the_gaps_that_are_left_when_its_inputs_come():
    stops = [
        {"facility": "mixer", "start": start, "end": end} for start, end in ((9, 20), (24, 30), (34, 200))
    ]
    net = network(
        products=[{"product": "oil", "purchase_lead": 15}], bom=[line("mix", "oil", "input")], downtimes=stops
    )
    assert [step.end_hour for step in asked(net, 40, 0).chain] == [24, 34]


def test_what_cannot_wait_is_made_batch_by_batch():
    found = asked(with_base({"max_stock": 0}, cook={"cycle_time": 3}), 30, 0)
    assert found.hour == 11 and len(found.chain) == 6


def test_more_than_the_stock_has_room_for_is_not_promised():
    found = asked(network(product={"max_stock": 5}), 20, 50)
    assert found.hour is None and "too little room for paint" in found.limits[-1].message


def test_a_starter_culture_is_grown_from_what_there_is():
    net = network(
        product={"initial_stock": 1}, bom=[line("mix", "paint", "input", fraction=0.1, recycle=True)]
    )
    assert asked(net, 28, 0).hour == 6
    assert [(row.product, row.recycle) for row in explode(net, "paint", 10) + where_used(net, "paint")] == [
        ("paint", True)
    ] * 2
    pegs = Tracer(LiveModel(net, plan(("C", "mix", 0, 3))).schedule).sources("C", 3)
    assert {(peg.source, peg.maker_batches) for peg in pegs} == {("stock", ()), ("campaign", (1,))}


def test_a_chain_buys_makes_and_ships_through_a_depot():
    offer = {"supplier": "Oil Co", "product": "oil", "lead_time": 30, "multiple": 25, "delivery_days": "Wed"}
    net = network(
        products=[{"product": "oil"}],
        bom=[line("mix", "oil", "input")],
        suppliers=[offer],
        lanes=[lane("north", "hub", 10), lane("hub", "shop", 5, start_days="Fri"), lane("hub", "north", 10)],
    )
    model = LiveModel(net, plan())
    found = quote(model, "paint", 10, 0, site="shop")
    assert [(p.quantity, net.clock.weekday(p.arrival_hour)) for p in found.purchases] == [(25, "Wed")]
    assert [(s.lane, s.departure_hour) for s in found.shipments] == [("north>hub", 86), ("hub>shop", 96)]
    assert found.hour == 101 and "leaves only on Fri" in found.limits[-1].message
    model.apply(resolve(model, [Promise("N", "paint", 10, 0, 101, site="shop", customer="Acme")]).edit)
    paint, oil = Tracer(model.schedule).sources_of_demand("N")
    assert (paint.from_site, paint.site, len(paint.shipments), paint.maker) == ("north", "shop", 2, oil.taker)
    assert oil.purchase in model.schedule.purchase_orders


@pytest.mark.parametrize(("price", "buys"), [(1, True), (9, False)])
def test_a_chain_makes_or_buys_whichever_is_cheaper(price, buys):
    net = network(
        routing={"batch_cost": 50}, suppliers=[{"supplier": "S", "product": "paint", "unit_cost": price}]
    )
    found = asked(net, 10, 50)
    assert (found.hour, bool(found.purchases), bool(found.chain)) == (50, buys, not buys)


def test_two_depots_pool_their_stock():
    stocks = [{"product": "paint", "site": site, "initial_stock": 6} for site in ("east", "west")]
    net = network(stocks=stocks, lanes=[lane("east", "shop", 5), lane("west", "shop", 7)])
    assert [step.quantity for step in asked(net, 10, 20, site="shop").shipments] == [6, 4]


def test_availability_is_for_a_site_and_a_remaining_life():
    stocks = [{"product": "paint", "site": "north", "initial_stock": 15}]
    lots = [{"product": "paint", "site": "north", "quantity": 5, "arrived": -50}]
    net = network(product={"shelf_life": 100}, stocks=stocks, lots=lots, lanes=[lane("north", "shop", 10)])
    model = LiveModel(
        net, plan().model_copy(update={"shipments": (Shipment(lane="north>shop", hour=0, quantity=8),)})
    )
    free = [
        spare_stock(model, "paint", 10, *terms)[1].at(10) for terms in (["north"], ["shop"], ["shop", 60])
    ]
    assert free == pytest.approx([7, 8, 3])
    with pytest.raises(ChangeError, match="give one of north, shop"):
        spare_stock(model, "paint", 0)


def test_the_load_of_a_starved_shipment_is_not_promised():
    order = {"site": "shop", "promised": 50}
    net = network(lanes=[lane("north", "hub", 5), lane("hub", "shop", 5)], demand=order)
    legs = Shipment(lane="north>hub", hour=0, quantity=30), Shipment(lane="hub>shop", hour=5, quantity=30)
    model = LiveModel(net, plan(deliveries=[("D", 50, 10)]).model_copy(update={"shipments": legs}))
    assert spare_stock(model, "paint", 50, "shop")[1].at(50) == 0
    assert not promise_statuses(model.schedule)[0].kept


def test_a_netted_forecast_is_used_up_once():
    net = network(settings={"forecast_window": 48}, demand={"kind": "forecast"})
    model = LiveModel(net, plan(("C", "mix", 0, 1), deliveries=[("D", 50, 10)]))
    model.apply(resolve(model, [Promise("N", "paint", 4, 60)]).edit)
    assert (model.network.stated_demands["D"].quantity, model.deliveries["D"]) == (10, ((50, 6),))
    assert list(model.campaigns) == ["C"] and not model.conflicts
