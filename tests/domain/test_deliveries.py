from domain.live import LiveModel
from domain.live.deliveries import retime_deliveries
from domain.model.plan import Shipment
from tests.domain.small import network, plan


def order(name, quantity, due, **cells):
    return {"demand": name, "product": "paint", "quantity": quantity, "due": due, **cells}


def retimed(net, planned):
    model = LiveModel(net, planned)
    retime_deliveries(model, net.products)
    assert not model.violations
    return model.deliveries


def test_a_site_delivers_what_is_there_and_is_not_to_be_shipped():
    net = network(
        stocks=[{"product": "paint", "site": "north", "initial_stock": 15}],
        lanes=[{"lane": "L", "product": "paint", "from": "north", "to": "depot", "time": 12}],
        demands=[order("here", 10, 0, site="north"), order("there", 10, 0, site="depot")],
    )
    planned = plan(("C", "mix", 40, 1)).model_copy(
        update={"shipments": (Shipment(shipment="S", lane="L", hour=20, quantity=10),)}
    )
    assert retimed(net, planned) == {"here": ((0, 5), (42, 5)), "there": ((32, 10),)}


def test_an_order_with_a_min_life_waits_for_fresh_stock_and_leaves_the_old():
    net = network(
        product={"initial_stock": 10, "shelf_life": 100},
        demands=[order("fresh", 10, 50, min_life=80), order("any", 10, 55)],
    )
    assert retimed(net, plan(("C", "mix", 58, 1))) == {"fresh": ((60, 10),), "any": ((55, 10),)}


def test_a_complete_order_goes_at_once_or_not_at_all():
    net = network(demands=[order("whole", 25, 0, complete=True)])
    assert retimed(net, plan(("C", "mix", 0, 3))) == {"whole": ((6, 25),)}
    assert retimed(net, plan(("C", "mix", 0, 2), deliveries=[("whole", 4, 20)])) == {}


def test_a_dear_complete_order_is_not_starved_by_cheap_ones():
    net = network(demands=[order("whole", 20, 0, complete=True), order("cheap", 10, 0, unmet_cost=1)])
    assert retimed(net, plan(("C", "mix", 0, 2))) == {"whole": ((4, 20),)}


def test_stock_is_not_kept_for_a_promise_where_there_is_no_room():
    net = network(
        product={"max_stock": 0}, demands=[order("promised", 10, 50, promised=50), order("early", 10, 0)]
    )
    assert retimed(net, plan(("C", "mix", 0, 1))) == {"early": ((2, 10),)}
