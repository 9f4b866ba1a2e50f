"""A product's stock over time, merged from its flows, and the questions asked of it.

Flows that do not overlap, or that overlap in step, stay single runs however many batches they have.
Row 0 holds the opening level.
"""

import math

from optimizer.builder.problem import DEMAND_BOOKING, EPS, RECEIPT, TARGET_BOOKING
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.stock_state import FlowSeries, LedgerRun
from optimizer.builder.timing import charged_hours, count_until, series_charged_hours
from optimizer.builder.tracks import Stack, first_after, push, sort_by_start
from optimizer.jit import Rows, compiled

# How much a ledger takes in: the lowest kind of owner that counts.
REAL_FLOWS, WITH_DEMANDS, WITH_TARGETS = RECEIPT, DEMAND_BOOKING, TARGET_BOOKING
NOBODY = -9
_MIN_BRIDGED = 8


@compiled
def add_series(
    rows: Rows[FlowSeries], stack: Stack, amount: float, start: float, step: float, count: int
) -> FlowSeries:
    flow = rows[push(stack)]
    flow.amount, flow.start, flow.step, flow.count = amount, start, step, count
    return flow


@compiled
def gather(s: ScheduleData, product: int, scope: int, without: int, since: float, until: float) -> float:
    """Queue the product's flows that reach into a window for merging; return the level before it."""
    account, level = s.accounts[product], 0.0
    s.stream_stack.length = 0
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner < scope or flow.owner == without:
            continue
        if flow.start > until + EPS:
            break
        past = count_until(flow.start, flow.step, flow.count, since - 3 * EPS)
        level += past * flow.amount
        if past < flow.count:
            start = flow.start + past * flow.step
            add_series(s.streams, s.stream_stack, flow.amount, start, flow.step, flow.count - past)
    return level


@compiled
def gather_extras(s: ScheduleData) -> None:
    for position in range(s.extra_stack.length):
        s.streams[push(s.stream_stack)] = s.extras[position]


@compiled
def gather_purchases(s: ScheduleData, product: ProductRow) -> None:
    """Queue, as one arrival, as much as could ever be wanted of a product that can be bought."""
    if product.bought_from < math.inf:
        plenty = 1e9
        for position in range(s.stream_stack.length):
            plenty += abs(s.streams[position].amount) * s.streams[position].count
        for demand_id in range(product.demands_from, product.demands_to):
            plenty += s.demands[demand_id].quantity
        add_series(s.streams, s.stream_stack, plenty, product.bought_from, 0.0, 1)


@compiled
def _open_run(s: ScheduleData, start: float, step: float, count: int, net: float, before: float) -> None:
    run = s.ledger[push(s.ledger_stack)]
    run.start, run.step, run.count, run.net, run.before = start, step, count, net, before


@compiled
def _bridge(
    s: ScheduleData, active: int, now: float, end: float, level: float, lowest: float
) -> tuple[float, float]:
    """Pass over flows that overlap out of step, with one run that stays just below their true level.

    Their level keeps within one change of each of them above a straight line. Where that line rises, the
    bridge begins only once it is above `lowest`, the least level of this overlap; where it falls, the bridge
    ends early. So every low point is still merged change by change. Returns the hour and level reached.
    """
    slope, floor, swing, step = 0.0, level, 0.0, math.inf
    for k in range(active):
        stream = s.streams[k]
        rate = stream.amount / stream.step
        slope, swing, step = slope + rate, swing + abs(stream.amount), min(step, stream.step)
        floor += rate * (now - stream.start) + min(0.0, stream.amount)
        end = min(end, stream.start + (stream.count - 1) * stream.step)
    # Changes within the tolerance of one another count as simultaneous.
    floor -= 4 * EPS * swing / step
    end -= 4 * EPS + (0.0 if slope >= 0 else step - (1 + 8 * EPS / step) * swing / slope)
    if (slope >= 0 and floor < lowest) or end - now < _MIN_BRIDGED * step:
        return now, level
    count = int((end - now) / step)
    end, net = now + count * step, slope * step
    _open_run(s, now, 0.0, 1, floor + min(0.0, net) - level, level)
    _open_run(s, now + step, step, count - 1, net, floor + min(0.0, net))
    for k in range(active):
        stream = s.streams[k]
        passed = count_until(stream.start, stream.step, stream.count, end)
        level += passed * stream.amount
        stream.start, stream.count = stream.start + passed * stream.step, stream.count - passed
    bridged = level_after(s.ledger[s.ledger_stack.length - 1])
    _open_run(s, end, 0.0, 1, level - bridged, bridged)
    now = math.inf
    for k in range(active):
        now = min(now, s.streams[k].start)
    return now, level


@compiled
def merge(s: ScheduleData, level: float, until: float) -> None:
    """Turn the queued flows into the ledger, up to `until`."""
    _merge(s, level, until, math.inf, False)


@compiled
def merge_low_points(s: ScheduleData, level: float, until: float, depth: float) -> None:
    """Like `merge`, but between its low points the level may be understated by a batch of each flow.

    The ledger ends with the first shortage deeper than `depth`.
    """
    _merge(s, level, until, depth, True)


@compiled
def _merge(s: ScheduleData, level: float, until: float, depth: float, bridges: bool) -> None:
    streams, size = s.streams, push(s.stream_stack)
    sort_by_start(streams, size)
    streams[size].start = math.inf
    s.ledger_stack.length = 0
    _open_run(s, -math.inf, 0.0, 1, 0.0, level)
    # Rows before `active` are under way, and those from `waiting` on have not begun.
    active = waiting = 0
    now, lowest, tries = streams[0].start, level, 0
    while now <= until + EPS and now < math.inf and level >= -depth:
        while streams[waiting].start <= now + EPS:
            streams[active] = streams[waiting]
            active, waiting, lowest, tries = active + 1, waiting + 1, level, 0
        net, step, count, other, fewest = 0.0, -1.0, 1 << 30, streams[waiting].start, 1 << 30
        for k in range(active):
            stream = streams[k]
            fewest = min(fewest, stream.count)
            if stream.start > now + EPS:
                other = min(other, stream.start)
            else:
                count = min(count, stream.count if step < 0 or step == stream.step else 1)
                net, step = net + stream.amount, stream.step
        count = max(1, count_until(now, step, count, min(until, other - 3 * EPS)))
        if bridges and active > 1 and count < fewest and fewest > _MIN_BRIDGED:
            # Flows of equal rates can never be bridged, so tries grow rarer: at every power of two.
            tries += 1
            if tries & (tries - 1) == 0:
                reached, level = _bridge(s, active, now, min(until, streams[waiting].start), level, lowest)
                if reached > now:
                    now, lowest = min(reached, streams[waiting].start), level
                    continue
        _open_run(s, now, step, count, net, level)
        level += net * count
        lowest = min(lowest, level)
        for k in range(active - 1, -1, -1):
            stream = streams[k]
            if stream.start <= now + EPS:
                stream.start, stream.count = stream.start + count * stream.step, stream.count - count
                if stream.count > 0:
                    other = min(other, stream.start)
                else:
                    active, lowest, tries = active - 1, level, 0
                    streams[k] = streams[active]
        now = other
    _mark_tops(s)


@compiled
def level_after(run: LedgerRun) -> float:
    return run.before + run.net * run.count


@compiled
def _mark_tops(s: ScheduleData) -> None:
    lowest = math.inf
    for position in range(s.ledger_stack.length - 1, -1, -1):
        run = s.ledger[position]
        lowest = min(lowest, level_after(run))
        run.top = lowest


@compiled
def lowest_level(s: ScheduleData) -> float:
    return s.ledger[0].top


@compiled
def free_at(s: ScheduleData, hour: float) -> float:
    """The most that can be taken at `hour` without a shortage then or later."""
    run = s.ledger[first_after(s.ledger, 1, s.ledger_stack.length, hour + EPS) - 1]
    if run.net <= 0:
        return run.top
    return min(run.top, run.before + run.net * count_until(run.start, run.step, run.count, hour))


@compiled
def run_that_frees(s: ScheduleData, quantity: float) -> int:
    """The first run after which more than `quantity` is free, or the ledger's size."""
    low, high = 0, s.ledger_stack.length
    while low < high:
        middle = (low + high) >> 1
        if s.ledger[middle].top > quantity:
            high = middle
        else:
            low = middle + 1
    return low


@compiled
def hour_when_free(s: ScheduleData, quantity: float, slack: float) -> float:
    position = run_that_frees(s, quantity - slack)
    if position == s.ledger_stack.length:
        return math.inf
    run = s.ledger[position]
    if run.count == 1:
        return run.start
    return run.start + run.step * max(0, math.ceil((quantity - slack - run.before) / run.net) - 1)


@compiled
def add_pieces(s: ScheduleData, low: float, high: float, delay: float, slack: float) -> None:
    """Append takings to `extras`: the free units from `low` to `high`, each `delay` after it comes free."""
    position = run_that_frees(s, low + slack)
    while high - low > slack and position < s.ledger_stack.length:
        run = s.ledger[position]
        end = min(high, run.top)
        while end - low > slack:
            if run.net <= 0:
                event, amount, count = 0, end - low, 1
            else:
                event = min(run.count - 1, max(0, int((low + slack - run.before) / run.net)))
                amount, count = min(end, run.before + (event + 1) * run.net) - low, 1
                if amount > run.net - slack:
                    amount, count = min(amount, run.net), max(1, int((end - low + slack) / run.net))
            add_series(
                s.extras, s.extra_stack, -amount, run.start + event * run.step + delay, run.step, count
            )
            low += amount * count
        position += 1


@compiled
def first_shortage(s: ScheduleData, slack: float) -> float:
    for position in range(s.ledger_stack.length):
        run = s.ledger[position]
        if run.before + run.net < -slack:
            return run.start
        if level_after(run) < -slack:
            return run.start + run.step * int((run.before + slack) / -run.net)
    return math.inf


@compiled
def deepest_shortage(s: ScheduleData, until: float) -> float:
    deepest = 0.0
    for position in range(s.ledger_stack.length):
        run = s.ledger[position]
        if run.start > until + EPS:
            break
        deepest = max(deepest, -run.before - run.net * count_until(run.start, run.step, run.count, until))
    return deepest


@compiled
def positive_area(s: ScheduleData, sign: float) -> float:
    """The discounted area under the positive part of the level times `sign`."""
    area, params = max(0.0, sign * s.ledger[0].before) * charged_hours(s.params, 0.0), s.params
    for position in range(1, s.ledger_stack.length):
        run = s.ledger[position]
        before, net, after = sign * run.before, sign * run.net, sign * level_after(run)
        if before >= 0 and after >= 0:
            area += net * series_charged_hours(params, run.start, run.step, run.count)
        elif before > 0 or after > 0:
            # Whole changes on one side of zero, the change that crosses it, and whole ones on the other.
            crossing = min(run.count - 1, int(-before / net))
            at = run.start + crossing * run.step
            if net < 0:
                area += net * series_charged_hours(params, run.start, run.step, crossing)
                area -= (before + crossing * net) * charged_hours(params, at)
            else:
                area += (before + (crossing + 1) * net) * charged_hours(params, at)
                area += net * series_charged_hours(params, at + run.step, run.step, run.count - crossing - 1)
    return area
