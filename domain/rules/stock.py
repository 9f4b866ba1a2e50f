"""Follows one product's stock through time, oldest first."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Delivery
from domain.rules.findings import quantity_tolerance
from domain.rules.timing import ARRIVAL, DELIVERY, EXPIRY, Movement, TimedCampaign, movement


class Purchase(NamedTuple):
    """A shortfall of a bought product, which arrives just in time."""

    product: str
    hour: float
    quantity: float


class Shortage(NamedTuple):
    """All that one campaign or one demand lacks of a product, and when it first lacks any."""

    product: str
    hour: float
    quantity: float
    campaign: str = ""
    demand: str = ""


class Flow(NamedTuple):
    """A quantity that goes from one arrival to one draw or delivery."""

    maker: str  # blank for the initial stock and receipts
    arrived: float
    kind: int
    taker: str
    taken: float
    quantity: float


@dataclass(slots=True)
class Ledger:
    """One product's movements in order, and what follows from them."""

    movements: list[Movement]
    tolerance: float
    levels: list[tuple[float, float]] = field(default_factory=list)  # (hour, stock from then on)
    flows: list[Flow] = field(default_factory=list)  # only where a cost needs them; see `pegging`
    scrapped: list[tuple[float, float]] = field(default_factory=list)  # (hour, quantity)
    purchases: list[Purchase] = field(default_factory=list)
    shortages: list[Shortage] = field(default_factory=list)


@dataclass(slots=True)
class _Lot:
    """What is left of one arrival."""

    maker: str
    arrived: float
    left: float


def follow_stock(
    network: Network,
    product: str,
    campaigns: Iterable[TimedCampaign],
    deliveries: Mapping[str, tuple[Delivery, ...]],
) -> Ledger:
    movements = _movements(network, product, campaigns, deliveries)
    supply = sum([move[4] for move in movements if move[1] == ARRIVAL])
    ledger = Ledger(movements, quantity_tolerance(supply))
    row = network.products[product]
    # Telling arrivals apart is slow, and only expiry and the cost of earliness depend on it.
    by_lot = row.shelf_life or any(demand.early_cost for demand in network.demands_for[product])
    lacking = _follow_lots(ledger) if by_lot else _follow_total(ledger)
    if lacking:
        bought_from = row.purchase_lead - TIME_TOLERANCE if network.is_bought(product) else float("inf")
        _book_purchases(ledger, product, [lack for lack in lacking if lack[0][3] >= bought_from])
        _book_shortages(ledger, product, [lack for lack in lacking if lack[0][3] < bought_from])
    return ledger


def pegging(ledger: Ledger) -> list[Flow]:
    """Which arrival serves which draw or delivery."""
    traced = Ledger(ledger.movements, ledger.tolerance)
    _follow_lots(traced)
    return traced.flows


def lacking_in(movements: list[Movement]) -> list[tuple[Movement, float]]:
    """Each draw or delivery that the stock does not cover, and by how much."""
    return _follow_lots(Ledger(movements, 0.0))


def _movements(
    network: Network,
    product: str,
    campaigns: Iterable[TimedCampaign],
    deliveries: Mapping[str, tuple[Delivery, ...]],
) -> list[Movement]:
    row = network.products[product]
    receipts = network.receipts[product]
    found = [movement(ARRIVAL, hour, quantity, rank=-1.0) for hour, quantity in receipts if quantity]
    for campaign in campaigns:
        found += campaign.movements[product]
    if row.shelf_life:
        found += [movement(EXPIRY, move[3] + row.shelf_life, 0.0) for move in found if move[1] == ARRIVAL]
    found += _opening_movements(network, product)
    sent = [
        movement(DELIVERY, delivery.hour, max(0.0, delivery.quantity), demand.demand, rank)
        for rank, demand in enumerate(network.demands_for[product])
        for delivery in deliveries.get(demand.demand, ())
    ]
    # Deliveries that differ only by rounding share a sort key, so that their demands' order decides.
    instant = -math.inf
    for move in sorted(sent):
        instant = instant if move[0] - instant <= TIME_TOLERANCE else move[0]
        found.append((instant, *move[1:]))
    found.sort()
    return found


def _opening_movements(network: Network, product: str) -> Iterator[Movement]:
    """The initial stock arrives first, by age. What is too old is scrapped before it can be taken."""
    life = network.products[product].shelf_life
    for arrived, quantity in network.opening_lots(product):
        yield -3 * TIME_TOLERANCE, ARRIVAL, arrived - 1.0, 0.0, quantity, ""
        if life and arrived + life < -TIME_TOLERANCE:
            yield -2.5 * TIME_TOLERANCE, EXPIRY, 0.0, 0.0, 0.0, ""
        elif life:
            yield movement(EXPIRY, max(0.0, arrived + life), 0.0)


def _follow_total(ledger: Ledger) -> list[tuple[Movement, float]]:
    stock, lacking = 0.0, []
    for move in ledger.movements:
        stock += move[4] if move[1] == ARRIVAL else -move[4]
        if stock < 0:
            lacking.append((move, -stock))
            stock = 0.0
        ledger.levels.append((move[3], stock))
    return lacking


def _follow_lots(ledger: Ledger) -> list[tuple[Movement, float]]:
    """Fills in the ledger's levels, flows and scrap. Returns each movement that lacks stock, and how much."""
    lots: deque[_Lot] = deque()
    expiring: deque[_Lot] = deque()
    stock, lacking = 0.0, []
    for move in ledger.movements:
        _, kind, _, hour, quantity, name = move
        if kind == ARRIVAL:
            lots.append(_Lot(name, hour, quantity))
            expiring.append(lots[-1])
            stock += quantity
        elif kind == EXPIRY:
            lot = expiring.popleft()
            if lot.left:
                ledger.scrapped.append((hour, lot.left))
                stock -= lot.left
                lot.left = 0.0
        else:
            missing = _take_oldest(lots, move, ledger.flows)
            stock = stock - quantity if lots else 0.0
            if missing:
                lacking.append((move, missing))
        ledger.levels.append((hour, stock))
    return lacking


def _take_oldest(lots: deque[_Lot], move: Movement, flows: list[Flow]) -> float:
    _, kind, _, hour, wanted, name = move
    while wanted and lots:
        lot = lots[0]
        if taken := min(wanted, lot.left):
            flows.append(Flow(lot.maker, lot.arrived, kind, name, hour, taken))
        lot.left -= taken
        wanted -= taken
        if not lot.left:
            lots.popleft()
    return wanted


def _book_purchases(ledger: Ledger, product: str, lacking: list[tuple[Movement, float]]) -> None:
    by_hour: dict[float, float] = {}
    for move, missing in lacking:
        by_hour[move[3]] = by_hour.get(move[3], 0.0) + missing
    ledger.purchases = [Purchase(product, *bought) for bought in by_hour.items() if bought[1] > 1e-9]


def _book_shortages(ledger: Ledger, product: str, lacking: list[tuple[Movement, float]]) -> None:
    found: dict[tuple[str, str], Shortage] = {}
    forgiven = 0.0
    for (_, kind, _, hour, _, name), missing in lacking:
        if forgiven + missing <= ledger.tolerance:
            forgiven += missing
            continue
        taker = ("", name) if kind == DELIVERY else (name, "")
        known = found.get(taker, Shortage(product, hour, 0.0, *taker))
        found[taker] = known._replace(quantity=known.quantity + missing)
    ledger.shortages = list(found.values())
