"""Sharing a product's free stock among its demands.

Units are numbered in the order in which they come free, and each demand gets one stretch of them.
"""

from optimizer.builder.ledger import add_pieces, add_series, free_at, hour_when_free
from optimizer.builder.problem import DELIVERY, EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.service import granted, move_share, order_by_due_time, reserve, room_by
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.timing import series_charged_hours, series_lateness
from optimizer.builder.tracks import sort_by_start
from optimizer.jit import compiled

# What sharing out aims at.
CHEAPEST, PROMISES_ONLY, SOONEST = range(3)
_MAX_PASSES = 6


@compiled
def label_deliveries(s: ScheduleData, first: int, demand_id: int) -> None:
    for position in range(first, s.extra_stack.length):
        s.extras[position].owner, s.extras[position].demand = DELIVERY, demand_id


@compiled
def _deliver(
    s: ScheduleData, product: ProductRow, demand_id: int, low: float, quantity: float, until: float
) -> float:
    """Deliver the units from `low` on as far as they come by `until`; return where they end."""
    demand, first = s.demands[demand_id], s.extra_stack.length
    high, due = low + quantity, max(0.0, demand.due)
    if demand.is_complete:
        due = max(due, hour_when_free(s, high, product.slack))
        if due > until + 0.5 * EPS or quantity < demand.quantity - product.slack:
            return low
    on_time = max(low, min(high, free_at(s, due)))
    if on_time > high - product.slack:
        on_time = high
    if on_time - low > product.slack:
        add_series(s.extras, s.extra_stack, low - on_time, due, 0.0, 1)
    if on_time < high:
        high = max(on_time, min(high, free_at(s, until)))
        add_pieces(s, on_time, high, 0.0, product.slack)
    label_deliveries(s, first, demand_id)
    return high


@compiled
def delivery_cost(s: ScheduleData, product: ProductRow, first: int) -> float:
    """The lateness of the deliveries in `extras` from `first` on, less the holding that they end."""
    cost = 0.0
    for position in range(first, s.extra_stack.length):
        flow = s.extras[position]
        if flow.owner == DELIVERY:
            demand = s.demands[flow.demand]
            if flow.start > demand.due or flow.count > 1:
                late = series_lateness(s.params, flow.start, flow.step, flow.count, demand.due)
                cost -= flow.amount * demand.late_cost * late
            cost += (
                flow.amount
                * product.holding_cost
                * series_charged_hours(s.params, flow.start, flow.step, flow.count)
            )
    return cost


@compiled
def _cost_of_pair(s: ScheduleData, product: ProductRow, first: int, second: int, low: float) -> float:
    mark, cost = s.extra_stack.length, 0.0
    for position in (first, second):
        share = s.shares[position]
        high = _deliver(s, product, share.demand, low, share.quantity, s.demands[share.demand].last_hour)
        cost += (share.quantity - (high - low)) * s.demands[share.demand].unmet_cost
        low = high
    cost += delivery_cost(s, product, mark)
    s.extra_stack.length = mark
    return cost


@compiled
def _ration(s: ScheduleData, count: int) -> None:
    """Fill the open shares, dearest demand first. All stand in order of the units free for them."""
    wanted, enough = 0.0, True
    for position in range(count):
        wanted += s.shares[position].quantity
        enough = enough and wanted <= s.shares[position].free
    if enough:
        return
    for position in range(count):
        if s.shares[position].is_open:
            s.shares[position].quantity = 0.0
    for _ in range(count):
        dearest, price = -1, -1.0
        for position in range(count):
            share = s.shares[position]
            if share.is_open and s.demands[share.demand].unmet_cost > price:
                dearest, price = position, s.demands[share.demand].unmet_cost
        if dearest < 0:
            return
        share = s.shares[dearest]
        share.quantity = granted(s, share.demand, room_by(s, count, share.free))
        share.is_open = False


@compiled
def _swap_while_cheaper(s: ScheduleData, product: ProductRow, count: int) -> None:
    for _ in range(_MAX_PASSES):
        low, swapped = 0.0, False
        for position in range(count - 1):
            first, second = s.shares[position], s.shares[position + 1]
            one, other = s.demands[first.demand], s.demands[second.demand]
            high = low + first.quantity + second.quantity - product.slack
            may_yield = not first.is_reserved or high <= first.free
            is_urgent = other.due < one.due or other.late_cost > one.late_cost or one.is_complete
            if may_yield and is_urgent and high > free_at(s, max(0.0, other.due)):
                kept = _cost_of_pair(s, product, position, position + 1, low)
                if _cost_of_pair(s, product, position + 1, position, low) < kept - 1e-9 * abs(kept):
                    move_share(s, count, position, position + 1)
                    swapped = True
            low += s.shares[position].quantity
        if not swapped:
            return


@compiled
def _order_shares(s: ScheduleData, product: ProductRow, count: int) -> int:
    """Decide how much each demand gets, and who goes first; return how many get anything."""
    for position in range(count):
        share = s.shares[position]
        share.free = free_at(s, s.demands[share.demand].last_hour)
        share.is_open, share.is_reserved = True, False
    if product.has_ranked_demands:
        reserve(s, product, count)
    for position in range(count):
        share = s.shares[position]
        # The small part keeps the order by due time among equal deadlines.
        by_deadline = s.demands[share.demand].last_hour + 1e-7 * position
        share.start = share.free if product.has_ranked_demands else by_deadline
    sort_by_start(s.shares, count)
    _ration(s, count)
    served = 0
    for position in range(count):
        s.shares[served] = s.shares[position]
        served += s.shares[served].quantity > product.slack
    if product.has_ranked_demands:
        order_by_due_time(s, product, served)
    _swap_while_cheaper(s, product, served)
    return served


@compiled
def share_out(s: ScheduleData, product: ProductRow, aim: int) -> None:
    """Append the product's deliveries to `extras`, given the ledger of its real flows."""
    count, wanted, all_on_time = 0, 0.0, True
    for demand_id in range(product.demands_from, product.demands_to):
        demand, share = s.demands[demand_id], s.shares[count]
        if demand.last_hour >= max(0.0, demand.due) and (demand.is_promised or aim != PROMISES_ONLY):
            share.demand, share.quantity = demand_id, demand.quantity
            count, wanted = count + 1, wanted + demand.quantity
            all_on_time = all_on_time and wanted <= free_at(s, max(0.0, demand.due)) + product.slack
    if not all_on_time and aim != SOONEST:
        count = _order_shares(s, product, count)
    low = 0.0
    for position in range(count):
        share = s.shares[position]
        demand = s.demands[share.demand]
        low = _deliver(
            s,
            product,
            share.demand,
            low,
            share.quantity,
            demand.deadline if aim == SOONEST else demand.last_hour,
        )


@compiled
def holds_back(s: ScheduleData, product: ProductRow) -> bool:
    """Whether the deliveries in `extras` leave anything waiting that is due."""
    waiting = 0.0
    for demand_id in range(product.demands_from, product.demands_to):
        waiting += s.demands[demand_id].quantity
    for position in range(s.extra_stack.length):
        flow = s.extras[position]
        if flow.owner == DELIVERY and flow.start <= max(0.0, s.demands[flow.demand].due) + EPS:
            waiting += flow.amount
    return waiting > product.slack


@compiled
def unmet_cost(s: ScheduleData, product: ProductRow) -> float:
    """What the deliveries in `extras` leave undelivered costs."""
    for demand_id in range(product.demands_from, product.demands_to):
        s.unmet[demand_id] = s.demands[demand_id].quantity
    for position in range(s.extra_stack.length):
        flow = s.extras[position]
        if flow.owner == DELIVERY:
            s.unmet[flow.demand] += flow.amount * flow.count
    cost = 0.0
    for demand_id in range(product.demands_from, product.demands_to):
        demand = s.demands[demand_id]
        if s.unmet[demand_id] <= 1e-6 + 1e-9 * demand.quantity:
            s.unmet[demand_id] = 0.0
        cost += s.unmet[demand_id] * demand.unmet_cost
    return cost
