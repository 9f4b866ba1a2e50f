"""What a further delivery can take where the total stock does not tell, since lots differ in age."""

from bisect import insort
from collections.abc import Callable, Iterable
from functools import cached_property

from domain.model.clock import TIME_TOLERANCE
from domain.rules.movements import DEPARTURE, Movement
from domain.rules.stock import lacking_in

_CORRECTIONS = 4
_HALVINGS = 45


class LotBalance:
    """One stock point's movements, followed lot by lot. From `purchase` on, only a departure can lack."""

    def __init__(self, movements: Iterable[Movement], purchase: float, tolerance: float) -> None:
        self._movements, self._purchase, self._noise = list(movements), purchase, tolerance / 1000

    def add(self, delivery: Movement) -> None:
        """Takes one that fits."""
        insort(self._movements, delivery)
        vars(self).pop("_lacking_anyway", None)

    def fits(self, deliveries: Iterable[Movement]) -> bool:
        """Whether they get all that they ask for, and leave nobody shorter."""
        return self._excess(deliveries) <= self._noise

    def most(self, delivery: Callable[[float], Movement], wanted: float) -> float:
        """The largest quantity up to `wanted` with which the delivery fits."""
        for _ in range(_CORRECTIONS):  # taking a unit less saves at most a unit, so this never overshoots
            if (excess := self._excess([delivery(wanted)])) <= self._noise:
                return wanted
            if (wanted := wanted - excess) <= self._noise:
                return 0.0
        low, high = 0.0, wanted
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.fits([delivery(middle)]) else (low, middle)
        return low

    def _excess(self, deliveries: Iterable[Movement]) -> float:
        return self._lacking(sorted([*self._movements, *deliveries])) - self._lacking_anyway

    @cached_property
    def _lacking_anyway(self) -> float:
        return self._lacking(self._movements)

    def _lacking(self, movements: list[Movement]) -> float:
        until = self._purchase - TIME_TOLERANCE
        return sum(lack for move, lack in lacking_in(movements) if move[3] < until or move[1] == DEPARTURE)
