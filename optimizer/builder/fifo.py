"""Issuing a product's stock first in, first out: scrap, purchases and the early cost.

Arrivals are numbered unit by unit, and a cursor marks the oldest unit that is still there.
"""

import math

from optimizer.builder.deliveries import label_deliveries
from optimizer.builder.ledger import add_pieces, add_series, free_at, merge
from optimizer.builder.problem import ADJUSTMENT, DELIVERY, EPS, RECEIPT
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.shelves import follow_lots, read_issued
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.stock_state import FlowSeries
from optimizer.builder.timing import count_until
from optimizer.builder.tracks import push, sort_by_start
from optimizer.jit import compiled


@compiled
def _queue_takers(s: ScheduleData, flow: FlowSeries) -> None:
    for event in range(flow.count):
        taker = add_series(s.takers, s.taker_stack, flow.amount, flow.start + event * flow.step, 0.0, 1)
        taker.owner, taker.demand = flow.owner, flow.demand


@compiled
def _rank(s: ScheduleData, taker: FlowSeries) -> int:
    """At one instant: fixed campaigns, other campaigns and bookings, then deliveries by due time."""
    if taker.owner == DELIVERY:
        return 2 + taker.demand
    return 0 if taker.owner >= 0 and s.campaigns[taker.owner].fixed else 1


@compiled
def _line_up(s: ScheduleData, product_id: int, scope: int, without: int) -> int:
    """Put the arrivals in the ledger and the takers in order, emptying `extras`; return their number."""
    s.taker_stack.length = s.stream_stack.length = 0
    account, takers = s.accounts[product_id], s.takers
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner >= scope and flow.owner != without and flow.owner != RECEIPT:
            if flow.amount > 0:
                s.streams[push(s.stream_stack)] = flow
            else:
                _queue_takers(s, flow)
    # The account has aged opening stock at hour 0; here it stands at the hour that it arrived.
    for receipt_id in range(s.products[product_id].receipts_from, s.products[product_id].receipts_to):
        receipt = s.receipts[receipt_id]
        add_series(s.streams, s.stream_stack, receipt.quantity, receipt.start, 0.0, 1)
    for position in range(s.extra_stack.length):
        if s.extras[position].owner == DELIVERY:
            _queue_takers(s, s.extras[position])
    s.extra_stack.length = 0
    merge(s, 0.0, math.inf)
    count = push(s.taker_stack)
    sort_by_start(takers, count)
    for unsorted in range(1, count):
        k = unsorted
        while (
            k > 0
            and takers[k].start - takers[k - 1].start <= EPS
            and _rank(s, takers[k]) < _rank(s, takers[k - 1])
        ):
            takers[count] = takers[k]
            takers[k] = takers[k - 1]
            takers[k - 1] = takers[count]
            k -= 1
    return count


@compiled
def _expire(s: ScheduleData, product: ProductRow, cursor: float, before: float) -> float:
    expired = free_at(s, before - product.shelf_life - 2 * EPS) if product.shelf_life < math.inf else 0.0
    first = s.extra_stack.length
    add_pieces(s, cursor, expired, product.shelf_life, product.slack)
    for position in range(first, s.extra_stack.length):
        scrap = s.extras[position]
        scrap.owner, scrap.start = ADJUSTMENT, max(0.0, scrap.start)
    return max(cursor, expired)


@compiled
def _hours_early(s: ScheduleData, product: ProductRow, low: float, high: float, due: float) -> float:
    """Summed over the units from `low` to `high` that a campaign made."""
    mark, hours = s.extra_stack.length, 0.0
    add_pieces(s, low, high, 0.0, product.slack)
    for position in range(mark, s.extra_stack.length):
        piece = s.extras[position]
        count = count_until(piece.start, piece.step, piece.count, due)
        hours -= piece.amount * count * (due - piece.start - 0.5 * (count - 1) * piece.step)
    s.extra_stack.length = mark
    for receipt_id in range(product.receipts_from, product.receipts_to):
        receipt = s.receipts[receipt_id]
        first_unit = free_at(s, receipt.start - 3 * EPS)
        taken = min(high, first_unit + receipt.quantity) - max(low, first_unit)
        hours -= max(0.0, taken) * max(0.0, due - receipt.start)
    return hours


@compiled
def _hand_over(
    s: ScheduleData, product: ProductRow, taker: FlowSeries, cursor: float, in_stock: float
) -> float:
    """Deliver what is there, and the rest as it arrives; return the new cursor."""
    first, wanted = s.extra_stack.length, -taker.amount
    if in_stock > product.slack:
        add_series(s.extras, s.extra_stack, -in_stock, taker.start, 0.0, 1)
    end = cursor + in_stock
    if in_stock < wanted:
        last_hour = min(s.demands[taker.demand].last_hour, product.bought_from)
        end = max(end, min(cursor + wanted, free_at(s, last_hour)))
        add_pieces(s, cursor + in_stock, end, 0.0, product.slack)
    label_deliveries(s, first, taker.demand)
    return end


@compiled
def issue_fifo(s: ScheduleData, product_id: int, scope: int, without: int) -> tuple[float, float, bool]:
    """Rewrite `extras` as the deliveries that can really be made, and the adjustments.

    Returns the early cost, what fixed campaigns lack, and whether any other draw or booking lacks stock.
    """
    product = s.products[product_id]
    if product.by_lot:
        follow_lots(s, product_id, scope, without, 0)
        read_issued(s, product_id)
        return 0.0, s.shelves[product_id].forgiven, s.shelves[product_id].lacking > 0
    cursor = early_cost = forgiven = 0.0
    short = False
    for position in range(_line_up(s, product_id, scope, without)):
        taker = s.takers[position]
        cursor = _expire(s, product, cursor, taker.start)
        wanted = -taker.amount
        in_stock = min(wanted, max(0.0, free_at(s, taker.start) - cursor))
        if in_stock > wanted - product.slack:
            in_stock = wanted
        is_bought = taker.start >= product.bought_from - EPS
        is_forgiven = product.forgivable > 0 and _rank(s, taker) == 0 and not is_bought
        if in_stock < wanted and (is_bought or is_forgiven):
            add_series(s.extras, s.extra_stack, wanted - in_stock, taker.start, 0.0, 1).owner = ADJUSTMENT
            forgiven += (wanted - in_stock) * is_forgiven
        if taker.owner != DELIVERY:
            short = short or (in_stock < wanted and not is_bought and not is_forgiven)
            cursor += in_stock if is_bought or is_forgiven else wanted
            continue
        demand = s.demands[taker.demand]
        if demand.early_cost > 0:
            early_cost += demand.early_cost * _hours_early(s, product, cursor, cursor + in_stock, demand.due)
        if is_bought:
            _hand_over(s, product, taker, cursor, wanted)
            cursor += in_stock
        else:
            cursor = _hand_over(s, product, taker, cursor, in_stock)
    _expire(s, product, cursor, s.params.horizon + 2 * EPS)
    return early_cost, forgiven, short
