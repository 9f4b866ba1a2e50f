"""Solves the model. HiGHS alone is slow to find good plans of a large one, so it is given a start."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from optimizer.mip.blocks.linear import Values
from optimizer.mip.blocks.lots import Lot
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.blocks.rounding import rounded_runs
from optimizer.mip.blocks.watch import Watch
from optimizer.mip.program import Answer, Variable
from optimizer.mip.solver_process import solve_promptly
from optimizer.options import SearchOptions

_FEW_LOTS = 30
_FREED_LOTS = 80
_NEAR_ENOUGH = 0.01  # of the cost; within it, proving is the better use of time
_IMPROVING_SHARE = 0.8  # of the time
_PART_NODES = 20
_LARGEST = 2**31 - 1  # of HiGHS's whole-number options
_HEURISTICS = [
    f"mip_heuristic_run_{name}" for name in ("rens", "rins", "root_reduced_cost", "feasibility_jump")
]
_NOTHING = Answer("stopped", None, math.inf, -math.inf)


def search(model: BlockModel, options: SearchOptions, watch: Watch) -> Answer:
    """`evaluations` limits the nodes of the last step, which alone can prove a plan the best."""
    start = _first_answer(model, watch) if len(model.planned_lots) > _FEW_LOTS else _NOTHING
    if start.values is not None:
        start = _improved(model, start, watch)
    if watch.is_over():
        return start
    answer = solve_promptly(
        model.program,
        watch.seconds_left,
        watch.is_over,
        watch.note,
        None if start.values is None else dict(enumerate(start.values)),
        **_settings(options, start),
    )
    if start.values is not None and (answer.values is None or answer.cost > start.cost * (1 + 1e-6)):
        return start
    return replace(answer, bound=max(answer.bound, start.bound))


def _settings(options: SearchOptions, start: Answer) -> dict[str, Any]:
    limits = {
        "random_seed": options.seed % _LARGEST,
        "mip_max_nodes": min(options.evaluations or _LARGEST, _LARGEST),
    }
    return limits | dict.fromkeys(_HEURISTICS, not _is_near(start))


def _is_near(answer: Answer) -> bool:
    return answer.bound >= answer.cost * (1 - _NEAR_ENOUGH)


def _first_answer(model: BlockModel, watch: Watch) -> Answer:
    """Its bound is the relaxation's."""
    held, bound = rounded_runs(model, watch)
    found = _NOTHING if held is None else _solve_part(model, held, None, watch)
    return replace(found, status="stopped", bound=bound)


def _solve_part(model: BlockModel, held: dict[Variable, float], start: Values | None, watch: Watch) -> Answer:
    return solve_promptly(
        model.program.with_fixed(held),
        watch.seconds_left,
        watch.is_over,
        watch.note,
        None if start is None else dict(enumerate(start)),
        mip_rel_gap=_NEAR_ENOUGH / 10,
        mip_max_nodes=_PART_NODES,
        mip_allow_restart=False,
        mip_pscost_minreliable=0,
    )


def _improved(model: BlockModel, best: Answer, watch: Watch) -> Answer:
    """Decides anew on a few lots at a time, until no such part gains."""
    parts, reserve = list(_parts(model)), watch.seconds_left * (1 - _IMPROVING_SHARE)
    turn = failures = 0
    while failures < len(parts) and not _is_near(best):
        if watch.is_over() or watch.seconds_left < reserve:
            break
        assert best.values is not None
        kept = (lot.runs.variable for lot in model.planned_lots if lot not in parts[turn % len(parts)])
        found = _solve_part(model, {v: round(best.values[v]) for v in kept}, best.values, watch)
        turn, failures = turn + 1, 0 if found.cost < best.cost * (1 - 1e-4) else failures + 1
        if found.cost < best.cost:
            best = replace(best, values=found.values, cost=found.cost)
    return best


def _parts(model: BlockModel) -> Iterator[set[Lot]]:
    """Overlapping stretches of time, then of products."""
    size = min(_FREED_LOTS, len(model.planned_lots) // 2)
    place = {process: index for index, process in enumerate(model.network.outputs)}
    by_time = sorted(model.planned_lots, key=lambda lot: lot.period_start)
    for lots in (by_time, sorted(by_time, key=lambda lot: place[lot.routing.process])):
        yield from (set(lots[first : first + size]) for first in range(0, len(lots) - size // 2, size // 2))
