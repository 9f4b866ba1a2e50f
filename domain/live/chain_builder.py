"""Adds the campaigns, shipments and purchase orders that make a quantity free by some hour, or soon after.

It works backward from the hour and falls forward where that fails. It uses free slots and spare stock only.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from domain.explain.obstacles import Reason
from domain.live.campaign_changes import unused_name
from domain.live.chain_slots import ChainNeed, ChainSlots, net_yield, price_of, ready_at
from domain.live.edit import Assignment, PurchaseTerms, ShipmentTerms, SupplyTerms
from domain.live.model import LiveModel
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups
from domain.model.sites import stock_label
from domain.model.tables import SupplierOffer, TransportLane
from domain.promising.available_to_promise import SpareStock
from domain.promising.firm_supply import starved_campaigns
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.movements import ARRIVAL, DRAW
from domain.rules.supplies import order_quantity, trips
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import material_ready
from domain.scheduling.timetables import last_arrival, last_departure, next_arrival, next_departure

_MAX_TRIES = 400  # campaigns and shipments tried for one order
_MAX_LANES = 4  # into a site, the quickest; those that have stock to spare come besides
_MAX_LEGS = 3  # shipments in a row
_ALIGNMENTS = 8  # of a stage with inputs that cannot wait for it


class ChainLink(NamedTuple):
    """A campaign, shipment or purchase order that the builder has added, and the product that it is for."""

    name: str
    product: str
    decision: Assignment | SupplyTerms
    price: float


@dataclass
class Provision:
    """When a quantity can be had."""

    hour: float  # infinite if never
    limits: list[Reason] = field(default_factory=list)  # what keeps it from being earlier


class _Source(NamedTuple):
    """A way to meet a need. A direct one needs nothing in turn, so its price is the whole price."""

    price: float
    is_direct: bool
    supply: Callable[[], Provision]


class ChainBuilder:
    """Works on the model itself, so run it inside a trial."""

    def __init__(self, model: LiveModel, stem: str) -> None:
        self._model, self._stem, self._network = model, stem, model.network
        self._tries, self._starved = 0, starved_campaigns(model.schedule)
        self._slots, self._longest_paced = ChainSlots(model.network), 0
        self.added: list[ChainLink] = []

    def spare(self, need: ChainNeed) -> SpareStock:
        schedule, starved = self._model.schedule, self._starved
        return SpareStock(schedule, need.product, starved, need.site, need.min_life, to_ship=need.to_ship)

    def tighten(self, *, lacks_room: bool) -> bool:
        """From now on, makes just in time, or else in smaller campaigns. False if neither can help."""
        if lacks_room and not self._slots.just_in_time:
            self._slots.just_in_time = True
        elif self._longest_paced:
            self._slots.most_batches = self._longest_paced // 2
        else:
            return False
        self._tries = self._longest_paced = 0
        return True

    def take_back(self, keep: int = 0) -> None:
        while len(self.added) > keep:
            link = self.added.pop()
            (self._model.put if isinstance(link.decision, Assignment) else self._model.put_supply)(
                link.name, None
            )

    def provide(self, need: ChainNeed, *, make: bool = True, pooling: bool = True) -> Provision:
        """From the cheapest source that is in time, or else from the earliest."""
        spare, by = self.spare(need), need.by
        waiting = _earliest(spare, need)
        if waiting <= by + TIME_TOLERANCE:
            return Provision(by)
        free = min(spare.at(by), spare.at(by + need.span)) if need.span else spare.at(by)
        missing, known, limits = need.quantity - free + spare.backlog, len(self.added), list[Reason]()
        best, best_links, best_price = Provision(waiting), list[ChainLink](), math.inf
        for source in self._sources(need, missing, pooling) if make and need.point not in need.serves else ():
            if best.hour <= by + TIME_TOLERANCE and not (source.is_direct and source.price < best_price):
                continue
            self.take_back(known)
            supply = source.supply()
            hour = _earliest(self.spare(need), need) if len(self.added) > known else waiting
            if self._perishes(need.product) and math.isinf(hour) and by < supply.hour:
                hour = supply.hour  # some expires before the rest is there; a later attempt lines them up
            price, limits = sum(link.price for link in self.added[known:]), limits or supply.limits
            if hour < best.hour - TIME_TOLERANCE or (best_links and hour <= best.hour and price < best_price):
                best, best_links, best_price = Provision(hour, supply.limits), self.added[known:], price
        if self.added[known:] != best_links:
            self.take_back(known)
            for link in best_links:
                self._put(link)
        if best.hour <= by + TIME_TOLERANCE:
            return Provision(best.hour)
        return Provision(
            best.hour, (best.limits if best_links else limits) or [self._no_stock(need, best.hour)]
        )

    def _perishes(self, product: str) -> bool:
        return bool(self._network.products[product].shelf_life) or product in self._network.staying

    def _add(self, product: str, decision: Assignment | SupplyTerms, price: float) -> None:
        self._put(ChainLink(unused_name(self._model, self._stem), product, decision, price))

    def _put(self, link: ChainLink) -> None:
        if isinstance(link.decision, Assignment):
            self._model.put(link.name, link.decision)
        else:
            self._model.put_supply(link.name, link.decision)
        self.added.append(link)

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
            sources.append(_Source(price, False, partial(self._make, need, missing)))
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

    def _too_many_tries(self, product: str) -> Provision | None:
        self._tries += 1
        message = f"{product} needs more campaigns than one promise may add."
        return (
            Provision(math.inf, [Reason("capacity", message, product)]) if self._tries > _MAX_TRIES else None
        )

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
        self._add(product, terms, price)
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
        network, product, known = self._network, need.product, len(self.added)
        departure, limits = last_departure(network, lane, need.by), list[Reason]()
        if departure is None or not self._can_wait(need, need.by - departure - lane.time):
            departure = next_departure(network, lane, need.by - lane.time)
        for tries_left in reversed(range(_ALIGNMENTS)):
            if departure is None:
                break
            if refused := self._too_many_tries(product):
                return refused
            origin = self._at_origin(lane, need, quantity, departure)
            supply = self.provide(origin)
            if math.isinf(supply.hour):
                return supply
            if supply.hour <= departure + TIME_TOLERANCE:
                break
            departure, limits = next_departure(network, lane, supply.hour), supply.limits
            if not (tries_left and (self._perishes(product) or self._slots.cannot_wait(*origin.point))):
                break
            self.take_back(known)
        if departure is None:
            message = f"No shipment of {product} from {lane.from_} reaches {lane.to} within the horizon."
            return Provision(math.inf, [*limits, Reason("transport", message, product)])
        if network.products[product].shelf_life:  # the oldest is loaded first, also if it is too old to serve
            origin = self._at_origin(lane, need, quantity, departure)
            on_hand, fit = (
                self.spare(each).at(departure) for each in (replace(origin, min_life=0.0), origin)
            )
            quantity += on_hand - fit if on_hand - fit > quantity_tolerance(quantity) else 0.0
        self._add(product, ShipmentTerms(lane.lane, departure, quantity), _freight(lane, quantity))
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

    def _make(self, need: ChainNeed, missing: float) -> Provision:
        """In several campaigns, if one would be too large for its routing or for every gap."""
        last, crumb = Provision(0.0), quantity_tolerance(missing) / 4
        while missing > crumb and last.hour < math.inf:
            supply, output = self._make_some(need, missing)
            last, missing = max(last, supply, key=lambda s: s.hour), missing - output
            if self._slots.cannot_wait(*need.point):
                need = replace(need, by=max(need.by, last.hour))
        return last

    def _make_some(self, need: ChainNeed, missing: float) -> tuple[Provision, float]:
        """Tries each process and site of its inputs, the best slot first, until one is on time."""
        schedule, product = self._model.schedule, need.product
        drafts = self._slots.fitting(schedule, need, missing)
        if not drafts:
            extra = self._slots.draft(self._slots.routings(need)[0], product, missing)
            return Provision(
                math.inf, [self._slots.no_slot(schedule, extra, product, self._network.horizon)]
            ), 0.0
        known, tried = len(self.added), []
        sites = (tuple(self._network.site(line.product, d.plant) for line in d.inputs) for d in drafts)
        groups = list(
            Groups(((d.routing.process, at), d) for d, at in zip(drafts, sites, strict=True)).values()
        )
        for same in groups:
            supply, output = self._run(need, same)
            if supply.hour <= need.by + TIME_TOLERANCE or len(groups) == 1:
                return supply, output
            tried.append(supply.hour)
            self.take_back(known)
        return self._run(need, groups[tried.index(min(tried))])

    def _run(self, need: ChainNeed, drafts: tuple[TimedCampaign, ...]) -> tuple[Provision, float]:
        """Provides the inputs of the first draft, then books whichever draft does best with them.

        If that is at another time, inputs that cannot wait are provided anew.
        """
        product, wanted, known, limits = need.product, drafts[0], len(self.added), list[Reason]()
        if wanted.batches > wanted.fewest_batches and self._slots.is_paced(wanted.routing):
            self._longest_paced = max(self._longest_paced, wanted.batches)
        is_tied = any(self._slots.cannot_wait(line.product, wanted.plant) for line in wanted.inputs)
        for tries_left in reversed(range(_ALIGNMENTS)):
            if refused := self._too_many_tries(product):
                return refused, 0.0
            inputs, fresh = self._provide_inputs(wanted, need)
            if math.isinf(inputs.hour):
                return inputs, 0.0
            if not (slot := self._best_slot(need, wanted, drafts, inputs.hour, fresh)):
                message = f"Once its inputs are there, no run of {product} fits before the horizon."
                return Provision(math.inf, [*inputs.limits, Reason("horizon", message, product)]), 0.0
            best = slot
            limits = limits or (inputs.limits if best.start > wanted.start + TIME_TOLERANCE else [])
            if not (is_tied and tries_left) or best.batch_starts == wanted.batch_starts:
                break
            self.take_back(known)
            wanted, drafts = best, (best, *drafts[1:], drafts[0])
        first, hour = min(ready_at(draft, product) for draft in drafts), ready_at(best, product)
        if first > need.by + TIME_TOLERANCE or (hour > need.by + TIME_TOLERANCE and not limits):
            limits = [*limits, self._slots.no_slot(self._model.schedule, wanted, product, need.by)]
        self._add(product, Assignment.of(best.campaign), price_of(best))
        return Provision(hour, limits), net_yield(best, product)

    def _best_slot(
        self,
        need: ChainNeed,
        wanted: TimedCampaign,
        drafts: tuple[TimedCampaign, ...],
        fed: float,
        fresh: dict[str, float],
    ) -> TimedCampaign | None:
        schedule, placed = self._model.schedule, []
        for other in drafts:
            if not fresh or other.volume <= wanted.volume:
                ready = max([material_ready(schedule, other, fresh)[0], *fresh.values()])
                if self._starved:  # then not all that is in stock is free
                    ready = max(ready, fed)
                if slot := self._slots.place(schedule, other, need, ready):
                    placed.append(slot)
                    if ready_at(slot, need.product) <= need.by + TIME_TOLERANCE:
                        break
        return min(placed, key=lambda slot: max(need.by, ready_at(slot, need.product)), default=None)

    def _provide_inputs(self, campaign: TimedCampaign, need: ChainNeed) -> tuple[Provision, dict[str, float]]:
        """The input that is latest; and for each that cannot wait long, the first start that it allows."""
        network, latest, fresh = self._network, Provision(0.0), {}
        # Downstream first, so that no input's chain takes what was provided for another.
        for product in sorted(
            {line.product for line in campaign.inputs},
            key=lambda name: (-network.product_rank.get(name, 0), name),
        ):
            lead = max(line.transfer_time for line in campaign.inputs if line.product == product)
            site, by = network.site(product, campaign.plant), max(0.0, campaign.start - lead)
            span = campaign.batch_starts[-1] - by if product in network.staying else 0.0
            part = ChainNeed(
                product, site, _peak_use(campaign, product), by, 0.0, span, False, (*need.serves, need.point)
            )
            supply = self.provide(part) if part.quantity > 0 else Provision(0.0)
            if self._perishes(product) or self._slots.cannot_wait(product, site):
                fresh[product] = supply.hour + lead
            if supply.hour + lead > latest.hour:
                latest = Provision(supply.hour + lead, supply.limits)
            if math.isinf(supply.hour):
                break
        return latest, fresh


def _earliest(spare: SpareStock, need: ChainNeed) -> float:
    """What lies in a vessel is of no use if that is emptied too soon."""
    hour = spare.earliest(need.quantity, need.by)
    until = hour + need.span
    return math.inf if need.span and spare.earliest(need.quantity, until) > until + TIME_TOLERANCE else hour


def _peak_use(campaign: TimedCampaign, product: str) -> float:
    """The stock that a campaign must find. What it recycles feeds its later batches."""
    if not campaign.yielded(product):
        return campaign.drawn(product) + campaign.startup_loss(product)
    moves = sorted(campaign.movements[product])
    changes = (move[4] * ((move[1] == DRAW) - (move[1] == ARRIVAL and not campaign.stays)) for move in moves)
    return max(accumulate(changes))


def _freight(lane: TransportLane, quantity: float) -> float:
    return lane.trip_cost * trips(lane, quantity) + lane.unit_cost * quantity
