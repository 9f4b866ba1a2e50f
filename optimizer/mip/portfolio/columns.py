"""Candidate campaigns, and their columns in the program."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Routing
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import draft
from optimizer.mip.program import Program, Variable

Hours = NDArray[np.float64]


class Candidate(NamedTuple):
    """A campaign that a program may pick."""

    start: float
    routing: str
    batches: int

    def timed(self, network: Network) -> TimedCampaign:
        return draft(network, "", self.routing, self.batches, self.start)


@dataclass(frozen=True, eq=False)
class CandidateColumn:
    """A candidate with its variable."""

    candidate: Candidate
    timed: TimedCampaign
    picked: Variable
    is_forced: bool  # in every set
    is_fixed: bool  # by the network, which exempts it from the horizon, the frozen zone and start days

    @property
    def start(self) -> float:
        return self.timed.start

    @property
    def end(self) -> float:
        return self.timed.end

    @property
    def routing(self) -> Routing:
        return self.timed.routing


class ColumnFlow(NamedTuple):
    """What a column yields (a positive amount) or draws of one product, at each of some hours."""

    column: CandidateColumn
    amount: float
    hours: Hours


def add_columns(
    program: Program, network: Network, free: Iterable[Candidate], forced: Iterable[Candidate]
) -> list[CandidateColumn]:
    """In order of start, with the network's fixed campaigns. Their costs come with their lines."""
    fixed = {
        Candidate(c.start_hour, c.routing, c.batches): TimedCampaign(network, c)
        for c in network.fixed.values()
    }
    entries = [(c, False, False) for c in free] + [(c, True, False) for c in forced]
    columns = []
    for candidate, is_forced, is_fixed in sorted(entries + [(c, True, True) for c in fixed]):
        picked = program.variable(lower=1.0, upper=1.0) if is_forced else program.binary()
        timed = fixed[candidate] if is_fixed else candidate.timed(network)
        columns.append(CandidateColumn(candidate, timed, picked, is_forced, is_fixed))
    return columns


def flows_of(network: Network, columns: Iterable[CandidateColumn]) -> dict[str, list[ColumnFlow]]:
    """By product. What happens before hour 0 is in the initial stock already."""
    flows: dict[str, list[ColumnFlow]] = {product: [] for product in network.products}
    for column in columns:
        timed = column.timed
        for line in timed.inputs + timed.outputs:
            amount = timed.batch_quantity(line) * (-1.0 if line.role == "input" else 1.0)
            hours = np.array(timed.stock_times(line))
            if amount and len(hours := hours[hours >= -TIME_TOLERANCE]):
                flows[line.product].append(ColumnFlow(column, amount, hours))
    return flows
