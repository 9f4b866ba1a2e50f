"""Making a valid plan of lots that break rules, while moving only those that must move."""

import math

from optimizer.builder.edits import add_campaign, commit, remove_campaign, reset, roll_back
from optimizer.builder.ledger import NOBODY, REAL_FLOWS, first_shortage
from optimizer.builder.lots import (
    held,
    lot_end,
    lot_spec,
)
from optimizer.builder.pricing import running_cost
from optimizer.builder.problem import EPS, HOLD, PlannedLot
from optimizer.builder.resources import clear_of_resources
from optimizer.builder.room import overfilling_campaign
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import place
from optimizer.builder.supply import earliest_with_inputs, view
from optimizer.builder.timing import FORWARD, duration
from optimizer.jit import compiled
from optimizer.search.local.states import save
from optimizer.search.local.workspace import LocalSearchState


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
    if culprit >= 0 or pinned < 0:
        return culprit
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
def _place_again(s: ScheduleData, lot: PlannedLot) -> None:
    """At its own start, else as soon after as its inputs and facilities allow, else not at all."""
    spec = lot_spec(lot.routing, lot.batches, lot.batch_size, -math.inf)
    spec = held(s, spec, lot_end(s, spec, lot.start) + lot.hold)
    for waits in range(2 if s.routings[lot.routing].kind != HOLD else 0):
        wanted = lot.start
        if waits:
            ready = earliest_with_inputs(s, spec, REAL_FLOWS, NOBODY)
            wanted = max(wanted, ready)
        placed = place(s, spec, wanted, math.inf if waits else wanted, FORWARD, True)
        if placed >= 0 and running_cost(s) < math.inf:
            break
        roll_back(s, 0)
    commit(s)


@compiled
def salvage(s: ScheduleData, ls: LocalSearchState) -> None:
    """Lay out the lots as given, take out those at fault, and place these again in the order given."""
    reset(s)
    for position in range(ls.lot_stack.length):
        lot = ls.lots[position]
        routing = s.routings[lot.routing]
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
