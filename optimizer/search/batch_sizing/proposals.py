"""Solving a neighbourhood: first the sizes with the plan's times kept, and from there by branch and cut."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from domain.model.network import Network
from domain.model.plan import Campaign
from optimizer.mip.program import Answer, Program, Values, answer_of
from optimizer.mip.time_indexed.grid import TimeGrid, ticks
from optimizer.mip.time_indexed.model import ExactModel, Restriction
from optimizer.search.batch_sizing.neighbourhoods import Neighbourhood
from optimizer.search.lot_sizing.allowance import Allowance

_NODES, _NODES_IF_WHOLE = 40, 400
_LEAST_GAIN = 1e-6
# On programs this small, these steps of HiGHS take more time than they save.
_SETTINGS: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


class ProposedCampaigns(NamedTuple):
    """The best that a program found, if anything."""

    campaigns: list[Campaign] | None
    is_optimal: bool


def propose(
    network: Network,
    grid: TimeGrid,
    neighbourhood: Neighbourhood,
    pinned: Sequence[Campaign],
    seed: int,
    allowance: Allowance,
    *,
    keeps_promises: bool,
) -> ProposedCampaigns:
    restriction = Restriction(neighbourhood.openings, pinned)
    model = ExactModel(network, grid, ticks(network.horizon), restriction=restriction)
    program = model.program
    allowance.spent += 50 + program.entries / 10
    if keeps_promises:
        model.promises.keep_all()
    choices = {arc.variable: 0.0 for runs in model.runs.values() for arc in runs.openings.values()}
    arcs = (model.runs[routing].openings.get(opening) for routing, opening in neighbourhood.used)
    choices |= {arc.variable: 1.0 for arc in arcs if arc}
    resized = _solve(program.with_fixed(choices), None, _NODES, seed, allowance)
    nodes = _NODES_IF_WHOLE if neighbourhood.is_whole else _NODES
    answer = _solve(program, resized.values, nodes, seed, allowance)
    if (values := min(answer, resized, key=lambda found: found.cost).values) is None:
        return ProposedCampaigns(None, answer.status != "stopped")
    return ProposedCampaigns(model.campaigns_of(model.polished(values)), answer.status == "optimal")


def _solve(program: Program, start: Values | None, nodes: int, seed: int, allowance: Allowance) -> Answer:
    try:
        solver = program.load(
            time_limit=allowance.seconds_left,
            mip_max_nodes=nodes,
            mip_rel_gap=_LEAST_GAIN,
            random_seed=seed,
            **_SETTINGS,
        )
    except ValueError:  # the network's numbers are too large for HiGHS
        return Answer("stopped", None, math.inf, -math.inf)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    solver.run()
    allowance.spent += 50 + program.entries / 20 + 3 * max(0, solver.getInfo().simplex_iteration_count)
    return answer_of(solver, is_integer=True)
