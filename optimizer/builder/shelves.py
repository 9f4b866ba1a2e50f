"""Following a product lot by lot at all its sites, where stock does not leave in the order of its arrival.

That is so if it stays in a vessel, travels with its age, or must be fresh or complete when it is delivered.
The compiled twin of `domain.rules.shelf`; `fifo` is the quicker way for all other products.
"""

import math

from optimizer.builder.ledger import NOBODY, add_series
from optimizer.builder.problem import ADJUSTMENT, DELIVERY, EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.stock_events import BOOKING, DEPARTURE, REQUEST, SHIPPED, line_up_events
from optimizer.builder.stock_state import ShelfState, StockEvent, StockLot
from optimizer.builder.tracks import push
from optimizer.jit import compiled

_DUST = 1e-9


@compiled
def _issue(s: ScheduleData, point: int, amount: float, hour: float, demand: int) -> None:
    flow = add_series(s.issued, s.issued_stack, amount, max(0.0, hour), 0.0, 1)
    flow.owner, flow.demand, flow.line = DELIVERY if demand >= 0 else ADJUSTMENT, demand, point


@compiled
def _shelve(s: ScheduleData, event: StockEvent, quantity: float, born: float, is_made: bool) -> None:
    """What earlier takers lacked is theirs at once. The rest goes behind all that is no younger."""
    shelf = s.shelves[event.point]
    expires = min(born + s.products[event.point].shelf_life, event.until)
    if expires < event.start - EPS:
        _issue(s, event.point, -quantity, event.start, -1)
        return
    owed = min(quantity, shelf.backlog)
    shelf.backlog, shelf.restocked_at = shelf.backlog - owed, event.start
    lot_id = push(s.stock_lot_stack)
    lot = s.stock_lots[lot_id]
    lot.left, lot.born, lot.expires, lot.is_made = quantity - owed, born, max(expires, event.start), is_made
    lot.owner, older, lot.following = event.owner, shelf.youngest, -1
    if older >= 0 and s.stock_lots[older].born > born + EPS:
        older, lot.following = -1, shelf.oldest
        while s.stock_lots[lot.following].born <= born + EPS:
            older, lot.following = lot.following, s.stock_lots[lot.following].following
    else:
        shelf.youngest = lot_id
    if older >= 0:
        s.stock_lots[older].following = lot_id
    else:
        shelf.oldest = lot_id


@compiled
def _unload(s: ScheduleData, event: StockEvent) -> None:
    """Each lot on board arrives with its age. One that left before hour 0 counts from its departure."""
    loaded, kept = 0.0, 0
    for position in range(s.cargo_stack.length):
        loaded += s.cargo[position].left * (s.cargo[position].owner == event.owner)
    if loaded == 0:
        _shelve(s, event, event.quantity, s.campaigns[event.owner].start, False)
    for position in range(s.cargo_stack.length):
        lot = s.cargo[position]
        if lot.owner == event.owner:
            _shelve(s, event, lot.left * event.quantity / loaded, lot.born, lot.is_made)
        else:
            s.cargo[kept] = lot
            kept += 1
    s.cargo_stack.length = kept


@compiled
def _load(s: ScheduleData, shipment: int, quantity: float, born: float, is_made: bool) -> None:
    lot = s.cargo[push(s.cargo_stack)]
    lot.owner, lot.left, lot.born, lot.is_made = shipment, quantity, born, is_made


@compiled
def _scrap(s: ScheduleData, point: int, lot: StockLot) -> None:
    if lot.left > _DUST:
        _issue(s, point, -lot.left, lot.expires, -1)
    lot.left = 0.0


@compiled
def _usable(s: ScheduleData, event: StockEvent, hour: float, born_from: float) -> tuple[float, float]:
    """How much of its quantity a taker finds, and what it passes over as too old. Scraps on the way."""
    shelf, found, too_old = s.shelves[event.point], 0.0, 0.0
    lot_id = shelf.oldest
    while lot_id >= 0 and found < event.quantity:
        lot = s.stock_lots[lot_id]
        if lot.expires < hour - EPS:
            _scrap(s, event.point, lot)
        if lot.left == 0 and lot_id == shelf.oldest:
            shelf.oldest = lot.following
        if lot.born >= born_from:
            found += lot.left
        else:
            too_old += lot.left
        lot_id = lot.following
    if shelf.oldest < 0:
        shelf.youngest = -1
    return min(found, event.quantity), too_old


@compiled
def _take(s: ScheduleData, event: StockEvent, quantity: float, born_from: float) -> None:
    shelf = s.shelves[event.point]
    lot_id = shelf.oldest
    while lot_id >= 0 and quantity > 0:
        lot = s.stock_lots[lot_id]
        taken = min(quantity, lot.left) if lot.born >= born_from else 0.0
        lot.left, quantity, lot_id = lot.left - taken, quantity - taken, lot.following
        if taken > _DUST and lot.owner == s.playback.watched:
            s.playback.last_taken = max(s.playback.last_taken, event.start)
        if taken > 0 and event.kind == DEPARTURE:
            _load(s, event.owner, taken, lot.born, lot.is_made)
        elif event.kind == REQUEST and lot.is_made:
            demand = s.demands[event.demand]
            shelf.early_cost += demand.early_cost * taken * max(0.0, demand.due - lot.born)


@compiled
def _born_from(s: ScheduleData, event: StockEvent, hour: float) -> float:
    min_life = s.demands[event.demand].min_life if event.demand >= 0 else 0.0
    return hour + min_life - s.products[event.point].shelf_life - 0.5 * EPS if min_life > 0 else -math.inf


@compiled
def _draw(s: ScheduleData, event: StockEvent) -> None:
    """A draw, departure or booking. What it lacks is bought, forgiven, or owed by later arrivals."""
    shelf, product = s.shelves[event.point], s.products[event.point]
    born_from = _born_from(s, event, event.start)
    found, too_old = _usable(s, event, event.start, born_from)
    _take(s, event, found, born_from)
    lacking = event.quantity - found
    if lacking <= _DUST:
        return
    if event.kind == DEPARTURE:
        _load(s, event.owner, lacking, event.start, False)
    is_bought = event.kind != DEPARTURE and event.start >= product.bought_from - EPS
    if is_bought or (product.forgivable > 0 and event.kind < BOOKING and s.campaigns[event.owner].fixed):
        _issue(s, event.point, lacking, event.start, -1)
        shelf.forgiven += 0.0 if is_bought else lacking
        if not is_bought and shelf.forgiven > product.forgivable + product.slack:
            _note_shortage(shelf, event.start, shelf.forgiven - product.forgivable)
        return
    shelf.backlog += lacking
    if shelf.backlog > product.slack:
        _note_shortage(shelf, event.start, shelf.backlog)
    if too_old > 0:
        # Stock that is too old would hide the shortage from a ledger, so it steps aside for an instant.
        _issue(s, event.point, -too_old, event.start, -1)
        _issue(s, event.point, too_old, event.start + 8 * EPS, -1)


@compiled
def _note_shortage(shelf: ShelfState, hour: float, quantity: float) -> None:
    if shelf.lacking == 0:
        shelf.short_at, shelf.lacking = hour, quantity


@compiled
def _deliver(s: ScheduleData, request: StockEvent, hour: float) -> None:
    product = s.products[request.point]
    born_from = _born_from(s, request, hour)
    found = _usable(s, request, hour, born_from)[0]
    sent = request.quantity if hour >= product.bought_from - EPS else found
    is_whole = sent >= request.quantity - product.slack
    if sent > product.slack and (is_whole or not s.demands[request.demand].is_complete):
        _take(s, request, found, born_from)
        if sent > found:
            _issue(s, request.point, sent - found, hour, -1)
        _issue(s, request.point, -sent, hour, request.demand)
        request.quantity -= sent


@compiled
def _wait(s: ScheduleData, event_id: int) -> None:
    """The checker takes an instant's deliveries in the order of their demands."""
    position = push(s.waiting_stack)
    while position > 0 and s.events[s.waiting[position - 1]].demand > s.events[event_id].demand:
        s.waiting[position] = s.waiting[position - 1]
        position -= 1
    s.waiting[position] = event_id


@compiled
def _serve_waiting(s: ScheduleData, now: float) -> None:
    kept = 0
    for position in range(s.waiting_stack.length):
        request = s.events[s.waiting[position]]
        if now > request.until + 0.5 * EPS:
            continue
        if max(request.start, s.shelves[request.point].restocked_at) >= now:
            _deliver(s, request, max(now, request.start))
        if request.quantity > s.products[request.point].slack:
            s.waiting[kept], s.playback.kept_waiting = s.waiting[position], True
            kept += 1
    s.waiting_stack.length = kept


@compiled
def follow_lots(s: ScheduleData, product_id: int, scope: int, without: int, requests: int) -> None:
    """Play the flows of all the product's sites and so many `requests`, filling `issued` and `shelves`."""
    product = s.products[product_id]
    s.issued_stack.length = s.stock_lot_stack.length = s.cargo_stack.length = s.waiting_stack.length = 0
    s.playback.served, s.playback.kept_waiting = -1, False
    for point in range(product.sites_from, product.sites_to):
        shelf = s.shelves[point]
        shelf.oldest, shelf.youngest, shelf.restocked_at = -1, -1, -math.inf
        shelf.backlog = shelf.forgiven = shelf.early_cost = shelf.lacking = 0.0
    count = line_up_events(s, product, scope, without, requests)
    for event_id in range(count):
        event = s.events[event_id]
        if event.kind < SHIPPED:
            _shelve(s, event, event.quantity, event.born, event.is_made)
        elif event.kind == SHIPPED:
            _unload(s, event)
        elif event.kind == REQUEST:
            _wait(s, event_id)
        else:
            _draw(s, event)
        if s.waiting_stack.length > 0 and (
            event_id == count - 1 or s.events[event_id + 1].instant > event.instant
        ):
            _serve_waiting(s, event.instant)
    for point in range(product.sites_from, product.sites_to):
        lot_id = s.shelves[point].oldest
        while lot_id >= 0:
            lot = s.stock_lots[lot_id]
            if lot.expires <= s.params.horizon + EPS:
                _scrap(s, point, lot)
            lot_id = lot.following


@compiled
def read_issued(s: ScheduleData, point: int) -> None:
    """Fill `extras` with one site's part of `issued`."""
    s.extra_stack.length = 0
    for position in range(s.issued_stack.length):
        if s.issued[position].line == point:
            s.extras[push(s.extra_stack)] = s.issued[position]


@compiled
def last_taker(s: ScheduleData, campaign_id: int, until: float, scope: int) -> float:
    """When its vessel is last drawn from, if it is held as long as `until`. Its end if it never is."""
    campaign, playback = s.campaigns[campaign_id], s.playback
    routing, hold = s.routings[campaign.routing], campaign.hold
    campaign.hold, playback.watched, playback.last_taken = until - campaign.end, campaign_id, campaign.end
    for line_id in range(routing.lines_from, routing.lines_to):
        if s.lines[line_id].stays:
            follow_lots(s, s.lines[line_id].product, scope, NOBODY, 0)
    campaign.hold = hold
    return min(until, playback.last_taken)
