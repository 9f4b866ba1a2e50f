"""A move that processes or ships what would else be scrapped, be held for ever, or find no room."""

import math

from optimizer.builder.calendar import work_begin
from optimizer.builder.ledger import NOBODY, REAL_FLOWS, WITH_DEMANDS, WITH_TARGETS, deepest_shortage
from optimizer.builder.lots import (
    allowed_batches,
    fewest_batches,
    is_variable,
    lot_spec,
)
from optimizer.builder.pending import clear_pending, mark_inputs
from optimizer.builder.problem import Consumer
from optimizer.builder.room import excess_under, first_excess
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import earliest_with_inputs
from optimizer.builder.timing import BACKWARD, FORWARD, elapsed
from optimizer.jit import compiled
from optimizer.search.local.lookups import closing_surplus, main_line, share_of
from optimizer.search.local.placing import put, squeeze_in, withdraw
from optimizer.search.local.workspace import LocalSearchState, below, between, chance

_PRODUCTS_TRIED, _MAX_DRAWN_OFF = 8, 5
_MAX_ROUNDS = 4


@compiled
def _any_arrival(s: ScheduleData, product_id: int) -> tuple[float, float]:
    """When one of the product's arrivals is complete, and its quantity."""
    account, seen, hour, quantity = s.accounts[product_id], 0, 0.0, 0.0
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.amount > 0:
            seen += 1
            if below(seen) == 0:
                hour, quantity = flow.start + (flow.count - 1) * flow.step, flow.amount * flow.count
    return hour, quantity


@compiled
def _any_consumer(s: ScheduleData, product_id: int) -> Consumer:
    product = s.products[product_id]
    return s.consumers[product.consumers_from + below(product.consumers_to - product.consumers_from)]


@compiled
def _process(s: ScheduleData, ls: LocalSearchState, product_id: int, surplus: float) -> bool:
    product = s.products[product_id]
    consumer = _any_consumer(s, product_id)
    hour, arrived = _any_arrival(s, product_id)
    quantity = surplus if chance(0.5) else share_of(s, min(surplus, arrived), min(1.0, between(0.2, 2.0)))
    # Now and then rounded up, and the repair makes the rest.
    batches = int(min(1e9, (quantity + product.slack) / consumer.amount + (0.99 if chance(0.2) else 0.0)))
    if is_variable(s.routings[consumer.routing]):
        lot = fewest_batches(s, consumer.routing, quantity / consumer.amount)
    elif batches > 0:
        lot = lot_spec(consumer.routing, allowed_batches(s, consumer.routing, batches), 0.0, -math.inf)
    else:
        return False
    start = hour + consumer.transfer_time
    if chance(0.5):
        ready = earliest_with_inputs(s, lot, WITH_TARGETS, NOBODY)
        start = ready if ready < math.inf else start
    if chance(0.3):
        return squeeze_in(s, ls, lot, start, FORWARD) >= 0
    return put(s, ls, lot, start, math.inf, FORWARD) >= 0


@compiled
def _draw_by(s: ScheduleData, ls: LocalSearchState, product_id: int, hour: float, quantity: float) -> int:
    """A lot that draws so much by that hour, as far as the stock is there by then. Returns it, or -1."""
    if s.products[product_id].consumers_to == s.products[product_id].consumers_from:
        return -1
    consumer = _any_consumer(s, product_id)
    lot = fewest_batches(s, consumer.routing, quantity / consumer.amount)
    routing, latest = s.routings[lot.routing], hour + consumer.transfer_time
    start = work_begin(s, routing, latest, elapsed(s, routing, lot.batches - 1, lot.batch_size))
    ready = earliest_with_inputs(s, lot, WITH_DEMANDS if chance(0.5) else REAL_FLOWS, NOBODY)
    if ready < math.inf or chance(0.5):
        start = min(latest, max(start, ready))
    if chance(0.3):
        return squeeze_in(s, ls, lot, start, FORWARD)
    campaign_id = put(s, ls, lot, start, ready if ready < math.inf else -math.inf, BACKWARD)
    return campaign_id if campaign_id >= 0 else put(s, ls, lot, start, math.inf, FORWARD)


@compiled
def _overfilled_output(s: ScheduleData, campaign_id: int) -> tuple[int, float, float]:
    """An output that finds no room (or -1), from when, and how much of it."""
    campaign = s.campaigns[campaign_id]
    for line_id in range(s.routings[campaign.routing].lines_from, s.routings[campaign.routing].lines_to):
        line = s.lines[line_id]
        if line.amount > 0 and s.products[line.product].is_limited:
            hour, quantity = first_excess(s, line.product, WITH_DEMANDS, NOBODY)
            if campaign.start <= hour < math.inf:
                return line.product, hour, quantity
    return -1, math.inf, 0.0


@compiled
def _next_drawer(s: ScheduleData, product_id: int, hour: float) -> int:
    account = s.accounts[product_id]
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner >= 0 and flow.amount < 0 and flow.start >= hour and not s.campaigns[flow.owner].pinned:
            return flow.owner
    return -1


@compiled
def _withdraw_late_chain(s: ScheduleData, product_id: int, hour: float) -> None:
    """Take out the next lot to draw the product after that hour, and those that its limited output feeds."""
    while s.products[product_id].is_limited:
        campaign_id = _next_drawer(s, product_id, hour)
        if campaign_id < 0:
            return
        withdraw(s, campaign_id)
        product_id, hour = (
            main_line(s, s.campaigns[campaign_id].routing).product,
            s.campaigns[campaign_id].end,
        )


@compiled
def _draw_off(s: ScheduleData, ls: LocalSearchState, limit_id: int) -> bool:
    """Relieve a limit that receipts or fixed campaigns exceed, and then those that this fills downstream."""
    limit, since = s.limits[limit_id], between(0.0, s.params.horizon) if chance(0.3) else -math.inf
    product_id, hour, quantity = excess_under(s, limit_id, since)
    if hour == math.inf:
        return False
    if chance(0.4):
        product_id = s.limit_members[limit.members_from + below(limit.members_to - limit.members_from)]
    if chance(0.5):
        quantity = max(s.products[product_id].slack, min(quantity, closing_surplus(s, product_id)))
    if chance(0.2):
        quantity = share_of(s, quantity, between(0.1, 1.0))
    count, excess_of, rounds = 0, product_id, 1
    if chance(0.3):
        # A lot that comes too late may hold the very stock that earlier ones would have to draw.
        _withdraw_late_chain(s, product_id, hour)
        rounds = _MAX_ROUNDS
    for _ in range(rounds):
        most = count + _MAX_DRAWN_OFF
        while product_id >= 0 and count < most:
            ls.picked[count] = _draw_by(s, ls, product_id, hour, quantity)
            if ls.picked[count] < 0:
                return False
            product_id, hour, quantity = _overfilled_output(s, ls.picked[count])
            count += 1
        hour, quantity = first_excess(s, excess_of, WITH_DEMANDS, NOBODY)
        if hour == math.inf:
            break
        product_id, quantity = excess_of, deepest_shortage(s, hour) or quantity
    # A look at the outputs would take the lots of earlier such moves for needless.
    clear_pending(s)
    for k in range(count):
        mark_inputs(s, ls.picked[k])
    return True


@compiled
def _exceeded_limit(s: ScheduleData) -> int:
    """Any limit with an excess that the plan has yet to draw off, or -1."""
    chosen, seen = -1, 0
    for limit_id in range(s.storage.limits if s.totals.shortfall > 0 else 0):
        if s.limit_states[limit_id].shortfall > 0:
            seen += 1
            chosen = limit_id if below(seen) == 0 else chosen
    return chosen


@compiled
def use_up(s: ScheduleData, ls: LocalSearchState) -> bool:
    """Add a campaign or shipment that nobody ordered, for the sake of a surplus that it draws."""
    limit_id = _exceeded_limit(s)
    if limit_id >= 0 and chance(0.8):
        return _draw_off(s, ls, limit_id)
    for _ in range(min(_PRODUCTS_TRIED, 2 * s.params.products)):
        product_id = below(s.params.products)
        product = s.products[product_id]
        is_priced = product.holding_cost > 0 or product.scrap_cost > 0 or product.store >= 0
        if (is_priced or product.is_limited) and product.consumers_to > product.consumers_from:
            surplus = closing_surplus(s, product_id)
            if surplus > product.slack:
                return _process(s, ls, product_id, surplus)
    return False
