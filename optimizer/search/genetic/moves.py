"""Counts what each kind of move earns, and draws more often those that earn most for their effort."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.search.local.annealing import MOVES

_MEMORY = 0.85
_EVENLY_DRAWN_SHARE = 0.25


class MoveStatistics:
    """The recent earnings and effort of each kind of move, and their totals."""

    def __init__(self) -> None:
        self._earnings, self._effort = np.zeros(len(MOVES)), np.zeros(len(MOVES))
        self.totals: dict[str, Counter[str]] = {move: Counter() for move in MOVES}

    def add(self, move_counts: NDArray[Any]) -> None:
        self._earnings = _MEMORY * self._earnings + move_counts["earned"] / max(
            1e-9, move_counts["earned"].sum()
        )
        self._effort = _MEMORY * self._effort + move_counts["effort"]
        for move, counts in zip(MOVES, move_counts, strict=True):
            self.totals[move].update(
                {field: counts[field].item() for field in ("tried", "improved", "earned")}
            )

    @property
    def weights(self) -> NDArray[Any]:
        returns = (self._earnings + 1e-3) / np.maximum(1.0, self._effort)
        shares: NDArray[Any] = returns / returns.sum()
        return _EVENLY_DRAWN_SHARE / len(MOVES) + (1 - _EVENLY_DRAWN_SHARE) * shares
