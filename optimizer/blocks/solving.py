"""Builds the model, solves it within the time allowed, and says what that proves."""

import math
import time
from collections.abc import Callable

from domain.errors import InputError
from domain.network import Network
from optimizer.blocks.lines import lines_of, period_length
from optimizer.blocks.model import BlockModel
from optimizer.blocks.plans import Priced, best_plan, idle_plan
from optimizer.blocks.refusals import require_block_lines
from optimizer.options import DEFAULT_SECONDS, Progress, Proof, SearchOptions, SearchResult
from optimizer.program import Answer, Program

_MOST_ENTRIES = 5_000_000
_REPORT_EVERY = 0.25


class _OutOfTimeError(Exception):
    pass


class _Watch:
    """Keeps the time, notices Ctrl-C and reports progress."""

    def __init__(
        self, options: SearchOptions, report: Callable[[Progress], None], should_stop: Callable[[], bool]
    ) -> None:
        unlimited = DEFAULT_SECONDS if options.evaluations is None else math.inf
        self._limit = unlimited if options.seconds is None else options.seconds
        self._report, self._should_stop = report, should_stop
        self._began = self._reported = time.monotonic()
        self.interrupted = False
        self.best_cost: float | None = None
        self.nodes = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._limit - self.seconds

    def progress(self) -> Progress:
        share = min(1.0, self.seconds / self._limit) if self._limit else 1.0
        return Progress("searching", self.seconds, self.nodes, self.best_cost, share)

    def is_over(self) -> bool:
        if time.monotonic() - self._reported > _REPORT_EVERY:
            self._reported = time.monotonic()
            self._report(self.progress())
        self.interrupted = self.interrupted or self._should_stop()
        return self.interrupted or self.seconds_left <= 0

    def note(self, answer: Answer) -> None:
        self.best_cost, self.nodes = answer.cost, answer.nodes

    def while_building(self, program: Program) -> None:
        if program.entries > _MOST_ENTRIES:
            raise InputError(
                "settings: the model is too large for block planning; "
                "lengthen block_period or review_period, or shorten block_lead or the horizon"
            )
        if self.is_over():
            raise _OutOfTimeError


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    watch = _Watch(options, report, should_stop)
    require_block_lines(network)
    period = period_length(network)
    best, proof = idle_plan(network), None
    try:
        model = BlockModel(network, lines_of(network, period, watch.is_over), period, watch.while_building)
    except _OutOfTimeError:
        _require_something(watch)
    else:
        answer = _search(model, options, watch)
        if answer.values is None:
            _require_something(watch)
        elif not best.beats(found := best_plan(model, answer, watch.is_over)):
            best = found
        proof = _proof(model, period, answer, best)
    watch.best_cost = best.cost
    report(end := watch.progress())
    return SearchResult(
        best.plan, best.cost, max(1, watch.nodes), end.seconds, (end,), watch.interrupted, proof=proof
    )


def _require_something(watch: _Watch) -> None:
    if not watch.interrupted:
        raise InputError(
            f"block planning found no plan in {watch.seconds:.1f} s; "
            "allow more --seconds, or lengthen block_period"
        )


def _search(model: BlockModel, options: SearchOptions, watch: _Watch) -> Answer:
    limits = {} if options.evaluations is None else {"mip_max_nodes": min(options.evaluations, 2**31 - 1)}
    # Timing and checking the plan takes about as long as building did.
    seconds = max(watch.seconds_left - watch.seconds, watch.seconds_left / 2)
    answer = model.program.solve(
        seconds, should_stop=watch.is_over, on_solution=watch.note, random_seed=options.seed % 2**31, **limits
    )
    if answer.status == "infeasible":
        raise InputError("mandates: no plan with these blocks meets them all and keeps the fixed campaigns")
    watch.nodes = answer.nodes
    return answer


def _proof(model: BlockModel, period: float, answer: Answer, best: Priced) -> Proof | None:
    network = model.network
    if best.is_invalid or not answer.bound > 0 and answer.status != "optimal":
        return None
    limits = [f"{'these' if network.tables.blocks else 'derived'} blocks in periods of {period:g} hours"]
    if any(row.overtime_cost for row in network.tables.downtimes):
        limits.append("no overtime")
    if any(stock.limits_late_deliveries for stock in model.stocks):
        limits.append("late deliveries at period ends")
    # The plan may deliver sooner than the model can, and so cost less than all that the proof covers.
    return Proof(min(answer.bound, best.cost), f"with {' and '.join(limits)}")
