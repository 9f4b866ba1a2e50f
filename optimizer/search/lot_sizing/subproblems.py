"""Choosing the part of a plan to solve again: a window of periods, and the routings that are free in it."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from random import Random
from statistics import median

import numpy as np

from optimizer.builder.problem import EPS
from optimizer.jit import column
from optimizer.search.lot_sizing.plant import Incumbent, PlantView, ScheduledLot

_MAX_PERIODS = 200
_CYCLES_A_PERIOD, _CYCLES_FOR_ROUGH_PLAN = 3, 8
_RELEASED = 3.0  # campaigns for each free pair of a routing and a period; a facility counts as two
_MARGIN = 0.3  # of the free periods, on either side


@dataclass(frozen=True)
class Subproblem:
    """Free routings may run in any period between two hours. Other released campaigns may change size."""

    bounds: list[float]  # of the periods
    free: list[int]
    free_from: float
    free_until: float
    released: list[ScheduledLot]
    overlap: float  # the share of a bucket by which a stage is taken to overlap the next


def period_bounds(plant: PlantView, incumbent: Incumbent, rng: Random) -> list[float]:
    """Reviews, or else due times, thinned or filled in to suit the length of the plan's runs."""
    horizon, review = plant.params.horizon, plant.params.review_period
    routings = [booking.routing for booking in incumbent.movable] or plant.usable
    least = [plant.duration(r, plant.routings[r].min_batches) + plant.routings[r].setup for r in routings]
    length = max(_CYCLES_A_PERIOD * median(least), horizon / _MAX_PERIODS)
    if review:
        length = review * math.ceil(length / review / 2)
        return [0.0, *np.arange(plant.params.first_review, horizon - EPS, length).tolist(), horizon]
    runs = [booking.end - booking.start for booking in incumbent.movable]
    length = max(length, rng.uniform(1, 3) * median(runs or [0.0]))
    bounds = [0.0]
    for due in [*np.unique(column(plant.problem.demands, "due").clip(0, horizon)).tolist(), horizon]:
        if due - bounds[-1] >= length / 2:
            pieces = max(1, min(4, int((due - bounds[-1]) / length / 2)))
            bounds += np.linspace(bounds[-1], due, pieces + 1)[1:].tolist()
    return bounds if bounds[-1] == horizon else [*bounds, horizon]


def _neighbours(plant: PlantView, routing: int, *, by_material: bool) -> list[int]:
    if not by_material:
        return [other for facility in plant.families[routing] for other in plant.routings_on[facility]]
    return [
        other
        for line in plant.lines[routing]
        for other in (*plant.makers[line.product], *(plant.users[line.product] if line.amount > 0 else ()))
    ]


def _related(plant: PlantView, first: list[int], material_share: float, rng: Random) -> Iterator[int]:
    """Routings outward from the first ones: along the bill of materials, or to those on the same facility."""
    seen: set[int] = set()
    reached: tuple[list[int], list[int]] = (first.copy(), [])
    while any(reached):
        wanted, other = reached if rng.random() < material_share or not seen else reached[::-1]
        queue = wanted or other
        routing = queue.pop(int(rng.random() ** 2 * len(queue)))
        if routing not in seen:
            seen.add(routing)
            yield routing
            for queue, by_material in zip(reached, (True, False), strict=True):
                queue += [r for r in _neighbours(plant, routing, by_material=by_material) if r not in seen]


def whole_plan(plant: PlantView, incumbent: Incumbent, rng: Random) -> Subproblem | None:
    """Every routing is free in every period. None if periods hold so few batches that order matters most."""
    bounds = period_bounds(plant, incumbent, rng)
    if bounds[-1] / len(bounds) < _CYCLES_FOR_ROUGH_PLAN * median(
        plant.routings[r].cycle for r in plant.usable
    ):
        return None
    return Subproblem(bounds, plant.usable, bounds[0], bounds[-1], incumbent.movable, 0.0)


def draw_subproblem(plant: PlantView, incumbent: Incumbent, size: float, rng: Random) -> Subproblem:
    """One with about `size` pairs of a free routing and a period: short and wide, or long and narrow."""
    bounds = period_bounds(plant, incumbent, rng)
    periods = len(bounds) - 1
    if incumbent.costly_unmet and rng.random() < 0.5:
        demand = rng.choice(incumbent.costly_unmet)
        routing, centre = rng.choice(plant.makers[demand.product]), bisect_right(bounds, demand.due) - 1
    elif incumbent.movable and rng.random() < 0.8:
        seed = rng.choice(incumbent.movable)
        routing, centre = seed.routing, bisect_right(bounds, seed.start) - 1
    else:
        routing, centre = rng.choice(plant.usable), rng.randrange(periods)
    shortest = max(3.0, size / len(plant.usable))
    length = min(periods, round(shortest * max(1.0, size / 2 / shortest) ** rng.random()))
    first = min(max(0, centre - rng.randrange(length)), periods - length)
    related = _related(plant, [routing], rng.choice((0.0, 0.5, 1.0, 1.0)), rng)
    free = [r for _, r in zip(range(max(2, round(size / length))), related, strict=False)]
    margin = round(length * _MARGIN) + 1
    window = bounds[max(0, first - margin) : first + length + margin + 1]
    released: dict[ScheduledLot, None] = {}
    facilities: set[int] = set()
    for other in chain(free, _related(plant, free, 0.8, rng)):
        if len(released) + 2 * len(facilities) > _RELEASED * size and other not in free:
            break
        for facility in plant.families[other].keys() - facilities:
            facilities.add(facility)
            for booking in incumbent.on_facility[facility]:
                if (
                    booking.position >= 0
                    and window[0] - EPS <= booking.start
                    and booking.end <= window[-1] + EPS
                ):
                    released[booking] = None
    usable = set(plant.usable)
    movable = [booking for booking in released if booking.routing in usable]
    return Subproblem(window, free, bounds[first], bounds[first + length], movable, rng.choice((0.0, 0.75)))
