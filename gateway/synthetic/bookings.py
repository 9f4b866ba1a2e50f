"""Books chains of purchases, campaigns and shipments, lot for lot, to find due dates that can be kept."""

import math
from bisect import bisect_right, insort
from operator import itemgetter
from random import Random

from domain.model.cells import Weekday
from domain.model.network import Network
from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.model.tables import Routing
from domain.rules.supplies import order_quantity
from gateway.synthetic.sites import home_of

Span = tuple[float, float]
_ROUTINGS_TRIED = 4


class Bookings:
    """Builds a valid plan by booking each campaign into the first free time on its facilities."""

    def __init__(self, network: Network, random: Random) -> None:
        self.campaigns: list[Campaign] = []
        self.shipments: list[Shipment] = []
        self.orders: list[PurchaseOrder] = []
        self._network = network
        self._random = random
        self._busy = {name: [stop[:2] for stop in network.stops[name]] for name in network.facilities}

    def supply(self, product: str, site: str, quantity: float, release: float) -> float | None:
        """When the quantity is ready if work starts at `release`; None, with nothing booked, if never."""
        booked, shipped, ordered = len(self.campaigns), len(self.shipments), len(self.orders)
        ready = self._bring(product, site, quantity, release)
        if ready is None:
            del self.shipments[shipped:], self.orders[ordered:]
            while len(self.campaigns) > booked:
                campaign = self.campaigns.pop()
                for facility in self._network.routings[campaign.routing].facilities:
                    self._busy[facility].remove(self._span(campaign))
        return ready

    def _bring(self, product: str, site: str, quantity: float, release: float) -> float | None:
        network = self._network
        if network.is_bought(product):
            return self._buy(product, quantity, release)
        if product not in network.sited or site == home_of(network, product):
            return self._make(product, quantity, release)
        lane = network.lanes_to[product, site][0]
        if (ready := self._bring(product, lane.from_, quantity, release)) is None:
            return None
        hour = self._on_one_of(lane.start_days, ready)
        name = f"S{len(self.shipments) + 1:05}"
        self.shipments.append(Shipment(shipment=name, lane=lane.lane, hour=hour, quantity=quantity))
        return hour + lane.time if hour + lane.time <= network.horizon else None

    def _buy(self, product: str, quantity: float, release: float) -> float | None:
        network = self._network
        if network.is_bought_just_in_time(product):
            return network.products[product].purchase_lead
        offer = network.offers(product)[0]
        order = PurchaseOrder(
            purchase=f"PO{len(self.orders) + 1:05}",
            supplier=offer.supplier,
            product=product,
            hour=self._on_one_of(offer.delivery_days, max(release, network.earliest_arrival(offer))),
            quantity=order_quantity(offer, quantity),
        )
        self.orders.append(order)
        return order.hour if order.hour <= network.horizon else None

    def _on_one_of(self, days: tuple[Weekday, ...], hour: float) -> float:
        while days and self._network.clock.weekday(hour) not in days:
            hour = math.floor(hour) + 6
        return hour

    def _make(self, product: str, quantity: float, release: float) -> float | None:
        network = self._network
        process = network.makers[product][0]
        routings = network.routings_of[process]
        sizes = {
            routing.routing: max(routing.min_batches, math.ceil(quantity / routing.batch_size))
            for routing in self._random.sample(routings, min(len(routings), _ROUTINGS_TRIED))
        }
        volume = max(network.routings[name].batch_size * batches for name, batches in sizes.items())
        earliest = max(release, network.frozen_until(process))
        for line in network.inputs[process]:
            ready = self._bring(line.product, home_of(network, product), line.fraction * volume, release)
            if ready is None:
                return None
            earliest = max(earliest, ready + line.transfer_time)
        start, name = min(
            (self._first_free_start(network.routings[name], batches, earliest), name)
            for name, batches in sizes.items()
        )
        routing, batches = network.routings[name], sizes[name]
        campaign = Campaign(
            campaign=f"C{len(self.campaigns) + 1:05}", routing=name, start_hour=start, batches=batches
        )
        if (span := self._span(campaign))[1] > network.horizon:
            return None
        self.campaigns.append(campaign)
        for facility in routing.facilities:
            insort(self._busy[facility], span)
        return campaign.start_hour + routing.duration(batches)

    def _span(self, campaign: Campaign) -> Span:
        routing, start = self._network.routings[campaign.routing], campaign.start_hour
        return start - routing.setup_time, start + routing.duration(campaign.batches) + routing.cleanup_time

    def _first_free_start(self, routing: Routing, batches: int, earliest: float) -> float:
        begin = earliest
        length = routing.setup_time + routing.duration(batches) + routing.cleanup_time
        while blocking := [
            span[1]
            for facility in routing.facilities
            if (span := self._next_busy(facility, begin))[0] < begin + length
        ]:
            begin = max(blocking)
        return begin + routing.setup_time

    def _next_busy(self, facility: str, hour: float) -> Span:
        spans = self._busy[facility]
        place = bisect_right(spans, hour, key=itemgetter(1))
        return spans[place] if place < len(spans) else (math.inf, math.inf)
