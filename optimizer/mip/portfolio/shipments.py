"""A product's demands as cumulative goals: what is not shipped stays owed, at a price, until it is."""

from collections import defaultdict

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.findings import discount
from domain.rules.product_rules import hours_late
from optimizer.mip.portfolio.columns import Sum
from optimizer.mip.portfolio.grids import Grid
from optimizer.mip.program import Program


def _hours_owed(network: Network, grid: Grid, epoch: int) -> float:
    """How much later what is still owed in an epoch comes, at least."""
    if network.settings.review_period:
        return hours_late(network, grid.since[epoch], grid.since[epoch + 1])
    # The epoch's mean is weighted by the discount, which lateness is not.
    return float(grid.weight[epoch]) / max(discount(network, grid.since[epoch]), 1e-300)


def _add_backlog(
    program: Program, network: Network, grid: Grid, queue: list[Demand], late_cost: float, shipped: list[Sum]
) -> None:
    """Demands with one price of lateness and one deadline share a backlog."""
    accepted: dict[int, Sum] = defaultdict(list)
    for demand in queue:
        due = network.due(demand)
        first = grid.first_from(due)
        saved = demand.unmet_cost * network.settings.weight_unmet * discount(network, due)
        overdue = late_cost * hours_late(network, due, grid.since[first])
        # The variable is the unmet part, so that large prices do not cancel in the objective.
        unmet = program.variable(saved - overdue, upper=demand.quantity)
        program.constant += overdue * demand.quantity
        accepted[first] += [(program.variable(0.0, demand.quantity, demand.quantity), 1.0), (unmet, -1.0)]
    last = grid.last_until(network.last_delivery_hour(queue[0]))
    owed: Sum = []
    for epoch in range(min(accepted), last + 1):
        sent = owed + accepted[epoch]
        if epoch < last:
            owed = [(program.variable(late_cost * _hours_owed(network, grid, epoch)), 1.0)]
            sent.append((owed[0][0], -1.0))
            program.require(sent, at_least=0.0)
        shipped[epoch] += sent


def add_shipments(program: Program, network: Network, product: str, grid: Grid) -> list[Sum]:
    """Returns what is shipped in each epoch."""
    settings = network.settings
    queues: dict[tuple[float, float], list[Demand]] = defaultdict(list)
    for demand in network.demands_for[product]:
        due, last_hour = network.due(demand), network.last_delivery_hour(demand)
        worth = discount(network, due)
        if last_hour >= max(0.0, due) - TIME_TOLERANCE:
            queues[demand.late_cost * settings.weight_late * worth, last_hour].append(demand)
        elif due <= network.horizon + TIME_TOLERANCE:
            program.constant += demand.quantity * demand.unmet_cost * settings.weight_unmet * worth
    shipped: list[Sum] = [[] for _ in range(len(grid))]
    for (late_cost, _), queue in queues.items():
        _add_backlog(program, network, grid, queue, late_cost, shipped)
    return shipped
