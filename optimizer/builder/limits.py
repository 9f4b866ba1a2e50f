"""Storage limits, judged exactly: a product's `max_stock`, stores that cannot overflow, and tanks.

Each product under a limit keeps its stock curve from its last pricing, so a change to one product does
not price the others again.
"""

import math

from optimizer.builder.ledger import (
    add_series,
    level_after,
    lowest_level,
    merge,
    merge_low_points,
    positive_area,
)
from optimizer.builder.problem import EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.service import on_grid
from optimizer.builder.stock_problem import LimitRow, ProductRow
from optimizer.builder.timing import count_until
from optimizer.builder.tracks import open_row, push
from optimizer.jit import compiled


@compiled
def space_of(limit: LimitRow, product: ProductRow) -> float:
    return product.space if limit.is_store else 1.0


@compiled
def _tanks_for(limit: LimitRow, product: ProductRow, level: float) -> float:
    return max(0.0, math.ceil(product.space * (level - product.slack) / limit.tank_size))


@compiled
def queue_room_taken(s: ScheduleData, limit: LimitRow, without: int, factor: float) -> None:
    """Queue for merging the changes, times `factor`, in the room that the members but one take."""
    for member in range(limit.members_from, limit.members_to):
        product_id = s.limit_members[member]
        product, curve, tanks = s.products[product_id], s.curves[product_id], 0.0
        for position in range(curve.first, curve.first + curve.length * (product_id != without)):
            run = s.curve_runs[position]
            if limit.tank_size == 0:
                amount = factor * space_of(limit, product) * run.net
                add_series(s.streams, s.stream_stack, amount, run.start, run.step, run.count)
                continue
            last, change = _tanks_for(limit, product, level_after(run)), 0
            while tanks != last:
                needed = _tanks_for(limit, product, run.before + run.net * (change + 1))
                if needed != tanks:
                    hour = run.start + change * run.step
                    add_series(s.streams, s.stream_stack, factor * (needed - tanks), hour, 0.0, 1)
                tanks, change = needed, change + 1


@compiled
def _peaks_fit(s: ScheduleData, limit: LimitRow) -> bool:
    taken = 0.0
    for member in range(limit.members_from, limit.members_to):
        product, peak = s.products[s.limit_members[member]], s.peaks[s.limit_members[member]]
        taken += _tanks_for(limit, product, peak) if limit.tank_size > 0 else space_of(limit, product) * peak
    return taken <= limit.room + limit.slack


@compiled
def last_planned_arrival(s: ScheduleData, limit: LimitRow, since: float, until: float) -> int:
    """The campaign of the latest arrival in that time that is not fixed, or -1."""
    campaign_id, latest = -1, since - EPS
    for member in range(limit.members_from, limit.members_to):
        account = s.accounts[s.limit_members[member]]
        for position in range(account.first, account.first + account.length):
            flow = s.flows[position]
            if flow.owner >= 0 and flow.amount > 0 and not s.campaigns[flow.owner].fixed:
                arrived = count_until(flow.start, flow.step, flow.count, until)
                hour = flow.start + (arrived - 1) * flow.step
                if arrived > 0 and hour >= latest:
                    campaign_id, latest = flow.owner, hour
    return campaign_id


@compiled
def _is_excused(s: ScheduleData, limit: LimitRow, start: float, peak: float) -> bool:
    for excuse_id in range(limit.excused_from, limit.excused_to):
        excused = s.excused[excuse_id]
        if abs(excused.start - start) <= EPS and peak <= excused.quantity + limit.slack:
            return True
    return False


@compiled
def next_excess(s: ScheduleData, limit: LimitRow, since: float) -> tuple[float, float, float, float]:
    """Start, end, peak and area of the first span from `since` on in which the ledger of free room is short.

    It passes over what no plan can avoid, unless something planned arrives meanwhile. If there is no span,
    the start is infinity.
    """
    start, last, excess, peak, area = math.inf, 0.0, 0.0, 0.0, 0.0
    for position in range(1, s.ledger_stack.length + 1):
        is_end = position == s.ledger_stack.length
        run = s.ledger[position - is_end]
        if start == math.inf and min(run.before, level_after(run)) >= -limit.slack:
            continue
        for change in range(1 if is_end else run.count):
            hour = s.params.horizon + 4 * EPS if is_end else run.start + change * run.step
            area += excess * (hour - last)
            last, excess = hour, 0.0 if is_end else -run.before - run.net * (change + 1)
            if excess > limit.slack and hour >= since:
                start, peak = min(start, hour), max(peak, excess)
                continue
            if start < math.inf and (
                not _is_excused(s, limit, start, peak)
                or last_planned_arrival(s, limit, start, hour - 2 * EPS) >= 0
            ):
                return start, hour, peak, area
            start, excess, peak, area = math.inf, 0.0, 0.0, 0.0
    return math.inf, math.inf, 0.0, 0.0


@compiled
def view_free_room(s: ScheduleData, limit: LimitRow) -> None:
    """Fill the ledger with the room that is left, as of the members' last pricing."""
    s.stream_stack.length = 0
    queue_room_taken(s, limit, -1, -1.0)
    merge(s, limit.room, s.params.horizon)


@compiled
def _judge(s: ScheduleData, limit: LimitRow) -> tuple[float, float, bool]:
    """Its cost, its shortfall, and whether it is broken.

    An excess that only the tables bring is a shortfall, so that a search can start and draw it off.
    """
    if _peaks_fit(s, limit):
        return 0.0, 0.0, False
    if limit.overflow_cost == 0 and limit.given_excess == 0:
        s.stream_stack.length = 0
        queue_room_taken(s, limit, -1, -1.0)
        merge_low_points(s, limit.room, s.params.horizon, limit.slack)
        return 0.0, 0.0, lowest_level(s) < -limit.slack
    view_free_room(s, limit)
    if limit.overflow_cost > 0:
        return limit.overflow_cost * positive_area(s, -1.0), 0.0, False
    end, size = -math.inf, 0.0
    while end < math.inf:
        start, end, peak, area = next_excess(s, limit, end)
        if start < math.inf and last_planned_arrival(s, limit, start, end - 2 * EPS) >= 0:
            return 0.0, 0.0, True
        size += area + peak
    return 0.0, s.params.mandate_weight * on_grid(1.0 + size / limit.given_excess) * (size > 0), False


@compiled
def _set_state(s: ScheduleData, limit_id: int, cost: float, shortfall: float, broken: bool) -> None:
    state = s.limit_states[limit_id]
    s.totals.shortfall += shortfall - state.shortfall
    s.totals.short += int(broken) - int(state.broken)
    state.cost, state.shortfall, state.broken = cost, shortfall, broken


@compiled
def judge_stale_limits(s: ScheduleData) -> None:
    while s.stale_limit_stack.length > 0:
        s.stale_limit_stack.length -= 1
        limit_id = s.stale_limits[s.stale_limit_stack.length]
        cost, shortfall, broken = _judge(s, s.limits[limit_id])
        s.totals.stock_cost += cost - s.limit_states[limit_id].cost
        s.limit_states[limit_id].stale = False
        _set_state(s, limit_id, cost, shortfall, broken)


@compiled
def record_curve(s: ScheduleData, product_id: int) -> None:
    """Keep the ledger as the product's curve, and what it replaces for `restore_curve`."""
    product, curve = s.products[product_id], s.curves[product_id]
    for position in range(curve.first, curve.first + curve.length):
        s.saved_runs[push(s.saved_run_stack)] = s.curve_runs[position]
    heading = s.saved_runs[push(s.saved_run_stack)]
    heading.count, heading.top = curve.length, s.peaks[product_id]
    curve.length, peak = 0, 0.0
    for position in range(1, s.ledger_stack.length):
        run = s.ledger[position]
        if run.net != 0:
            s.curve_runs[open_row(s.curve_runs, s.curve_pool, curve, math.inf)] = run
            peak = max(peak, level_after(run))
    s.peaks[product_id] = peak
    for limit_id in (product.own_limit, product.shared_limit):
        if limit_id >= 0:
            state = s.limit_states[limit_id]
            s.saved_states[push(s.saved_state_stack)] = state
            if not state.stale:
                s.stale_limits[push(s.stale_limit_stack)], state.stale = limit_id, True


@compiled
def restore_curve(s: ScheduleData, product_id: int) -> None:
    product, curve = s.products[product_id], s.curves[product_id]
    heading = s.saved_runs[s.saved_run_stack.length - 1]
    curve.length, s.peaks[product_id] = heading.count, heading.top
    s.saved_run_stack.length -= curve.length + 1
    for offset in range(curve.length):
        s.curve_runs[curve.first + offset] = s.saved_runs[s.saved_run_stack.length + offset]
    for limit_id in (product.shared_limit, product.own_limit):
        if limit_id >= 0:
            s.saved_state_stack.length -= 1
            old = s.saved_states[s.saved_state_stack.length]
            _set_state(s, limit_id, old.cost, old.shortfall, old.broken)


@compiled
def reset_limits(s: ScheduleData) -> None:
    for limit_id in range(s.storage.limits):
        limit, state = s.limits[limit_id], s.limit_states[limit_id]
        state.cost, state.shortfall, state.broken = 0.0, 0.0, False
        for member in range(limit.members_from, limit.members_to):
            s.curves[s.limit_members[member]].length, s.peaks[s.limit_members[member]] = 0, 0.0
