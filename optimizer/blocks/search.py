"""Solves the model. HiGHS alone is slow to find good plans of a large one, so it is given a start."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from domain.network import Groups
from optimizer.blocks.linear import Values
from optimizer.blocks.lots import Lot
from optimizer.blocks.model import BlockModel
from optimizer.blocks.watch import Watch
from optimizer.options import SearchOptions
from optimizer.program import Answer, Variable, answer_of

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
    answer = model.program.solve(
        watch.seconds_left,
        start=None if start.values is None else dict(enumerate(start.values)),
        should_stop=watch.is_over,
        on_solution=watch.note,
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


def _runs(lot: Lot) -> Variable:
    return next(iter(lot.runs.factors))


def _first_answer(model: BlockModel, watch: Watch) -> Answer:
    """Decides period by period which lots run, by rounding the relaxation. Its bound is the relaxation's."""
    solver = model.program.load(relaxed=True)
    solver.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(watch.is_over()))
    held: dict[Variable, float] = {}

    def hold(chosen: Mapping[Variable, float]) -> Answer:
        held.update(chosen)
        values = np.array(list(chosen.values()), dtype=np.float64)
        solver.changeColsBounds(len(chosen), np.array(list(chosen), dtype=np.int32), values, values)
        solver.run()
        return answer_of(solver, is_integer=False)

    relaxed = root = hold({})
    for lots in Groups((str(lot.period_start), lot) for lot in _by_time(model)).values():
        while undecided := [_runs(lot) for lot in lots if _runs(lot) not in held]:
            if relaxed.status != "optimal" or relaxed.values is None:
                return replace(_NOTHING, bound=root.bound if root.status == "optimal" else -math.inf)
            surest = _surest(undecided, relaxed.values)
            doubtful = {variable: 0.0 for variable in surest if relaxed.values[variable] < 1 - 1e-6}
            if (relaxed := hold(surest)).status == "infeasible":
                relaxed = hold(doubtful)
    return replace(_solve_part(model, held, None, watch), status="stopped", bound=root.bound)


def _surest(undecided: list[Variable], values: Values) -> dict[Variable, float]:
    """Rounds the clearer half of the fractions; once there are none, takes everything as it is."""
    doubt = {variable: abs(values[variable] - round(values[variable])) for variable in undecided}
    fractions = sorted((variable for variable in undecided if doubt[variable] > 1e-6), key=doubt.__getitem__)
    return {
        variable: round(values[variable]) for variable in fractions[: (len(fractions) + 1) // 2] or undecided
    }


def _solve_part(model: BlockModel, held: dict[Variable, float], start: Values | None, watch: Watch) -> Answer:
    return model.program.with_fixed(held).solve(
        watch.seconds_left,
        start=None if start is None else dict(enumerate(start)),
        should_stop=watch.is_over,
        on_solution=watch.note,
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
        kept = (_runs(lot) for lot in model.planned_lots if lot not in parts[turn % len(parts)])
        found = _solve_part(model, {v: round(best.values[v]) for v in kept}, best.values, watch)
        turn, failures = turn + 1, 0 if found.cost < best.cost * (1 - 1e-4) else failures + 1
        if found.cost < best.cost:
            best = replace(best, values=found.values, cost=found.cost)
    return best


def _by_time(model: BlockModel) -> list[Lot]:
    return sorted(model.planned_lots, key=lambda lot: lot.period_start)


def _parts(model: BlockModel) -> Iterator[set[Lot]]:
    """Overlapping stretches of time, then of products."""
    size = min(_FREED_LOTS, len(model.planned_lots) // 2)
    place = {process: index for index, process in enumerate(model.network.outputs)}
    for lots in (_by_time(model), sorted(model.planned_lots, key=lambda lot: place[lot.routing.process])):
        yield from (set(lots[first : first + size]) for first in range(0, len(lots) - size // 2, size // 2))
