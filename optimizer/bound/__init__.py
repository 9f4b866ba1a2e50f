"""A cost that no valid plan of a network can go below: the best of several relaxations.

They are a linear program over intervals (relaxation), multi-level lot sizing (lot_sizing), a line of equal
batches (line_paths) and the makespan. It may import `domain`, the options and the core of `optimizer.mip`.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from domain.model.features import COMMON_FEATURES, Feature, declined
from domain.model.network import Network
from optimizer.bound.effort import BoundEffort
from optimizer.bound.grid import grid_for
from optimizer.bound.line import line_of
from optimizer.bound.line_paths import line_bound
from optimizer.bound.lot_sizing import lot_sizing_bounds
from optimizer.bound.makespan import least_makespan
from optimizer.bound.presolve import Presolve
from optimizer.bound.relaxation import PeriodRelaxation, columns_per_interval
from optimizer.mip.time_limit import OutOfTimeError

__all__ = ["BoundEffort", "lower_bound"]

# These only forbid plans, add to their cost or change which is preferred, so the bound may ignore them.
_RESTRICTING = (
    {
        Feature.START_DAYS,
        Feature.EARLY_COSTS,
        Feature.SERVICE_FIRST,
        Feature.MIN_LIFE,
        Feature.COMPLETE_ORDERS,
    }
    | {Feature.NO_PAUSE, Feature.MAX_IDLE, Feature.VALIDITY, Feature.FORBIDDEN_CHANGEOVERS}
    | {Feature.MAX_STOCK, Feature.HARD_STORES}
)
# These may let a plan cost less, or change what a cell means, so the relaxations take account of them.
_MODELLED = (
    {Feature.LEARNING_CURVES, Feature.PAUSES, Feature.CALENDARS, Feature.SETUP_CREWS, Feature.TANKS}
    | {Feature.BATCH_SIZES, Feature.UNIT_TIMES, Feature.UNIT_COSTS}
    | {Feature.RELEASE_TIMES, Feature.STAYS, Feature.STARTUP_LOSSES, Feature.RECYCLES}
    | {Feature.SITES, Feature.LANES, Feature.SUPPLIERS}
    | {Feature.AGED_RECEIPTS, Feature.FIXED_SHIPMENTS, Feature.FIXED_PURCHASES}
)
SUPPORTED = COMMON_FEATURES | _RESTRICTING | _MODELLED
_COLUMNS_PER_SECOND = 24_000
_FIRST_INTERVALS, _MAX_INTERVALS = 8, 256
_LEAST_GAIN = 0.005  # of a finer grid, for a still finer one to be tried


def lower_bound(network: Network, effort: BoundEffort) -> float:
    """The best that the relaxations prove with this effort; 0 if there is no time for any."""
    if problems := list(declined(network, SUPPORTED, "the lower bound")):
        logging.getLogger(__name__).warning("; ".join(map(str, problems)))
        return 0.0
    best = 0.0
    with suppress(OutOfTimeError):
        for found in _bounds(Presolve(network), effort):
            best = max(best, found)
    return best


def _bounds(presolve: Presolve, effort: BoundEffort) -> Iterator[float]:
    """The quickest first. The linear program is refined only while it keeps up with the others."""
    yield (others := line_bound(line, effort) if (line := line_of(presolve)) else 0.0)
    refined, linear = _linear_bounds(presolve, effort), 0.0
    for found in islice(refined, 1 if others else 2):
        yield (linear := max(linear, found))
    for found in lot_sizing_bounds(presolve, effort, max(linear, others)):
        yield (others := max(others, found))
    while linear >= others / 2 and (finer := next(refined, None)) is not None:
        yield (linear := max(linear, finer))


def _linear_bounds(presolve: Presolve, effort: BoundEffort) -> Iterator[float]:
    """On ever finer grids, while that gains and there is time."""
    makespan = least_makespan(presolve, effort)
    grid, columns = grid_for(presolve.network, 1), columns_per_interval(presolve)
    finer_fit = effort.seconds_left * _COLUMNS_PER_SECOND >= 3 * columns
    # One interval gives a bound quickly, in case there is no time to finish a finer grid.
    yield (best := PeriodRelaxation(presolve, grid, makespan, effort).solve(with_cuts=not finer_fit))
    intervals = min(_FIRST_INTERVALS, int(effort.seconds_left * _COLUMNS_PER_SECOND / columns))
    while 1 < intervals <= _MAX_INTERVALS:
        began, coarser, grid = effort.seconds, grid, grid_for(presolve.network, intervals)
        if grid.nodes == coarser.nodes:
            return
        found = PeriodRelaxation(presolve, grid, makespan, effort).solve()
        taken = effort.seconds - began
        yield found
        has_gained = found > best * (1 + _LEAST_GAIN) or intervals == _FIRST_INTERVALS
        if not has_gained or effort.seconds_left < taken:
            return
        best, intervals = found, 2 * intervals
