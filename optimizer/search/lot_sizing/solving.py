"""Solving a subproblem: the setups first, with sizes in fractions of a batch, and then the sizes."""

import math
from typing import Any

import numpy as np

from optimizer.mip.program import Program, answer_of
from optimizer.search.lot_sizing.allowance import Allowance
from optimizer.search.lot_sizing.diving import DiveNode, Diver, Values, Variables
from optimizer.search.lot_sizing.production import ProductionModel

_NODES = 30
# On programs this small, these steps of HiGHS take more time than they save.
_SETTINGS: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def _branch_and_cut(
    program: Program, start: DiveNode, gap: float, seed: int, allowance: Allowance
) -> Values | None:
    """Setups that are cheaper than those of `start`, if HiGHS finds any within a few nodes."""
    solver = program.load(
        time_limit=allowance.seconds_left,
        mip_max_nodes=_NODES,
        mip_abs_gap=gap,
        random_seed=seed,
        **_SETTINGS,
    )
    if start.values is not None:
        solver.setSolution(len(start.values), np.arange(len(start.values), dtype=np.int32), start.values)
    solver.run()
    allowance.spent += 100 + program.entries / 8 + 3 * max(0, solver.getInfo().simplex_iteration_count)
    answer = answer_of(solver, is_integer=True)
    return answer.values if answer.cost < start.cost - gap else None


def solve(
    program: Program,
    model: ProductionModel,
    sizes: Variables,
    least_gain: float,
    seed: int | None,
    allowance: Allowance,
) -> list[int] | None:
    """Whole values that the program finds cheaper than the incumbent. Without a `seed`, by diving alone."""
    setups = np.setdiff1d(list(model.start), sizes)
    diver = Diver(program, allowance, least_gain)
    now = program.with_fixed(model.start).solve(relaxed=True)
    allowance.spent += 20 + program.entries / 100
    start = DiveNode(diver.root.lower, diver.root.upper, now.cost, now.values)
    diver.cutoff = start.cost - least_gain
    node = diver.relaxation()
    if node.values is None:
        return None
    if seed is None or np.abs(node.values[setups] - np.rint(node.values[setups])).max() < 1e-6:
        values = diver.round_setups(node, setups).values
    else:
        for size in sizes:
            program.is_integer[size] = False
        gap = max(least_gain, (start.cost - node.cost) / 20 if start.cost < math.inf else 0.0)
        values = _branch_and_cut(program, start, min(gap, 1000 * least_gain), seed, allowance)
    diver.root.upper[model.rounding] = 1.0
    node = diver.round_sizes(diver.with_setups(diver.root, setups, values), sizes)
    return None if node.values is None else np.rint(node.values).astype(int).tolist()
