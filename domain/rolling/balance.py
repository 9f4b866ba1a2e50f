"""What became of a product's stock up to an hour."""

from dataclasses import dataclass

from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Lot
from domain.rules.schedule import Schedule
from domain.rules.stock import lacking_in
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW
from domain.scheduling.availability import bought_from


@dataclass(frozen=True)
class MaterialBalance:
    """closing = opening + received + bought + made - drawn - delivered - scrapped + short"""

    product: str
    opening: float
    received: float
    bought: float
    made: float
    drawn: float
    delivered: float
    scrapped: float
    short: float  # drawn by fixed campaigns, though the plan did not have it
    closing: float


def is_past(hour: float, cut: float) -> bool:
    """What happens at the cut itself belongs to the new day, as it does at hour 0."""
    return hour - cut < -TIME_TOLERANCE


def balance_of(schedule: Schedule, product: str, cut: float) -> tuple[MaterialBalance, list[Lot]]:
    """Also the ages of what is left, in hours after the old start, if the product can expire."""
    network, ledger = schedule.network, schedule.ledger(product)
    row = network.products[product]
    past = [move for move in ledger.movements if is_past(move[3], cut)]
    opening = row.initial_stock
    received = sum(quantity for hour, quantity in network.receipts[product] if is_past(hour, cut))
    made = sum(move[4] for move in past if move[1] == ARRIVAL and move[5])
    drawn, delivered = (sum(move[4] for move in past if move[1] == kind) for kind in (DRAW, DELIVERY))
    lacking, purchase = lacking_in(past), bought_from(network, product) - TIME_TOLERANCE
    bought = sum(missing for move, missing in lacking if move[3] >= purchase)
    short = sum(missing for move, missing in lacking if move[3] < purchase)
    scrapped = sum(quantity for hour, quantity in ledger.scrapped if is_past(hour, cut))
    closing = max(0.0, opening + received + bought + made - drawn - delivered - scrapped + short)
    lots = _youngest(schedule, product, cut, closing) if row.shelf_life else []
    return MaterialBalance(
        product, opening, received, bought, made, drawn, delivered, scrapped, short, closing
    ), lots


def _youngest(schedule: Schedule, product: str, cut: float, stock: float) -> list[Lot]:
    """Stock is used oldest first, so what is left is the last that arrived."""
    network = schedule.network
    arrivals = [
        (move[3], move[4]) for move in schedule.ledger(product).movements if move[1] == ARRIVAL and move[5]
    ]
    arrivals += [*network.receipts[product], *network.opening_lots(product)]
    lots = []
    for hour, quantity in sorted(arrivals, reverse=True):
        if is_past(hour, cut) and (part := min(stock, quantity)) > 1e-9:
            lots.append(Lot(product=product, quantity=part, arrived=hour))
            stock -= part
    return lots
