"""What stores hold: their hard limits, their tanks and the price of overflow."""

from collections.abc import Callable, Iterable, Mapping

from domain.model.network import Network
from domain.model.tables import Store
from domain.rules.storage import room_of
from optimizer.mip.program import Program, Term, Variable
from optimizer.mip.time_indexed.flows import RunningTotal
from optimizer.mip.time_indexed.grid import Tick, ticks

ChargedHours = Callable[[list[Tick]], Iterable[tuple[Tick, float]]]


def keep_max_stock(program: Program, network: Network, product: str, stock: RunningTotal) -> None:
    if (limit := network.products[product].max_stock) is not None:
        for tick in _judged(network, stock.ticks):
            program.upper[stock.levels[tick]] = limit


def add_store(
    program: Program,
    network: Network,
    store: Store,
    stocks: Mapping[str, RunningTotal],
    charged: ChargedHours,
) -> None:
    """`charged` gives the hours for which the level after each of some ticks is charged."""
    kept = [(stocks[row.product], row.space) for row in network.stored_in[store.store]]
    moments = sorted({tick for stock, _ in kept for tick in stock.ticks})
    tanks: dict[Variable, Variable] = {}  # by level

    def room_taken(level: Variable, space: float) -> Term:
        if store.tanks is None:
            return level, space
        if level not in tanks:
            tanks[level] = program.variable(integer=True)
            program.require([(level, space), (tanks[level], -store.capacity)], at_most=0.0)
        return tanks[level], 1.0

    def require_room(tick: Tick, *overflow: Term) -> None:
        taken = [room_taken(stock.at(tick), space) for stock, space in kept]
        program.require([*taken, *overflow], at_most=room_of(store))

    if store.overflow_cost is None:
        for tick in _judged(network, moments):
            require_room(tick)
    elif rate := network.settings.weight_overflow * store.overflow_cost:
        for tick, hours in charged(moments):
            require_room(tick, (program.variable(rate * hours), -1.0))


def _judged(network: Network, moments: list[Tick]) -> list[Tick]:
    return [tick for tick in moments if 0 <= tick <= ticks(network.horizon)]
