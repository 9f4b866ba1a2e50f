"""Builds the model, solves it within the time allowed, and says what that proves."""

from collections.abc import Callable
from functools import partial

from domain.model.errors import InputError
from domain.model.network import Network
from optimizer.mip.blocks.lines import lines_of, period_length
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.blocks.plans import Priced, best_plan, idle_plan
from optimizer.mip.blocks.refusals import require_block_lines
from optimizer.mip.blocks.search import search
from optimizer.mip.blocks.surplus import without_surplus
from optimizer.mip.blocks.watch import Watch
from optimizer.mip.program import Answer, Program
from optimizer.options import Progress, Proof, SearchOptions, SearchResult

_MAX_ENTRIES = 3_000_000
_LARGEST_NUMBER = 1e13


class _NoPlanInTimeError(Exception):
    pass


def solve(
    network: Network,
    options: SearchOptions,
    report: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> SearchResult:
    """Ctrl-C before there is a solution gives a plan of the fixed campaigns alone."""
    watch = Watch(options, report, should_stop)
    require_block_lines(network)
    try:
        best, proof = _solve(network, options, watch)
    except _NoPlanInTimeError:
        if not watch.interrupted:
            raise InputError(
                f"block planning found no plan in {watch.seconds:.1f} s; raise the limit of the search, "
                "or make the model smaller with a longer block_period or a shorter block_lead"
            ) from None
        best, proof = idle_plan(network), None
    watch.best_cost = best.cost
    report(end := watch.progress())
    return SearchResult(
        best.plan, best.cost, max(1, end.evaluations), end.seconds, (end,), watch.interrupted, proof=proof
    )


def _solve(network: Network, options: SearchOptions, watch: Watch) -> tuple[Priced, Proof | None]:
    period = period_length(network)
    model = BlockModel(network, lines_of(network, period, watch.is_over), period, partial(_may_go_on, watch))
    if (largest := model.program.largest_number) > _LARGEST_NUMBER:
        raise InputError(
            f"a cost or quantity of {largest:g} is too large for block planning; use larger units"
        )
    # Trimming, timing and checking the plan each take about as long as building did.
    watch.kept_back = min(3 * watch.seconds, watch.seconds_left / 2)
    answer = search(model, options, watch)
    watch.kept_back = 0.0
    if answer.status == "infeasible":
        raise InputError("mandates: no plan with these blocks meets them all and keeps the fixed campaigns")
    if answer.values is None:
        raise _NoPlanInTimeError
    best = best_plan(model, without_surplus(model, answer, watch), watch.is_over)
    return best, _proof(model, period, answer, best)


def _may_go_on(watch: Watch, program: Program) -> None:
    if program.entries > _MAX_ENTRIES:
        raise InputError(
            "settings: the model is too large for block planning; "
            "lengthen block_period or review_period, or shorten block_lead or the horizon"
        )
    if watch.is_over():
        raise _NoPlanInTimeError


def _proof(model: BlockModel, period: float, answer: Answer, best: Priced) -> Proof | None:
    tables = model.network.tables
    if best.is_invalid or (answer.bound <= 0 and answer.status != "optimal"):
        return None
    limits = [f"{'these' if tables.blocks else 'derived'} blocks in {period:g}-hour periods"]
    if tables.settings.block_lead:
        limits.append("no deliveries ahead of a block's period")
    if any(row.overtime_cost for row in tables.downtimes):
        limits.append("no overtime")
    if any(stock.limits_late_deliveries for stock in model.stocks):
        limits.append("late deliveries at period ends")
    # The plan may deliver sooner than the model can, and so cost less than all that the proof covers.
    return Proof(min(answer.bound, best.cost), f"with {' and '.join(limits)}")
