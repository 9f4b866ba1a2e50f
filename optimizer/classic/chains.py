"""Scheduling one order's chain: backward from its due time, or forward from the start."""

import math

from optimizer.builder.edits import book
from optimizer.builder.holds import hold_longer
from optimizer.builder.journal import ADDED
from optimizer.builder.ledger import (
    NOBODY,
    WITH_DEMANDS,
    WITH_TARGETS,
    deepest_shortage,
    first_shortage,
    free_at,
    hour_when_free,
)
from optimizer.builder.lots import (
    LotSpec,
    held,
    lot_spec,
    lot_yield,
    output_line,
    scale_of,
    sized,
    start_ending_at,
)
from optimizer.builder.pending import clear_pending, mark_inputs, mark_pending, next_pending
from optimizer.builder.problem import EPS, MAKE, Option
from optimizer.builder.replenishing import (
    fit_to_stock,
    next_consignment,
    refill_safety_stock,
    settles,
    wait_for_lot,
    wait_for_stock,
)
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import free_start, place, place_part
from optimizer.builder.supply import batches_for, buys_ahead, earliest_with_inputs, just_in_time, view
from optimizer.builder.tightening import tighten
from optimizer.builder.timing import BACKWARD, FORWARD
from optimizer.classic.orders import Order, Orders
from optimizer.jit import Record, Rows, Workspace, compiled

PLACED = -1
_MAX_ROUTINGS = 4
# Recycles and lanes may lead back to a product, but not for ever.
_MAX_VISITS = 50


class ChainStage(Record):
    """One product of the chain being scheduled."""

    option: int
    batches: int
    needed: float


class Attempt(Record):
    """How the order in hand is being tried."""

    quantity: float
    share: float  # of each of the order's bookings
    not_before: float
    delay: float  # after a failure: by how much its taker came too early for the product that failed
    blocked: int  # and the last product up to that one which has other routings
    parts: int  # in which a stage's input is shipped; above 1 the order is in haste
    overtime: bool
    splits: bool  # a lot that fits nowhere whole is made in parts


class Decoder(Workspace):
    """The individual to decode, and the scratch space for its chains."""

    sequence: Rows[int]
    choices: Rows[int]  # by gene
    stages: Rows[ChainStage]  # by product
    attempt: Attempt


@compiled
def _lot_size(s: ScheduleData, option: Option, batches_left: int) -> int:
    """The next of as few campaigns as can hold the batches, of even sizes."""
    routing = s.routings[option.routing]
    campaigns = -(-batches_left // routing.max_unlinked)
    return max(routing.min_batches, -(-batches_left // campaigns))


@compiled
def _next_lot(s: ScheduleData, option: Option, product_id: int, quantity: float) -> LotSpec:
    routing = s.routings[option.routing]
    largest = option.amount * scale_of(routing, routing.max_size)
    left = max(1, batches_for(quantity, largest, s.products[product_id].slack))
    batches = _lot_size(s, option, left)
    return sized(s, option.routing, batches, quantity / option.amount * min(1.0, batches / left))


@compiled
def _place_lot(s: ScheduleData, d: Decoder, product_id: int, lacking: float, whole: float) -> int:
    """A lot for the ledger's shortages (`whole` at first), or -1.

    A routing with no slot gives way to the next. In haste the one that can start last makes it.
    """
    product, attempt = s.products[product_id], d.attempt
    options = product.options_to - product.options_from
    best, best_start = lot_spec(0, 0, 0.0, -math.inf), -math.inf
    for tried in range(min(options, _MAX_ROUTINGS)):
        chosen = (d.stages[product_id].option - product.options_from + tried) % options
        option = s.options[product.options_from + chosen]
        need = min(lacking, next_consignment(s, option.routing, product_id, whole, attempt.parts))
        lot = fit_to_stock(s, _next_lot(s, option, product_id, need), product_id, need)
        latest, is_made = just_in_time(s, lot, product_id), s.routings[lot.routing].kind == MAKE
        if attempt.parts > 1 and is_made and lot_yield(s, lot, product_id) >= need - product.slack:
            start = free_start(s, lot, latest, -math.inf, BACKWARD, attempt.overtime)
            if start > best_start:
                best, best_start = lot, start
        elif best.batches == 0:
            campaign_id = place(s, lot, latest, -math.inf, BACKWARD, attempt.overtime)
            if campaign_id >= 0:
                return campaign_id
        if s.params.has_material_rules and best.batches == 0:
            attempt.delay = min(attempt.delay, wait_for_lot(s, lot, product_id, True))
    if best.batches > 0:
        attempt.delay = 0.0
        return place(s, best, best_start, -math.inf, BACKWARD, attempt.overtime)
    if not attempt.splits or options == 0:
        return -1
    lot = _next_lot(s, s.options[d.stages[product_id].option], product_id, lacking)
    lot = fit_to_stock(s, lot, product_id, lacking)
    return place_part(s, lot, just_in_time(s, lot, product_id), BACKWARD, attempt.overtime)


@compiled
def _cover(s: ScheduleData, d: Decoder, product_id: int, since: float, scope: int) -> bool:
    """Make what the product lacks, just in time. Sizing net of stock reduces the campaign beforehand."""
    product, lacked, covered_until, whole = s.products[product_id], math.inf, -math.inf, 0.0
    while True:
        view(s, product_id, scope, NOBODY, since)
        lacking = deepest_shortage(s, math.inf)
        if lacking <= product.slack:
            return True
        # A lot that has to be small may put a shortage off without making it any less deep.
        hour = first_shortage(s, product.slack) if s.params.has_material_rules else -math.inf
        d.attempt.delay = wait_for_stock(s, product_id) if s.params.has_material_rules else math.inf
        if lacking > lacked - product.slack and hour <= covered_until + EPS:
            d.attempt.delay = 0.0
            return False
        lacked, covered_until, whole = min(lacked, lacking), max(covered_until, hour), max(whole, lacking)
        if product.stays and hold_longer(s, product_id, False):
            continue
        campaign_id = _place_lot(s, d, product_id, lacking, whole)
        if campaign_id < 0:
            return False
        mark_inputs(s, campaign_id)
        if product.options_to - product.options_from > 1:
            d.attempt.blocked = product_id
        if settles(s, campaign_id, product_id, lacking):
            return True


@compiled
def _force(s: ScheduleData, d: Decoder, order: Order) -> bool:
    product, chosen = s.products[order.product], d.stages[order.product].option
    for _ in range(product.options_to - product.options_from):
        if order.is_mandate and s.routings[s.options[chosen].routing].kind != MAKE:
            chosen = chosen + 1 if chosen + 1 < product.options_to else product.options_from
    option, left = s.options[chosen], d.attempt.quantity
    end = order.due - output_line(s, option.routing, order.product).release
    while left > product.slack:
        lot = held(s, _next_lot(s, option, order.product, left), -math.inf if order.is_mandate else end)
        campaign_id = place(s, lot, start_ending_at(s, lot, end), -math.inf, BACKWARD, d.attempt.overtime)
        if campaign_id < 0:
            return False
        mark_inputs(s, campaign_id)
        left -= lot_yield(s, lot, order.product)
    return True


@compiled
def schedule_backward(s: ScheduleData, o: Orders, d: Decoder, order: Order, ready: float) -> bool:
    """Supply the order's bookings when they are due, but none before `ready`."""
    clear_pending(s)
    d.attempt.delay, d.attempt.blocked = math.inf, order.product
    if order.bookings_from == order.bookings_to and not _force(s, d, order):
        return False
    for booking_id in range(order.bookings_from, order.bookings_to):
        booking = o.bookings[booking_id]
        if ready <= booking.last_hour:
            hour = max(booking.hour, ready)
            book(s, order.product, booking.kind, hour, booking.quantity * d.attempt.share, booking.demand)
            mark_pending(s, order.product, hour, hour)
    for _ in range(_MAX_VISITS + 4 * s.params.products):
        product_id = next_pending(s)
        if product_id < 0:
            return True
        is_refilled = buys_ahead(s, s.products[product_id])
        # No order waits for the safety stock of what it buys.
        scope = WITH_DEMANDS if is_refilled else WITH_TARGETS
        if not _cover(s, d, product_id, s.stocks[product_id].pending_from, scope):
            return False
        if is_refilled:
            refill_safety_stock(s, product_id)
    d.attempt.delay = math.inf
    return False


@compiled
def _size_chain(s: ScheduleData, o: Orders, d: Decoder, order: Order) -> None:
    for gene in range(order.genes_from, order.genes_to):
        d.stages[o.genes[gene].product].needed = 0.0
    d.stages[order.product].needed = d.attempt.quantity
    for gene in range(order.genes_from, order.genes_to):
        product_id = o.genes[gene].product
        stage, product = d.stages[product_id], s.products[product_id]
        option = s.options[stage.option]
        is_forced = product_id == order.product and order.bookings_from == order.bookings_to
        if stage.needed > 0 and not is_forced and not product.has_adjustments:
            view(s, product_id, WITH_TARGETS, NOBODY, order.due)
            stage.needed -= free_at(s, order.due)
        left, stage.batches = batches_for(stage.needed, option.amount, product.slack), 0
        while stage.batches < left:
            stage.batches += _lot_size(s, option, left - stage.batches)
        routing = s.routings[option.routing]
        for line_id in range(routing.lines_from, routing.lines_to):
            d.stages[s.lines[line_id].product].needed += max(0.0, -s.lines[line_id].amount) * stage.batches


@compiled
def _book_when_ready(s: ScheduleData, o: Orders, d: Decoder, order: Order) -> None:
    slack = s.products[order.product].slack
    for booking_id in range(order.bookings_from, order.bookings_to):
        booking = o.bookings[booking_id]
        view(s, order.product, WITH_TARGETS, NOBODY, booking.hour)
        quantity = min(booking.quantity * d.attempt.share, free_at(s, booking.last_hour))
        if quantity > slack:
            book(
                s,
                order.product,
                booking.kind,
                max(booking.hour, hour_when_free(s, quantity, slack)),
                quantity,
                booking.demand,
            )


@compiled
def schedule_forward(s: ScheduleData, o: Orders, d: Decoder, order: Order) -> int:
    """Returns PLACED, or the product that found no slot. It knows none of the material rules."""
    _size_chain(s, o, d, order)
    mark = kept_from = s.journal_stack.length
    for gene in range(order.genes_to - 1, order.genes_from - 1, -1):
        product_id = o.genes[gene].product
        option, left = s.options[d.stages[product_id].option], d.stages[product_id].batches
        kept_from = s.journal_stack.length
        while left > 0:
            lot = lot_spec(option.routing, _lot_size(s, option, left), 0.0, -math.inf)
            earliest = earliest_with_inputs(s, lot, WITH_TARGETS, NOBODY)
            if product_id == order.product:
                earliest = max(earliest, d.attempt.not_before)
            placed = place(s, lot, earliest, math.inf, FORWARD, d.attempt.overtime)
            if placed < 0 and d.attempt.splits:
                placed = place_part(s, lot, earliest, FORWARD, d.attempt.overtime)
            if placed < 0:
                return product_id
            left -= s.campaigns[placed].batches
    _book_when_ready(s, o, d, order)
    # Campaign reduction and the move step, downstream first. A forced order's own campaigns stay.
    end = kept_from if order.bookings_from == order.bookings_to else s.journal_stack.length
    for position in range(end - 1, mark - 1, -1):
        if s.journal[position].kind == ADDED:
            tighten(s, s.journal[position].subject, WITH_TARGETS, math.inf)
    return PLACED
