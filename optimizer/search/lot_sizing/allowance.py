"""Work counted in evaluations, each about as long as a move of the local search."""

import math
import time


class Allowance:
    """What one call may spend. Given `evaluations`, the clock plays no part."""

    def __init__(self, seconds: float, evaluations: int | None) -> None:
        self._deadline = time.monotonic() + seconds if evaluations is None else math.inf
        self._evaluations = math.inf if evaluations is None else evaluations
        self.spent = 0.0

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    @property
    def evaluations_left(self) -> float:
        return self._evaluations - self.spent

    @property
    def left(self) -> float:
        """In evaluations, whichever way it is limited."""
        return min(self.evaluations_left, self.seconds_left / 50e-6)
