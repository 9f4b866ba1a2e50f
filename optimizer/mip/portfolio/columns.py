"""Candidate campaigns, and their columns in the program."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Routing
from optimizer.mip.program import Program, Variable

Hours = NDArray[np.float64]
Sum = list[tuple[Variable, float]]


class Candidate(NamedTuple):
    start: float
    routing: str
    batches: int


@dataclass(frozen=True, eq=False)
class Column:
    candidate: Candidate
    routing: Routing
    picked: Variable
    is_forced: bool  # in every set
    is_fixed: bool  # by the network, which exempts it from the horizon, the frozen zone and start days

    @property
    def start(self) -> float:
        return self.candidate.start

    @property
    def end(self) -> float:
        return self.start + self.routing.duration(self.candidate.batches)

    def cycle_bounds(self) -> Hours:
        """The start, then the end of each cycle."""
        cycles = np.full(self.candidate.batches + 1, self.routing.cycle_time)
        learning = self.routing.first_cycles[: self.candidate.batches]
        cycles[: len(learning) + 1] = 0.0, *learning
        return self.start + np.cumsum(cycles)


class Flow(NamedTuple):
    """What a column yields (a positive amount) or draws of one product, at each of some hours."""

    column: Column
    amount: float
    hours: Hours


def add_columns(
    program: Program, network: Network, free: Iterable[Candidate], forced: Iterable[Candidate]
) -> list[Column]:
    """In order of start, with the network's fixed campaigns. Their costs come with their lines."""
    fixed = [Candidate(c.start_hour, c.routing, c.batches) for c in network.fixed.values()]
    entries = [(c, False, False) for c in free] + [(c, True, False) for c in forced]
    columns = []
    for candidate, is_forced, is_fixed in sorted(entries + [(c, True, True) for c in fixed]):
        picked = program.variable(lower=1.0, upper=1.0) if is_forced else program.binary()
        columns.append(Column(candidate, network.routings[candidate.routing], picked, is_forced, is_fixed))
    return columns


def flows_of(network: Network, columns: Iterable[Column]) -> dict[str, list[Flow]]:
    """By product. What happens before hour 0 is in the initial stock already."""
    flows: dict[str, list[Flow]] = {product: [] for product in network.products}
    for column in columns:
        routing, bounds = column.routing, column.cycle_bounds()
        for line in network.inputs[routing.process] + network.outputs[routing.process]:
            if line.role == "input":
                amount, hours = -line.fraction * routing.batch_size, bounds[:-1] - line.transfer_time
            else:
                amount, hours = line.fraction * routing.batch_size, bounds[1:] + routing.flow_time
            if amount and len(hours := hours[hours >= -TIME_TOLERANCE]):
                flows[line.product].append(Flow(column, amount, hours))
    return flows
