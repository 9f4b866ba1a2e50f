"""Making a valid plan of lots that break rules, while moving only those that must move."""

import math

from optimizer.builder.edits import add_campaign, commit, remove_campaign, reset, roll_back
from optimizer.builder.holds import hold_until
from optimizer.builder.ledger import NOBODY, REAL_FLOWS, first_shortage
from optimizer.builder.lots import (
    allowed_size,
    held,
    lot_end,
    lot_spec,
)
from optimizer.builder.pricing import running_cost
from optimizer.builder.problem import EPS, HOLD, PlannedLot, RoutingRow
from optimizer.builder.resources import clear_of_resources, first_overload
from optimizer.builder.room import overfilling_campaign
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.slots import free_start, place
from optimizer.builder.supply import earliest_with_inputs, view
from optimizer.builder.timing import FORWARD, duration
from optimizer.jit import compiled
from optimizer.search.local.states import save
from optimizer.search.local.workspace import LocalSearchState

_MAX_WAITS_FOR_ROOM = 12


@compiled
def _hold_of(s: ScheduleData, vessel: CampaignRow) -> int:
    """The lot that stands for a fixed campaign's hold."""
    facility_id = s.stations[s.routings[vessel.hold_routing].stations_from].facility
    return s.occupations[s.timelines[facility_id].first].campaign


@compiled
def _culprit_on_crews(s: ScheduleData) -> int:
    """Of the movable campaigns that use an overloaded crew, the one nearest to its first overload."""
    resource = 0
    while not s.overloaded[resource]:
        resource += 1
    hour, culprit, nearest = first_overload(s, resource), -1, math.inf
    for position in range(s.live_stack.length):
        campaign_id = s.live[position]
        campaign = s.campaigns[campaign_id]
        routing, distance = (
            s.routings[campaign.routing],
            max(0.0, campaign.begin - hour, hour - campaign.finish),
        )
        is_held = campaign.hold > 0 and campaign.hold_routing >= 0
        uses = False
        for use_id in range(routing.uses_from, routing.uses_to):
            uses = uses or s.uses[use_id].resource == resource
        for use_id in range(routing.crews_from, routing.crews_to):
            uses = uses or s.uses[use_id].resource == resource
        if uses and distance <= nearest and (is_held or not campaign.pinned):
            culprit, nearest = _hold_of(s, campaign) if is_held else campaign_id, distance
    return culprit


@compiled
def _culprit_on_facilities(s: ScheduleData) -> int:
    """The latest movable campaign that breaks a rule, or else the nearest to a pinned one that does."""
    culprit, latest, pinned = -1, -math.inf, -1
    for position in range(s.live_stack.length):
        campaign = s.campaigns[s.live[position]]
        if campaign.broken and campaign.pinned:
            pinned = s.live[position]
        elif campaign.broken and campaign.start > latest:
            culprit, latest = s.live[position], campaign.start
    if culprit >= 0:
        return culprit
    if pinned < 0:
        return _culprit_on_crews(s)
    if s.campaigns[pinned].hold > 0 and s.campaigns[pinned].hold_routing >= 0:
        return _hold_of(s, s.campaigns[pinned])
    routing, nearest = s.routings[s.campaigns[pinned].routing], math.inf
    for station_id in range(routing.stations_from, routing.stations_to):
        timeline = s.timelines[s.stations[station_id].facility]
        for position in range(timeline.first, timeline.first + timeline.length):
            occupation = s.occupations[position]
            distance = abs(occupation.start - s.campaigns[pinned].start)
            if (
                occupation.campaign >= 0
                and not s.campaigns[occupation.campaign].pinned
                and distance < nearest
            ):
                culprit, nearest = occupation.campaign, distance
    return culprit


@compiled
def _culprit_in_stock(s: ScheduleData) -> int:
    """Of the short product furthest upstream: the last to draw before it runs out, or else to touch it."""
    product_id = s.params.products - 1
    while product_id >= 0 and not s.stocks[product_id].short:
        product_id -= 1
    if product_id < 0:
        return overfilling_campaign(s)
    view(s, product_id, REAL_FLOWS, NOBODY, -math.inf)
    hour, account = first_shortage(s, s.products[product_id].slack), s.accounts[product_id]
    drawer = last = -1
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner >= 0 and not s.campaigns[flow.owner].pinned:
            last = flow.owner
            if flow.amount < 0 and flow.start <= hour + EPS and hour < math.inf:
                drawer = flow.owner
    return drawer if drawer >= 0 else last


@compiled
def _conform(routing: RoutingRow, lot: PlannedLot) -> None:
    """Give it a size and a hold that its routing allows."""
    if lot.batch_size > 0:
        allowed = allowed_size(routing, lot.batch_size * (1 - 1e-10))
        if allowed == 0 or abs(allowed - lot.batch_size) > 0.5 * EPS + 5e-10 * allowed:
            lot.batch_size = allowed
    lot.hold = max(0.0, lot.hold) if routing.stays or routing.kind == HOLD else 0.0


@compiled
def _try_from(s: ScheduleData, lot: PlannedLot, wanted: float, limit: float) -> float:
    """Keep the lot at its first free start if the plan stays valid. Returns that start, or infinity."""
    spec = lot_spec(lot.routing, lot.batches, lot.batch_size, -math.inf)
    start = free_start(s, spec, wanted, limit, FORWARD, True)
    if start < math.inf:
        spec = held(s, spec, lot_end(s, spec, start) + lot.hold)
        if place(s, spec, start, limit, FORWARD, True) < 0 or running_cost(s) == math.inf:
            roll_back(s, 0)
    return start


@compiled
def _place_again(s: ScheduleData, lot: PlannedLot) -> None:
    """At its own start, else as soon after as its inputs, facilities and stores allow, else not at all."""
    routing, count = s.routings[lot.routing], s.live_stack.length
    if routing.kind == HOLD:
        vessel = s.campaigns[routing.held_campaign]
        if not hold_until(s, routing.held_campaign, vessel.end + lot.hold) or running_cost(s) == math.inf:
            roll_back(s, 0)
        commit(s)
        return
    wanted, limit, wait = lot.start, lot.start, max(1.0, routing.cycle)
    for _ in range(2 + _MAX_WAITS_FOR_ROOM * (s.storage.limits > 0)):
        start = _try_from(s, lot, wanted, limit)
        if s.live_stack.length > count or start == limit == math.inf:
            break
        if limit < math.inf:
            spec = lot_spec(lot.routing, lot.batches, lot.batch_size, -math.inf)
            wanted, limit = max(wanted, earliest_with_inputs(s, spec, REAL_FLOWS, NOBODY)), math.inf
        else:
            wanted, wait = start + wait, 1.5 * wait
    commit(s)


@compiled
def salvage(s: ScheduleData, ls: LocalSearchState) -> None:
    """Lay out the lots as given, take out those at fault, and place these again in the order given."""
    reset(s)
    for position in range(ls.lot_stack.length):
        lot = ls.lots[position]
        routing = s.routings[lot.routing]
        _conform(routing, lot)
        ls.is_waiting[position] = (
            lot.start < routing.earliest_start - EPS
            or clear_of_resources(
                s, routing, lot.start, duration(s, routing, lot.batches, lot.batch_size), FORWARD
            )
            != lot.start
        )
        if not ls.is_waiting[position]:
            ls.lot_of[add_campaign(s, lot.routing, lot.start, lot.batches, lot.batch_size, lot.hold)] = (
                position
            )
        commit(s)
    while running_cost(s) == math.inf and s.live_stack.length > s.params.pinned:
        culprit = _culprit_on_facilities(s) if s.totals.broken > 0 else _culprit_in_stock(s)
        culprit = culprit if culprit >= 0 else s.live[s.live_stack.length - 1]
        ls.is_waiting[ls.lot_of[culprit]] = True
        remove_campaign(s, culprit)
        commit(s)
    commit(s)
    for position in range(ls.lot_stack.length):
        if ls.is_waiting[position]:
            _place_again(s, ls.lots[position])
    save(s, ls.best, ls.best_stack)
