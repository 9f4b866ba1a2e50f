"""Bounds a line by its cheapest path through the slots, which may skip or repeat pieces, at a price."""

import math

import numpy as np
from numpy.typing import NDArray

from optimizer.bound.effort import BoundEffort
from optimizer.bound.line import DiscreteLine

Vector = NDArray[np.float64]
_SHARE_OF_EFFORT = 0.9
_SECONDS_PER_SLOT, _SECONDS_PER_CELL = 1.2e-5, 6e-9
_FIRST_STEP, _LEAST_STEP, _LONGER, _SHORTER, _STALL_STEPS = 0.2, 1e-4, 1.1, 0.66, 15
_NEWEST = 0.05  # the latest path's share in the direction


def line_bound(line: DiscreteLine, effort: BoundEffort) -> float:
    """Sets the prices by Barahona and Anbil's volume algorithm. Any prices give a true bound."""
    paths, until = _Paths(line), effort.seconds_left * (1 - _SHARE_OF_EFFORT)
    each = len(line.costs) * _SECONDS_PER_SLOT + line.costs.size * _SECONDS_PER_CELL
    scale = float(line.switches.min(axis=0).mean() + np.median(line.costs[0]) / len(line.costs)) or 1.0
    prices = line.costs.min(axis=0) + scale / 2
    best, direction = paths.cheapest(prices)
    step, failures = _FIRST_STEP, 0
    while effort.seconds_left > until and step > _LEAST_STEP and direction.any():
        effort.note(each)
        aim = 0.1 * max(abs(best), scale * len(prices) / 2)
        tried = prices + step * aim / (direction @ direction) * direction
        bound, missing = paths.cheapest(tried)
        if bound > best:
            step = min(2.0, step * _LONGER) if missing @ direction >= 0 else step
            best, prices, failures = bound, tried, 0
        elif (failures := failures + 1) % _STALL_STEPS == 0:
            step *= _SHORTER
        direction = _NEWEST * missing + (1 - _NEWEST) * direction
    numbers = np.concatenate([line.costs.ravel(), line.switches.ravel()])
    is_whole = not (numbers[np.isfinite(numbers)] % 1).any()
    best -= 1e-9 * abs(best)
    return min(math.ceil(best) if is_whole else best, line.escape)


class _Paths:
    """The subproblem of a line: a shortest path over slots and pieces."""

    def __init__(self, line: DiscreteLine) -> None:
        self._line = line
        self._is_first = np.diff(line.articles, prepend=-1) > 0
        self._firsts = np.flatnonzero(self._is_first)
        self._staying = np.where(self._is_first, np.inf, 0.0)

    def cheapest(self, prices: Vector) -> tuple[float, Vector]:
        """The bound at these prices, and how many times too few the path makes each piece."""
        articles, switches = self._line.articles, self._line.switches
        costs = self._line.costs - prices
        # By the slots used so far and the last piece made, which stands one place to the right.
        reached = np.full((len(costs) + 1, len(prices) + 1), np.inf)
        lasts = np.zeros(len(switches))  # by article, and 0 for the initial state
        for before, after, cost in zip(reached, reached[1:, 1:], costs, strict=False):
            np.minimum.reduceat(before[1:], self._firsts, out=lasts[:-1])
            entering = np.minimum.reduce(lasts[:, None] + switches)
            np.minimum(entering[articles], before[:-1] + self._staying, out=after)
            after += cost
            np.minimum(after, before[1:], out=after)
        return float(reached[-1].min() + prices.sum()), 1.0 - self._made(reached[:, 1:])

    def _made(self, reached: Vector) -> Vector:
        articles, switches = self._line.articles, self._line.switches
        made, slot, piece = np.zeros(len(articles)), len(reached) - 1, int(reached[-1].argmin())
        while True:
            made[piece] += 1
            while reached[slot - 1, piece] == reached[slot, piece]:
                slot -= 1
            slot -= 1
            arriving = reached[slot] + switches[:-1, articles[piece]][articles]
            if not self._is_first[piece]:
                arriving[piece - 1] = reached[slot, piece - 1]
            before = int(arriving.argmin())
            if arriving[before] >= switches[-1, articles[piece]]:
                return made
            piece = before
