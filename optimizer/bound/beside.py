"""Works out a bound in a thread while a search runs."""

import logging
import math
import time
from collections.abc import Callable
from threading import Event, Thread

from domain.model.network import Network
from optimizer.bound import BoundEffort, lower_bound
from optimizer.mip.time_limit import TimeLimit
from optimizer.options import DEFAULT_SECONDS, Progress, SearchOptions

_SHARE = 0.1
_EVALUATIONS_PER_SECOND = 20_000  # only turns a number of plans into an effort
_LEAST_SECONDS, _MIN_WAIT_SECONDS = 0.1, 1.0
# These solve in this process, where the bound would slow them down, and often finish within seconds.
_HEAD_START = {"blocks": 3.0, "exact": 3.0}


def _seconds_for(options: SearchOptions) -> float:
    seconds = options.seconds or DEFAULT_SECONDS
    if options.evaluations:
        seconds = min(seconds, options.evaluations / _EVALUATIONS_PER_SECOND)
    return max(_LEAST_SECONDS, seconds * _SHARE)


def _head_start(options: SearchOptions) -> float | None:
    """None: until the search is under way. Sharing the interpreter would hold up its first plan."""
    if options.method not in _HEAD_START:
        return None
    return min(_HEAD_START[options.method], (options.seconds or DEFAULT_SECONDS) / 2)


class BackgroundBound:
    """Its thread starts at once, and begins work when the search is under way."""

    def __init__(self, network: Network, options: SearchOptions) -> None:
        self._found, self._stop, self._began = 0.0, Event(), time.monotonic()
        self._is_counted = options.evaluations is not None and options.seconds is None
        self.error: Exception | None = None
        self._may_begin = Event()
        self._head_start = _head_start(options)
        # A network of its own, whose lazy indexes no other thread is filling.
        arguments = Network(network.tables), _seconds_for(options)
        self._thread = Thread(target=self._work, args=arguments, name="lower bound")
        self._thread.start()

    def hear(self, progress: Progress) -> None:
        if self._head_start is None and progress.phase == "searching":
            self._may_begin.set()

    def _work(self, network: Network, seconds: float) -> None:
        self._may_begin.wait(self._head_start)
        effort = BoundEffort(seconds, counted=self._is_counted, should_stop=self._stop.is_set)
        try:
            self._found = lower_bound(network, effort)
        except Exception as error:  # no reason to lose the plan
            logging.getLogger(__name__).exception("Could not work out a lower bound")
            self.error = error

    def wait(self, should_stop: Callable[[], bool]) -> None:
        """A search that ends early is not held up for long, unless its result is meant to repeat."""
        self._may_begin.set()
        grace = max(_MIN_WAIT_SECONDS, (time.monotonic() - self._began) * _SHARE)
        limit = TimeLimit(math.inf if self._is_counted else grace, should_stop)
        while self._thread.is_alive() and not limit.is_over():
            self._thread.join(0.05)

    def stop(self) -> float:
        """The best bound so far."""
        self._stop.set()
        self._may_begin.set()
        self._thread.join()
        return self._found
