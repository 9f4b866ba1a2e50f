"""A cost that no valid plan of a network can go below."""

from collections.abc import Iterator
from contextlib import suppress

from domain.model.network import Network
from optimizer.bound.effort import Effort, OutOfTimeError
from optimizer.bound.facts import Facts
from optimizer.bound.grid import grid_for
from optimizer.bound.line import line_of
from optimizer.bound.line_paths import line_bound
from optimizer.bound.makespan import least_makespan
from optimizer.bound.relaxation import Relaxation, columns_per_interval

__all__ = ["Effort", "lower_bound"]

_COLUMNS_PER_SECOND = 24_000
_FIRST_INTERVALS, _MAX_INTERVALS = 8, 256
_LEAST_GAIN = 0.005  # of a finer grid, for a still finer one to be tried


def lower_bound(network: Network, effort: Effort) -> float:
    """The best that the relaxations prove with this effort; 0 if there is no time for any."""
    best = 0.0
    with suppress(OutOfTimeError):
        for found in _bounds(Facts(network), effort):
            best = max(best, found)
    return best


def _bounds(facts: Facts, effort: Effort) -> Iterator[float]:
    on_line = line_bound(line, effort) if (line := line_of(facts)) else 0.0
    yield on_line
    makespan = least_makespan(facts, effort)
    grid, columns = grid_for(facts.network, 1), columns_per_interval(facts)
    finer_fit = effort.left * _COLUMNS_PER_SECOND >= 3 * columns
    # One interval gives a bound quickly, in case there is no time to finish a finer grid.
    yield (best := Relaxation(facts, grid, makespan, effort).solve(with_cuts=not finer_fit))
    intervals = min(_FIRST_INTERVALS, int(effort.left * _COLUMNS_PER_SECOND / columns))
    while 1 < intervals <= _MAX_INTERVALS and best >= on_line / 2:
        before, coarser, grid = effort.left, grid, grid_for(facts.network, intervals)
        if grid.nodes == coarser.nodes:
            return
        yield (found := Relaxation(facts, grid, makespan, effort).solve())
        has_gained = found > best * (1 + _LEAST_GAIN) or intervals == _FIRST_INTERVALS
        if not has_gained or effort.left < before - effort.left:
            return
        best, intervals = found, 2 * intervals
