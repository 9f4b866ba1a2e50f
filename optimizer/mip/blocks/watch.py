"""Keeps the time of a solve, notices Ctrl-C and reports progress."""

import time
from collections.abc import Callable

from optimizer.mip.program import Answer
from optimizer.options import Progress, SearchOptions

_REPORT_EVERY = 0.25


class Watch:
    def __init__(
        self, options: SearchOptions, report: Callable[[Progress], None], should_stop: Callable[[], bool]
    ) -> None:
        self._limit = options.time_limit
        self._report, self._should_stop = report, should_stop
        self._began = self._reported = time.monotonic()
        self.kept_back = 0.0  # seconds, for what follows the search
        self.interrupted = False
        self.best_cost: float | None = None
        self.solutions = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._limit - self.kept_back - self.seconds

    def progress(self) -> Progress:
        share = min(1.0, self.seconds / self._limit) if self._limit else 1.0
        return Progress("searching", self.seconds, self.solutions, self.best_cost, share)

    def is_over(self) -> bool:
        if time.monotonic() - self._reported > _REPORT_EVERY:
            self._reported = time.monotonic()
            self._report(self.progress())
        self.interrupted = self.interrupted or self._should_stop()
        return self.interrupted or self.seconds_left <= 0

    def note(self, answer: Answer) -> None:
        if answer.values is not None and (self.best_cost is None or answer.cost < self.best_cost):
            self.best_cost, self.solutions = answer.cost, self.solutions + 1
