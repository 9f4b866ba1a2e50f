"""Follows a product's flows through its shipments, from where each lot entered to where it is used."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from domain.rules.movements import DEPARTURE
from domain.rules.schedule import Schedule
from domain.rules.shelf import Flow
from domain.rules.stock import pegging


class Route(NamedTuple):
    """The way of a quantity from the site at which it entered the network."""

    first: Flow  # out of the arrival by which it entered
    from_site: str
    shipments: tuple[str, ...]
    quantity: float


def routes_of(schedule: Schedule, product: str) -> Iterator[tuple[str, Flow, Route]]:
    """Each flow to a draw or a delivery, with its site, once for each route by which a part of it came."""
    flows = [(site, flow) for site, ledger in schedule.ledgers(product).items() for flow in pegging(ledger)]
    if schedule.shipments_of[product]:
        flows.sort(key=lambda pair: pair[1].taken)
    on_board = defaultdict[tuple[str, str, float, str], deque[Route]](deque)
    for site, flow in flows:
        lot = flow.maker, flow.born, flow.origin
        shipped = (flow.via,) if flow.via in schedule.shipments else ()
        for route in _unloaded(on_board[flow.via, *lot], Route(flow, site, shipped, flow.quantity)):
            if flow.kind != DEPARTURE:
                yield site, flow, route
                continue
            shipment = schedule.shipments[flow.taker]
            arriving = route.quantity * shipment.received / shipment.quantity
            on_board[flow.taker, *lot].append(
                route._replace(shipments=(*route.shipments, flow.taker), quantity=arriving)
            )


def _unloaded(loads: deque[Route], wanted: Route) -> Iterator[Route]:
    """What no load accounts for starts here."""
    left = wanted.quantity
    while loads and left > 0:
        load = loads.popleft()
        if load.quantity > left:
            loads.appendleft(load._replace(quantity=load.quantity - left))
        yield load._replace(quantity=min(left, load.quantity))
        left -= load.quantity
    if left > 0:
        yield wanted._replace(quantity=left)
