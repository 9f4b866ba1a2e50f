"""Sizing and timing a lot by the stock around it, batch by batch, so that stages overlap."""

import math

from optimizer.builder.calendar import next_closure, pauses, work_begin
from optimizer.builder.edits import remove_campaign, roll_back
from optimizer.builder.fifo import issue_fifo
from optimizer.builder.ledger import (
    deepest_shortage,
    free_at,
    gather,
    gather_extras,
    hour_when_free,
    level_after,
    merge_low_points,
    run_that_frees,
)
from optimizer.builder.pricing import gather_purchases
from optimizer.builder.problem import EPS, BatchFlow, RoutingRow
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import place
from optimizer.builder.timing import BACKWARD, count_until, duration, elapsed
from optimizer.jit import compiled

# A longer run is judged by its two ends, with a margin of one cycle unless the batches divide evenly.
_LONG_RUN = 32


@compiled
def view(s: ScheduleData, product_id: int, scope: int, without: int, since: float) -> None:
    """Fill the ledger with the product's stock from `since` on, as planning sees it."""
    _view_down_to(s, product_id, scope, without, since, math.inf)


@compiled
def _view_down_to(
    s: ScheduleData, product_id: int, scope: int, without: int, since: float, depth: float
) -> None:
    product = s.products[product_id]
    s.extra_stack.length = 0
    if product.has_adjustments:
        issue_fifo(s, product_id, scope, without)
    level = gather(s, product_id, scope, without, -math.inf if product.has_adjustments else since, math.inf)
    gather_extras(s)
    gather_purchases(s, product)
    merge_low_points(s, level, math.inf, depth)


@compiled
def batches_for(quantity: float, amount: float, slack: float) -> int:
    return math.ceil(min(1e9, (quantity - slack) / amount)) if quantity > slack else 0


@compiled
def _is_whole(ratio: float) -> bool:
    return abs(ratio - math.floor(ratio + 0.5)) < 1e-9


@compiled
def latest_supply_start(
    s: ScheduleData, routing: RoutingRow, amount: float, batches: int, slack: float
) -> float:
    """The latest start at which a lot's yields come in time for the ledger's shortages."""
    latest, covered = math.inf, 0
    for position in range(1, s.ledger_stack.length):
        run = s.ledger[position]
        if run.net >= 0 or level_after(run) >= -slack - covered * amount:
            continue
        event = max(0, int((run.before + slack) / -run.net))
        last = min(run.count - 1, int(min(1e9, (run.before + slack + (batches - 1) * amount) / -run.net)))
        last = max(event, last)
        is_long = last - event > _LONG_RUN
        margin = routing.cycle if is_long and not _is_whole(run.net / amount) else 0.0
        while event <= last:
            covered = min(batches, batches_for(-run.before - (event + 1) * run.net, amount, slack))
            hour = run.start + event * run.step
            if covered > 0:
                latest = min(latest, work_begin(s, routing, hour, duration(s, routing, covered) + margin))
            following = event + 1
            if is_long and covered > routing.learning_to - routing.learning_from:
                # The lot is furthest behind at an end of the run, or as one of its closures ends.
                reopens = next_closure(s, routing, hour).end
                following = max(following, count_until(run.start, run.step, last + 1, reopens) - 1)
            event = following
        if covered == batches:
            break
    return latest


@compiled
def earliest_draw_start(
    s: ScheduleData, routing: RoutingRow, line: BatchFlow, batches: int, slack: float
) -> float:
    """The earliest start at which a lot's draws find the ledger's free stock."""
    earliest, batch = -math.inf, 1
    while batch <= batches:
        position = run_that_frees(s, batch * line.total_draw - slack)
        if position == s.ledger_stack.length:
            return math.inf
        run = s.ledger[position]
        last = max(batch, int(min(batches, (run.top + slack) / line.total_draw)))
        is_long = last - batch > _LONG_RUN
        margin = run.step if is_long and run.count > 1 and not _is_whole(line.total_draw / run.net) else 0.0
        while batch <= last:
            ready = hour_when_free(s, batch * line.total_draw, slack) + margin - line.offset
            earliest = max(earliest, work_begin(s, routing, ready, elapsed(s, routing, batch - 1)))
            following = batch + 1
            if is_long and batch > routing.learning_to - routing.learning_from:
                # The lot is furthest ahead at an end of the run, or as one of its closures begins.
                tightest = last
                if pauses(routing):
                    closes = next_closure(s, routing, ready).start + line.offset - margin
                    tightest = int(min(last, free_at(s, closes) / line.total_draw))
                following = max(following, tightest)
            batch = last + 1 if run.count == 1 else following
    return earliest


@compiled
def earliest_with_inputs(
    s: ScheduleData, routing: RoutingRow, batches: int, scope: int, without: int
) -> float:
    earliest = -math.inf
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount < 0:
            view(s, line.product, scope, without, -math.inf)
            earliest = max(
                earliest, earliest_draw_start(s, routing, line, batches, s.products[line.product].slack)
            )
    return earliest


@compiled
def tighten(s: ScheduleData, campaign_id: int, scope: int, latest: float) -> int:
    """Cut a campaign to what is needed of it, and move it as late as that allows, up to `latest`.

    Returns the campaign that stands for it now, or -1 if none is needed.
    """
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    batches = 0
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount > 0:
            slack = s.products[line.product].slack
            # Once its last batch is needed, nothing later matters.
            depth = (campaign.batches - 0.5) * line.amount + slack
            _view_down_to(s, line.product, scope, campaign_id, campaign.start, depth)
            batches = max(batches, batches_for(deepest_shortage(s, math.inf), line.amount, slack))
            latest = min(latest, latest_supply_start(s, routing, line.amount, campaign.batches, slack))
    if batches > 0:
        batches = min(campaign.batches, max(batches, routing.min_batches))
    if batches == campaign.batches and latest <= campaign.start + EPS:
        return campaign_id
    mark, broken = s.journal_stack.length, s.totals.broken
    remove_campaign(s, campaign_id)
    if batches == 0 and s.totals.broken <= broken:
        return -1
    if batches > 0:
        wanted = max(latest, campaign.start)
        moved = place(s, campaign.routing, batches, wanted, campaign.start, BACKWARD, False)
        if moved < 0:
            moved = place(s, campaign.routing, batches, campaign.start, campaign.start, BACKWARD, True)
        is_valid = moved >= 0 and s.totals.broken <= broken
        if is_valid and (batches < campaign.batches or s.campaigns[moved].start > campaign.start + EPS):
            return moved
    roll_back(s, mark)
    return campaign_id
