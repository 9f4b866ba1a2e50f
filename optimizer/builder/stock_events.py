"""What happens to a product at all its sites, batch by batch, in the order in which the checker takes it."""

import math

from optimizer.builder.problem import BUY, DEMAND_BOOKING, EPS, RECEIPT, SHIP
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.stock_state import FlowSeries, StockEvent
from optimizer.builder.tracks import Stack, push, sort_by_start
from optimizer.jit import Rows, compiled

# The kinds of event, in their order at one instant. A request is a delivery that waits if it finds no stock.
GIVEN, YIELDED, PURCHASED, SHIPPED, FIXED_DRAW, DRAW, DEPARTURE, BOOKING, TARGET, REQUEST = range(10)


@compiled
def add_event(
    rows: Rows[StockEvent], stack: Stack, kind: int, point: int, hour: float, quantity: float
) -> StockEvent:
    event = rows[push(stack)]
    event.kind, event.point, event.start, event.quantity = kind, point, hour, quantity
    event.born, event.until, event.owner, event.demand, event.is_made = hour, math.inf, RECEIPT, -1, False
    return event


@compiled
def _kind_of(s: ScheduleData, flow: FlowSeries) -> int:
    if flow.owner < 0:
        return GIVEN if flow.amount > 0 else BOOKING if flow.owner == DEMAND_BOOKING else TARGET
    campaign = s.campaigns[flow.owner]
    kind = s.routings[campaign.routing].kind
    if flow.amount > 0:
        return SHIPPED if kind == SHIP else PURCHASED if kind == BUY else YIELDED
    return DEPARTURE if kind == SHIP else FIXED_DRAW if campaign.fixed else DRAW


@compiled
def _keep_in_vessel(s: ScheduleData, event: StockEvent, campaign: CampaignRow) -> None:
    """The last batch is dumped when the hold ends, and any other at its yield."""
    event.until = campaign.end + campaign.hold if event.start >= campaign.end - EPS else event.start
    product = s.products[event.point]
    for vessel_id in range(product.vessels_from, product.vessels_to if campaign.fixed else 0):
        vessel = s.vessels[vessel_id]
        if vessel.routing == campaign.routing and vessel.start == campaign.start:
            event.born, event.rank = min(event.born, vessel.born), vessel_id - product.vessels_to


@compiled
def _queue_flow(s: ScheduleData, point: int, flow: FlowSeries) -> None:
    kind, product = _kind_of(s, flow), s.products[point]
    for batch in range(flow.count):
        hour = flow.start + batch * flow.step
        event = add_event(s.events, s.event_stack, kind, point, hour, abs(flow.amount))
        event.owner, event.line, event.is_made, event.rank = flow.owner, flow.line, kind == YIELDED, 0
        if kind == BOOKING and product.demands_from <= flow.demand < product.demands_to:
            event.demand = flow.demand
        elif kind == YIELDED and product.stays and s.lines[flow.line].stays:
            _keep_in_vessel(s, event, s.campaigns[flow.owner])


@compiled
def _goes_first(s: ScheduleData, one: StockEvent, other: StockEvent) -> bool:
    """At one instant. Vessels go by their campaigns' times, and shipments by their lanes' names."""
    if one.kind != other.kind:
        return one.kind < other.kind
    if one.owner < 0 or other.owner < 0:
        return one.demand < other.demand
    if one.owner == other.owner:
        return one.line < other.line
    first, second = s.campaigns[one.owner], s.campaigns[other.owner]
    if one.kind == YIELDED:
        if first.start != second.start:
            return first.start < second.start
        if one.rank != other.rank:
            return one.rank < other.rank
    return first.routing < second.routing


@compiled
def line_up_events(s: ScheduleData, product: ProductRow, scope: int, without: int, requests: int) -> int:
    """Fill `events` from the flows, the receipts and the first `requests`; return their number."""
    events, s.event_stack.length = s.events, 0
    for point in range(product.sites_from, product.sites_to):
        account = s.accounts[point]
        for receipt_id in range(s.products[point].receipts_from, s.products[point].receipts_to):
            receipt = s.receipts[receipt_id]
            hour = max(0.0, receipt.start)
            add_event(events, s.event_stack, GIVEN, point, hour, receipt.quantity).born = receipt.born
        for position in range(account.first, account.first + account.length):
            flow = s.flows[position]
            if flow.owner >= scope and flow.owner != without and flow.owner != RECEIPT:
                _queue_flow(s, point, flow)
        if requests > 0 and product.bought_from < math.inf:
            # Requests that wait look again whenever something arrives.
            add_event(events, s.event_stack, GIVEN, point, product.bought_from, 0.0)
    for position in range(requests):
        events[push(s.event_stack)] = s.requests[position]
    count, instant = push(s.event_stack), -math.inf
    sort_by_start(events, count)
    for unsorted in range(count):
        if events[unsorted].start > instant + EPS:
            instant = events[unsorted].start
        events[unsorted].instant, k = instant, unsorted
        while k > 0 and events[k - 1].instant == instant and _goes_first(s, events[k], events[k - 1]):
            events[count] = events[k]
            events[k] = events[k - 1]
            events[k - 1] = events[count]
            k -= 1
    return count
