"""Choosing the deliveries of a product that is followed lot by lot, for all its sites at once.

Stock is first shared out as if none of it aged. Where the lots do not bear that out, other ways are tried.
"""

import math

from optimizer.builder.deliveries import CHEAPEST, SOONEST, share_out
from optimizer.builder.ledger import NOBODY, REAL_FLOWS
from optimizer.builder.problem import DELIVERY, EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.serving import excess_to_relieve, judge_extras, view_undrawn
from optimizer.builder.shelves import follow_lots, read_issued
from optimizer.builder.stock_events import REQUEST, add_event
from optimizer.builder.stock_problem import ProductRow
from optimizer.jit import compiled

_BY_PRICE, _FOR_ROOM, _AS_DUE, _PROMISES_FIRST = range(4)
_MAX_POSTPONEMENTS, _MAX_CUTS = 3, 8
_JUST_AFTER = 0.01


@compiled
def _request(s: ScheduleData, demand_id: int, hour: float, quantity: float, until: float) -> None:
    if hour <= until + 0.5 * EPS:
        point = s.demands[demand_id].product
        request = add_event(s.requests, s.request_stack, REQUEST, point, hour, quantity)
        request.demand, request.until = demand_id, until


@compiled
def _request_shares(s: ScheduleData, point: int, for_room: bool) -> None:
    view_undrawn(s, point, False)
    share_out(s, s.products[point], SOONEST if for_room else CHEAPEST)
    for position in range(s.extra_stack.length):
        flow = s.extras[position]
        demand = s.demands[flow.demand]
        for piece in range(flow.count):
            hour = flow.start + piece * flow.step
            until = max(hour, demand.deadline if for_room else demand.last_hour)
            _request(s, flow.demand, hour, -flow.amount, until)


@compiled
def _request_all(s: ScheduleData, product: ProductRow, promises_first: bool) -> None:
    """Every demand asks for its quantity when it is due, or the unpromised ones after the last promise."""
    not_before = 0.0
    for demand_id in range(product.demands_from, product.demands_to):
        if promises_first and s.demands[demand_id].is_promised:
            not_before = max(not_before, s.demands[demand_id].keep_by + _JUST_AFTER)
    for demand_id in range(product.demands_from, product.demands_to):
        demand = s.demands[demand_id]
        hour = max(demand.due, 0.0 if demand.is_promised else not_before)
        _request(
            s, demand_id, hour, demand.quantity, demand.deadline if product.is_limited else demand.last_hour
        )


@compiled
def _first_short_site(s: ScheduleData, product: ProductRow) -> int:
    first, hour = -1, math.inf
    for point in range(product.sites_from, product.sites_to):
        if s.shelves[point].lacking > 0 and s.shelves[point].short_at < hour:
            first, hour = point, s.shelves[point].short_at
    return first


@compiled
def _give_back(s: ScheduleData, point: int, postpones: bool) -> bool:
    """Request what was just delivered, less what the first short taker lacks. Returns if that is enough."""
    shelf = s.shelves[point]
    lacking, s.request_stack.length = shelf.lacking, 0
    for position in range(s.issued_stack.length - 1, -1, -1):
        flow = s.issued[position]
        if flow.owner != DELIVERY:
            continue
        demand, kept = s.demands[flow.demand], -flow.amount
        if flow.line == point and flow.start < shelf.short_at - EPS and lacking > 0:
            cut = kept if demand.is_complete else min(kept, lacking)
            kept, lacking = kept - cut, lacking - cut
            if postpones:
                _request(s, flow.demand, shelf.short_at, cut, demand.last_hour)
        if kept > 0:
            _request(
                s, flow.demand, flow.start, kept, max(flow.start, demand.last_hour if postpones else 0.0)
            )
    return lacking <= s.products[point].slack


@compiled
def _play(s: ScheduleData, product_id: int, way: int) -> bool:
    """Fill `issued` with deliveries that leave the draws their stock. Returns whether all went as asked."""
    product, s.request_stack.length = s.products[product_id], 0
    for point in range(product.sites_from, product.sites_to):
        if way >= _AS_DUE:
            _request_all(s, s.products[point], way == _PROMISES_FIRST)
        elif s.products[point].demands_to > s.products[point].demands_from:
            _request_shares(s, point, way == _FOR_ROOM)
    for attempt in range(_MAX_CUTS + 2):
        follow_lots(s, product_id, REAL_FLOWS, NOBODY, s.request_stack.length)
        point = _first_short_site(s, product)
        if point < 0 or s.request_stack.length == 0:
            return attempt == 0 and not s.playback.kept_waiting
        if attempt == _MAX_CUTS or not _give_back(s, point, attempt < _MAX_POSTPONEMENTS):
            s.request_stack.length = 0
    return False


@compiled
def _rank(s: ScheduleData, product: ProductRow) -> tuple[float, float, float]:
    """Of `issued`: the stock above the limits, or infinity if a taker is short; the shortfall; the cost."""
    excess = shortfall = cost = 0.0
    if _first_short_site(s, product) >= 0:
        return math.inf, 0.0, 0.0
    for point in range(product.sites_from, product.sites_to):
        read_issued(s, point)
        site_cost, site_shortfall = judge_extras(s, s.products[point], s.shelves[point].forgiven)
        cost, shortfall = cost + site_cost + s.shelves[point].early_cost, shortfall + site_shortfall
        excess += excess_to_relieve(s, point)
    return excess, shortfall, cost


@compiled
def _choose(s: ScheduleData, product_id: int) -> None:
    product = s.products[product_id]
    as_asked, may_overfill = _play(s, product_id, _BY_PRICE), False
    for point in range(product.sites_from, product.sites_to):
        site = s.products[point]
        may_overfill = may_overfill or (site.is_limited and site.demands_to > site.demands_from)
    if as_asked and not may_overfill:
        return
    best, chosen, played = _rank(s, product), _BY_PRICE, _BY_PRICE
    for way in range(_FOR_ROOM, _PROMISES_FIRST + 1):
        is_overfull = 0 < best[0] < math.inf
        breaks_promise = best[1] >= s.params.promise_weight and s.params.promises > 0
        has_reason = breaks_promise if way == _PROMISES_FIRST else is_overfull or way == _AS_DUE
        if has_reason and best[0] < math.inf and (is_overfull or not as_asked):
            _play(s, product_id, way)
            rank, played = _rank(s, product), way
            if rank < best:
                best, chosen = rank, way
    if played != chosen:
        _play(s, product_id, chosen)


@compiled
def serve_by_lot(s: ScheduleData, product_id: int) -> float:
    """Like `serve`. The sites of a product share one choice until `playback.served` is cleared."""
    product, stock, shelf = s.products[product_id], s.stocks[product_id], s.shelves[product_id]
    if s.playback.served != product.sites_from:
        _choose(s, product_id)
        s.playback.served = product.sites_from
    read_issued(s, product_id)
    stock.short = shelf.lacking > 0
    cost, stock.shortfall = judge_extras(s, product, shelf.forgiven)
    return cost + shelf.early_cost
