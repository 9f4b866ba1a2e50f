"""From an individual to a valid schedule."""

import math

from optimizer.builder.edits import book, commit, reset, roll_back
from optimizer.builder.pricing import exact_cost, made_by, running_cost
from optimizer.builder.problem import ProblemData
from optimizer.builder.schedule import ScheduleData
from optimizer.classic.chains import PLACED, Decoder, schedule_backward, schedule_forward
from optimizer.classic.orders import Order, Orders
from optimizer.jit import column, compiled, empty_tables, entry_point

_SMALLEST_SHARE = 1 / 16
_MAX_REROUTINGS = 6


def new_decoder(problem: ProblemData, orders: Orders) -> Decoder:
    sizes = {
        "sequence": orders.counts.orders,
        "choices": len(column(orders.genes)),
        "stages": problem.params.products,
    }
    return Decoder(empty_tables(Decoder, sizes))


@compiled
def _after_quotas(s: ScheduleData, product_id: int) -> float:
    """The hour from which no mandate limits the product."""
    product, hour = s.products[product_id], -math.inf
    for mandate_id in range(product.mandates_from, product.mandates_to):
        if s.mandates[mandate_id].at_most < math.inf:
            hour = max(hour, s.mandates[mandate_id].by)
    return hour


@compiled
def _try_strategies(s: ScheduleData, o: Orders, d: Decoder, order: Order, careful: bool) -> int:
    """Backward, backward with overtime, forward, and forward past the product's quotas."""
    mark, blocked = s.journal_stack.length, order.product
    for strategy in range(4):
        d.attempt.overtime = strategy > 0
        d.attempt.not_before = _after_quotas(s, order.product) if strategy == 3 else -math.inf
        if (strategy == 1 and not s.params.has_overtime) or (strategy == 3 and d.attempt.not_before < 0):
            continue
        if strategy < 2:
            placed = schedule_backward(s, o, d, order)
        else:
            outcome = schedule_forward(s, o, d, order)
            placed = outcome == PLACED
            blocked = blocked if placed else outcome
        if placed and (not careful or running_cost(s) < math.inf):
            return PLACED
        roll_back(s, mark)
    return blocked


@compiled
def _schedule_order(s: ScheduleData, o: Orders, d: Decoder, order: Order, careful: bool) -> None:
    """A chain that finds no slot tries other routings, then goes in ever smaller parts."""
    quantity = order.quantity - (made_by(s, order.product, order.due) if order.is_mandate else 0.0)
    spent, left, share, reroutings = s.totals.campaign_cost, 1.0, 1.0, 0
    while left > 0 and share >= _SMALLEST_SHARE:
        d.attempt.share, d.attempt.quantity = share, share * quantity
        d.attempt.splits = share < 1
        blocked = _try_strategies(s, o, d, order, careful)
        if blocked == PLACED:
            left -= share
            continue
        product, stage = s.products[blocked], d.stages[blocked]
        options = product.options_to - product.options_from
        stage.option = product.options_from + (stage.option - product.options_from + 1) % options
        reroutings += 1
        if reroutings >= min(options, _MAX_REROUTINGS):
            share, reroutings = share / 2, 0
    if s.totals.campaign_cost - spent > order.worth:
        roll_back(s, 0)
    commit(s)


@compiled
def _build(s: ScheduleData, o: Orders, d: Decoder, careful: bool) -> float:
    reset(s)
    for booking_id in range(o.counts.prebooked):
        booking = o.bookings[booking_id]
        book(s, booking.product, booking.kind, booking.hour, booking.quantity)
    commit(s)
    for position in range(o.counts.orders):
        order = o.orders[d.sequence[position]]
        for gene in range(order.genes_from, order.genes_to):
            product_id = o.genes[gene].product
            d.stages[product_id].option = s.products[product_id].options_from + d.choices[gene]
        _schedule_order(s, o, d, order, careful)
    return exact_cost(s)


@entry_point
def decode(s: ScheduleData, o: Orders, d: Decoder) -> float:
    """Build the schedule of the decoder's sequence and choices, and return its cost.

    Checking stock after every order is only needed where it can expire or is capped; elsewhere a
    check at the end is enough, and a careful second pass follows should that ever fail.
    """
    cost = _build(s, o, d, o.counts.needs_care)
    return cost if cost < math.inf or o.counts.needs_care else _build(s, o, d, True)
