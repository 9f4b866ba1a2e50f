"""What became of the stock at one stock point up to an hour."""

from dataclasses import dataclass

from domain.model.clock import TIME_TOLERANCE
from domain.rules.movements import ARRIVAL, DELIVERY, DEPARTURE, DRAW, is_yield, movement
from domain.rules.schedule import Schedule
from domain.rules.shelf import Flow
from domain.rules.stock import Ledger, lacking_in, pegging
from domain.scheduling.availability import bought_from


@dataclass(frozen=True)
class MaterialBalance:
    """closing = opening + received + bought + made + shipped_in + short
    - drawn - delivered - scrapped - shipped_out - held
    """

    product: str
    opening: float
    received: float
    bought: float  # by purchase orders and just in time
    made: float
    drawn: float
    delivered: float
    scrapped: float
    short: float  # taken by fixed campaigns and shipments, though the plan did not have it
    closing: float
    site: str = ""
    shipped_in: float = 0.0
    shipped_out: float = 0.0
    held: float = 0.0  # still in its vessels, and so outside the initial stock

    @property
    def has_moved(self) -> bool:
        taken = self.drawn + self.delivered + self.scrapped + self.shipped_out + self.held
        return bool(taken) or self.closing != self.opening


def is_past(hour: float, cut: float) -> bool:
    """What happens at the cut itself belongs to the new day, as it does at hour 0."""
    return hour - cut < -TIME_TOLERANCE


def is_in_vessel(schedule: Schedule, product: str, lot: Flow) -> bool:
    lines = schedule.campaigns[lot.maker].outputs if lot.maker and not lot.via else ()
    return any(line.stays and line.product == product for line in lines)


def balance_of(schedule: Schedule, product: str, site: str, cut: float) -> tuple[MaterialBalance, list[Flow]]:
    """Also the lots that are left, if the product can expire or stay in a vessel."""
    network, ledger = schedule.network, schedule.ledger(product, site)
    row = network.stock(product, site)
    past = [move for move in ledger.movements if is_past(move[3], cut)]
    arrivals = [move for move in past if move[1] == ARRIVAL and move[5]]
    received = sum(quantity for hour, quantity in network.receipts_at[product, site] if is_past(hour, cut))
    made = sum(move[4] for move in arrivals if is_yield(move))
    shipped_in = sum(move[4] for move in arrivals if move[5] in schedule.shipments)
    bought = sum(move[4] for move in arrivals if move[5] in schedule.purchase_orders)
    drawn, delivered, shipped_out = (
        sum(move[4] for move in past if move[1] == kind) for kind in (DRAW, DELIVERY, DEPARTURE)
    )
    short, purchase = 0.0, bought_from(network, product) - TIME_TOLERANCE
    for move, missing in lacking_in(past):
        if move[3] >= purchase and move[1] != DEPARTURE:
            bought += missing
        else:
            short += missing
    scrapped = sum(quantity for hour, quantity in ledger.scrapped if is_past(hour, cut))
    left = row.initial_stock + received + bought + made - drawn - delivered - scrapped + short
    left = max(0.0, left + shipped_in - shipped_out)
    lots = []
    if row.shelf_life or product in network.staying:
        emptied = Ledger([*past, movement(DRAW, cut, left)], ledger.tolerance)
        lots = [flow for flow in pegging(emptied) if not flow.taker and flow.quantity > 1e-9]
    held = sum(lot.quantity for lot in lots if is_in_vessel(schedule, product, lot))
    closing = left - held if not held or left - held > 1e-9 else 0.0
    figures = received, bought, made, drawn, delivered, scrapped, short, closing
    return MaterialBalance(product, row.initial_stock, *figures, site, shipped_in, shipped_out, held), lots
