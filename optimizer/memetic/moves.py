"""Counts what each kind of move earns, and draws more often those that earn most for their effort."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.local.annealing import MOVES

_MEMORY = 0.85
_EVENLY_DRAWN_SHARE = 0.25


class MoveStatistics:
    def __init__(self) -> None:
        self._earnings, self._effort = np.zeros(len(MOVES)), np.zeros(len(MOVES))
        self.totals: dict[str, Counter[str]] = {move: Counter() for move in MOVES}

    def add(self, tallies: NDArray[Any]) -> None:
        self._earnings = _MEMORY * self._earnings + tallies["earned"] / max(1e-9, tallies["earned"].sum())
        self._effort = _MEMORY * self._effort + tallies["effort"]
        for move, tally in zip(MOVES, tallies, strict=True):
            self.totals[move].update(
                {field: tally[field].item() for field in ("tried", "improved", "earned")}
            )

    @property
    def weights(self) -> NDArray[Any]:
        returns = (self._earnings + 1e-3) / np.maximum(1.0, self._effort)
        shares: NDArray[Any] = returns / returns.sum()
        return _EVENLY_DRAWN_SHARE / len(MOVES) + (1 - _EVENLY_DRAWN_SHARE) * shares
