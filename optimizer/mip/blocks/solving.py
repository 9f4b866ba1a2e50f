"""Builds the model, solves it within the time allowed, and says what that proves."""

from collections.abc import Callable
from functools import partial

from domain.model.errors import InputError
from domain.model.network import Network
from optimizer.mip.blocks.lines import lines_of, period_length
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.blocks.plans import best_plan, idle_plan
from optimizer.mip.blocks.refusals import require_block_lines
from optimizer.mip.blocks.search import search
from optimizer.mip.program import Answer, Program
from optimizer.mip.promises import CheckedPlan, promise_limit
from optimizer.mip.stock import worth_buying_ahead
from optimizer.mip.time_limit import OutOfTimeError, SolveMonitor
from optimizer.options import Progress, Proof, SearchOptions, SearchResult

_MAX_ENTRIES = 3_000_000
_LARGEST_NUMBER = 1e13


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    """Ctrl-C before there is a solution gives a plan of the fixed campaigns alone."""
    monitor = SolveMonitor(options.time_limit, report, should_stop)
    require_block_lines(network)
    try:
        best, proof = _solve(network, options, monitor)
    except OutOfTimeError:
        if not monitor.interrupted:
            raise InputError(
                f"block planning found no plan in {monitor.seconds:.1f} s; raise the limit of the search, "
                "or make the model smaller with a longer block_period or a shorter block_lead"
            ) from None
        best, proof = idle_plan(network), None
    monitor.evaluations = len(monitor.history)
    end = monitor.report(best.cost)
    return SearchResult(
        best.plan, best.cost, max(1, end.evaluations), end.seconds, (end,), monitor.interrupted, proof=proof
    )


def _solve(
    network: Network, options: SearchOptions, monitor: SolveMonitor
) -> tuple[CheckedPlan, Proof | None]:
    period = period_length(network)
    model = BlockModel(
        network, lines_of(network, period, monitor.is_over), period, partial(_may_go_on, monitor)
    )
    if (largest := model.program.largest_number) > _LARGEST_NUMBER:
        raise InputError(
            f"a cost or quantity of {largest:g} is too large for block planning; use larger units"
        )
    # Trimming, timing and checking the plan each take about as long as building did.
    monitor.allowed -= min(3 * monitor.seconds, monitor.seconds_left / 2)
    answer = search(model, options, monitor)
    monitor.allowed = options.time_limit
    if answer.status == "infeasible":
        raise InputError("mandates: no plan with these blocks meets them all and keeps the fixed campaigns")
    if answer.values is None:
        raise OutOfTimeError
    best = best_plan(model, answer, monitor)
    return best, _proof(model, period, answer, best)


def _may_go_on(monitor: SolveMonitor, program: Program) -> None:
    if program.entries > _MAX_ENTRIES:
        raise InputError(
            "settings: the model is too large for block planning; "
            "lengthen block_period or review_period, or shorten block_lead or the horizon"
        )
    monitor.check()


def _proof(model: BlockModel, period: float, answer: Answer, best: CheckedPlan) -> Proof | None:
    tables = model.network.tables
    if not best.verdict.valid or (answer.bound <= 0 and answer.status != "optimal"):
        return None
    limits = [f"{'these' if tables.blocks else 'derived'} blocks in {period:g}-hour periods"]
    if tables.settings.block_lead:
        limits.append("no deliveries ahead of a block's period")
    if any(row.overtime_cost for row in tables.downtimes):
        limits.append("no overtime")
    if any(stock.limits_late_deliveries for stock in model.stocks):
        limits.append("late deliveries at period ends")
    if worth_buying_ahead(model.network):
        limits.append("no buying ahead")
    limits += promise_limit(model.network, best.breaches)
    # The plan may deliver sooner than the model can, and so cost less than all that the proof covers.
    return Proof(min(answer.bound, best.cost), f"with {' and '.join(limits)}")
