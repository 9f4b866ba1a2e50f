"""How much work a bound may take."""

import time
from collections.abc import Callable

from optimizer.mip.time_limit import TimeLimit


class BoundEffort(TimeLimit):
    """Seconds of the calling thread's processor time.

    A `counted` effort goes by the solvers' estimates instead of the clock, so that its bound repeats.
    """

    def __init__(
        self, seconds: float, *, counted: bool = False, should_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.counted, self._estimated = counted, 0.0
        super().__init__(seconds, should_stop, (lambda: self._estimated) if counted else time.thread_time)

    def note(self, estimated_seconds: float) -> None:
        self._estimated += estimated_seconds
