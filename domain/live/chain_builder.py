"""Adds the campaigns, shipments and purchase orders that make a quantity free by some hour, or soon after.

It works backward from the hour and falls forward where that fails. It uses free slots and spare stock only.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from domain.explain.obstacles import Reason
from domain.live.chain import ALIGNMENTS, ChainLink, Provision, SupplyChain
from domain.live.chain_making import CampaignMaker
from domain.live.chain_slots import ChainNeed, ChainSlots, price_of
from domain.live.edit import PurchaseTerms, ShipmentTerms
from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import stock_label
from domain.model.tables import SupplierOffer, TransportLane
from domain.promising.available_to_promise import SpareStock
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.supplies import order_quantity, trips
from domain.scheduling.timetables import last_arrival, last_departure, next_arrival, next_departure

_MAX_LANES = 4  # into a site, the quickest; those that have stock to spare come besides
_MAX_LEGS = 3  # shipments in a row


class _Source(NamedTuple):
    """A way to meet a need. A direct one needs nothing in turn, so its price is the whole price."""

    price: float
    is_direct: bool
    supply: Callable[[], Provision]


class ChainBuilder:
    """Chooses among spare stock, making, shipping and buying."""

    def __init__(self, chain: SupplyChain) -> None:
        self._chain, self._model, self._network = chain, chain.model, chain.model.network
        self._slots = ChainSlots(self._network)
        self._maker = CampaignMaker(chain, self._slots, self.provide)

    def spare(self, need: ChainNeed) -> SpareStock:
        schedule, starved = self._model.schedule, self._chain.starved
        return SpareStock(schedule, need.product, starved, need.site, need.min_life, to_ship=need.to_ship)

    def tighten(self, *, lacks_room: bool) -> bool:
        """From now on, makes just in time, or else in smaller campaigns. False if neither can help."""
        if lacks_room and not self._slots.just_in_time:
            self._slots.just_in_time = True
        elif self._maker.longest_paced:
            self._slots.most_batches = self._maker.longest_paced // 2
        else:
            return False
        self._chain.tries = self._maker.longest_paced = 0
        return True

    def provide(self, need: ChainNeed, *, make: bool = True, pooling: bool = True) -> Provision:
        """From the cheapest source that is in time, or else from the earliest."""
        spare, by = self.spare(need), need.by
        waiting = _earliest(spare, need)
        if waiting <= by + TIME_TOLERANCE:
            return Provision(by)
        free = min(spare.at(by), spare.at(by + need.span)) if need.span else spare.at(by)
        missing, known, limits = need.quantity - free + spare.backlog, len(self._chain.links), list[Reason]()
        best, best_links, best_price = Provision(waiting), list[ChainLink](), math.inf
        for source in self._sources(need, missing, pooling) if make and need.point not in need.serves else ():
            if best.hour <= by + TIME_TOLERANCE and not (source.is_direct and source.price < best_price):
                continue
            self._chain.take_back(known)
            supply = source.supply()
            hour = _earliest(self.spare(need), need) if len(self._chain.links) > known else waiting
            if self._slots.perishes(need.product) and math.isinf(hour) and by < supply.hour:
                hour = supply.hour  # some expires before the rest is there; a later attempt lines them up
            price, limits = sum(link.price for link in self._chain.links[known:]), limits or supply.limits
            if hour < best.hour - TIME_TOLERANCE or (best_links and hour <= best.hour and price < best_price):
                best, best_links, best_price = (
                    Provision(hour, supply.limits),
                    self._chain.links[known:],
                    price,
                )
        if self._chain.links[known:] != best_links:
            self._chain.take_back(known)
            for link in best_links:
                self._chain.put(link)
        if best.hour <= by + TIME_TOLERANCE:
            return Provision(best.hour)
        return Provision(
            best.hour, (best.limits if best_links else limits) or [self._no_stock(need, best.hour)]
        )

    def _sources(self, need: ChainNeed, missing: float, pooling: bool) -> Iterator[_Source]:
        """By price, but making comes before a shipment of what would have to be made or bought first."""
        network, sources, further = self._network, list[_Source](), list[_Source]()
        for offer in network.offers(*need.point):
            price = offer.order_cost + offer.unit_cost * order_quantity(offer, missing)
            sources.append(_Source(price, True, partial(self._buy, offer, need, missing, price)))
        lanes = [
            lane for lane in network.lanes_to[need.point] if (need.product, lane.from_) not in need.serves
        ]
        if sum(product == need.product for product, _ in need.serves) >= _MAX_LEGS:
            lanes = []
        spares = {lane: self._spare_to_ship(lane, need) for lane in sorted(lanes, key=lambda lane: lane.time)}
        for lane, spare in spares.items():
            source = _Source(
                _freight(lane, missing), spare >= missing, partial(self._ship, lane, need, missing)
            )
            (sources if source.is_direct else further).append(source)
        if routings := self._slots.routings(need):
            price = (
                min(price_of(self._slots.draft(r, need.product, missing)) for r in routings)
                if sources
                else 0.0
            )
            sources.append(_Source(price, False, partial(self._maker.make, need, missing)))
        bought = any(source.is_direct for source in sources)
        ordered = sorted(sources, key=lambda source: source.price)
        yield from (
            [*further[:_MAX_LANES], *ordered]
            if bought and not routings
            else [*ordered, *further[:_MAX_LANES]]
        )
        if pooling and any(0 < spare < missing for spare in spares.values()):
            yield _Source(math.inf, False, partial(self._pool, spares, need, missing))

    def _no_stock(self, need: ChainNeed, hour: float) -> Reason:
        when = "within the horizon" if math.isinf(hour) else f"before {self._network.clock.text(hour)}"
        product, stock = need.product, stock_label(*need.point)
        if self._network.is_bought_just_in_time(product):
            return Reason("purchase_lead", f"{product} cannot be bought {when}.", product)
        life = f" with {figure(need.min_life)} hours of shelf life left" if need.min_life else ""
        return Reason("material", f"{figure(need.quantity)} of {stock}{life} is not free {when}.", product)

    def _buy(self, offer: SupplierOffer, need: ChainNeed, missing: float, price: float) -> Provision:
        network, product = self._network, need.product
        hour = last_arrival(network, offer, need.by)
        if hour is None or not self._can_wait(need, need.by - hour):
            hour = next_arrival(network, offer, need.by)
        when = "within the horizon" if hour is None else f"before {network.clock.text(hour)}"
        limit = Reason(
            "purchase_lead", f"{offer.supplier} cannot deliver {product} {when}.", product, hour=hour
        )
        if hour is None:
            return Provision(math.inf, [limit])
        terms = PurchaseTerms(offer.supplier, product, need.site, hour, order_quantity(offer, missing))
        self._chain.add(product, terms, price)
        return Provision(hour, [limit] if hour > need.by + TIME_TOLERANCE else [])

    def _can_wait(self, need: ChainNeed, hours: float) -> bool:
        """Whether what is new may arrive so long before it is needed."""
        life = self._network.products[need.product].shelf_life or math.inf
        limited = self._slots.just_in_time and self._slots.cannot_wait(*need.point)
        return hours <= TIME_TOLERANCE + (0.0 if limited else life - need.min_life - need.span)

    def _at_origin(
        self, lane: TransportLane, need: ChainNeed, quantity: float, departure: float
    ) -> ChainNeed:
        """What a shipment needs where it leaves. It ages on the road, and while it waits after that."""
        life = need.min_life + need.span + max(lane.time, need.by - departure)
        return ChainNeed(
            need.product, lane.from_, quantity, departure, life, 0.0, True, (*need.serves, need.point)
        )

    def _spare_to_ship(self, lane: TransportLane, need: ChainNeed) -> float:
        departure = last_departure(self._network, lane, need.by)
        return (
            0.0
            if departure is None
            else self.spare(self._at_origin(lane, need, 0.0, departure)).at(departure)
        )

    def _ship(self, lane: TransportLane, need: ChainNeed, quantity: float) -> Provision:
        network, product, known = self._network, need.product, len(self._chain.links)
        departure, limits = last_departure(network, lane, need.by), list[Reason]()
        if departure is None or not self._can_wait(need, need.by - departure - lane.time):
            departure = next_departure(network, lane, need.by - lane.time)
        for tries_left in reversed(range(ALIGNMENTS)):
            if departure is None:
                break
            if refused := self._chain.refusal(product):
                return refused
            origin = self._at_origin(lane, need, quantity, departure)
            supply = self.provide(origin)
            if math.isinf(supply.hour):
                return supply
            if supply.hour <= departure + TIME_TOLERANCE:
                break
            departure, limits = next_departure(network, lane, supply.hour), supply.limits
            if not (tries_left and (self._slots.perishes(product) or self._slots.cannot_wait(*origin.point))):
                break
            self._chain.take_back(known)
        if departure is None:
            message = f"No shipment of {product} from {lane.from_} reaches {lane.to} within the horizon."
            return Provision(math.inf, [*limits, Reason("transport", message, product)])
        if network.products[product].shelf_life:  # the oldest is loaded first, also if it is too old to serve
            origin = self._at_origin(lane, need, quantity, departure)
            on_hand, fit = (
                self.spare(each).at(departure) for each in (replace(origin, min_life=0.0), origin)
            )
            quantity += on_hand - fit if on_hand - fit > quantity_tolerance(quantity) else 0.0
        self._chain.add(product, ShipmentTerms(lane.lane, departure, quantity), _freight(lane, quantity))
        if (arrival := departure + lane.time) <= need.by + TIME_TOLERANCE:
            return Provision(arrival)
        days = f", and leaves only on {', '.join(lane.start_days)}" if lane.start_days else ""
        message = f"{product} takes {figure(lane.time)} hours from {lane.from_} to {lane.to}{days}."
        return Provision(arrival, [*limits, Reason("transport", message, product, hour=arrival)])

    def _pool(self, spares: dict[TransportLane, float], need: ChainNeed, missing: float) -> Provision:
        """Ships what each site can spare in time, and finds the rest elsewhere."""
        for lane in (lane for lane, spare in spares.items() if spare > 0):
            if (part := min(missing, self._spare_to_ship(lane, need))) > quantity_tolerance(missing):
                self._ship(lane, need, part)
                missing -= part
        return self.provide(need, pooling=False)


def _earliest(spare: SpareStock, need: ChainNeed) -> float:
    """What lies in a vessel is of no use if that is emptied too soon."""
    hour = spare.earliest(need.quantity, need.by)
    until = hour + need.span
    return math.inf if need.span and spare.earliest(need.quantity, until) > until + TIME_TOLERANCE else hour


def _freight(lane: TransportLane, quantity: float) -> float:
    return lane.trip_cost * trips(lane, quantity) + lane.unit_cost * quantity
