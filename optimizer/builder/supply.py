"""Timing a lot by the stock around it, batch by batch, so that stages overlap."""

import math

from optimizer.builder.calendar import next_closure, pauses, work_begin
from optimizer.builder.fifo import issue_fifo
from optimizer.builder.ledger import (
    WITH_DEMANDS,
    WITH_TARGETS,
    add_series,
    first_shortage,
    free_at,
    gather,
    gather_extras,
    gather_purchases,
    hour_when_free,
    level_after,
    merge_low_points,
    run_that_frees,
)
from optimizer.builder.lots import LotSpec, net_yield, output_line, scale_of, start_ending_at
from optimizer.builder.problem import BUY, BatchFlow
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.timing import count_until, cycle_time, duration, elapsed
from optimizer.jit import compiled

# A longer run is judged by its two ends, with a margin of one cycle unless the batches divide evenly.
_LONG_RUN = 32


@compiled
def buys_ahead(s: ScheduleData, product: ProductRow) -> bool:
    """Whether it is bought just in time, and ahead as well to refill its safety stock."""
    return (
        product.bought_from < math.inf
        and product.options_to > product.options_from
        and s.routings[s.options[product.options_from].routing].kind == BUY
    )


@compiled
def closing_stock(s: ScheduleData, product_id: int, scope: int) -> float:
    """What arrives of the product and is never taken or booked. Scrap counts as stock."""
    account, surplus = s.accounts[product_id], 0.0
    for position in range(account.first, account.first + account.length):
        if s.flows[position].owner >= scope:
            surplus += s.flows[position].amount * s.flows[position].count
    return surplus


@compiled
def _gather_against_target(s: ScheduleData, product_id: int, without: int) -> None:
    """Queue the stock above its target from the first hour at which a purchase can arrive.

    A purchase just in time comes only once the safety stock is gone, so it is no help in keeping that.
    """
    first = s.routings[s.options[s.products[product_id].options_from].routing].earliest_start
    issue_fifo(s, product_id, WITH_DEMANDS, without)
    level = gather(s, product_id, WITH_TARGETS, without, first, math.inf)
    add_series(s.streams, s.stream_stack, level, first, 0.0, 1)
    for position in range(s.extra_stack.length):
        scrap = s.extras[position]
        if scrap.amount < 0:
            add_series(
                s.streams, s.stream_stack, scrap.amount, max(first, scrap.start), scrap.step, scrap.count
            )


@compiled
def view(s: ScheduleData, product_id: int, scope: int, without: int, since: float) -> None:
    """Fill the ledger with the product's stock from `since` on, as planning sees it."""
    view_down_to(s, product_id, scope, without, since, math.inf)


@compiled
def view_down_to(
    s: ScheduleData, product_id: int, scope: int, without: int, since: float, depth: float
) -> None:
    """Likewise, but only up to the first shortage deeper than `depth`."""
    product = s.products[product_id]
    s.extra_stack.length, s.viewed.set_aside = 0, 0.0
    if product.is_limited and scope == WITH_TARGETS:
        s.viewed.set_aside = closing_stock(s, product_id, WITH_DEMANDS) - closing_stock(
            s, product_id, WITH_TARGETS
        )
    if scope == WITH_TARGETS and buys_ahead(s, product):
        _gather_against_target(s, product_id, without)
        merge_low_points(s, 0.0, math.inf, depth)
        return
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
def latest_supply_start(s: ScheduleData, lot: LotSpec, line: BatchFlow) -> float:
    """The latest start at which a lot's yields by one line come in time for the ledger's shortages."""
    routing, batches, slack = s.routings[lot.routing], lot.batches, s.products[line.product].slack
    if line.stays and batches > 1:
        # Only the last batch can wait for its taker.
        return start_ending_at(s, lot, max(0.0, first_shortage(s, slack)))
    amount = net_yield(line) * scale_of(routing, lot.batch_size)
    latest, covered = math.inf, 0
    for position in range(1, s.ledger_stack.length):
        run = s.ledger[position]
        if run.net >= 0 or level_after(run) >= -slack - covered * amount:
            continue
        event = max(0, int((run.before + slack) / -run.net))
        last = min(run.count - 1, int(min(1e9, (run.before + slack + (batches - 1) * amount) / -run.net)))
        last = max(event, last)
        is_long = last - event > _LONG_RUN
        margin = cycle_time(routing, lot.batch_size) if is_long and not _is_whole(run.net / amount) else 0.0
        while event <= last:
            covered = min(batches, batches_for(-run.before - (event + 1) * run.net, amount, slack))
            hour = run.start + event * run.step - line.release
            if covered > 0:
                latest = min(
                    latest,
                    work_begin(s, routing, hour, duration(s, routing, covered, lot.batch_size) + margin),
                )
            following = event + 1
            if is_long and covered > routing.learning_to - routing.learning_from:
                # The lot is furthest behind at an end of the run, or as one of its closures ends.
                reopens = next_closure(s, routing, hour).end + line.release
                following = max(following, count_until(run.start, run.step, last + 1, reopens) - 1)
            event = following
        if covered == batches:
            break
    return latest


@compiled
def just_in_time(s: ScheduleData, lot: LotSpec, product_id: int) -> float:
    return latest_supply_start(s, lot, output_line(s, lot.routing, product_id))


@compiled
def _earliest_draw_start(s: ScheduleData, lot: LotSpec, line: BatchFlow) -> float:
    """The earliest start at which a lot's draws find the ledger's free stock."""
    routing, batches = s.routings[lot.routing], lot.batches
    draw, slack = line.total_draw * scale_of(routing, lot.batch_size), s.products[line.product].slack
    slack -= line.startup_loss
    earliest, batch = -math.inf, 1
    while batch <= batches:
        position = run_that_frees(s, batch * draw - slack)
        if position == s.ledger_stack.length:
            return math.inf
        run = s.ledger[position]
        last = max(batch, int(min(batches, (run.top + slack) / draw)))
        is_long = last - batch > _LONG_RUN
        margin = run.step if is_long and run.count > 1 and not _is_whole(draw / run.net) else 0.0
        while batch <= last:
            ready = hour_when_free(s, batch * draw, slack) + margin - line.offset
            earliest = max(
                earliest, work_begin(s, routing, ready, elapsed(s, routing, batch - 1, lot.batch_size))
            )
            following = batch + 1
            if is_long and batch > routing.learning_to - routing.learning_from:
                # The lot is furthest ahead at an end of the run, or as one of its closures begins.
                tightest = last
                if pauses(routing):
                    closes = next_closure(s, routing, ready).start + line.offset - margin
                    tightest = int(min(last, free_at(s, closes) / draw))
                following = max(following, tightest)
            batch = last + 1 if run.count == 1 else following
    return earliest


@compiled
def earliest_with_inputs(s: ScheduleData, lot: LotSpec, scope: int, without: int) -> float:
    routing, earliest = s.routings[lot.routing], -math.inf
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount < 0:
            is_bought = buys_ahead(s, s.products[line.product])
            view(s, line.product, max(scope, WITH_DEMANDS) if is_bought else scope, without, -math.inf)
            earliest = max(earliest, _earliest_draw_start(s, lot, line))
    return earliest
