"""A pool of job-shop schedules: children lie between two parents, and tabu search improves each."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.budget import Budget
from optimizer.builder.problem import Lot
from optimizer.jit import Rows, blank_rows, column
from optimizer.jit.records import fields_of
from optimizer.runtime.workers import Workers
from optimizer.search.genetic.epochs import Pace
from optimizer.search.genetic.pacing import EpochLength, Pacer
from optimizer.search.genetic.worker import SearchWorker, price
from optimizer.search.local.local_search import Lots
from optimizer.search.sequencing.shop import Shop
from optimizer.search.sequencing.tabu import Tabu, search_shop

_POOL = 12
_ITERATIONS = 8000  # of the tabu search on one child
_LEAST_DISTANCE = 0.15  # as a share of the operations; it falls to none as the search goes on
_EPOCH = EpochLength(0.7, 5 * _ITERATIONS)


@dataclass(frozen=True)
class _Member:
    rank: tuple[float, float]  # makespan, then total work
    placements: NDArray[Any]
    predecessors: NDArray[Any]  # on the machine

    def distance(self, other: "_Member") -> float:
        differs = (self.placements["choice"] != other.placements["choice"]) | (
            self.predecessors != other.predecessors
        )
        return float(differs.mean())


def _new_tabu(shop: Shop) -> Tabu:
    count, machines = len(column(shop.operations)), int(column(shop.choices, "machine").max()) + 1
    sizes = {
        "run": 1,
        "firsts": machines,
        "choice_free_from": len(column(shop.choices)),
        "order_free_from": count**2,
    }
    tables: dict[str, Rows[Any]] = {
        name: blank_rows(kind, sizes.get(name, count + 1)) for name, (kind, _) in fields_of(Tabu).items()
    }
    tabu = Tabu(tables)
    tabu.run.operations, tabu.run.machines = count, machines
    return tabu


def _random_start(shop: Shop, rng: np.random.Generator) -> tuple[NDArray[Any], NDArray[Any]]:
    """Choices that lean to the quick ones, and starts that respect the precedences."""
    hours, arcs = column(shop.choices, "hours"), column(shop.arcs).tolist()
    noisy_hours, choices, starts = hours * rng.uniform(1, 2, len(hours)), [], list[float]()
    ranges = column(shop.operations)[["choices_from", "choices_to", "earlier_from", "earlier_to"]]
    for first, end, first_arc, end_arc in ranges.tolist():
        choices.append(first + noisy_hours[first:end].argmin())
        starts.append(
            max((starts[arc] for arc in arcs[first_arc:end_arc]), default=0.0) + rng.uniform(0.1, 1)
        )
    return np.array(choices), np.array(starts)


def _between(mother: _Member, father: _Member, rng: np.random.Generator) -> tuple[NDArray[Any], NDArray[Any]]:
    """A weighted mean of two sets of starts keeps every precedence."""
    one, other, weight = mother.placements, father.placements, rng.uniform(0.3, 0.7)
    choices = np.where(rng.random(len(one)) < weight, one["choice"], other["choice"])
    return choices, weight * one["start"] + (1 - weight) * other["start"]


def _improved(shop: Shop, choices: NDArray[Any], starts: NDArray[Any], iterations: int, seed: int) -> _Member:
    tabu, count = _new_tabu(shop), len(starts)
    column(tabu.order)[:count], column(tabu.best, "choice")[:count] = (
        np.argsort(starts, kind="stable"),
        choices,
    )
    tabu.run.iterations, tabu.run.seed = iterations, seed
    makespan = search_shop(shop, tabu)
    placements = column(tabu.best)[:count]
    along_machines = np.lexsort((placements["start"], column(shop.choices, "machine")[placements["choice"]]))
    predecessors = np.empty(count, int)
    predecessors[along_machines] = np.roll(along_machines, 1)
    return _Member((makespan, float(tabu.run.best_work)), placements, predecessors)


def _breed(_: SearchWorker, job: tuple[Shop, list[_Member], Pace]) -> tuple[list[_Member], int]:
    shop, pool, pace = job
    rng, began, children, done = np.random.default_rng(pace.seed), time.monotonic(), [], 0
    longest = min(_ITERATIONS, 2_000_000 // len(column(shop.operations)))
    while done < (np.inf if pace.evaluations is None else pace.evaluations):
        if len(pool) < _POOL:
            choices, starts = _random_start(shop, rng)
        else:
            mother, father = rng.choice(len(pool), 2, replace=False)
            choices, starts = _between(pool[mother], pool[father], rng)
        iterations = longest if pace.evaluations is None else min(longest, pace.evaluations - done)
        children.append(_improved(shop, choices, starts, iterations, int(rng.integers(2**31))))
        done, elapsed = done + iterations, time.monotonic() - began
        if elapsed * (1 + 0.5 / len(children)) > pace.seconds:
            break
    return children, done


def _survivors(candidates: list[_Member], least_distance: float) -> list[_Member]:
    """The best, but first those that are far enough from every better one."""
    apart: list[_Member] = []
    close: list[_Member] = []
    for member in sorted(candidates, key=lambda member: member.rank):
        (apart if all(member.distance(other) > least_distance for other in apart) else close).append(member)
    return (apart + close)[:_POOL]


def _lots(shop: Shop, member: _Member) -> Lots:
    chosen = column(shop.choices)[member.placements["choice"]]
    lots = column(blank_rows(Lot, len(chosen)))
    lots["start"], lots["routing"], lots["batches"] = (
        member.placements["start"] + chosen["setup"],
        chosen["routing"],
        chosen["batches"],
    )
    return lots


def compile_shop_search(shop: Shop) -> None:
    search_shop.compile_for(shop, _new_tabu(shop))


def shorten_makespan(
    shop: Shop, workers: Workers[SearchWorker], pacer: Pacer, budget: Budget, share: float
) -> None:
    pool: list[_Member] = []
    for paces in pacer.stage(share, _EPOCH):
        bred = workers.map(_breed, [(shop, pool, pace) for pace in paces])
        leader = pool[0] if pool else None
        least_distance = _LEAST_DISTANCE * (1 - paces[0].last_share)
        pool = _survivors([child for children, _ in bred for child in children] + pool, least_distance)
        found = workers.map(price, [_lots(shop, pool[0])])[0] if pool and pool[0] is not leader else None
        budget.record(sum(done for _, done in bred), found)
