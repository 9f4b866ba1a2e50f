"""The integer program that picks the best set of candidate campaigns.

It never prices a set above the checker, whatever the deliveries, so its bound holds for the candidates.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from domain.model.network import Network
from domain.rules.schedule import Schedule
from optimizer.mip.portfolio.columns import Candidate, CandidateColumn, add_columns
from optimizer.mip.portfolio.lines import add_lines
from optimizer.mip.portfolio.sharing import add_sharing
from optimizer.mip.portfolio.stocks import add_stocks
from optimizer.mip.program import Answer, Program
from optimizer.mip.relaxation import LinearRelaxation
from optimizer.mip.time_limit import TimeLimit

# HiGHS's own heuristics and cuts take most of its time here, and find little that branching does not.
_SETTINGS: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}


class Pick(NamedTuple):
    """What one program has found."""

    sets: list[list[Candidate]]  # each set that was the best at some time, without the forced campaigns
    least_cost: float


def _add_makespan(program: Program, network: Network, columns: list[CandidateColumn]) -> None:
    """The last campaign is never linked to another, so it has its cleanup."""
    makespan = program.variable(network.settings.weight_makespan)
    for column in columns:
        program.require([(makespan, 1.0), (column.picked, -column.end - column.routing.cleanup_time)], 0.0)


class Portfolio:
    """Every set holds the network's fixed campaigns and the `forced` ones.

    Stock is priced most exactly for sets like the plan `known`. With forced campaigns, which must be of that
    plan, the costs leave out the products that no free candidate touches.
    """

    def __init__(self, known: Schedule, free: Iterable[Candidate], forced: Iterable[Candidate] = ()) -> None:
        network = known.network
        self._program = program = Program()
        columns = add_columns(program, network, free, forced)
        add_lines(program, network, columns)
        add_sharing(program, network, columns)
        add_stocks(program, known, columns)
        if network.settings.weight_makespan:
            _add_makespan(program, network, columns)
        self._free = {column.candidate: column.picked for column in columns if not column.is_forced}

    def ranked(self, seconds: float) -> list[Candidate]:
        """The candidates that the linear relaxation uses most, then those that it would cost least to use."""
        relaxation = LinearRelaxation(self._program, TimeLimit(seconds).is_over)
        values = relaxation.solve().values
        if values is None:
            return []
        merit = np.round(values - np.maximum(0.0, relaxation.solver.getSolution().col_dual), 6)
        return sorted(self._free, key=lambda candidate: -merit[self._free[candidate]])

    def pick(
        self,
        seconds: float,
        first: Collection[Candidate],
        should_stop: Callable[[], bool] | None = None,
        most_nodes: int | None = None,
    ) -> Pick:
        """`first` is a valid set to start from."""
        sets: list[list[Candidate]] = []

        def note(answer: Answer) -> None:
            if (values := answer.values) is not None:
                found = [candidate for candidate, picked in self._free.items() if values[picked] > 0.5]
                sets.extend([found] if found not in sets else [])

        start = {picked: float(candidate in first) for candidate, picked in self._free.items()}
        settings = _SETTINGS | ({} if most_nodes is None else {"mip_max_nodes": most_nodes})
        answer = self._program.solve(
            seconds, start=start, should_stop=should_stop, on_solution=note, **settings
        )
        note(answer)
        return Pick(sets, answer.bound)
