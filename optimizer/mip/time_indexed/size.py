"""How large a network's model would be, and the finest grid on which it is small enough."""

import math
from collections import Counter

from domain.model.network import Network
from domain.model.tables import Routing
from optimizer.mip.lines import gains_by_link
from optimizer.mip.time_indexed.batch_sizes import cycles_on_grid, is_timed_by_size
from optimizer.mip.time_indexed.coverage import prices_earliness
from optimizer.mip.time_indexed.grid import HOUR, TimeGrid, cycle, shared_unit, shortest_cycle, ticks
from optimizer.mip.time_indexed.materials import window
from optimizer.mip.time_indexed.runs import remembers_start, splits_freely

MAX_VARIABLES = 300_000
_FEW_ENOUGH = 60_000  # to prefer a grid to the next coarser one
_COARSER_STEPS = (HOUR // 4, HOUR // 2, HOUR)
_ENTRIES_A_VARIABLE = 8  # the matrix takes about as much memory for so many entries


def choose_grid(network: Network) -> TimeGrid:
    """The grid that all the network's times share, unless that is much finer than is worth solving."""
    unit = shared_unit(network)
    grids = [TimeGrid(step, unit) for step in (unit, *(step for step in _COARSER_STEPS if step > unit))]
    sizes = {grid: variables(network, grid).total() for grid in grids}
    return next((grid for grid in grids if sizes[grid] <= _FEW_ENOUGH), min(grids, key=sizes.__getitem__))


def variables(network: Network, grid: TimeGrid) -> Counter[str]:
    """An estimate, by what they are for."""
    horizon, found = ticks(network.horizon), Counter[str]()
    starts, instants = horizon // grid.step + 1, horizon // math.gcd(grid.step, grid.unit) + 1
    events = Counter[str]()  # by product
    ends = Counter[str]()  # by facility
    for routing in network.routings.values():
        opening, later = _batches(network, grid, routing)
        ranges = 2 + len(cycles_on_grid(routing, grid)) if is_timed_by_size(routing) else 1
        opening, later = opening * ranges, later * ranges
        moments = min(instants, opening + later)
        if routing.smallest_batch < routing.batch_size:
            found["batch sizes"] += starts * ranges + 2 * later * (ranges == 1)
        if routing.max_idle and gains_by_link(network, routing):
            found["links"] += moments * min(starts, ticks(routing.max_idle) // grid.step)
        lines = network.inputs[routing.process] + network.outputs[routing.process]
        found["campaigns"] += 3 * starts + 2 * later + moments + opening * len(lines) // _ENTRIES_A_VARIABLE
        found["resources"] += moments * len(network.resource_use[routing.routing])
        found["resources"] += moments * len(network.excluded[routing.routing])
        events.update({line.product: moments for line in lines})
        ends.update(dict.fromkeys(routing.facilities, moments))
    for name, facility in network.facilities.items():
        users = [routing for routing in network.routings.values() if name in routing.facilities]
        families = len({network.family(r.process, facility.matrix) for r in users}) if facility.matrix else 0
        found["changeovers"] += min(instants, starts * len(users)) * families * (families + 1)
        found["campaigns"] += min(instants, ends[name]) * (families + 1)
    for name in network.products:
        found += _for_product(network, name, min(instants, starts + events[name]))
    return found


def _batches(network: Network, grid: TimeGrid, routing: Routing) -> tuple[int, int]:
    """How many batches all openings of campaigns hold, and how many arcs add one more."""
    horizon, fewest = ticks(network.horizon), routing.fewest_batches
    starts, fitting = horizon // grid.step + 1, horizon // shortest_cycle(routing)
    fixed = sum(c.batches for c in network.fixed.values() if c.routing == routing.routing)
    if fewest > fitting:
        return fixed, 0
    more = min(routing.max_batches or fitting, fitting) - fewest
    later = starts * more - starts * more * more // (2 * fitting)
    if splits_freely(network, routing, grid):
        later = 0
    elif not remembers_start(network, routing):
        merged = horizon // math.gcd(grid.step, cycle(routing, len(routing.first_cycles)))
        later = min(later, merged + starts * len(routing.first_cycles))
    return fixed + starts * fewest, later


def _for_product(network: Network, product: str, moments: int) -> Counter[str]:
    row, horizon = network.products[product], max(1, ticks(network.horizon))
    windows = [window(network, demand) for demand in network.demands_for[product]]
    deliveries = sum(2 + moments * max(0, last - first) // horizon for first, last in windows)
    deliveries *= 1 + any(demand.complete for demand in network.demands_for[product])
    levels = 2 + bool(row.deficit_cost) + bool(row.store) + 4 * bool(row.shelf_life)
    dues = [ticks(network.due(d)) for d in network.demands_for[product] if prices_earliness(network, d)]
    is_drawn = any(line.product == product and line.role == "input" for line in network.tables.bom)
    takes = deliveries + moments * (is_drawn + bool(row.shelf_life))
    cells = moments * max(dues, default=0) // horizon * takes
    return Counter({"deliveries": deliveries, "stock": moments * levels, "early costs": 2 * cells})
