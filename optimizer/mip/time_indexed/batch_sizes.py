"""The sizes that a routing's batches may take in the model."""

from typing import NamedTuple

from domain.model.tables import Routing
from optimizer.mip.time_indexed.grid import HOUR, TimeGrid, cycle

_ROUNDING = 1e-9


class SizeRange(NamedTuple):
    """The solver picks a size within it. A cycle takes as long as the largest needs."""

    least: float
    most: float

    def holds(self, size: float) -> bool:
        return self.least - _ROUNDING <= size <= self.most + _ROUNDING


def is_timed_by_size(routing: Routing) -> bool:
    """Whether the choice of a size changes the cycle."""
    return bool(routing.unit_time) and routing.smallest_batch < routing.batch_size


def cycles_on_grid(routing: Routing, grid: TimeGrid) -> range:
    """The steady cycles between those of the smallest and the full size."""
    steady = len(routing.first_cycles)
    return grid.between(cycle(routing, steady, routing.smallest_batch) + 1, cycle(routing, steady) - 1)


def size_ranges(routing: Routing, grid: TimeGrid) -> list[SizeRange]:
    """One for all sizes. If time depends on size: the least, the full, and those with a cycle on the grid."""
    if not is_timed_by_size(routing):
        return [SizeRange(routing.smallest_batch, routing.batch_size)]
    between = (
        (tick / HOUR - routing.cycle_time) / routing.unit_time for tick in cycles_on_grid(routing, grid)
    )
    return [SizeRange(size, size) for size in (routing.smallest_batch, *between, routing.batch_size) if size]
