"""Follows one product's stock through time at each of its sites, oldest first."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, Self

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Delivery
from domain.rules.findings import quantity_tolerance
from domain.rules.movements import ARRIVAL, DELIVERY, DEPARTURE, Movement, Provenance, movement, tracked
from domain.rules.shelf import Flow, Shelf
from domain.rules.stock_movements import SHIPMENT_RANK, movements_by_site
from domain.rules.supplies import TimedPurchase, TimedShipment
from domain.rules.timing import TimedCampaign

__all__ = ["Flow", "Ledger", "Purchase", "Shortage", "follow_sites", "follow_stock", "lacking_in", "pegging"]

_Lacking = list[tuple[Movement, float]]


class _PurchaseCells(NamedTuple):
    product: str
    hour: float
    quantity: float


class Purchase(_PurchaseCells):
    """A shortfall of a bought product, which arrives just in time. It unpacks without its `site`."""

    site = ""

    def at(self, site: str) -> Self:
        if site:  # most have none, and need no attributes of their own
            self.site = site
        return self


class _ShortageCells(NamedTuple):
    product: str
    hour: float
    quantity: float
    campaign: str = ""
    demand: str = ""


class Shortage(_ShortageCells):
    """All that one campaign, shipment or demand lacks of a product, and when it first lacks any.

    It unpacks without its `site` and `shipment`.
    """

    site = shipment = ""

    def at(self, site: str, shipment: str = "") -> Self:
        self.site, self.shipment = site, shipment
        return self


@dataclass(slots=True)
class Ledger:
    """One stock point's movements in order, and what follows from them."""

    movements: list[Movement]
    tolerance: float
    levels: list[tuple[float, float]] = field(default_factory=list)  # (hour, stock from then on)
    flows: list[Flow] = field(default_factory=list)  # only where a rule or cost needs them; see `pegging`
    scrapped: list[tuple[float, float]] = field(default_factory=list)  # (hour, quantity)
    purchases: list[Purchase] = field(default_factory=list)
    shortages: list[Shortage] = field(default_factory=list)


def follow_sites(
    network: Network,
    product: str,
    campaigns: Iterable[TimedCampaign],
    deliveries: Mapping[str, tuple[Delivery, ...]],
    shipments: Collection[TimedShipment] = (),
    purchases: Iterable[TimedPurchase] = (),
    linked: Container[str] = (),
) -> dict[str, Ledger]:
    """By site. The `linked` campaigns follow one of their routing, and so have no start-up loss."""
    by_site = movements_by_site(network, product, campaigns, deliveries, shipments, purchases, linked)
    row = network.products[product]
    supply = sum([move[4] for moves in by_site.values() for move in moves if move[1] == ARRIVAL])
    shelves = _follow_shipments(by_site, shipments, row.shelf_life or math.inf) if shipments else {}
    # Telling arrivals apart is slow, and only expiry and the cost of earliness depend on it.
    by_lot = (
        row.shelf_life
        or product in network.staying
        or any(d.early_cost for d in network.demands_for[product])
    )
    ledgers = {}
    for site, moves in by_site.items():
        ledger = ledgers[site] = Ledger(moves if shipments else sorted(moves), quantity_tolerance(supply))
        if shelf := shelves.get(site) or (by_lot and _follow_lots(ledger.movements)):
            ledger.levels, ledger.flows, ledger.scrapped = shelf.levels, shelf.flows, shelf.scrapped
        if lacking := shelf.lacking if shelf else _follow_total(ledger):
            _book_lacking(network, product, site, ledger, lacking)
    return ledgers


def follow_stock(
    network: Network,
    product: str,
    campaigns: Iterable[TimedCampaign],
    deliveries: Mapping[str, tuple[Delivery, ...]],
) -> Ledger:
    """`follow_sites` for a product without sites or purchase orders."""
    return follow_sites(network, product, campaigns, deliveries)[""]


def pegging(ledger: Ledger) -> list[Flow]:
    """Which arrival serves which draw, departure or delivery."""
    return _follow_lots(ledger.movements).flows


def lacking_in(movements: list[Movement]) -> _Lacking:
    """Each draw, departure or delivery that one site's stock does not cover, and by how much."""
    return _follow_lots(movements).lacking


def _follow_total(ledger: Ledger) -> _Lacking:
    stock, lacking = 0.0, []
    for move in ledger.movements:
        stock += move[4] if move[1] == ARRIVAL else -move[4]
        if stock < 0:
            lacking.append((move, -stock))
            stock = 0.0
        ledger.levels.append((move[3], stock))
    return lacking


def _follow_lots(movements: list[Movement]) -> Shelf:
    shelf = Shelf()
    for move in movements:
        shelf.apply(move)
    return shelf


def _follow_shipments(
    by_site: defaultdict[str, list[Movement]], shipments: Collection[TimedShipment], life: float
) -> dict[str, Shelf]:
    """Follows all sites together, and leaves each one's movements in order, with what it was shipped."""
    named, serial = {shipment.name: shipment for shipment in shipments}, count()
    pending = [(move, next(serial), site) for site, moves in by_site.items() for move in moves]
    for shipment in shipments:
        if shipment.quantity > 0 and shipment.departure < -TIME_TOLERANCE <= shipment.arrival:
            pending += [(move, next(serial), shipment.lane.to) for move in _arrivals(shipment, [], life)]
    heapq.heapify(pending)
    for moves in by_site.values():
        moves.clear()
    shelves: defaultdict[str, Shelf] = defaultdict(Shelf)
    while pending:
        move, _, site = heapq.heappop(pending)
        by_site[site].append(move)
        shelf = shelves[site]
        known = len(shelf.flows)
        shelf.apply(move)
        if move[1] == DEPARTURE:
            shipment = named[move[5]]
            for arrival in _arrivals(shipment, shelf.flows[known:], life):
                heapq.heappush(pending, (arrival, next(serial), shipment.lane.to))
    return shelves


def _arrivals(shipment: TimedShipment, loaded: list[Flow], life: float) -> Iterator[Movement]:
    """One for each lot on board. What it lacked arrives too, so a shortage shows only where it arises."""
    parts = [(flow.quantity, flow.born, flow.maker, flow.origin) for flow in loaded]
    if (rest := shipment.quantity - sum(flow.quantity for flow in loaded)) > 1e-12 * shipment.quantity:
        parts.append((rest, shipment.departure, "", ""))
    share = shipment.received / shipment.quantity
    for place, (quantity, born, maker, origin) in enumerate(parts if share else ()):
        arrival = movement(ARRIVAL, shipment.arrival, quantity * share, shipment.name, SHIPMENT_RANK + place)
        yield from tracked(arrival, Provenance(born, born + life, maker, shipment.name, origin))


def _book_lacking(network: Network, product: str, site: str, ledger: Ledger, lacking: _Lacking) -> None:
    """As just-in-time purchases where the product can be bought so, which it never is for a shipment."""
    lead = network.products[product].purchase_lead if network.is_bought_just_in_time(product) else math.inf
    bought: dict[float, float] = {}
    short: dict[tuple[int, str], tuple[float, float]] = {}
    forgiven = 0.0
    for (_, kind, _, hour, _, name), missing in lacking:
        if hour >= lead - TIME_TOLERANCE and kind != DEPARTURE:
            bought[hour] = bought.get(hour, 0.0) + missing
        elif forgiven + missing <= ledger.tolerance:
            forgiven += missing
        else:
            since, known = short.get((kind, name), (hour, 0.0))
            short[kind, name] = since, known + missing
    ledger.purchases = [Purchase(product, *row).at(site) for row in bought.items() if row[1] > 1e-9]
    for (kind, name), (since, missing) in short.items():
        campaign, demand = ("", name) if kind == DELIVERY else ("" if kind == DEPARTURE else name, "")
        shortage = Shortage(product, since, missing, campaign, demand)
        ledger.shortages.append(shortage.at(site, name if kind == DEPARTURE else ""))
