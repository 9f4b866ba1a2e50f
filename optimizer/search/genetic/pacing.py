"""Cutting a stage of the search into epochs."""

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from optimizer.budget import Budget
from optimizer.search.effort import Pace

_MIN_EPOCHS = 12


class EpochLength(NamedTuple):
    """Of one island's epoch: in seconds, or in evaluations where those pace the search."""

    seconds: float
    evaluations: int


_SHORTEST = EpochLength(0.05, 100)


class Pacer:
    """Shares the budget out among stages, epochs and islands."""

    def __init__(self, budget: Budget, rng: Random, islands: int, workers: int) -> None:
        self._budget, self._rng, self.islands = budget, rng, islands
        self._islands_a_worker = math.ceil(islands / workers)

    def _paces(self, evaluations: int | None, seconds: float, first: float, last: float) -> list[Pace]:
        counts = [
            None if evaluations is None else (evaluations + k) // self.islands for k in range(self.islands)
        ]
        return [
            Pace(self._rng.getrandbits(31), n, seconds / self._islands_a_worker, first, last) for n in counts
        ]

    def stage(self, share: float, longest: EpochLength, fewest: int = _MIN_EPOCHS) -> Iterator[list[Pace]]:
        """One pace an island for each epoch of a stage that takes this share of what is left."""
        by = self._by_evaluations if self._budget.is_counted else self._by_clock
        return by(share, longest, fewest)

    def _by_evaluations(self, share: float, longest: EpochLength, fewest: int) -> Iterator[list[Pace]]:
        total, done = math.ceil(share * self._budget.evaluations_left), 0
        each = min(longest.evaluations, max(_SHORTEST.evaluations, total // self.islands // fewest))
        while done < total and not self._budget.is_spent:
            count = int(min(each * self.islands, total - done, self._budget.evaluations_left))
            yield self._paces(count, self._budget.seconds_left, done / total, (done + count) / total)
            done += count

    def _by_clock(self, share: float, longest: EpochLength, fewest: int) -> Iterator[list[Pace]]:
        began, length = self._budget.seconds, share * self._budget.seconds_left
        each = min(longest.seconds * self._islands_a_worker, max(_SHORTEST.seconds, length / fewest))
        while (elapsed := self._budget.seconds - began) < length - 0.01 and not self._budget.is_spent:
            seconds = min(each, length - elapsed)
            yield self._paces(None, seconds, elapsed / length, (elapsed + seconds) / length)
