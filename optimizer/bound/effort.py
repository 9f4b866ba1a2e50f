"""How much work a bound may take."""

import time
from collections.abc import Callable


class OutOfTimeError(Exception):
    pass


class Effort:
    """Seconds of the calling thread's processor time.

    A `counted` effort goes by the solvers' estimates instead of the clock, so that its bound repeats.
    """

    def __init__(
        self, seconds: float, *, counted: bool = False, should_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.counted = counted
        self.should_stop = should_stop
        self._seconds = seconds
        self._estimated = 0.0
        self._began = time.thread_time()

    @property
    def left(self) -> float:
        if self.should_stop():
            return 0.0
        return self._seconds - (self._estimated if self.counted else time.thread_time() - self._began)

    def note(self, estimated_seconds: float) -> None:
        self._estimated += estimated_seconds

    def spend(self, estimated_seconds: float) -> None:
        """For work that is of no use unless it is finished."""
        if self.left <= 0:
            raise OutOfTimeError
        self.note(estimated_seconds)
