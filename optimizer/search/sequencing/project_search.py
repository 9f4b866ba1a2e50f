"""Breeding orders of campaigns: a child of two plans is improved by list annealing or by tabu search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.schedule import ScheduleData
from optimizer.encoding import Solution
from optimizer.jit import column, empty_tables
from optimizer.jit.records import fields_of
from optimizer.search.edits import only_in, patch
from optimizer.search.effort import Effort
from optimizer.search.local.local_search import LocalSearch, Lots
from optimizer.search.local.workspace import END_EXACT
from optimizer.search.sequencing.critical_path import TabuSearch, search_critical_path
from optimizer.search.sequencing.job_list import JobList
from optimizer.search.sequencing.list_annealing import ANNEAL, SHIFT_RIGHT, search_list
from optimizer.search.sequencing.precedences import free_to_move
from optimizer.search.sequencing.project_builder import Choices, ProjectBuilder, lots_of, movable_campaigns
from optimizer.search.sequencing.routings import Routings
from optimizer.search.sequencing.schedule_state import SerialSchedule

LIST_ANNEALING, ORDER_ANNEALING, TABU_SEARCH = (
    "list annealing",
    "order annealing",
    "critical-path tabu search",
)
_MAX_ACTIVITIES = 400
# What takes as long as one evaluation of the local search.
_SCHEDULED_PER_EVALUATION, _TABU_NODES_PER_EVALUATION = 1000, 2000
_TABU_ITERATIONS = 8000
# Each child draws from these ranges: its work for each pair of activity and job, and its first acceptance.
_LIST_WORK, _ACCEPTANCE = (200, 2500), (0.006, 0.15)
_COOLING = 12  # the first acceptance over the last
_CROSSOVER_RATE, _BLEND_RATE = 0.7, 0.3
_KEPT_CHILDREN = 6


class ProjectSearch:
    """The searches on one project. Each returns a schedule, its cost in the project's terms, and its work."""

    def __init__(self, s: ScheduleData, builder: ProjectBuilder, rng: np.random.Generator) -> None:
        self._s, self._project, self._rng = s, builder.project, rng
        size = builder.project.size
        self._count, steps = int(size.activities), size.steps + 4 * size.activities
        sizes = {
            "slots": builder.slot_count,
            "last_slots": size.machines,
            "steps": steps,
            "free": steps * size.resources,
        }
        self._schedule = SerialSchedule(empty_tables(SerialSchedule, sizes | {"timings": self._count}))
        self._list = JobList(empty_tables(JobList, dict.fromkeys(fields_of(JobList), self._count + 1)))

    def _run(self, choices: Choices, task: int, work: float = 0.0) -> tuple[Choices, float]:
        job_list = self._list
        column(job_list.best)[: self._count] = choices
        job_list.run.work_allowed, job_list.run.seed = work, int(self._rng.integers(2**31))
        cost = search_list(self._s, self._project, self._schedule, job_list, task)
        return column(job_list.best)[: self._count].copy(), cost

    def _log_uniform(self, low: float, high: float) -> float:
        return math.exp(self._rng.uniform(math.log(low), math.log(high)))

    def shifted_right(self, choices: Choices) -> Choices:
        return self._run(choices, SHIFT_RIGHT)[0]

    def anneal(self, choices: Choices, evaluations: float) -> tuple[Choices, float, float]:
        run, acceptance = self._list.run, self._log_uniform(*_ACCEPTANCE)
        run.first_acceptance, run.last_acceptance = acceptance, acceptance / _COOLING
        work = self._log_uniform(*_LIST_WORK) * self._count * float(self._project.size.jobs)
        found, cost = self._run(choices, ANNEAL, min(work, evaluations * _SCHEDULED_PER_EVALUATION))
        return found, cost, self._schedule.totals.work / _SCHEDULED_PER_EVALUATION

    def tabu(self, choices: Choices, evaluations: float) -> tuple[Choices, float, float]:
        project, count = self._project, self._count
        self._run(choices, ANNEAL)
        sizes = {
            "firsts": project.size.machines,
            "mode_free_from": len(column(project.modes)),
            "order_free_from": count**2,
        }
        tabu = TabuSearch(empty_tables(TabuSearch, dict.fromkeys(fields_of(TabuSearch), count + 1) | sizes))
        positions = np.argsort(column(self._list.order, "job")[: project.size.jobs])
        column(tabu.order)[:count] = np.argsort(positions[column(project.activities, "job")], kind="stable")
        column(tabu.best)[:count] = choices
        tabu.run.iterations = min(_TABU_ITERATIONS, 1 + int(evaluations * _TABU_NODES_PER_EVALUATION / count))
        tabu.run.seed = int(self._rng.integers(2**31))
        search_critical_path(project, tabu)
        found, cost = self._run(column(tabu.best)[:count], ANNEAL)
        return found, cost, tabu.run.iteration * count / _TABU_NODES_PER_EVALUATION

    def at_random(self, choices: Choices) -> Choices:
        """Modes that lean to the quick ones, in any order that keeps the precedences."""
        project, child = self._project, choices.copy()
        hours = column(project.modes, "hours")
        noisy, arcs = hours * self._rng.uniform(1, 2, len(hours)), column(project.arcs, "supplier").tolist()
        starts: list[float] = []
        ranges = column(project.activities)[["modes_from", "modes_to", "arcs_from", "arcs_to"]].tolist()
        for (_, _, first, end), step in zip(ranges, self._rng.uniform(0.1, 1, len(ranges)), strict=True):
            starts.append(max((starts[supplier] for supplier in arcs[first:end]), default=0.0) + step)
        child["start"], child["mode"] = (
            starts,
            [first + noisy[first:end].argmin() for first, end, _, _ in ranges],
        )
        return child

    def crossed(self, mother: Choices, father: Choices, blends: bool) -> Choices:
        """A weighted mean of their starts, or the mother with a stretch of time in the father's order."""
        child, rng = mother.copy(), self._rng
        if blends:
            weight = rng.uniform(0.3, 0.7)
            child["mode"] = np.where(rng.random(len(child)) < weight, mother["mode"], father["mode"])
            child["start"] = weight * mother["start"] + (1 - weight) * father["start"]
            return child
        stretch = _any_stretch(rng, len(child), int(len(child) * rng.uniform(0.25, 0.6)))
        inside = np.argsort(mother["start"], kind="stable")[stretch]
        child["start"][inside[np.argsort(father["start"][inside], kind="stable")]] = mother["start"][inside]
        child["mode"][inside] = father["mode"][inside]
        return child


def _draw_window(campaigns: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    if len(campaigns) <= _MAX_ACTIVITIES:
        return campaigns
    length = int(rng.integers(_MAX_ACTIVITIES // 4, _MAX_ACTIVITIES))
    return campaigns[_any_stretch(rng, len(campaigns), length)]


def _any_stretch(rng: np.random.Generator, count: int, length: int) -> slice:
    """The ends are about as likely to be in it as the middle."""
    first = max(0, min(count - length, int(rng.integers(-length // 2, count - length // 2))))
    return slice(first, first + length)


def judge(local_search: LocalSearch, base: Lots, lots: Lots | None, uses_resources: bool) -> Solution | None:
    """Loading takes a plan's resources on trust, and a patch does not."""
    if lots is None:
        return None
    if uses_resources:
        local_search.load(base)
        if not local_search.patch(patch(only_in(base, lots), only_in(lots, base), END_EXACT, math.inf)):
            return None
    return local_search.price(lots)


def retimed_plan(s: ScheduleData, routings: Routings) -> Lots | None:
    """The loaded schedule's campaigns in their order, timed for the shelf lives of `routings`."""
    moving = free_to_move(s, routings, movable_campaigns(s))
    if not len(moving):
        return None
    builder = ProjectBuilder(s, routings, moving, by_orders=False)
    search = ProjectSearch(s, builder, np.random.default_rng(0))
    return builder.plan_of(
        search.shifted_right(builder.choices_in(lots_of(column(s.campaigns)[movable_campaigns(s)])))
    )


def _prefers_late(s: ScheduleData) -> bool:
    products = column(s.products)
    perishes = np.isfinite(products["shelf_life"]).any()
    return bool(products["holding_cost"].any() or perishes or column(s.demands, "early_cost").any())


def breed_orders(
    local_search: LocalSearch,
    s: ScheduleData,
    routings: Routings,
    parents: Sequence[Solution],
    newcomers: int,
    effort: Effort,
    means: str,
) -> list[Solution]:
    """Children of the parents, the first of which sets the campaigns. Up to `newcomers` start at random."""
    by_tabu = means == TABU_SEARCH
    rng, base = np.random.default_rng(effort.seed), parents[0]
    if len(base.lots) < 2 or not local_search.load(base.lots):
        return []
    moving = free_to_move(s, routings, _draw_window(movable_campaigns(s), rng))
    if len(moving) < 2:
        return []
    builder = ProjectBuilder(s, routings, moving, means == ORDER_ANNEALING)
    if builder.project.size.jobs < 2 or (
        means == ORDER_ANNEALING and builder.project.size.jobs == len(moving)
    ):
        return []
    search, genes = ProjectSearch(s, builder, rng), [builder.choices_in(parent.lots) for parent in parents]
    effort.spend(2 * len(moving))
    children: list[tuple[Choices, float]] = []
    while not children or effort.has_room_for_another(len(children)):
        if 0 < len(children) <= newcomers and len(base.lots) <= _MAX_ACTIVITIES:
            start = search.at_random(genes[0])
        elif len(genes) > 1 and (by_tabu or rng.random() < _CROSSOVER_RATE):
            father = 1 + rng.integers(len(genes) - 1)
            mother = rng.integers(father)
            start = search.crossed(genes[mother], genes[father], by_tabu or rng.random() < _BLEND_RATE)
        else:
            start = min(children, key=lambda child: child[1])[0] if children and len(genes) == 1 else genes[0]
        found, cost, work = (search.tabu if by_tabu else search.anneal)(start, effort.evaluations_left)
        children.append((found, cost))
        effort.spend(work + 10)
    solutions = []
    for found, _ in sorted(children, key=lambda child: child[1])[:_KEPT_CHILDREN]:
        variants = [found, search.shifted_right(found)] if _prefers_late(s) else [found]
        priced = (
            judge(local_search, base.lots, builder.plan_of(choices), builder.project.size.resources > 0)
            for choices in variants
        )
        solutions += sorted(filter(None, priced), key=lambda solution: solution.rank)[:1]
    return solutions
