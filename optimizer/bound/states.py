"""What must have begun before a batch can yield: a campaign, a setup, a changeover to its family."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Routing
from domain.rules.findings import discount
from optimizer.bound.grid import PeriodGrid
from optimizer.bound.presolve import Presolve, least_fill
from optimizer.bound.production import BatchColumns
from optimizer.mip.program import Program, Variable
from optimizer.mip.relaxation import Cut


class SetupState(NamedTuple):
    """Whether it holds at the start of each interval, and whether it is entered in each.

    A state that is not followed through time has one `entered` for the whole horizon, and no `held`.
    """

    held: list[Variable]
    entered: list[Variable]

    def during(self, first: int, last: int) -> list[Variable]:
        """These add up to 1 or more if it holds at some time in these intervals."""
        return [self.held[first], *self.entered[first : last + 1]] if self.held else self.entered


def add_state(
    program: Program,
    prices: Sequence[float],
    *,
    is_timed: bool,
    at_first: bool = False,
    most: float = 1.0,
    leaving: Sequence[float] = (),
) -> SetupState:
    """`prices` are those of entering it in each interval, and `leaving` those of leaving it."""
    if not is_timed:
        return SetupState([], [program.variable(min(prices), upper=most)])
    held = [program.variable(upper=most if k else float(at_first)) for k in range(len(prices))]
    state = SetupState(held, [program.variable(price, upper=most) for price in prices])
    for k, after in enumerate(held[1:]):
        left = [(held[k], 1.0), (state.entered[k], 1.0), (after, -1.0)]
        program.require(left, at_least=0.0)
        for column, times in left if leaving else ():
            program.costs[column] += times * leaving[k]
    return state


def add_setups(
    program: Program, presolve: Presolve, grid: PeriodGrid, routing: Routing, *, is_timed: bool
) -> SetupState | None:
    """A routing is set up from the first campaign of a chain of links to the last, idle time included."""
    if presolve.links_to_fixed(routing):
        return None
    run = presolve.weight("run") * routing.campaign_cost
    cleanup = presolve.weight("cleanup") * routing.cleanup_cost
    counted = presolve.campaign_prices[routing.process]
    if not (price := run + presolve.setup_price(routing) - counted) and not routing.setup_time:
        return None
    # The cleanup may come as late as the horizon; it costs more if the chain ends sooner.
    cleanup, least = min(price, cleanup), grid.discounts[-1]
    prices = [(price - cleanup) * each + cleanup * least for each in grid.discounts]
    calendar = presolve.network.calendar(routing)
    cleaned = [discount(presolve.network, calendar.after(end, routing.cleanup_time)) for _, end in grid.spans]
    leaving = [cleanup * max(0.0, each - least) for each in cleaned]
    return add_state(program, prices, is_timed=is_timed, leaving=leaving)


def add_campaigns(
    program: Program, presolve: Presolve, grid: PeriodGrid, made: list[BatchColumns], *, is_timed: bool
) -> SetupState:
    """Counts those of one process: running at each node, and started in each interval."""
    routings = [batches.routing for batches in made]
    price = presolve.campaign_prices[routings[0].process]
    # The cleanup in the price of a campaign that cannot link comes later than its start.
    late = any(routing.max_batches and routing.cleanup_cost for routing in routings)
    prices = [price * (grid.discounts[-1] if late else each) for each in grid.discounts]
    most = sum(presolve.network.horizon / routing.shortest_cycle + 1 for routing in routings)
    state = add_state(program, prices, is_timed=is_timed, most=most)
    starts = [(entered, -1.0) for entered in state.entered]
    if full := [t for b in made if b.routing.max_batches for t in b.all_times(1 / b.routing.max_batches)]:
        program.require([*full, *starts], at_most=0.0)
    if not all(map(least_fill, routings)):
        return state  # a campaign need make next to nothing
    if is_timed:
        _add_running(program, presolve.network, grid, made, state)
    else:
        least = [term for b in made for term in b.all_times(1 / _least_campaign(b.routing))]
        program.require([*least, *starts], at_least=0.0)
    return state


def _add_running(
    program: Program, network: Network, grid: PeriodGrid, made: list[BatchColumns], state: SetupState
) -> None:
    """A campaign owes its least size from its start on, and yields without a break while it runs."""
    owed = [program.variable(upper=program.upper[held]) for held in state.held]  # in least campaigns
    for k, (start, end) in enumerate(grid.spans):
        paid = [term for b in made for term in b.times(1 / _least_campaign(b.routing), k)]
        carried = [(later, 1.0) for later in owed[k + 1 : k + 2]]
        program.require([*paid, *carried, (owed[k], -1.0), (state.entered[k], -1.0)], at_least=0.0)
        if not carried:
            return
        running = state.held[k + 1]
        program.require([(running, 1.0), (owed[k + 1], -1.0)], at_least=0.0)
        fewest = [
            _fewest_yields(batches.routing, network.calendar(batches.routing).working_hours(start, end))
            for batches in made
        ]
        if all(fewest):
            through = [term for b, count in zip(made, fewest, strict=True) for term in b.times(1 / count, k)]
            program.require([*through, (running, -1.0), (state.entered[k], 1.0)], at_least=0.0)


def _least_campaign(routing: Routing) -> float:
    """In full batches."""
    return routing.fewest_batches * least_fill(routing)


def _fewest_yields(routing: Routing, hours: float) -> float:
    """In full batches, of a campaign that runs all through an interval with so many working hours."""
    return max(0.0, (hours - routing.flow_time - TIME_TOLERANCE) // routing.longest_cycle) * least_fill(
        routing
    )


def only_while(
    grid: PeriodGrid,
    state: SetupState,
    users: tuple[BatchColumns, ...],
    values: Sequence[float],
    made: dict[str, list[float]],
) -> Iterator[Cut]:
    """Routings that share a facility yield only in a state. `made` holds their batches by interval."""
    for k, (start, end) in enumerate(grid.spans):
        if count := sum(made[batches.routing.routing][k] for batches in users):
            cycle = min(batches.routing.shortest_cycle for batches in users)
            most = min(sum(batches.most[k] for batches in users), (end - start) / cycle + 1)
            opened = [(column, -most) for column in state.during(k, k)]
            if count > 1.01 * most * sum(values[column] for column, _ in opened) + 1e-6:
                yield Cut([term for batches in users for term in batches.times(1.0, k)] + opened, 0.0)
