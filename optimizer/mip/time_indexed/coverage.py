"""Which networks the model takes, and which plans a proof on a grid holds for.

Let all the network's times be multiples of the step. Take any valid plan, and round all its starts and
deliveries by one rule that keeps their order and commutes with whole steps. Every rule of the form "this
not after that" still holds, sizes, links and changeovers stay, and each level of stock is one that the old
plan had. So the plan stays valid, unless a rule or a cost tells "at the same instant" from "just after":
start days, closures, expiry, the pegging behind early costs, or a mandate's upper limit. There the best plan
may lie off every grid, as it may where time depends on size. Otherwise one of these roundings costs no more:

- Without reviews or discount: round down after adding a shift, drawn evenly from one step. The state
  during a step is then the old state at an evenly drawn instant of it, and each time keeps its mean. So
  every cost keeps its mean, and some shift costs no more.
- With a discount: draw the shift so that each discount factor keeps its mean. Times then rise on average,
  so this needs that neither lateness nor the makespan is priced.
- With reviews: round up. Nothing crosses a review or the time of a mandate, and discounted costs only fall.
  This needs that neither overtime nor the makespan is priced.
"""

from domain.model.features import COMMON_FEATURES, Feature
from domain.model.network import Network
from domain.model.tables import Demand
from domain.promising.breaches import Breaches
from optimizer.mip.promises import promise_limit
from optimizer.mip.stock import worth_buying_ahead
from optimizer.mip.time_indexed.batch_sizes import is_timed_by_size
from optimizer.mip.time_indexed.grid import TimeGrid, has_closures, has_start_days, last_hour, shelf_life

SUPPORTED = (
    COMMON_FEATURES
    | {Feature.LEARNING_CURVES, Feature.START_DAYS, Feature.EARLY_COSTS, Feature.COMPLETE_ORDERS}
    | {Feature.BATCH_SIZES, Feature.UNIT_TIMES, Feature.UNIT_COSTS, Feature.RELEASE_TIMES, Feature.RECYCLES}
    | {Feature.MAX_STOCK, Feature.HARD_STORES, Feature.TANKS}
    | {Feature.CALENDARS, Feature.PAUSES, Feature.NO_PAUSE}
    | {Feature.VALIDITY, Feature.MAX_IDLE, Feature.FORBIDDEN_CHANGEOVERS}
)


def covers(network: Network, grid: TimeGrid, *, spares_fixed: bool, breaches: Breaches | None = None) -> str:
    """Completes "the best possible ...". `spares_fixed` if fixed campaigns lack material on their own."""
    breaches = breaches or Breaches()
    limits = {
        f"with starts and late deliveries on a grid of {grid}": breaches.promises
        or not _loses_nothing(network, grid),
        **dict.fromkeys(choices_left_out(network), True),
        "with material for every fixed campaign": spares_fixed,
        **{f"with {words}": True for words in promise_limit(network, breaches)},
        "on the routings open to planning": any(routing.as_run_of for routing in network.tables.routings),
    }
    return " and ".join(limit for limit, applies in limits.items() if applies)


def prices_earliness(network: Network, demand: Demand) -> bool:
    is_priced = demand.early_cost * demand.quantity * network.settings.weight_early > 0
    return is_priced and 0 < network.due(demand) <= network.horizon and not network.is_bought(demand.product)


def buys_ahead(network: Network) -> set[str]:
    """The bought products whose safety stock the model refills: those that cannot expire."""
    return {product for product in worth_buying_ahead(network) if not shelf_life(network, product)}


def choices_left_out(network: Network) -> list[str]:
    """The words for what a plan may decide and the model cannot, on however fine a grid."""
    limits = {
        "with batches that are full, at their least size or a whole number of steps long": any(
            map(is_timed_by_size, network.tables.routings)
        ),
        "without buying ahead what can expire": set(worth_buying_ahead(network)) - buys_ahead(network),
    }
    return [limit for limit, applies in limits.items() if applies]


def _loses_nothing(network: Network, grid: TimeGrid) -> bool:
    settings, tables = network.settings, network.tables
    if grid.unit % grid.step or _tells_instants_apart(network):
        return False
    if settings.review_period:
        has_overtime = settings.weight_overtime and any(
            stop.overtime_cost for stops in network.stops.values() for stop in stops
        )
        return not (has_overtime or settings.weight_makespan)
    if any(m.at_most is not None and network.clock.hour(m.by) < last_hour(network) for m in tables.mandates):
        return False
    prices_lateness = settings.weight_late and any(
        demand.late_cost and max(0.0, network.due(demand)) < network.last_delivery_hour(demand)
        for demand in network.demands.values()
    )
    return not (settings.discount and (prices_lateness or settings.weight_makespan))


def _tells_instants_apart(network: Network) -> bool:
    return (
        has_start_days(network)
        or any(shelf_life(network, product) for product in network.products)
        or any(prices_earliness(network, demand) for demand in network.demands.values())
        or has_closures(network)
        or any(map(is_timed_by_size, network.tables.routings))
    )
