"""What stands in the way of buying a product, or of shipping it to a site."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from domain.explain.reason import Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import PurchaseOrder, Shipment
from domain.model.sites import stock_label
from domain.model.tables import SupplierOffer, TransportLane
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.schedule import Schedule
from domain.rules.supplies import TimedPurchase, TimedShipment, order_quantity
from domain.scheduling.availability import spare_from
from domain.scheduling.timetables import last_arrival, last_departure, next_arrival


class Need(NamedTuple):
    """A quantity that is lacking at a site by an hour."""

    product: str
    site: str
    quantity: float
    by: float
    penalty: float  # what going without costs
    spent: float  # on turning it into what is wanted in the end


def against_buying(network: Network, need: Need) -> list[Reason]:
    """The cheapest supplier who could deliver in time, or else the one who is first. Empty without any."""
    offers, orders = network.offers(need.product, need.site), []
    for offer in offers:
        if (hour := last_arrival(network, offer, need.by)) is not None:
            cells = {"supplier": offer.supplier, "product": need.product, "site": need.site}
            order = PurchaseOrder(**cells, hour=hour, quantity=order_quantity(offer, need.quantity))
            orders.append(TimedPurchase(network, order))
    if not orders:
        first = sorted(offers, key=lambda offer: next_arrival(network, offer) or network.horizon)[:1]
        return [_too_slow(network, offer, need.by) for offer in first]
    best = min(orders, key=lambda timed: timed.price)
    chance = (
        f"{best.order.supplier} could deliver {figure(best.quantity)} "
        f"of {stock_label(need.product, need.site)} at {network.clock.text(best.arrival)}"
    )
    reason = _not_taken(network, need, chance, network.settings.weight("purchase") * best.price, need.site)
    return [replace(reason, hour=best.arrival, supplier=best.order.supplier)]


def late_purchase(network: Network, order: TimedPurchase, needed: float) -> Reason:
    """Why a purchase order does not arrive by an hour."""
    when, supplier = network.clock.text, order.order.supplier
    opening = f"Purchase order {order.name} for {stock_label(order.product, order.site)}"
    if order.fixed or not order.offer:
        reason = Reason(
            "fixed", f"{opening} comes from {supplier} at {when(order.arrival)}.", hour=order.arrival
        )
    elif (hour := last_arrival(network, order.offer, needed)) is None:
        reason = _too_slow(network, order.offer, needed)
    else:
        message = f"{opening} could arrive at {when(hour)}, but is planned for {when(order.arrival)}."
        reason = Reason("room", message, hour=hour)
    return replace(reason, product=order.product, site=order.site, supplier=supplier, purchase=order.name)


def against_shipping(schedule: Schedule, need: Need, lane: TransportLane) -> tuple[list[Reason], Need | None]:
    """Also what is then lacking where the lane begins, if that is the obstacle."""
    network, (product, site, quantity, by, penalty, spent) = schedule.network, need
    when, ready = network.clock.text, spare_from(schedule.ledger(product, lane.from_), quantity)
    if (leaves := last_departure(network, lane, by)) is None:
        return [no_departure(network, lane, by)], None
    cost = TimedShipment(network, Shipment(lane=lane.lane, hour=leaves, quantity=quantity)).price
    cost *= network.settings.weight("transport")
    if ready <= leaves + TIME_TOLERANCE:
        chance = (
            f"{figure(quantity)} of {product} lies at {lane.from_}, "
            f"and could leave for {site} at {when(leaves)}"
        )
        return [
            replace(_not_taken(network, need, chance, cost, lane.from_), hour=leaves, lane=lane.lane)
        ], None
    if ready <= by - lane.time + TIME_TOLERANCE:
        return [departure_days(network, lane, by)], None
    message = (
        f"To reach {site} in time, {figure(quantity)} of {product} would have to leave {lane.from_} "
        f"by {when(leaves)}, but that much is not to spare there."
    )
    reason = Reason("transport", message, product, hour=leaves, site=lane.from_, lane=lane.lane)
    return [reason], Need(product, lane.from_, quantity, leaves, penalty, spent + cost)


def no_departure(network: Network, lane: TransportLane, by: float) -> Reason:
    """Why nothing that leaves from hour 0 on arrives by an hour."""
    if lane.time <= by + TIME_TOLERANCE:
        return departure_days(network, lane, by)
    message = (
        f"{lane.product} takes {figure(lane.time)} hours from {lane.from_} to {lane.to}, "
        f"and it is needed at {network.clock.text(by)}."
    )
    return Reason("transport", message, lane.product, hour=lane.time, site=lane.from_, lane=lane.lane)


def departure_days(network: Network, lane: TransportLane, by: float) -> Reason:
    message = (
        f"{lane.product} leaves {lane.from_} for {lane.to} only on {', '.join(lane.start_days)}, "
        f"and no such departure brings it by {network.clock.text(by)}."
    )
    return Reason("days", message, lane.product, hour=by, site=lane.from_, lane=lane.lane)


def stranded(schedule: Schedule, need: Need) -> Iterator[Reason]:
    """Enough spare stock at another site, from which no lanes lead to where it is needed."""
    lanes = [(row.from_, row.to) for row in schedule.network.tables.lanes if row.product == need.product]
    roads = nx.DiGraph([*lanes, (need.site, need.site)])
    for site, ledger in schedule.ledgers(need.product).items() if need.site else ():
        is_cut_off = site != need.site and site not in nx.ancestors(roads, need.site)
        if is_cut_off and spare_from(ledger, need.quantity) <= need.by + TIME_TOLERANCE:
            message = (
                f"{figure(need.quantity)} of {need.product} is to spare at {site}, "
                f"but no lane leads from there to {need.site}."
            )
            yield Reason("site", message, need.product, hour=need.by, site=site)
            return


def short_loads(schedule: Schedule, product: str, site: str, by: float) -> Iterator[Reason]:
    """The shipments to a site that are reported to bring less than they took."""
    for shipment in schedule.shipments_of[product].values():
        is_short = shipment.received < shipment.quantity - quantity_tolerance(shipment.quantity)
        if is_short and shipment.lane.to == site and shipment.arrival <= by + TIME_TOLERANCE:
            message = (
                f"Shipment {shipment.name} is reported to bring {figure(shipment.received)} of {product}, "
                f"not {figure(shipment.quantity)}."
            )
            yield Reason(
                "actuals", message, product, hour=shipment.arrival, site=site, shipment=shipment.name
            )


def _too_slow(network: Network, offer: SupplierOffer, by: float) -> Reason:
    when, first = network.clock.text, network.earliest_arrival(offer)
    if first > by + TIME_TOLERANCE:
        message = f"With its lead time, {offer.supplier} cannot deliver {offer.product} before {when(first)}."
        return Reason("purchase_lead", message, offer.product, hour=first, supplier=offer.supplier)
    message = (
        f"{offer.supplier} delivers {offer.product} only on {', '.join(offer.delivery_days)}, "
        f"and no such day lies between the end of its lead time, {when(first)}, and {when(by)}."
    )
    return Reason("days", message, offer.product, hour=by, supplier=offer.supplier)


def _not_taken(network: Network, need: Need, chance: str, cost: float, site: str) -> Reason:
    if need.spent + cost < need.penalty:
        return Reason("room", f"{chance}; the plan does not do that.", need.product, site=site)
    message = (
        f"{chance}, but that costs {figure(need.spent + cost)} in all, "
        f"and going without only {figure(need.penalty)}."
    )
    plants = (network.site_owners[site],) if site else ()
    return Reason("cheaper", message, need.product, site=site, plants=plants)
