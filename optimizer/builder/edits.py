"""Adding and removing campaigns and bookings, with a journal to take it back.

Timelines are always up to date, while stock is priced only when asked for.
"""

import math

from optimizer.builder.accounts import NO_LINE, add_flow, drop_flow, enter_accounts, leave_accounts, touch
from optimizer.builder.journal import ADDED, BOOKED, PRICED, REMOVED, note
from optimizer.builder.lots import scale_of
from optimizer.builder.occupying import enter_timelines, leave_timelines, set_hold
from optimizer.builder.problem import DELIVERY, DEMAND_BOOKING, EPS, HOLD, RECEIPT, RoutingRow
from optimizer.builder.resources import hold_resources
from optimizer.builder.schedule import CampaignRow, JournalEntry, ScheduleData
from optimizer.builder.stores import forget_saved, reset_stores, restore_samples
from optimizer.builder.timing import campaign_end
from optimizer.builder.tracks import close_row, open_row, position_after, push
from optimizer.jit import compiled


@compiled
def _is_original(s: ScheduleData, campaign: CampaignRow) -> bool:
    routing = s.routings[campaign.routing]
    for original_id in range(routing.originals_from, routing.originals_to):
        original = s.originals[original_id]
        if (
            original.batches == campaign.batches
            and abs(original.start - campaign.start) <= EPS
            and abs(original.batch_size - campaign.batch_size) <= EPS
            and (routing.kind != HOLD or abs(original.hold - campaign.hold) <= EPS)
        ):
            return True
    return False


@compiled
def _apply_hold(s: ScheduleData, routing: RoutingRow) -> None:
    """Give a fixed campaign the hold that now stands on its routing of kind HOLD."""
    timeline, vessel = (
        s.timelines[s.stations[routing.stations_from].facility],
        s.campaigns[routing.held_campaign],
    )
    hold = 0.0
    for position in range(timeline.first, timeline.first + timeline.length):
        hold = max(hold, s.campaigns[s.occupations[position].campaign].hold)
    set_hold(s, routing.held_campaign, hold)
    for line_id in range(s.routings[vessel.routing].lines_from, s.routings[vessel.routing].lines_to):
        if s.lines[line_id].stays:
            touch(s, s.lines[line_id].product, vessel.end, math.inf, 0.0)


@compiled
def _attach(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    campaign.live_at = s.live_stack.length
    s.live[campaign.live_at] = campaign_id
    s.live_stack.length += 1
    s.totals.kept += int(_is_original(s, campaign))
    s.totals.volume += campaign.batches * campaign.scale * routing.volume
    enter_timelines(s, campaign_id)
    enter_accounts(s, campaign_id)
    if not campaign.fixed:
        hold_resources(s, routing, campaign.start, campaign.end, 1)
    if routing.kind == HOLD:
        _apply_hold(s, routing)


@compiled
def _detach(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    s.live_stack.length -= 1
    last = s.live[s.live_stack.length]
    s.live[campaign.live_at], s.campaigns[last].live_at = last, campaign.live_at
    campaign.live_at = -1
    s.totals.kept -= int(_is_original(s, campaign))
    s.totals.volume -= campaign.batches * campaign.scale * routing.volume
    leave_timelines(s, campaign_id)
    leave_accounts(s, campaign_id)
    hold_resources(s, routing, campaign.start, campaign.end, -1)
    if routing.kind == HOLD:
        _apply_hold(s, routing)


@compiled
def _recycle(s: ScheduleData, campaign_id: int) -> None:
    s.spare[s.spare_stack.length] = campaign_id
    s.spare_stack.length += 1


@compiled
def _draft(s: ScheduleData, routing: int, start: float, batches: int, batch_size: float, hold: float) -> int:
    if s.spare_stack.length == 0:
        _recycle(s, push(s.campaign_stack))
    s.spare_stack.length -= 1
    campaign_id = s.spare[s.spare_stack.length]
    campaign = s.campaigns[campaign_id]
    campaign.routing, campaign.start, campaign.batches = routing, start, batches
    campaign.batch_size, campaign.scale = batch_size, scale_of(s.routings[routing], batch_size)
    campaign.end, campaign.hold = campaign_end(s, s.routings[routing], start, batches, batch_size), hold
    campaign.fixed, campaign.pinned, campaign.tolerated_from = False, False, -1
    campaign.placed_in = campaign.hold_routing = -1
    return campaign_id


@compiled
def add_campaign(
    s: ScheduleData, routing: int, start: float, batches: int, batch_size: float, hold: float
) -> int:
    """The caller has seen to its size, its scope and the resources of its run."""
    campaign_id = _draft(s, routing, start, batches, batch_size, hold)
    _attach(s, campaign_id)
    note(s, ADDED, campaign_id)
    return campaign_id


@compiled
def remove_campaign(s: ScheduleData, campaign_id: int) -> None:
    """Its record stays readable until the next commit."""
    _detach(s, campaign_id)
    note(s, REMOVED, campaign_id)


@compiled
def book(s: ScheduleData, product: int, kind: int, hour: float, quantity: float, demand: int) -> None:
    """Set stock aside for a demand, or for a target (with a demand of -1)."""
    s.flows[add_flow(s, product, kind, NO_LINE, -quantity, hour, 0.0, 1)].demand = demand
    entry = note(s, BOOKED, product)
    entry.owner, entry.first, entry.second = kind, hour, quantity


@compiled
def rebook(s: ScheduleData, product: int) -> None:
    """Replace the product's demand bookings by the deliveries in `extras`. It cannot be undone."""
    account = s.accounts[product]
    for position in range(account.first + account.length - 1, account.first - 1, -1):
        if s.flows[position].owner == DEMAND_BOOKING:
            close_row(s.flows, account, position)
    for extra in range(s.extra_stack.length):
        if s.extras[extra].owner == DELIVERY:
            position = open_row(s.flows, s.flow_pool, account, s.extras[extra].start)
            s.flows[position] = s.extras[extra]
            s.flows[position].owner = DEMAND_BOOKING


@compiled
def _unbook(s: ScheduleData, entry: JournalEntry) -> None:
    position = position_after(s.flows, s.accounts[entry.subject], entry.first) - 1
    while s.flows[position].owner != entry.owner or s.flows[position].amount != -entry.second:
        position -= 1
    drop_flow(s, entry.subject, position)


@compiled
def _unprice(s: ScheduleData, entry: JournalEntry) -> None:
    stock = s.stocks[entry.subject]
    s.totals.stock_cost = entry.third
    s.totals.shortfall += entry.second - stock.shortfall
    s.totals.short += int(entry.was_short) - int(stock.short)
    stock.cost, stock.shortfall, stock.short = entry.first, entry.second, entry.was_short
    stock.stale, stock.changed_from, stock.changed_until = True, -math.inf, math.inf
    s.stale[s.stale_stack.length] = entry.subject
    s.stale_stack.length += 1
    restore_samples(s, entry.subject)


@compiled
def roll_back(s: ScheduleData, mark: int) -> None:
    """Undo everything since the journal had `mark` entries."""
    while s.journal_stack.length > mark:
        s.journal_stack.length -= 1
        entry = s.journal[s.journal_stack.length]
        if entry.kind == ADDED:
            _detach(s, entry.subject)
            _recycle(s, entry.subject)
        elif entry.kind == REMOVED:
            _attach(s, entry.subject)
        elif entry.kind == BOOKED:
            _unbook(s, entry)
        elif entry.kind == PRICED:
            _unprice(s, entry)
        else:
            s.stale_stack.length -= 1
            s.stocks[entry.subject].stale = False


@compiled
def commit(s: ScheduleData) -> None:
    for position in range(s.journal_stack.length):
        if s.journal[position].kind == REMOVED:
            _recycle(s, s.journal[position].subject)
    s.journal_stack.length = 0
    forget_saved(s)


@compiled
def _reset_facilities(s: ScheduleData) -> None:
    for facility in range(s.params.facilities):
        s.timelines[facility].length = 0
    for stop_id in range(s.params.family_stops):
        stop = s.family_stops[stop_id]
        # A campaign that starts at the same moment comes first.
        after_start = stop.start + 0.25 * EPS
        occupation = s.occupations[
            open_row(s.occupations, s.occupation_pool, s.timelines[stop.facility], after_start)
        ]
        occupation.opens, occupation.closes = stop.start, max(stop.end, after_start + EPS)
        occupation.campaign, occupation.routing, occupation.family = -1, -1, stop.family
    for resource in range(s.params.resources):
        s.profiles[resource].length, s.overloaded[resource] = 0, False
        for step_id in range(s.resources[resource].steps_from, s.resources[resource].steps_to):
            step = s.capacities[step_id]
            s.steps[open_row(s.steps, s.step_pool, s.profiles[resource], step.start)].free = step.free


@compiled
def _reset_products(s: ScheduleData) -> None:
    for product in range(s.params.products):
        stock = s.stocks[product]
        stock.cost = stock.shortfall = 0.0
        stock.short = stock.stale = stock.pending = False
        s.accounts[product].length = 0
        touch(s, product, -math.inf, math.inf, 0.0)
        for receipt in range(s.products[product].receipts_from, s.products[product].receipts_to):
            hour = max(0.0, s.receipts[receipt].start)
            add_flow(s, product, RECEIPT, NO_LINE, s.receipts[receipt].quantity, hour, 0.0, 1)
    reset_stores(s)


@compiled
def reset(s: ScheduleData) -> None:
    """Back to the schedule that holds the pinned campaigns alone."""
    totals = s.totals
    totals.campaign_cost = totals.stock_cost = totals.shortfall = 0.0
    totals.broken = totals.short = totals.kept = 0
    s.live_stack.length = s.spare_stack.length = s.campaign_stack.length = 0
    s.stale_stack.length = s.pending_stack.length = s.journal_stack.length = 0
    _reset_facilities(s)
    _reset_products(s)
    for pinned_id in range(s.params.pinned):
        pinned = s.pinned[pinned_id]
        campaign_id = _draft(s, pinned.routing, pinned.start, pinned.batches, pinned.batch_size, pinned.hold)
        campaign = s.campaigns[campaign_id]
        campaign.fixed, campaign.pinned, campaign.tolerated_from = pinned.fixed, True, pinned.tolerated_from
        campaign.hold_routing = pinned.hold_routing
        _attach(s, campaign_id)
    totals.volume = 0.0
    commit(s)
