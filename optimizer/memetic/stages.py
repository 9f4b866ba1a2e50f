"""The course of the default search: a first plan, a descent, annealing, and the finishing steps."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from optimizer.budget import Budget
from optimizer.builder.problem import Problem
from optimizer.encoding import Solution
from optimizer.memetic.bench import Cooling, MemeticBench, adopt_plan, finish, first_plan
from optimizer.memetic.pacing import Pacer
from optimizer.memetic.population import K, Population
from optimizer.options import Progress, SearchOptions, Statistics
from optimizer.special.line import Line, line_of
from optimizer.special.line_search import compile_line_search, sequence_line
from optimizer.special.sequencing import anneal_line
from optimizer.special.shop import Shop, shop_of
from optimizer.special.shop_search import compile_shop_search, shorten_makespan
from optimizer.special.tabu import search_shop
from optimizer.warm_start import WarmStart
from optimizer.workers import Workers

_REPEATABLE_ISLANDS = 4
_LONGEST_LEG = 10_000
_DESCENT_SHARE = 0.03
_SPECIAL_SHARE = 0.9
# With fewer moves than this for each campaign, a second opinion is worth less than a second pair of hands.
_MOVES_TO_COMPETE = 8_000


@dataclass(frozen=True)
class Start:
    plan: Solution
    seconds: float  # that it took
    structure: Shop | Line | None


def _compile_for(_: MemeticBench, structure: Shop | Line) -> None:
    compile_shop_search(structure) if isinstance(structure, Shop) else compile_line_search(structure)


def prepare_search(
    problem: Problem,
    workers: Workers[MemeticBench],
    warm_start: WarmStart | None,
    report: Callable[[Progress], None],
) -> Start:
    began = time.monotonic()
    if warm_start:
        [plan] = workers.map(adopt_plan, [(warm_start.lots, warm_start.is_valid)])
    else:
        [plan] = workers.map(first_plan, [None])
    structure = shop_of(problem, plan) or line_of(problem)
    start = Start(plan, time.monotonic() - began, structure)
    if structure:
        if not (search_shop if isinstance(structure, Shop) else anneal_line).is_cached:
            report(Progress("compiling"))
        workers.map(_compile_for, [structure] * len(workers))
    return start


def search_memetic(
    problem: Problem, workers: Workers[MemeticBench], options: SearchOptions, budget: Budget, start: Start
) -> Statistics:
    islands = options.islands or (_REPEATABLE_ISLANDS if budget.is_counted else len(workers))
    rng = Random(options.seed)
    pacer, population = Pacer(budget, rng, islands, len(workers)), Population(problem, workers, budget, rng)
    budget.record(1, start.plan)
    population.restart_from(budget.solution.lots, islands)
    for paces in pacer.stage(_DESCENT_SHARE, _LONGEST_LEG):
        population.gauge(population.cooperate(paces, Cooling(population.typical_rise, 1e-3, 1e-3)))
    moves_each = budget.evaluations / _DESCENT_SHARE / max(1, len(budget.solution.lots))
    advance = population.compete if moves_each > _MOVES_TO_COMPETE else population.cooperate
    if K["coop"] >= 0:
        advance = population.cooperate if K["coop"] else population.compete
    descended = budget.solution
    if isinstance(start.structure, Shop):
        shorten_makespan(start.structure, workers, pacer, budget, _SPECIAL_SHARE)
    elif start.structure:
        sequence_line(start.structure, workers, pacer, budget, _SPECIAL_SHARE)
    if budget.solution is not descended:
        population.restart_from(budget.solution.lots, islands)
    for paces in pacer.stage(1.0, _LONGEST_LEG):
        advance(paces, Cooling(population.typical_rise, K["t0"], K["t1"]))
    [(finished, recipes, grown)] = workers.map(finish, [budget.solution])
    budget.record(0, finished)
    others = {"exchange": population.exchanges, "recipes": {"improved": recipes}, "grow": {"improved": grown}}
    return {name: dict(counts) for name, counts in (population.moves.totals | others).items()}
