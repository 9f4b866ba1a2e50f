"""A product's demands as cumulative goals: what is not shipped stays owed, at a price, until it is."""

from collections import defaultdict

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.findings import discount
from domain.rules.product_rules import hours_late
from optimizer.mip.portfolio.grids import EpochGrid
from optimizer.mip.prices import late_price, unmet_price
from optimizer.mip.program import Program, TermList


def _hours_owed(network: Network, grid: EpochGrid, epoch: int) -> float:
    """How much later what is still owed in an epoch comes, at least."""
    if network.settings.review_period:
        return hours_late(network, grid.since[epoch], grid.since[epoch + 1])
    # The epoch's mean is weighted by the discount, which lateness is not.
    return float(grid.weight[epoch]) / max(discount(network, grid.since[epoch]), 1e-300)


def _add_backlog(
    program: Program,
    network: Network,
    grid: EpochGrid,
    queue: list[Demand],
    late_cost: float,
    shipped: list[TermList],
) -> None:
    """Demands with one price of lateness and one deadline share a backlog."""
    accepted: dict[int, TermList] = defaultdict(list)
    for demand in queue:
        due = network.due(demand)
        first = grid.first_from(due)
        overdue = late_cost * hours_late(network, due, grid.since[first])
        # The variable is the unmet part, so that large prices do not cancel in the objective.
        unmet = program.variable(unmet_price(network, demand) - overdue, upper=demand.quantity)
        program.constant += overdue * demand.quantity
        accepted[first] += [(program.variable(0.0, demand.quantity, demand.quantity), 1.0), (unmet, -1.0)]
    last = grid.last_until(network.last_delivery_hour(queue[0]))
    owed: TermList = []
    for epoch in range(min(accepted), last + 1):
        sent = owed + accepted[epoch]
        if epoch < last:
            owed = [(program.variable(late_cost * _hours_owed(network, grid, epoch)), 1.0)]
            sent.append((owed[0][0], -1.0))
            program.require(sent, at_least=0.0)
        shipped[epoch] += sent


def add_shipments(program: Program, network: Network, product: str, grid: EpochGrid) -> list[TermList]:
    """Returns what is shipped in each epoch."""
    queues: dict[tuple[float, float], list[Demand]] = defaultdict(list)
    for demand in network.demands_for[product]:
        due, last_hour = network.due(demand), network.last_delivery_hour(demand)
        if last_hour >= max(0.0, due) - TIME_TOLERANCE:
            queues[late_price(network, demand), last_hour].append(demand)
        elif due <= network.horizon + TIME_TOLERANCE:
            program.constant += demand.quantity * unmet_price(network, demand)
    shipped: list[TermList] = [[] for _ in range(len(grid))]
    for (late_cost, _), queue in queues.items():
        _add_backlog(program, network, grid, queue, late_cost, shipped)
    return shipped
