"""Solves the model. HiGHS alone is slow to find good plans of a large one, so it is given a start."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from optimizer.mip.blocks.lots import BlockLot
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.blocks.rounding import rounded_runs
from optimizer.mip.program import LARGEST_OPTION, Answer, Values, Variable
from optimizer.mip.solver_process import solve_promptly
from optimizer.mip.time_limit import SolveMonitor
from optimizer.options import SearchOptions

_FEW_LOTS = 30
_FREED_LOTS = 80
_NEAR_ENOUGH = 0.01  # of the cost; within it, proving is the better use of time
_IMPROVING_SHARE = 0.8  # of the time
_PART_NODES = 20
_PROMISES_SHARE = 0.3  # of the time, for each of their measures
_HEURISTICS = [
    f"mip_heuristic_run_{name}" for name in ("rens", "rins", "root_reduced_cost", "feasibility_jump")
]
_NOTHING = Answer("stopped", None, math.inf, -math.inf)


def search(model: BlockModel, options: SearchOptions, monitor: SolveMonitor) -> Answer:
    """`evaluations` limits the nodes of the last step, which alone can prove a plan the best."""
    limits = _settings(options, _NOTHING)
    kept = model.promises.keep_most(
        lambda program: solve_promptly(program, monitor.part(_PROMISES_SHARE), monitor.is_over, **limits)
    )
    if kept and kept.values is None:
        return kept
    start = _first_answer(model, monitor) if len(model.planned_lots) > _FEW_LOTS else _NOTHING
    if kept and kept.values is not None and start.values is None:
        values = model.program.polished(kept.values)
        start = replace(
            start, values=values, cost=model.program.constant + float(values @ model.program.costs)
        )
    if start.values is not None:
        start = _improved(model, start, monitor)
    if monitor.is_over():
        return start
    answer = solve_promptly(
        model.program,
        monitor.seconds_left,
        monitor.is_over,
        lambda news: monitor.note(news.cost),
        None if start.values is None else dict(enumerate(start.values)),
        **_settings(options, start),
    )
    if start.values is not None and (answer.values is None or answer.cost > start.cost * (1 + 1e-6)):
        return start
    return replace(answer, bound=max(answer.bound, start.bound))


def _settings(options: SearchOptions, start: Answer) -> dict[str, Any]:
    limits = {
        "random_seed": options.seed % LARGEST_OPTION,
        "mip_max_nodes": min(options.evaluations or LARGEST_OPTION, LARGEST_OPTION),
    }
    return limits | dict.fromkeys(_HEURISTICS, not _is_near(start))


def _is_near(answer: Answer) -> bool:
    return answer.bound >= answer.cost * (1 - _NEAR_ENOUGH)


def _first_answer(model: BlockModel, monitor: SolveMonitor) -> Answer:
    """Its bound is the relaxation's."""
    held, bound = rounded_runs(model, monitor)
    found = _NOTHING if held is None else _solve_part(model, held, None, monitor)
    return replace(found, status="stopped", bound=bound)


def _solve_part(
    model: BlockModel, held: dict[Variable, float], start: Values | None, monitor: SolveMonitor
) -> Answer:
    return solve_promptly(
        model.program.with_fixed(held),
        monitor.seconds_left,
        monitor.is_over,
        lambda news: monitor.note(news.cost),
        None if start is None else dict(enumerate(start)),
        mip_rel_gap=_NEAR_ENOUGH / 10,
        mip_max_nodes=_PART_NODES,
        mip_allow_restart=False,
        mip_pscost_minreliable=0,
    )


def _improved(model: BlockModel, best: Answer, monitor: SolveMonitor) -> Answer:
    """Decides anew on a few lots at a time, until no such part gains."""
    parts, reserve = list(_parts(model)), monitor.seconds_left * (1 - _IMPROVING_SHARE)
    tried = failures = 0
    while failures < len(parts) and not _is_near(best):
        if monitor.is_over() or monitor.seconds_left < reserve:
            break
        assert best.values is not None
        kept = (lot.runs.variable for lot in model.planned_lots if lot not in parts[tried % len(parts)])
        found = _solve_part(model, {v: round(best.values[v]) for v in kept}, best.values, monitor)
        tried, failures = tried + 1, 0 if found.cost < best.cost * (1 - 1e-4) else failures + 1
        if found.cost < best.cost:
            best = replace(best, values=found.values, cost=found.cost)
    return best


def _parts(model: BlockModel) -> Iterator[set[BlockLot]]:
    """Overlapping stretches of time, then of products."""
    size = min(_FREED_LOTS, len(model.planned_lots) // 2)
    place = {process: index for index, process in enumerate(model.network.outputs)}
    by_time = sorted(model.planned_lots, key=lambda lot: lot.period_start)
    for lots in (by_time, sorted(by_time, key=lambda lot: place[lot.routing.process])):
        yield from (set(lots[first : first + size]) for first in range(0, len(lots) - size // 2, size // 2))
