"""From an individual to a valid schedule."""

import math

from optimizer.builder.edits import book, commit, reset, roll_back
from optimizer.builder.holds import hold_for_takers
from optimizer.builder.pricing import exact_cost, made_by, running_cost
from optimizer.builder.problem import EPS, ProblemData
from optimizer.builder.schedule import ScheduleData
from optimizer.classic.chains import PLACED, Decoder, schedule_backward, schedule_forward
from optimizer.classic.orders import Order, Orders
from optimizer.jit import column, compiled, empty_tables, entry_point

_SMALLEST_SHARE = 1 / 16
_MAX_REROUTINGS = 6
_MAX_DELAYS, _EXACT_DELAYS = 60, 12
_HASTY_PARTS = 4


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
            placed = schedule_backward(s, o, d, order, -math.inf)
        else:
            outcome = schedule_forward(s, o, d, order)
            placed = outcome == PLACED
            blocked = blocked if placed else outcome
        if placed and (not careful or running_cost(s) < math.inf):
            return PLACED
        roll_back(s, mark)
    return blocked


@compiled
def _try_delays(s: ScheduleData, o: Orders, d: Decoder, order: Order) -> int:
    """Under material rules: backward, then in haste and with overtime, then from ever later hours.

    Each failure tells by how much the chain came too early. Where that does not help, the steps double.
    """
    mark, shortfall, attempt = s.journal_stack.length, s.totals.shortfall, d.attempt
    ready, last_hour, step, last_delay = order.due, -math.inf, 0.0, -1.0
    for booking_id in range(order.bookings_from, order.bookings_to):
        last_hour = max(last_hour, o.bookings[booking_id].last_hour)
    for tried in range(_MAX_DELAYS):
        attempt.overtime, attempt.parts = tried > 0, _HASTY_PARTS if tried > 0 else 1
        if schedule_backward(s, o, d, order, ready if tried > 1 else -math.inf):
            if running_cost(s) < math.inf and s.totals.shortfall <= shortfall:
                return PLACED
            attempt.delay = 0.0
        roll_back(s, mark)
        if tried == 0:
            continue
        if attempt.delay == math.inf or ready >= last_hour:
            break
        delay = attempt.delay
        if delay <= EPS:
            delay = max(1.0, s.routings[s.options[d.stages[order.product].option].routing].cycle)
        step, last_delay = 2 * step if abs(delay - last_delay) <= EPS else delay, delay
        ready = min(last_hour, ready + max(step, (ready - order.due) / 8 if tried > _EXACT_DELAYS else 0.0))
    return attempt.blocked


@compiled
def _schedule_order(s: ScheduleData, o: Orders, d: Decoder, order: Order, careful: bool) -> None:
    """A chain that finds no slot tries other routings, then goes in ever smaller parts."""
    quantity = order.quantity - (made_by(s, order.product, order.due) if order.is_mandate else 0.0)
    spent, left, share, reroutings = s.totals.campaign_cost, 1.0, 1.0, 0
    while left > 0 and share >= _SMALLEST_SHARE:
        d.attempt.share, d.attempt.quantity = share, share * quantity
        d.attempt.splits = share < 1
        if s.params.has_material_rules:
            blocked = _try_delays(s, o, d, order)
        else:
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
def _hold_fixed_vessels(s: ScheduleData) -> None:
    """For the fixed campaigns that draw from them."""
    for campaign_id in range(s.params.pinned):
        if s.campaigns[campaign_id].hold_routing >= 0:
            if hold_for_takers(s, campaign_id, s.params.horizon) and running_cost(s) == math.inf:
                roll_back(s, 0)
            commit(s)


@compiled
def _build(s: ScheduleData, o: Orders, d: Decoder, careful: bool) -> float:
    reset(s)
    for booking_id in range(o.counts.prebooked):
        booking = o.bookings[booking_id]
        book(s, booking.product, booking.kind, booking.hour, booking.quantity, booking.demand)
    for product_id in range(s.params.products):
        d.stages[product_id].option = s.products[product_id].options_from
    if s.params.has_material_rules:
        running_cost(s)
    commit(s)
    _hold_fixed_vessels(s)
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

    Checking stock after every order is only needed where it can expire or has rules of its own; elsewhere a
    check at the end is enough, and a careful second pass follows should that ever fail.
    """
    cost = _build(s, o, d, o.counts.needs_care)
    return cost if cost < math.inf or o.counts.needs_care else _build(s, o, d, True)
