"""Gathers a product's movements at each site, from the tables and from the plan."""

import math
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Delivery
from domain.rules.movements import (
    ARRIVAL,
    DELIVERY,
    DEPARTURE,
    EXPIRY,
    Movement,
    Provenance,
    TrackedMovement,
    fresh,
    movement,
    tracked,
)
from domain.rules.supplies import TimedPurchase, TimedShipment
from domain.rules.timing import TimedCampaign

# Among arrivals at one instant, after the initial stock. Campaigns rank from 0 to 1.
_RECEIPT_RANK, _PURCHASE_RANK, SHIPMENT_RANK = -1.0, 2.0, 3.0


def movements_by_site(
    network: Network,
    product: str,
    campaigns: Iterable[TimedCampaign],
    deliveries: Mapping[str, tuple[Delivery, ...]],
    shipments: Collection[TimedShipment],
    purchases: Iterable[TimedPurchase],
    linked: Container[str],
) -> defaultdict[str, list[Movement]]:
    """Not yet sorted, and without the arrivals of shipments, which depend on what their departures take."""
    life = network.products[product].shelf_life or math.inf
    found: defaultdict[str, list[Movement]] = defaultdict(
        list, {site: [] for site in network.sites_of(product)}
    )
    for site, moves in _receipts(network, product, life):
        found[site] += moves
    for site, moves in _of_campaigns(network, product, campaigns, linked):
        found[site] += moves
    for order in purchases:
        if order.quantity > 0 and (order.offer or order.fixed):
            hour = max(0.0, order.arrival)
            arrival = movement(ARRIVAL, hour, order.quantity, order.name, _PURCHASE_RANK)
            found[order.site] += tracked(
                arrival, Provenance(hour, hour + life, via=order.name, origin=order.name)
            )
    for site, moves in found.items():
        if life < math.inf:
            new = [move for move in moves if move[1] == ARRIVAL and type(move) is tuple]
            moves += [movement(EXPIRY, move[3] + life, 0.0) for move in new]
        for arrived, quantity in network.opening_lots(product, site):
            opening = -3 * TIME_TOLERANCE, ARRIVAL, arrived - 1.0, 0.0, quantity, ""
            moves += tracked(opening, Provenance(arrived, arrived + life))
    for site, move in _departures(shipments) if shipments else ():
        found[site].append(move)
    for site, move in _deliveries(network, product, deliveries):
        found[site].append(move)
    return found


def _receipts(network: Network, product: str, life: float) -> Iterator[tuple[str, list[Movement]]]:
    for row in network.receipt_rows[product]:
        if row.quantity:
            hour, site = max(0.0, network.clock.hour(row.time)), network.site(product, row.site)
            arrival = movement(ARRIVAL, hour, row.quantity, rank=_RECEIPT_RANK)
            if row.aged_from is None:
                yield site, [arrival]
            else:
                born = min(hour, network.clock.hour(row.aged_from))
                yield site, tracked(arrival, Provenance(born, born + life))


def _of_campaigns(
    network: Network, product: str, campaigns: Iterable[TimedCampaign], linked: Container[str]
) -> Iterator[tuple[str, list[Movement]]]:
    is_sited, stays = product in network.sited, product in network.staying
    # Of two vessels that yield at one instant, the one whose campaign began first is drawn from first.
    # One campaign's outputs stand in the order of their rows.
    ordered = sorted(campaigns, key=lambda c: (c.start, c.end, c.name)) if stays else campaigns
    for place, campaign in enumerate(ordered, start=1):
        moves = (campaign.linked_movements if campaign.name in linked else campaign.movements)[product]
        if stays:
            moves = [
                _ranked(move, 1 - 1 / (place + at / len(moves))) if move[1] == ARRIVAL else move
                for at, move in enumerate(moves)
            ]
        yield campaign.plant if is_sited else "", moves


def _ranked(move: Movement, rank: float) -> Movement:
    ranked = (move[0], move[1], rank, *move[3:])
    return tracked(ranked, move.provenance)[0] if isinstance(move, TrackedMovement) else ranked


def _departures(shipments: Iterable[TimedShipment]) -> Iterator[tuple[str, Movement]]:
    """What left before hour 0 is out of the initial stock already."""
    leaving = [s for s in shipments if s.quantity > 0 and s.departure >= -TIME_TOLERANCE]
    leaving.sort(key=lambda s: (s.lane.lane, s.name))  # by name, so that the order of edits does not matter
    moves = [movement(DEPARTURE, s.departure, s.quantity, s.name, rank) for rank, s in enumerate(leaving)]
    return ((leaving[int(move[2])].lane.from_, move) for move in _by_instant(moves))


def _deliveries(
    network: Network, product: str, deliveries: Mapping[str, tuple[Delivery, ...]]
) -> Iterator[tuple[str, Movement]]:
    demands, life = network.demands_for[product], network.products[product].shelf_life
    sent = [
        movement(DELIVERY, delivery.hour, max(0.0, delivery.quantity), demand.demand, rank)
        for rank, demand in enumerate(demands)
        for delivery in deliveries.get(demand.demand, ())
    ]
    is_sited = product in network.sited
    for move in _by_instant(sent):
        demand = demands[int(move[2])]
        yield demand.site if is_sited else "", fresh(move, demand.min_life, life) if life else move


def _by_instant(moves: list[Movement]) -> Iterator[Movement]:
    """Movements that differ only by rounding share a sort key, so that their ranks decide."""
    instant = -math.inf
    for move in sorted(moves):
        instant = instant if move[0] - instant <= TIME_TOLERANCE else move[0]
        yield (instant, *move[1:])
