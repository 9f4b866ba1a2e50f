"""The stock that no plan can get rid of in time, which tells a full store in the data from one in a plan."""

import math

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import EffectiveStock
from domain.rules.findings import Violation
from domain.rules.movements import ARRIVAL, DRAW, TrackedMovement
from domain.rules.schedule import Schedule
from domain.rules.storage import room_of, room_taken


def is_unavoidable(fixed_only: Schedule, violation: Violation) -> bool:
    """Whether the tables alone pass the storage limit at the violation's hour, whatever is planned."""
    network, hour = fixed_only.network, violation.hour or 0.0
    if not violation.store:
        stock = network.stock(violation.product, violation.site)
        return least_stock(fixed_only, stock, hour) > (stock.max_stock or 0.0)
    store, members = network.stores[violation.store], network.stored_in[violation.store]
    return sum(room_taken(store, s, least_stock(fixed_only, s, hour), 0.0) for s in members) > room_of(store)


def least_stock(fixed_only: Schedule, stock: EffectiveStock, hour: float) -> float:
    """A lower bound: for the worst span up to `hour`, what the tables bring less the most that can leave.

    At hour 0 the initial stock counts whole, since no plan has put it there.
    """
    network, ledger = fixed_only.network, fixed_only.ledger(stock.product, stock.site)
    life, brought = stock.shelf_life or math.inf, 0.0
    least = stock.initial_stock if hour <= TIME_TOLERANCE else 0.0
    for move in reversed([move for move in ledger.movements if move[3] <= hour + TIME_TOLERANCE]):
        expires = move.provenance.expires if isinstance(move, TrackedMovement) else move[3] + life
        if move[1] == DRAW:
            brought -= move[4]
        elif move[1] == ARRIVAL and expires > hour + TIME_TOLERANCE:
            brought += move[4]
            if brought > least:
                least = max(least, brought - _most_taken(network, stock, move[3], hour))
    return max(0.0, least - ledger.tolerance)


def _most_taken(network: Network, stock: EffectiveStock, start: float, end: float) -> float:
    """By deliveries, shipments and planned campaigns, from one instant up to another."""
    point = stock.product, stock.site
    if network.lanes_from[point]:
        return math.inf
    taken = sum(
        demand.quantity
        for demand in network.demands_at[point]
        if network.due(demand) <= end + TIME_TOLERANCE
        and network.last_delivery_hour(demand) >= start - TIME_TOLERANCE
    )
    for line in network.uses[stock.product]:
        for routing in network.routings_of[line.process]:
            first = max(
                start + line.transfer_time, network.frozen_until(line.process), network.validity(routing)[0]
            )
            last, calendar = end + line.transfer_time + TIME_TOLERANCE, network.calendar(routing)
            if (
                network.site(stock.product, network.plant_of(routing.routing)) == stock.site
                and calendar.next_open(first) <= last
            ):
                batches = 1 + calendar.working_hours(first, last) // routing.shortest_cycle
                taken += batches * (routing.batch_quantity(line) + line.startup_loss)
    return taken
