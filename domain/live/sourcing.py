"""Where a repair can get more of a product for a site: made, bought or spare, there or elsewhere."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from domain.live.edit import PurchaseTerms, ShipmentTerms, SupplyTerms
from domain.live.options import extra_campaign, supply_drafts
from domain.live.ownership import buyers
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import ANY_SUPPLIER, TransportLane
from domain.rules.schedule import Schedule
from domain.rules.supplies import TimedPurchase, TimedShipment, order_quantity
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import release_time, spare_from
from domain.scheduling.timetables import last_arrival, last_departure, next_arrival, next_departure

_MAX_LEGS = 3
_MAX_ROUTES = 16
_Route = tuple[TransportLane, ...]


class Requirement(NamedTuple):
    """A quantity that is wanted at a site by an hour."""

    product: str
    site: str
    quantity: float
    by: float


class Sourcing(NamedTuple):
    """What to add to the plan for a requirement, and when that brings it."""

    hour: float
    price: float  # without the inputs of its campaign
    quantity: float
    supplies: tuple[SupplyTerms, ...] = ()
    campaign: TimedCampaign | None = None


class SourceFinder:
    """Uses only the campaigns, lanes and suppliers of `plants`. Without a `name`, it adds no campaign."""

    def __init__(
        self,
        schedule: Schedule,
        plants: Collection[str],
        name: str,
        gives_way: Callable[[TimedCampaign], bool],
        *,
        or_later: bool,
    ) -> None:
        self._schedule, self._network, self._plants = schedule, schedule.network, plants
        self._name, self._gives_way, self._or_later = name, gives_way, or_later

    def best(self, wanted: Requirement) -> Sourcing | None:
        """The cheapest that is in time; failing that, with `or_later`, the earliest."""
        found = (source for route in self._routes(wanted) for source in self._along(route, wanted))
        return min(found, key=lambda s: (max(s.hour, wanted.by + TIME_TOLERANCE), s.price), default=None)

    def made(self, wanted: Requirement) -> Sourcing | None:
        """By a new campaign at the site, or anywhere if there is no site."""
        drafts = supply_drafts(self._network, self._name, self._plants, *wanted) if self._name else []
        extra = extra_campaign(
            self._schedule, drafts, wanted.product, wanted.by, self._gives_way, or_later=self._or_later
        )
        if not extra:
            return None
        routing, hour = extra.routing, extra.end + release_time(extra, wanted.product)
        price = routing.run_cost(extra.batches, extra.batch_size) + routing.setup_cost + routing.cleanup_cost
        return Sourcing(hour, price, min(wanted.quantity, extra.yielded(wanted.product)), (), extra)

    def _routes(self, wanted: Requirement) -> list[_Route]:
        """The ways to the site, the shortest first. The first has no lane."""
        network, routes = self._network, list[_Route]([()])
        for route in routes:
            passed = [*(lane.from_ for lane in route), wanted.site]
            for lane in network.lanes_to[wanted.product, passed[0]] if len(route) < _MAX_LEGS else ():
                is_usable = lane.from_ not in passed and network.site_owners[lane.from_] in self._plants
                routes += [(lane, *route)] if is_usable and len(routes) < _MAX_ROUTES else []
        return routes

    def _along(self, route: _Route, wanted: Requirement) -> Iterator[Sourcing]:
        network, in_time = self._network, _last_departures(self._network, route, wanted.by)
        if in_time is None and not self._or_later:
            return
        leaves = 0.0 if in_time is None else in_time[0] if route else wanted.by
        origin = wanted._replace(site=route[0].from_ if route else wanted.site, by=leaves)
        for source in self._sources(origin, is_shipped=bool(route)):
            is_late = in_time is None or source.hour > leaves + TIME_TOLERANCE
            departures = _next_departures(network, route, source.hour) if is_late else in_time
            if departures is None or (is_late and not self._or_later):
                continue
            legs = [
                ShipmentTerms(lane.lane, at, source.quantity)
                for lane, at in zip(route, departures, strict=True)
            ]
            yield source._replace(
                hour=departures[-1] + route[-1].time if route else source.hour,
                price=source.price + sum(TimedShipment(network, leg.named("")).price for leg in legs),
                supplies=(*source.supplies, *legs),
            )

    def _sources(self, wanted: Requirement, *, is_shipped: bool) -> Iterator[Sourcing]:
        network, (product, site, quantity, by) = self._network, wanted
        if is_shipped and (hour := spare_from(self._schedule.ledger(product, site), quantity)) < math.inf:
            yield Sourcing(hour, 0.0, quantity)
        for offer in (
            network.offers(product, site) if buyers(network, product, site) & {*self._plants} else ()
        ):
            arrival = last_arrival(network, offer, by)
            if arrival is None and (is_shipped or offer.supplier != ANY_SUPPLIER):
                arrival = next_arrival(network, offer)
            if arrival is not None:
                order = PurchaseTerms(offer.supplier, product, site, arrival, order_quantity(offer, quantity))
                yield Sourcing(arrival, TimedPurchase(network, order.named("")).price, quantity, (order,))
        if made := self.made(wanted):
            yield made


def _last_departures(network: Network, route: _Route, arrive_by: float) -> list[float] | None:
    hours: list[float] = []
    for lane in reversed(route):
        if (hour := last_departure(network, lane, hours[0] if hours else arrive_by)) is None:
            return None
        hours.insert(0, hour)
    return hours


def _next_departures(network: Network, route: _Route, ready: float) -> list[float] | None:
    hours = []
    for lane in route:
        if (hour := next_departure(network, lane, ready)) is None:
            return None
        hours.append(hour)
        ready = hour + lane.time
    return hours
