"""Scheduling one order's chain: backward from its due time, or forward from the start."""

import math

from optimizer.builder.edits import ADDED, book
from optimizer.builder.ledger import NOBODY, WITH_TARGETS, deepest_shortage, free_at, hour_when_free
from optimizer.builder.pending import clear_pending, mark_inputs, mark_pending, next_pending
from optimizer.builder.problem import Option
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import place, place_part
from optimizer.builder.supply import batches_for, earliest_with_inputs, latest_supply_start, tighten, view
from optimizer.builder.timing import BACKWARD, FORWARD, start_ending_at
from optimizer.classic.orders import Order, Orders
from optimizer.jit import Record, Rows, Workspace, compiled

PLACED = -1
_MAX_ROUTINGS = 4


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
def _place_lot(s: ScheduleData, d: Decoder, product_id: int, lacking: float) -> tuple[int, float]:
    """A lot for the ledger's shortages, and its yield. A routing with no slot gives way to the next."""
    product = s.products[product_id]
    options = product.options_to - product.options_from
    for tried in range(min(options, _MAX_ROUTINGS)):
        chosen = (d.stages[product_id].option - product.options_from + tried) % options
        option = s.options[product.options_from + chosen]
        batches = _lot_size(s, option, batches_for(lacking, option.amount, product.slack))
        latest = latest_supply_start(s, s.routings[option.routing], option.amount, batches, product.slack)
        campaign_id = place(s, option.routing, batches, latest, -math.inf, BACKWARD, d.attempt.overtime)
        if campaign_id >= 0:
            return campaign_id, batches * option.amount
    if not d.attempt.splits:
        return -1, 0.0
    option = s.options[d.stages[product_id].option]
    batches = _lot_size(s, option, batches_for(lacking, option.amount, product.slack))
    latest = latest_supply_start(s, s.routings[option.routing], option.amount, batches, product.slack)
    campaign_id = place_part(s, option.routing, batches, latest, BACKWARD, d.attempt.overtime)
    return campaign_id, s.campaigns[campaign_id].batches * option.amount if campaign_id >= 0 else 0.0


@compiled
def _cover(s: ScheduleData, d: Decoder, product_id: int, since: float) -> bool:
    """Make what the product lacks, just in time. Sizing net of stock reduces the campaign beforehand."""
    product = s.products[product_id]
    lacked = math.inf
    while True:
        view(s, product_id, WITH_TARGETS, NOBODY, since)
        lacking = deepest_shortage(s, math.inf)
        if lacking <= product.slack:
            return True
        if lacking > lacked - product.slack:
            return False
        campaign_id, yielded = _place_lot(s, d, product_id, lacking)
        if campaign_id < 0:
            return False
        mark_inputs(s, campaign_id)
        if yielded >= lacking - product.slack and not product.has_adjustments:
            return True
        lacked = lacking


@compiled
def _force(s: ScheduleData, d: Decoder, order: Order) -> bool:
    option = s.options[d.stages[order.product].option]
    left = batches_for(d.attempt.quantity, option.amount, s.products[order.product].slack)
    while left > 0:
        batches = _lot_size(s, option, left)
        latest = start_ending_at(s, s.routings[option.routing], order.due, batches)
        campaign_id = place(s, option.routing, batches, latest, -math.inf, BACKWARD, d.attempt.overtime)
        if campaign_id < 0:
            return False
        mark_inputs(s, campaign_id)
        left -= batches
    return True


@compiled
def schedule_backward(s: ScheduleData, o: Orders, d: Decoder, order: Order) -> bool:
    clear_pending(s)
    if order.bookings_from == order.bookings_to and not _force(s, d, order):
        return False
    for booking_id in range(order.bookings_from, order.bookings_to):
        booking = o.bookings[booking_id]
        book(s, order.product, booking.kind, booking.hour, booking.quantity * d.attempt.share)
        mark_pending(s, order.product, booking.hour, booking.hour)
    product_id = next_pending(s)
    while product_id >= 0:
        if not _cover(s, d, product_id, s.stocks[product_id].pending_from):
            return False
        product_id = next_pending(s)
    return True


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
            )


@compiled
def schedule_forward(s: ScheduleData, o: Orders, d: Decoder, order: Order) -> int:
    """Returns PLACED, or the product that found no slot."""
    _size_chain(s, o, d, order)
    mark = kept_from = s.journal_stack.length
    for gene in range(order.genes_to - 1, order.genes_from - 1, -1):
        product_id = o.genes[gene].product
        option, left = s.options[d.stages[product_id].option], d.stages[product_id].batches
        kept_from = s.journal_stack.length
        while left > 0:
            batches = _lot_size(s, option, left)
            earliest = earliest_with_inputs(s, s.routings[option.routing], batches, WITH_TARGETS, NOBODY)
            if product_id == order.product:
                earliest = max(earliest, d.attempt.not_before)
            placed = place(s, option.routing, batches, earliest, math.inf, FORWARD, d.attempt.overtime)
            if placed < 0 and d.attempt.splits:
                placed = place_part(s, option.routing, batches, earliest, FORWARD, d.attempt.overtime)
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
