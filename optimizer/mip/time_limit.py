"""The one stopping clock of the integer programs and the bound."""

import math
import time
from collections.abc import Callable

from optimizer.options import Progress

_REPORT_SECONDS = 0.2


class OutOfTimeError(Exception):
    """Ends work that is of no use unless it is finished."""


class TimeLimit:
    """So many seconds from now, or less if `should_stop` says so."""

    def __init__(
        self,
        seconds: float,
        should_stop: Callable[[], bool] = lambda: False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.allowed, self.interrupted = seconds, False
        self._should_stop, self._clock, self._began = should_stop, clock, clock()

    @property
    def seconds(self) -> float:
        return self._clock() - self._began

    @property
    def seconds_left(self) -> float:
        self.interrupted = self.interrupted or self._should_stop()
        return 0.0 if self.interrupted else max(0.0, self.allowed - self.seconds)

    def is_over(self, until: float = math.inf) -> bool:
        """Whether to stop, at the latest `until` so many seconds have passed."""
        return not self.seconds_left or self.seconds >= until

    def check(self, until: float = math.inf) -> None:
        if self.is_over(until):
            raise OutOfTimeError

    def part(self, share: float, most: float = math.inf) -> float:
        """A share of the seconds that are left. Without a limit on them, the clock decides nothing."""
        return min(most, share * self.seconds_left) if self.allowed < math.inf else math.inf


class SolveMonitor(TimeLimit):
    """A method's time limit, which also records the costs found and keeps the user informed."""

    def __init__(
        self, seconds: float, report: Callable[[Progress], None], should_stop: Callable[[], bool]
    ) -> None:
        super().__init__(seconds, should_stop)
        self.history: list[Progress] = []
        self.evaluations = 0
        self._report, self._reported = report, 0.0
        self._paused_at: float | None = None

    def is_over(self, until: float = math.inf) -> bool:
        if self.seconds > self._reported + _REPORT_SECONDS:
            self.report(self.history[-1].best_cost if self.history else None)
        return super().is_over(until)

    def note(self, cost: float) -> None:
        """A plan of this cost has been found."""
        if cost < math.inf and (not self.history or cost < (self.history[-1].best_cost or 0.0)):
            self.history.append(self._progress(cost))

    def hear(self, news: Progress) -> None:
        """From the default search. As there, the time that it spends compiling does not count."""
        if self._paused_at is not None:
            self._began, self._paused_at = self._clock() - self._paused_at, None
        if news.phase == "compiling":
            self._report(news)
            self._paused_at = self.seconds
        elif news.best_cost is not None:
            self.note(news.best_cost)

    def report(self, cost: float | None) -> Progress:
        self._reported = self.seconds
        self._report(progress := self._progress(cost))
        return progress

    def _progress(self, cost: float | None) -> Progress:
        share = min(1.0, self.seconds / self.allowed) if self.allowed else 1.0
        return Progress("searching", self.seconds, self.evaluations, cost, share)
