"""The cost of each product's stock and deliveries, and of the whole schedule."""

import math

from optimizer.builder.accounts import touch
from optimizer.builder.calendar import work_end
from optimizer.builder.journal import PRICED, note
from optimizer.builder.ledger import (
    NOBODY,
    REAL_FLOWS,
    add_series,
    gather,
    gather_extras,
    lowest_level,
    merge,
    merge_low_points,
    positive_area,
)
from optimizer.builder.limits import judge_stale_limits, record_curve
from optimizer.builder.lot_serving import serve_by_lot
from optimizer.builder.problem import DELIVERY, MAKE, RECEIPT
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.service import on_grid
from optimizer.builder.serving import serve, view_served
from optimizer.builder.stores import resample, sampled_overflow
from optimizer.builder.timing import count_until
from optimizer.builder.tracks import push
from optimizer.jit import compiled


@compiled
def made_by(s: ScheduleData, product_id: int, hour: float) -> float:
    """What campaigns yield of the product by then, at all its sites."""
    made = 0.0
    for point in range(s.products[product_id].sites_from, s.products[product_id].sites_to):
        account = s.accounts[point]
        for position in range(account.first, account.first + account.length):
            flow = s.flows[position]
            if (
                flow.owner >= 0
                and flow.amount > 0
                and s.routings[s.campaigns[flow.owner].routing].kind == MAKE
            ):
                made += flow.amount * count_until(flow.start, flow.step, flow.count, hour)
    return made


@compiled
def _judge_mandates(s: ScheduleData, product_id: int) -> None:
    product, stock = s.products[product_id], s.stocks[product_id]
    for mandate_id in range(product.mandates_from, product.mandates_to):
        mandate = s.mandates[mandate_id]
        made = made_by(s, product_id, mandate.by)
        stock.short = stock.short or made > mandate.at_most + product.slack
        if made < mandate.at_least - product.slack:
            stock.shortfall += s.params.mandate_weight * on_grid(2.0 - made / mandate.at_least)


@compiled
def _deficit_area(s: ScheduleData, product_id: int) -> float:
    product = s.products[product_id]
    gather(s, product_id, REAL_FLOWS, NOBODY, -math.inf, math.inf)
    gather_extras(s)
    for target_id in range(product.targets_from, product.targets_to):
        add_series(
            s.streams, s.stream_stack, -s.targets[target_id].quantity, s.targets[target_id].start, 0.0, 1
        )
    merge(s, 0.0, s.params.horizon)
    return positive_area(s, -1.0)


@compiled
def _plain_is_short(s: ScheduleData, product_id: int) -> bool:
    """Looks only where the flows have changed since the product was last known to be in stock."""
    stock, slack = s.stocks[product_id], s.products[product_id].slack
    since = -math.inf if stock.short else stock.changed_from
    until = math.inf if stock.short or stock.changed_net < -1e-3 * slack else stock.changed_until
    merge_low_points(s, gather(s, product_id, REAL_FLOWS, NOBODY, since, until), until, slack)
    return lowest_level(s) < -slack


@compiled
def price_product(s: ScheduleData, product_id: int) -> None:
    """Set the product's cost, shortfall and fault, leaving its deliveries and adjustments in `extras`."""
    s.playback.served = -1
    _price(s, product_id)


@compiled
def _price(s: ScheduleData, product_id: int) -> None:
    product, stock, account = s.products[product_id], s.stocks[product_id], s.accounts[product_id]
    held = 0.0
    for position in range(account.first, account.first + account.length):
        if s.flows[position].owner >= RECEIPT:
            held += s.flows[position].held
    stock.cost, stock.shortfall = product.holding_cost * held, 0.0
    if product.is_plain:
        stock.short = _plain_is_short(s, product_id)
        return
    stock.cost += serve_by_lot(s, product_id) if product.by_lot else serve(s, product_id)
    if product.targets_to > product.targets_from:
        stock.cost += product.deficit_cost * _deficit_area(s, product_id)
    _judge_mandates(s, product_id)


@compiled
def _touch_coupled_sites(s: ScheduleData) -> None:
    for position in range(s.stale_stack.length):
        product = s.products[s.stale[position]]
        if product.is_coupled:
            for point in range(product.sites_from, product.sites_to):
                touch(s, point, -math.inf, math.inf, 0.0)


@compiled
def _price_stale_products(s: ScheduleData) -> None:
    totals, s.playback.served = s.totals, -1
    _touch_coupled_sites(s)
    while s.stale_stack.length > 0:
        s.stale_stack.length -= 1
        product_id = s.stale[s.stale_stack.length]
        stock, old = s.stocks[product_id], note(s, PRICED, product_id)
        old.first, old.second, old.third, old.was_short = (
            stock.cost,
            stock.shortfall,
            totals.stock_cost,
            stock.short,
        )
        _price(s, product_id)
        resample(s, product_id)
        if s.products[product_id].is_limited:
            view_served(s, product_id)
            record_curve(s, product_id)
        stock.stale = False
        totals.stock_cost += stock.cost - old.first
        totals.shortfall += stock.shortfall - old.second
        totals.short += int(stock.short) - int(old.was_short)
    judge_stale_limits(s)


@compiled
def _global_cost(s: ScheduleData) -> float:
    """The makespan, and the price of differing from the plan that the search started from."""
    params, makespan = s.params, 0.0
    if params.makespan_cost > 0:
        for position in range(s.live_stack.length):
            campaign = s.campaigns[s.live[position]]
            routing = s.routings[campaign.routing]
            if routing.kind == MAKE:
                cleanup = 0.0 if campaign.linked_after else routing.cleanup
                makespan = max(makespan, work_end(s, routing, campaign.end + campaign.hold, cleanup))
    changed = max(params.originals, s.live_stack.length - params.pinned) - s.totals.kept
    return params.makespan_cost * makespan + params.change_price * changed


@compiled
def running_cost(s: ScheduleData) -> float:
    """The cost with overflow sampled, or infinity if a rule is broken. Prices only what has changed."""
    if s.totals.broken > 0:
        return math.inf
    _price_stale_products(s)
    if s.totals.short > 0:
        return math.inf
    return s.totals.campaign_cost + s.totals.stock_cost + sampled_overflow(s) + _global_cost(s)


@compiled
def _collect(s: ScheduleData, product_id: int) -> float:
    """Price a product afresh, adding to `deliveries` and, if it has a store, to `stored`."""
    product = s.products[product_id]
    if not product.is_plain:
        _price(s, product_id)
        for position in range(s.extra_stack.length):
            if s.extras[position].owner == DELIVERY:
                s.deliveries[push(s.delivery_stack)] = s.extras[position]
    if product.store >= 0:
        gather(s, product_id, REAL_FLOWS, NOBODY, -math.inf, math.inf)
        gather_extras(s)
        for position in range(s.stream_stack.length):
            flow = s.streams[position]
            add_series(
                s.stored, s.stored_stack, flow.amount * product.space, flow.start, flow.step, flow.count
            )
    return s.stocks[product_id].cost


@compiled
def exact_cost(s: ScheduleData) -> float:
    """The cost as the checker has it, summed afresh, or infinity. Fills `deliveries`."""
    if running_cost(s) == math.inf:
        return math.inf
    cost = _global_cost(s)
    for position in range(s.live_stack.length):
        cost += s.campaigns[s.live[position]].cost
    for limit_id in range(s.storage.limits):
        cost += s.limit_states[limit_id].cost
    s.delivery_stack.length = 0
    for product_id in range(s.params.products):
        if s.products[product_id].store < 0:
            cost += _collect(s, product_id)
    for store_id in range(s.params.stores):
        store = s.stores[store_id]
        s.stored_stack.length = 0
        for member in range(store.members_from, store.members_to):
            cost += _collect(s, s.store_members[member])
        s.stream_stack.length = 0
        for position in range(s.stored_stack.length):
            s.streams[push(s.stream_stack)] = s.stored[position]
        merge(s, -store.capacity, s.params.horizon)
        cost += store.overflow_cost * positive_area(s, 1.0)
    return cost
