"""Where the method stands: its time, its best plan and its bound."""

import math
import time
from collections.abc import Callable

from domain.model.network import Network
from domain.model.plan import Plan
from domain.rules import Verdict, check
from optimizer.options import Progress, Proof, SearchOptions, SearchResult, proves

_REPORT_SECONDS = 0.2


def _rank(verdict: Verdict) -> tuple[int, bool, float]:
    return len(verdict.violations), bool(verdict.warnings), verdict.cost


class Standing:
    def __init__(
        self,
        network: Network,
        options: SearchOptions,
        report: Callable[[Progress], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self._network, self._report, self._should_stop = network, report, should_stop
        self.allowed = options.time_limit
        self._began = time.monotonic()
        self._reported = -math.inf
        self._paused_at: float | None = None
        self._history: list[Progress] = []
        self.plan = Plan(campaigns=tuple(network.fixed.values()))
        self.verdict = check(network, self.plan)
        self._bound = -math.inf
        self.evaluations = 0
        self.interrupted = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def has_plan(self) -> bool:
        """Whether the best plan keeps every rule, and so is one of those that the model compares."""
        return not (self.verdict.violations or self.verdict.warnings)

    @property
    def is_proven(self) -> bool:
        return self.has_plan and proves(self._bound, self.verdict.cost)

    def is_over(self, until: float = math.inf) -> bool:
        """Whether to stop, at the latest after `until` seconds. It also keeps the user informed."""
        self.interrupted = self.interrupted or self._should_stop()
        if self.seconds > self._reported + _REPORT_SECONDS:
            self._reported = self.seconds
            self._report(self._progress(self._history[-1].best_cost if self._history else None))
        return self.interrupted or self.seconds >= min(until, self.allowed)

    def part(self, share: float, most: float) -> float:
        """A share of the seconds that are left. Without a limit on them, the clock decides nothing."""
        return (
            min(most, share * max(0.0, self.allowed - self.seconds)) if self.allowed < math.inf else math.inf
        )

    def hear(self, news: Progress) -> None:
        """From the default search. As there, the time that it spends compiling does not count."""
        if self._paused_at is not None:
            self._began, self._paused_at = time.monotonic() - self._paused_at, None
        if news.phase == "compiling":
            self._report(news)
            self._paused_at = self.seconds
        elif news.best_cost is not None:
            self.note(news.best_cost)

    def note(self, cost: float) -> None:
        """A plan of this cost has been found."""
        last = self._history[-1].best_cost if self._history else None
        if last is None or cost < last:
            self._history.append(self._progress(cost))

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def offer(self, plan: Plan) -> None:
        verdict = check(self._network, plan)
        if _rank(verdict) <= _rank(self.verdict):
            self.plan, self.verdict = plan, verdict
            self.note(verdict.cost)

    def result(self, covers: str) -> SearchResult:
        cost = self.verdict.cost
        end = self._progress(cost)
        self._report(end)
        least = cost if self.is_proven else max(0.0, self._bound)
        proof = Proof(least, covers) if self.has_plan and self._bound > -math.inf else None
        history = (*(step for step in self._history if (step.best_cost or 0.0) >= cost), end)
        return SearchResult(
            self.plan, cost, end.evaluations, end.seconds, history, self.interrupted, proof=proof
        )

    def _progress(self, cost: float | None) -> Progress:
        share = min(1.0, self.seconds / self.allowed) if self.allowed else 1.0
        return Progress("searching", self.seconds, self.evaluations, cost, share)
