"""When a search ends, and the record of how it went."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from optimizer.encoding import Solution
from optimizer.options import Progress, SearchOptions


class Budget:
    """The time and evaluations that a search has left, and its incumbent."""

    def __init__(
        self,
        options: SearchOptions,
        on_progress: Callable[[Progress], None],
        should_stop: Callable[[], bool],
        seconds_spent: float = 0.0,
    ) -> None:
        self._seconds = options.time_limit
        self._evaluations = math.inf if options.evaluations is None else options.evaluations
        self._seconds_kept, self._evaluations_kept = 0.0, 0
        self._on_progress, self._should_stop = on_progress, should_stop
        self._began = time.monotonic() - seconds_spent
        self.evaluations = 0
        self.best: Solution | None = None
        self.history: list[Progress] = []
        self.interrupted = False

    @property
    def is_counted(self) -> bool:
        """Whether evaluations rather than the clock pace the search, which makes it repeatable."""
        return self._evaluations < math.inf

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._seconds - self._seconds_kept - self.seconds

    @property
    def evaluations_left(self) -> float:
        return self._evaluations - self._evaluations_kept - self.evaluations

    @contextmanager
    def keeping(self, share_of_seconds: float, share_of_evaluations: float) -> Iterator[None]:
        """Within the block, these shares of what is left are kept back for later."""
        if self._seconds < math.inf:
            self._seconds_kept = share_of_seconds * max(0.0, self.seconds_left)
        if self.is_counted:
            self._evaluations_kept = int(share_of_evaluations * max(0.0, self.evaluations_left))
        try:
            yield
        finally:
            self._seconds_kept, self._evaluations_kept = 0.0, 0

    def is_interrupted(self) -> bool:
        self.interrupted = self.interrupted or self._should_stop()
        return self.interrupted

    @property
    def is_spent(self) -> bool:
        """Never before there is a plan."""
        is_over = self.is_interrupted() or min(self.seconds_left, self.evaluations_left) <= 0
        return is_over and self.best is not None

    @property
    def solution(self) -> Solution:
        if self.best is None:
            raise RuntimeError("the schedule builder found no valid plan, not even the empty one")
        return self.best

    @property
    def share_done(self) -> float:
        """By the count alone where that paces the search."""
        if self.is_counted:
            return min(1.0, self.evaluations / max(1, self._evaluations))
        return min(1.0, self.seconds / self._seconds) if self._seconds else 1.0

    def progress(self) -> Progress:
        share = min(1.0, max(self.share_done, self.seconds / self._seconds if self._seconds else 1.0))
        return Progress(
            "searching", self.seconds, self.evaluations, self.best.cost if self.best else None, share
        )

    def record(self, evaluations: int, found: Solution | None) -> None:
        self.evaluations += evaluations
        if found and found.cost < math.inf and (self.best is None or found.rank < self.best.rank):
            self.best = found
            self.history.append(self.progress())
        self._on_progress(self.progress())
