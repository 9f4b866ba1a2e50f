"""Demands that rank before cost: promises, and under `service_first` every order that can be on time.

Stock is counted in units, numbered in the order in which they come free. A share's `free` is the unit by
which it must be complete, so shares are like jobs with deadlines on one machine.
"""

import math

from optimizer.builder.ledger import free_at
from optimizer.builder.problem import DELIVERY, EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.timing import count_until
from optimizer.jit import compiled

_GRID = 2.0**20


@compiled
def on_grid(shortfall: float) -> float:
    """Rounded up so that sums are exact: a running total of shortfalls must not drift."""
    return math.ceil(shortfall * _GRID) / _GRID


@compiled
def move_share(s: ScheduleData, count: int, source: int, target: int) -> None:
    """Move a share to another position, shifting those between. Row `count` is scratch."""
    s.shares[count] = s.shares[source]
    step = 1 if target > source else -1
    for position in range(source, target, step):
        s.shares[position] = s.shares[position + step]
    s.shares[target] = s.shares[count]


@compiled
def _earliest_completion(s: ScheduleData, settled: int, quantity: float, slack: float) -> float:
    """The first unit by which a further share can be complete, with the settled ones still in time."""
    taken = ahead = 0.0
    for position in range(settled):
        taken += s.shares[position].quantity
        if taken + quantity > s.shares[position].free + slack:
            ahead = taken
    return ahead + quantity


@compiled
def room_by(s: ScheduleData, count: int, unit: float) -> float:
    """How much a further share that ends by `unit` can get beside the first `count`, sorted by `free`."""
    taken, room = 0.0, unit
    for position in range(count):
        taken += s.shares[position].quantity
        room = min(room, max(unit, s.shares[position].free) - taken)
    return max(0.0, room)


@compiled
def granted(s: ScheduleData, demand_id: int, room: float) -> float:
    """What a demand takes of so many units. One that ships complete takes its quantity or nothing."""
    demand = s.demands[demand_id]
    if demand.is_complete:
        return demand.quantity if room >= demand.quantity - s.products[demand.product].slack else 0.0
    return min(demand.quantity, room)


@compiled
def _settle_share(s: ScheduleData, count: int, settled: int, position: int, unit: float) -> None:
    """Grant a share what there is by `unit`, and file it among the settled ones."""
    share = s.shares[position]
    share.free, share.is_open, share.is_reserved = unit, False, True
    share.quantity = granted(s, share.demand, room_by(s, settled, unit))
    while settled > 0 and s.shares[settled - 1].free > unit:
        settled -= 1
    move_share(s, count, position, settled)


@compiled
def _next_candidate(s: ScheduleData, count: int, settled: int, is_promised: bool) -> int:
    """The unsettled share of that rank with the lowest sort key, or -1."""
    chosen, lowest = -1, math.inf
    for position in range(settled, count):
        share = s.shares[position]
        if share.start < lowest and s.demands[share.demand].is_promised == is_promised:
            chosen, lowest = position, share.start
    return chosen


@compiled
def _keep_most(s: ScheduleData, product: ProductRow, count: int, settled: int, is_promised: bool) -> int:
    """Settle as many shares of a rank as can be in time. Taking the smallest first keeps the most."""
    for position in range(settled, count):
        share = s.shares[position]
        share.start = share.quantity if s.demands[share.demand].keep_by < math.inf else math.inf
    position = _next_candidate(s, count, settled, is_promised)
    while position >= 0:
        share = s.shares[position]
        share.start, unit = math.inf, free_at(s, s.demands[share.demand].keep_by)
        if room_by(s, settled, unit) >= share.quantity - product.slack:
            _settle_share(s, count, settled, position, unit)
            settled += 1
        position = _next_candidate(s, count, settled, is_promised)
    return settled


@compiled
def reserve(s: ScheduleData, product: ProductRow, count: int) -> None:
    """Settle shares by rank: the promises that can be kept, the others as soon as can be, then service."""
    settled = _keep_most(s, product, count, 0, True)
    for position in range(settled, count):
        s.shares[position].start = s.demands[s.shares[position].demand].keep_by
    position = _next_candidate(s, count, settled, True)
    while position >= 0:
        share = s.shares[position]
        soonest = _earliest_completion(s, settled, share.quantity, product.slack)
        _settle_share(s, count, settled, position, min(soonest, share.free))
        settled += 1
        position = _next_candidate(s, count, settled, True)
    _keep_most(s, product, count, settled, False)


@compiled
def order_by_due_time(s: ScheduleData, product: ProductRow, count: int) -> None:
    """As near to that order as the shares' limits allow: Lawler's rule, which fills it from the end."""
    total = 0.0
    for position in range(count):
        total += s.shares[position].quantity
    for last in range(count - 1, 0, -1):
        chosen = last
        for position in range(last):
            share = s.shares[position]
            if share.demand > s.shares[chosen].demand and total <= share.free + product.slack:
                chosen = position
        move_share(s, count, chosen, last)
        total -= s.shares[last].quantity


@compiled
def missed_service(s: ScheduleData, product: ProductRow) -> float:
    """The shortfall of the deliveries in `extras`, after `unmet_cost` has seen them.

    A broken promise counts a little more the later and the shorter it is, so that a search has a slope.
    """
    params = s.params
    for demand_id in range(product.demands_from, product.demands_to):
        s.overdue[demand_id] = s.unmet[demand_id] * 2 * params.horizon
    for position in range(s.extra_stack.length):
        flow = s.extras[position]
        if flow.owner == DELIVERY:
            keep_by, last = s.demands[flow.demand].keep_by, flow.start + (flow.count - 1) * flow.step
            if last > keep_by + EPS:
                late = flow.count - count_until(flow.start, flow.step, flow.count, keep_by)
                s.overdue[flow.demand] -= flow.amount * late * (last - keep_by - 0.5 * (late - 1) * flow.step)
    missed = 0.0
    for demand_id in range(product.demands_from, product.demands_to):
        demand = s.demands[demand_id]
        if s.overdue[demand_id] > 0 and demand.is_promised:
            share = s.overdue[demand_id] / (2 * params.horizon * demand.quantity)
            missed += params.promise_weight * (1 + on_grid(share / (params.promises + 1)))
        elif s.overdue[demand_id] > 0 and demand.keep_by < math.inf:
            missed += 1.0
    return missed
