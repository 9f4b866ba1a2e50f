"""Which plans a proof on a grid holds for.

Let all the network's times be multiples of the step. Take any valid plan, and round all its starts and
deliveries by one rule that keeps their order and commutes with whole steps. Every rule of the form "this
not after that" still holds, and links and changeovers stay. So the plan stays valid, unless a rule or a
cost tells "at the same instant" from "just after": start days, expiry, the pegging behind early costs, a
mandate's upper limit, or a purchase just before a receipt that then covers a deficit. There the best plan
may lie off every grid. Otherwise one of these roundings costs no more:

- Without reviews or discount: round down after adding a shift, drawn evenly from one step. The state
  during a step is then the old state at an evenly drawn instant of it, and each time keeps its mean. So
  every cost keeps its mean, and some shift costs no more.
- With a discount: draw the shift so that each discount factor keeps its mean. Times then rise on average,
  so this needs that neither lateness nor the makespan is priced.
- With reviews: round up. Nothing crosses a review or the time of a mandate, and discounted costs only fall.
  This needs that neither overtime nor the makespan is priced.
"""

from domain.model.network import Network
from domain.model.tables import Demand, Product
from domain.promising.breaches import Breaches
from optimizer.mip.exact.grid import TimeGrid, has_start_days, last_hour, shelf_life
from optimizer.mip.promises import promise_limit


def covers(network: Network, grid: TimeGrid, *, spares_fixed: bool, breaches: Breaches | None = None) -> str:
    """Completes "the best possible ...". `spares_fixed` if fixed campaigns lack material on their own."""
    breaches = breaches or Breaches()
    limits = {
        f"with starts and late deliveries on a grid of {grid}": breaches.promises
        or not _loses_nothing(network, grid),
        "with material for every fixed campaign": spares_fixed,
        **{f"with {words}": True for words in promise_limit(network, breaches)},
        "on the routings open to planning": any(routing.as_run_of for routing in network.tables.routings),
    }
    return " and ".join(limit for limit, applies in limits.items() if applies)


def prices_earliness(network: Network, demand: Demand) -> bool:
    is_priced = demand.early_cost * demand.quantity * network.settings.weight_early > 0
    return is_priced and 0 < network.due(demand) <= network.horizon and not network.is_bought(demand.product)


def prices_deficit(network: Network, product: Product) -> bool:
    has_target = product.safety_stock or any(level for _, level in network.targets[product.product])
    return bool(has_target and product.deficit_cost * network.settings.weight_deficit)


def _loses_nothing(network: Network, grid: TimeGrid) -> bool:
    settings, tables = network.settings, network.tables
    if grid.unit % grid.step or _tells_instants_apart(network):
        return False
    if settings.review_period:
        has_overtime = settings.weight_overtime and any(row.overtime_cost for row in tables.downtimes)
        return not (has_overtime or settings.weight_makespan)
    if any(m.at_most is not None and network.clock.hour(m.by) < last_hour(network) for m in tables.mandates):
        return False
    prices_lateness = settings.weight_late and any(
        demand.late_cost and max(0.0, network.due(demand)) < network.last_delivery_hour(demand)
        for demand in tables.demands
    )
    return not (settings.discount and (prices_lateness or settings.weight_makespan))


def _tells_instants_apart(network: Network) -> bool:
    topped_up = [row for row in network.products.values() if network.is_bought(row.product)]
    return (
        has_start_days(network)
        or any(shelf_life(network, product) for product in network.products)
        or any(prices_earliness(network, demand) for demand in network.demands.values())
        or any(prices_deficit(network, row) and network.receipts[row.product] for row in topped_up)
    )
