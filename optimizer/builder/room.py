"""What a first plan or a move asks of the storage limits: where there is room, and where there is none."""

import math

from optimizer.builder.fifo import issue_fifo
from optimizer.builder.ledger import (
    first_shortage,
    gather,
    gather_extras,
    lowest_level,
    merge,
)
from optimizer.builder.limits import (
    last_planned_arrival,
    next_excess,
    queue_room_taken,
    space_of,
    view_free_room,
)
from optimizer.builder.problem import EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.stock_problem import LimitRow, ProductRow
from optimizer.builder.timing import count_until
from optimizer.jit import compiled


@compiled
def _units_per_room(limit: LimitRow, product: ProductRow) -> float:
    return (limit.tank_size if limit.tank_size > 0 else 1.0) / space_of(limit, product)


@compiled
def _is_hard(s: ScheduleData, limit_id: int) -> bool:
    return limit_id >= 0 and s.limits[limit_id].overflow_cost == 0


@compiled
def _view_room(s: ScheduleData, product_id: int, limit_id: int, scope: int, without: int) -> None:
    """Fill the ledger with how much more of the product fits, the others being as they were last priced."""
    product, limit = s.products[product_id], s.limits[limit_id]
    s.extra_stack.length = 0
    if product.has_adjustments:
        issue_fifo(s, product_id, scope, without)
    gather(s, product_id, scope, without, -math.inf, math.inf)
    gather_extras(s)
    for position in range(s.stream_stack.length):
        s.streams[position].amount *= -1
    units = _units_per_room(limit, product)
    queue_room_taken(s, limit, product_id, -units)
    merge(s, limit.room * units, s.params.horizon)


@compiled
def first_excess(s: ScheduleData, product_id: int, scope: int, without: int) -> tuple[float, float]:
    """When the product first passes a hard limit (or infinity), and its greatest excess. Needs no pricing."""
    product, hour, quantity = s.products[product_id], math.inf, 0.0
    for limit_id in (product.own_limit, product.shared_limit):
        if _is_hard(s, limit_id):
            _view_room(s, product_id, limit_id, scope, without)
            hour, quantity = min(hour, first_shortage(s, product.slack)), max(quantity, -lowest_level(s))
    return hour, quantity


@compiled
def _fullest_member(s: ScheduleData, limit: LimitRow, hour: float) -> int:
    fullest, most = -1, -math.inf
    for member in range(limit.members_from, limit.members_to):
        curve, level = s.curves[s.limit_members[member]], 0.0
        for position in range(curve.first, curve.first + curve.length):
            run = s.curve_runs[position]
            level += run.net * count_until(run.start, run.step, run.count, hour)
        if level > most:
            fullest, most = s.limit_members[member], level
    return fullest


@compiled
def excess_under(s: ScheduleData, limit_id: int, since: float) -> tuple[int, float, float]:
    """After pricing, of a limit's next excess: the product that it holds most of, the hour, and the units.

    The hour is infinity if it never is.
    """
    limit = s.limits[limit_id]
    view_free_room(s, limit)
    start, _, peak, _ = next_excess(s, limit, since)
    product_id = _fullest_member(s, limit, min(start, s.params.horizon))
    return product_id, start, peak * _units_per_room(limit, s.products[product_id])


@compiled
def overfilling_campaign(s: ScheduleData) -> int:
    """After pricing: a movable campaign that arrives while a broken limit is exceeded, or -1."""
    for limit_id in range(s.storage.limits):
        limit, end = s.limits[limit_id], -math.inf
        if s.limit_states[limit_id].broken:
            view_free_room(s, limit)
            while end < math.inf:
                start, end, _, _ = next_excess(s, limit, end)
                for until in (start, end - 2 * EPS):
                    campaign_id = last_planned_arrival(s, limit, start, until)
                    if campaign_id >= 0 and not s.campaigns[campaign_id].pinned:
                        return campaign_id
            campaign_id = last_planned_arrival(s, limit, -math.inf, s.params.horizon)
            return -1 if campaign_id < 0 or s.campaigns[campaign_id].pinned else campaign_id
    return -1
