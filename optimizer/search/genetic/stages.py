"""The course of the default search: a first plan, a descent, annealing, and the finishing steps."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

import numpy as np

from optimizer.budget import Budget
from optimizer.builder.problem import Problem
from optimizer.classic.evolution import generations
from optimizer.encoding import Solution
from optimizer.jit import column
from optimizer.options import Progress, SearchOptions, Statistics
from optimizer.runtime.workers import Workers
from optimizer.search.genetic.pacing import EpochLength, Pacer
from optimizer.search.genetic.population import Population
from optimizer.search.genetic.worker import Cooling, SearchWorker, adopt_plan, finish, first_plan
from optimizer.search.local.local_search import Lots
from optimizer.search.sequencing.line import Line, line_of
from optimizer.search.sequencing.line_search import compile_line_search, sequence_line
from optimizer.search.sequencing.sequencing import anneal_line
from optimizer.search.sequencing.shop import Shop, shop_of
from optimizer.search.sequencing.shop_search import compile_shop_search, shorten_makespan
from optimizer.search.sequencing.tabu import search_shop
from optimizer.search.warm_start import WarmStart

_REPEATABLE_ISLANDS = 4
_COMPETITIVE_EPOCH = EpochLength(0.5, 10_000)
# Temperatures, as multiples of the typical rise. A plan that is good already is only warmed.
_HOT, _WARM, _COLD = 0.8, 0.1, 0.012
_BREEDING_SHARE, _MAX_GENERATIONS = 0.03, 25
_DESCENT_SHARE = 0.03
_SPECIAL_SHARE = 0.9
# With fewer moves than this for each campaign, a second opinion is worth less than a second pair of hands.
_MOVES_TO_COMPETE = 8_000
# With fewer than this, the finishing steps would take a large share of the time allowed.
_MOVES_TO_FINISH = 100
# On a plan this small, one campaign is a large share of the cost, and annealing cannot get past it.
_CAMPAIGNS_TO_MELT, _MELTS = 25, (50, 6, 50, 6)


@dataclass(frozen=True)
class Start:
    plan: Solution
    seconds: float  # that it took
    structure: Shop | Line | None


def _compile_for(_: SearchWorker, structure: Shop | Line) -> None:
    if isinstance(structure, Shop):
        compile_shop_search(structure)
    else:
        compile_line_search(structure)


def prepare_search(
    problem: Problem,
    workers: Workers[SearchWorker],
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


def _breed_while_demand_is_unmet(
    problem: Problem, workers: Workers[SearchWorker], options: SearchOptions, budget: Budget
) -> None:
    """Whole chains that found no room are placed better by reordering the orders than by single moves."""
    demands = column(problem.demands)
    wanted = demands["quantity"][demands["last_hour"] >= np.maximum(0, demands["due"])].sum()
    breeding = generations(workers, options, budget)
    for _ in range(_MAX_GENERATIONS):
        sent = -(budget.solution.deliveries["amount"] * budget.solution.deliveries["count"]).sum()
        if budget.is_counted:
            is_over = budget.evaluations > _BREEDING_SHARE * budget.evaluations_left
        else:
            is_over = budget.seconds > _BREEDING_SHARE * budget.seconds_left
        if is_over or (sent > wanted * (1 - 1e-9) and not budget.solution.rank[0]):
            return
        next(breeding, None)


def _cooperative_epoch(campaigns: int) -> EpochLength:
    """About one move a campaign: the longer islands work apart, the more of their moves clash."""
    return EpochLength(max(0.12, 6e-5 * campaigns), max(1000, campaigns))


def _exploit(
    structure: Shop | Line, workers: Workers[SearchWorker], pacer: Pacer, budget: Budget
) -> Statistics:
    before = budget.evaluations
    if isinstance(structure, Shop):
        shorten_makespan(structure, workers, pacer, budget, _SPECIAL_SHARE)
    else:
        sequence_line(structure, workers, pacer, budget, _SPECIAL_SHARE)
    return {"job shop" if isinstance(structure, Shop) else "line": {"tried": budget.evaluations - before}}


def _melt(population: Population, pacer: Pacer, budget: Budget) -> None:
    """Anneals from far hotter, several times over. A third of the time is left for the best that is found."""
    for done, heat in enumerate(_MELTS):
        for paces in pacer.stage(1 / (len(_MELTS) + 2 - done), _COMPETITIVE_EPOCH):
            population.compete(paces, Cooling(population.typical_rise, heat, _COLD))
    population.restart_from(budget.solution.lots, pacer.islands)


def _finish(workers: Workers[SearchWorker], budget: Budget) -> Statistics:
    if budget.interrupted or budget.evaluations < _MOVES_TO_FINISH * len(budget.solution.lots):
        return {}
    [(finished, recipes, grown)] = workers.map(finish, [budget.solution])
    budget.record(0, finished)
    return {"recipes": {"improved": recipes}, "grow": {"improved": grown}}


def search_memetic(
    problem: Problem,
    workers: Workers[SearchWorker],
    options: SearchOptions,
    budget: Budget,
    start: Start,
    on_plan: Callable[[Lots], None] = lambda _: None,
) -> Statistics:
    """`on_plan` is shown each island's plan whenever the islands meet."""
    islands = options.islands or (_REPEATABLE_ISLANDS if budget.is_counted else len(workers))
    rng, campaigns = Random(options.seed), max(1, len(start.plan.lots))
    pacer = Pacer(budget, rng, islands, len(workers))
    population = Population(problem, workers, budget, rng, on_plan)
    budget.record(1, start.plan)
    if options.start_from is None:
        _breed_while_demand_is_unmet(problem, workers, options, budget)
    bred = budget.evaluations
    population.restart_from(budget.solution.lots, islands)
    for paces in pacer.stage(_DESCENT_SHARE, _cooperative_epoch(campaigns)):
        population.gauge(population.cooperate(paces, Cooling(population.typical_rise, _COLD, _COLD)))
    descended, moves_to_come = budget.solution, (budget.evaluations - bred) / _DESCENT_SHARE
    competes = moves_to_come > _MOVES_TO_COMPETE * campaigns
    is_polished = options.start_from is not None and descended.cost > 0.99 * start.plan.cost and not competes
    statistics = _exploit(start.structure, workers, pacer, budget) if start.structure else {}
    if budget.solution is not descended:
        is_polished = True
        population.restart_from(budget.solution.lots, islands)
    elif competes and campaigns <= _CAMPAIGNS_TO_MELT:
        _melt(population, pacer, budget)
    cooling = Cooling(population.typical_rise, _WARM if is_polished else _HOT, _COLD)
    advance = population.compete if competes else population.cooperate
    for paces in pacer.stage(1.0, _COMPETITIVE_EPOCH if competes else _cooperative_epoch(campaigns)):
        advance(paces, cooling)
    counts = population.moves.totals | {"exchange": population.exchanges}
    moves: Statistics = {name: dict(count) for name, count in counts.items()}
    return moves | statistics | _finish(workers, budget)
