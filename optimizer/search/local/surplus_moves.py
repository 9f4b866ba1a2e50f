"""A move that processes what would else be scrapped or held for ever."""

import math

from optimizer.builder.ledger import NOBODY, WITH_TARGETS
from optimizer.builder.lots import (
    allowed_batches,
    fewest_batches,
    is_variable,
    lot_spec,
)
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import earliest_with_inputs
from optimizer.builder.timing import FORWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import closing_surplus
from optimizer.search.local.placing import put, squeeze_in
from optimizer.search.local.workspace import LocalSearchState, below, between, chance

_PRODUCTS_TRIED = 8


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
def _process(s: ScheduleData, ls: LocalSearchState, product_id: int, surplus: float) -> bool:
    product = s.products[product_id]
    consumer = s.consumers[product.consumers_from + below(product.consumers_to - product.consumers_from)]
    hour, arrived = _any_arrival(s, product_id)
    quantity = surplus if chance(0.5) else min(surplus, arrived) * min(1.0, between(0.2, 2.0))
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
def use_up(s: ScheduleData, ls: LocalSearchState) -> bool:
    """Add a campaign that nobody ordered, for the sake of a surplus that it draws."""
    for _ in range(min(_PRODUCTS_TRIED, 2 * s.params.products)):
        product_id = below(s.params.products)
        product = s.products[product_id]
        is_priced = product.holding_cost > 0 or product.scrap_cost > 0 or product.store >= 0
        if is_priced and product.consumers_to > product.consumers_from:
            surplus = closing_surplus(s, product_id)
            if surplus > product.slack:
                return _process(s, ls, product_id, surplus)
    return False
