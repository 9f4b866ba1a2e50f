"""Cutting a stage of the search into legs."""

import math
from collections.abc import Iterator
from random import Random

from optimizer.budget import Budget
from optimizer.memetic.legs import Pace

_LONGEST_LEG_SECONDS = 0.7
_FEWEST_LEGS, _SHORTEST_LEG = 12, 100


class Pacer:
    def __init__(self, budget: Budget, rng: Random, islands: int, workers: int) -> None:
        self._budget, self._rng, self.islands = budget, rng, islands
        self._rounds = math.ceil(islands / workers)

    def _paces(self, evaluations: int | None, seconds: float, first: float, last: float) -> list[Pace]:
        counts = [
            None if evaluations is None else (evaluations + island) // self.islands
            for island in range(self.islands)
        ]
        return [
            Pace(self._rng.getrandbits(31), count, seconds / self._rounds, first, last) for count in counts
        ]

    def stage(self, share: float, longest_leg: int) -> Iterator[list[Pace]]:
        """One pace an island for each leg of a stage that takes this share of what is left."""
        budget = self._budget
        if budget.is_counted:
            total, done = math.ceil(share * budget.evaluations_left), 0
            leg = self.islands * min(longest_leg, max(_SHORTEST_LEG, total // self.islands // _FEWEST_LEGS))
            while done < total and not budget.is_spent:
                count = min(leg, total - done)
                yield self._paces(count, budget.seconds_left, done / total, (done + count) / total)
                done += count
            return
        began, length = budget.seconds, share * budget.seconds_left
        leg_seconds = min(_LONGEST_LEG_SECONDS * self._rounds, max(0.1, length / _FEWEST_LEGS))
        while (elapsed := budget.seconds - began) < length and not budget.is_spent:
            seconds = min(leg_seconds, length - elapsed)
            yield self._paces(None, seconds, elapsed / length, (elapsed + seconds) / length)
