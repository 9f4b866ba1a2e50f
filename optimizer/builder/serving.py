"""Choosing a product's deliveries so that they are valid, keep promises and relieve its storage limit."""

import math

from optimizer.builder.deliveries import (
    CHEAPEST,
    PROMISES_ONLY,
    SOONEST,
    delivery_cost,
    holds_back,
    share_out,
    unmet_cost,
)
from optimizer.builder.fifo import issue_fifo
from optimizer.builder.ledger import (
    NOBODY,
    REAL_FLOWS,
    gather,
    gather_extras,
    gather_purchases,
    level_after,
    lowest_level,
    merge,
)
from optimizer.builder.problem import ADJUSTMENT
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.service import missed_service, on_grid
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.timing import count_until, discounted_series, series_charged_hours
from optimizer.builder.tracks import push
from optimizer.jit import compiled


@compiled
def view_undrawn(s: ScheduleData, product_id: int, minds_scrap: bool) -> None:
    """Fill the ledger with what the draws leave, as if nothing expired, or only the scrap now in `extras`."""
    product = s.products[product_id]
    if not minds_scrap:
        s.extra_stack.length = 0
        if product.forgivable > 0:
            issue_fifo(s, product_id, REAL_FLOWS, NOBODY)
    gather(s, product_id, REAL_FLOWS, NOBODY, -math.inf, math.inf)
    for position in range(s.extra_stack.length):
        flow = s.extras[position]
        if flow.amount > 0 or (minds_scrap and flow.owner == ADJUSTMENT):
            s.streams[push(s.stream_stack)] = flow
    gather_purchases(s, product)
    merge(s, 0.0, math.inf)
    s.extra_stack.length = 0


@compiled
def view_served(s: ScheduleData, product_id: int) -> None:
    """Fill the ledger with the product's real stock, given the deliveries and adjustments in `extras`."""
    gather(s, product_id, REAL_FLOWS, NOBODY, -math.inf, math.inf)
    gather_extras(s)
    merge(s, 0.0, s.params.horizon)


@compiled
def excess_to_relieve(s: ScheduleData, product_id: int) -> float:
    """A measure of the stock above the product's limit, or 0 if no delivery in `extras` could come sooner."""
    product, excess = s.products[product_id], 0.0
    if product.max_stock == math.inf or not holds_back(s, product):
        return 0.0
    view_served(s, product_id)
    for position in range(1, s.ledger_stack.length):
        run = s.ledger[position]
        above = max(run.before + run.net, level_after(run)) - product.max_stock - product.slack
        until = s.ledger[position + 1].start if position + 1 < s.ledger_stack.length else s.params.horizon + 1
        excess += max(0.0, above) * (until - run.start)
    return excess


@compiled
def _adjustment_cost(s: ScheduleData, product: ProductRow) -> float:
    cost, params = 0.0, s.params
    for position in range(s.extra_stack.length):
        flow = s.extras[position]
        if flow.owner == ADJUSTMENT:
            held = series_charged_hours(params, flow.start, flow.step, flow.count)
            cost += flow.amount * product.holding_cost * held
            if flow.amount < 0:
                count = count_until(flow.start, flow.step, flow.count, params.horizon)
                cost -= (
                    flow.amount * product.scrap_cost * discounted_series(params, flow.start, flow.step, count)
                )
    return cost


@compiled
def judge_extras(s: ScheduleData, product: ProductRow, forgiven: float) -> tuple[float, float]:
    """The cost and the shortfall of the deliveries and adjustments in `extras`."""
    cost = delivery_cost(s, product, 0) + unmet_cost(s, product)
    if product.has_adjustments:
        cost += _adjustment_cost(s, product)
    shortfall = missed_service(s, product) if product.has_ranked_demands else 0.0
    if forgiven > product.slack:
        shortfall += s.params.mandate_weight * on_grid(1.0 + forgiven / product.forgivable)
    return cost, shortfall


@compiled
def _serve(s: ScheduleData, product_id: int, minds_scrap: bool, aim: int) -> float:
    """Decide the deliveries and set the shortfall; return what deliveries and adjustments cost."""
    product, stock = s.products[product_id], s.stocks[product_id]
    view_undrawn(s, product_id, minds_scrap)
    stock.short = not product.follows_lots and lowest_level(s) < -product.slack
    share_out(s, product, aim)
    early_cost = forgiven = 0.0
    for _ in range(2 * product.follows_lots):
        early_cost, forgiven, short = issue_fifo(s, product_id, REAL_FLOWS, NOBODY)
        stock.short = short or forgiven > product.forgivable + product.slack
        if not stock.short:
            break
        # A delivery may have taken the fresh stock that a draw needs: try with none.
        s.extra_stack.length = 0
    cost, stock.shortfall = judge_extras(s, product, forgiven)
    return cost + early_cost


@compiled
def _serve_perishable(s: ScheduleData, product_id: int) -> float:
    """Stock shared out to a promise may expire while others take the fresh stock. Then they get less.

    The second way of sharing knows the scrap of the first. The third serves the promises alone, and the
    fourth adds what that leaves and never scraps. The earliest way with the least shortfall is taken.
    """
    stock, best, least = s.stocks[product_id], 0, math.inf
    for way in range(4):
        cost = _serve(s, product_id, way % 2 == 1, PROMISES_ONLY if way == 2 else CHEAPEST)
        if stock.short:
            continue
        if stock.shortfall < s.params.promise_weight and way != 2:
            return cost
        if stock.shortfall < least or (best == 2 and stock.shortfall == least):
            best, least = way, stock.shortfall
    cost = _serve(s, product_id, False, PROMISES_ONLY if best >= 2 else CHEAPEST)
    return _serve(s, product_id, True, CHEAPEST) if best % 2 == 1 else cost


@compiled
def _serve_by_rank(s: ScheduleData, product_id: int) -> float:
    product = s.products[product_id]
    if product.has_promises and product.shelf_life < math.inf:
        return _serve_perishable(s, product_id)
    return _serve(s, product_id, False, CHEAPEST)


@compiled
def serve(s: ScheduleData, product_id: int) -> float:
    """Leave the deliveries and adjustments in `extras`, set shortfall and fault, and return their cost.

    Stock is kept for a better customer only as long as there is room for it.
    """
    cost = _serve_by_rank(s, product_id)
    if s.products[product_id].is_limited and not s.stocks[product_id].short:
        excess = excess_to_relieve(s, product_id)
        if excess > 0:
            cost = _serve(s, product_id, False, SOONEST)
            if s.stocks[product_id].short or excess_to_relieve(s, product_id) >= excess:
                cost = _serve_by_rank(s, product_id)
    return cost
