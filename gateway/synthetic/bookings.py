"""Books chains of campaigns, lot for lot, to find due dates that the plants can keep."""

import math
from bisect import bisect_right, insort
from operator import itemgetter
from random import Random

from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import Routing

Span = tuple[float, float]
_ROUTINGS_TRIED = 4


class Bookings:
    """Builds a valid plan by booking each campaign into the first free time on its facilities."""

    def __init__(self, network: Network, random: Random) -> None:
        self.campaigns: list[Campaign] = []
        self._network = network
        self._random = random
        self._busy = {name: [stop[:2] for stop in network.stops[name]] for name in network.facilities}

    def supply(self, product: str, quantity: float, release: float) -> float | None:
        """When the quantity is ready if work starts at `release`; None, with nothing booked, if never."""
        booked = len(self.campaigns)
        ready = self._make(product, quantity, release)
        if ready is None:
            while len(self.campaigns) > booked:
                campaign = self.campaigns.pop()
                for facility in self._network.routings[campaign.routing].facilities:
                    self._busy[facility].remove(self._span(campaign))
        return ready

    def _make(self, product: str, quantity: float, release: float) -> float | None:
        network = self._network
        if network.is_bought(product):
            return network.products[product].purchase_lead
        process = network.makers[product][0]
        routings = network.routings_of[process]
        sizes = {
            routing.routing: max(routing.min_batches, math.ceil(quantity / routing.batch_size))
            for routing in self._random.sample(routings, min(len(routings), _ROUTINGS_TRIED))
        }
        volume = max(network.routings[name].batch_size * batches for name, batches in sizes.items())
        earliest = max(release, network.frozen_until(process))
        for line in network.inputs[process]:
            ready = self._make(line.product, line.fraction * volume, release)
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
