"""Shipments and purchase orders with all that follows from each alone."""

import math

from domain.model.network import Network
from domain.model.plan import PurchaseOrder, Shipment
from domain.model.tables import SupplierOffer, TransportLane
from domain.rules.findings import quantity_tolerance


def trips(lane: TransportLane, quantity: float) -> int:
    return max(1, math.ceil((quantity - quantity_tolerance(quantity)) / lane.load)) if lane.load else 1


def order_quantity(offer: SupplierOffer, wanted: float) -> float:
    """The least that the supplier sells which covers a need."""
    least = max(wanted, offer.min_quantity)
    if not offer.multiple:
        return least
    return offer.multiple * max(1, math.ceil((least - quantity_tolerance(least)) / offer.multiple))


class TimedShipment:
    """A shipment on a known lane. A fixed one may have been reported late or short."""

    def __init__(self, network: Network, shipment: Shipment) -> None:
        self.shipment = shipment
        self.name = shipment.shipment
        self.lane = network.lanes[shipment.lane]
        self.product = self.lane.product
        self.departure, self.arrival = shipment.hour, shipment.hour + self.lane.time
        self.quantity = self.received = shipment.quantity
        reported = network.fixed_shipment_rows.get(self.name)
        self.fixed = reported is not None
        if reported and reported.arrival is not None:
            self.arrival = max(network.clock.hour(reported.arrival), self.departure)
        if reported and reported.received is not None:
            self.received = reported.received

    @property
    def trips(self) -> int:
        return trips(self.lane, self.quantity)

    @property
    def price(self) -> float:
        """Its transport term, before discount and weight."""
        return self.lane.trip_cost * self.trips + self.lane.unit_cost * self.quantity


class TimedPurchase:
    """A purchase order, and the offer that applies to it if there is one."""

    def __init__(self, network: Network, order: PurchaseOrder) -> None:
        self.order = order
        self.name = order.purchase
        self.product, self.site = network.point(order.product, order.site)
        self.offer = network.offer(order.supplier, self.product, self.site)
        self.arrival, self.quantity = order.hour, order.quantity
        self.fixed = self.name in network.fixed_purchases

    @property
    def price(self) -> float:
        """Its purchase term, before discount and weight."""
        return self.offer.order_cost + self.offer.unit_cost * self.quantity if self.offer else 0.0
