"""Entering campaigns on the timelines: what each costs there, and whether it breaks a rule."""

import math

from optimizer.builder.accounts import toggle_startup_loss
from optimizer.builder.calendar import next_open, open_span, work_begin, work_end
from optimizer.builder.lots import run_cost
from optimizer.builder.problem import ANY_DAY, EPS, SHIP, ChangeoverRow, FacilityRow, RoutingRow
from optimizer.builder.resources import hold_crews
from optimizer.builder.schedule import CampaignRow, Gap, ScheduleData
from optimizer.builder.timelines import (
    changeovers_at,
    find_gaps,
    free_between,
    links,
    note_gap,
    shutdown_start,
    window_hit,
)
from optimizer.builder.timing import FORWARD, charged_hours, discounted, discounted_hours, nearest_on_day
from optimizer.builder.tracks import close_row, open_row
from optimizer.jit import compiled


@compiled
def _overtime_cost(
    s: ScheduleData, routing: RoutingRow, facility: FacilityRow, begin: float, finish: float
) -> float:
    cost = 0.0
    last = window_hit(s.overtime, facility.overtime_from, facility.overtime_to, begin, finish)
    while last >= facility.overtime_from and s.overtime[last].end > begin:
        window = s.overtime[last]
        end = min(finish, window.end)
        since, until = open_span(s, routing, max(begin, window.start), end)
        while since < until:
            cost += window.price * discounted_hours(s.params, since, until)
            since, until = open_span(s, routing, until, end)
        last -= 1
    return cost


@compiled
def _on_day(s: ScheduleData, days: int, hour: float) -> bool:
    return days == ANY_DAY or nearest_on_day(s, days, hour, FORWARD) == hour


@compiled
def _is_open(s: ScheduleData, facility: FacilityRow, begin: float, finish: float) -> bool:
    return (
        finish - begin <= EPS
        or window_hit(s.stops, facility.closed_from, facility.closed_to, begin, finish) < 0
    )


@compiled
def _fits(
    s: ScheduleData, campaign: CampaignRow, station_id: int, gap: Gap, begin: float, finish: float
) -> bool:
    routing, facility = s.routings[campaign.routing], s.facilities[s.stations[station_id].facility]
    free_from, free_until = free_between(s, station_id, gap, campaign.linked_before, campaign.linked_after)
    if campaign.tolerated_from >= 0:
        tolerated = s.tolerated[campaign.tolerated_from + station_id - routing.stations_from]
        if begin < tolerated.start - EPS or campaign.hold == 0:
            return begin >= tolerated.start - EPS and finish <= tolerated.end + EPS
        # Only what its hold adds has to keep the rules.
        begin, free_from = tolerated.end, -math.inf
        if window_hit(s.stops, routing.stops_from, routing.stops_to, begin, finish) >= 0:
            return False
    if routing.cannot_pause and not (
        _is_open(s, facility, begin, campaign.end)
        and _is_open(s, facility, campaign.end + campaign.hold, finish)
    ):
        return False
    return (
        free_from - EPS <= begin
        and finish <= free_until + EPS
        and window_hit(s.stops, facility.stops_from, facility.stops_to, begin, finish) < 0
        and (campaign.fixed or (begin >= -EPS and finish <= s.params.horizon + EPS))
    )


@compiled
def _is_forbidden(
    s: ScheduleData, campaign: CampaignRow, gap: Gap, before: ChangeoverRow, after: ChangeoverRow
) -> bool:
    """No plan is to blame for a forbidden changeover that the tables hold by themselves."""
    if not campaign.fixed:
        return before.is_forbidden or after.is_forbidden
    previous = s.occupations[gap.previous].campaign if gap.previous >= 0 else -1
    return before.is_forbidden and previous >= 0 and not s.campaigns[previous].fixed


@compiled
def _own_cost(
    s: ScheduleData, campaign: CampaignRow, routing: RoutingRow, opens: float, closes: float
) -> float:
    params = s.params
    cost = run_cost(routing, campaign.batches, campaign.batch_size) * discounted(params, campaign.start)
    if routing.kind == SHIP:
        arrival, source = (
            campaign.start + s.lines[routing.lines_from].release,
            s.lines[routing.lines_from + 1].product,
        )
        on_the_way = charged_hours(params, campaign.start) - charged_hours(params, arrival)
        return cost + s.products[source].holding_cost * campaign.batch_size * on_the_way
    if not campaign.linked_before:
        cost += routing.setup_cost * discounted(params, opens)
    if not campaign.linked_after:
        cost += routing.cleanup_cost * discounted(params, closes)
    return cost


@compiled
def _keeps_its_times(s: ScheduleData, campaign: CampaignRow, routing: RoutingRow, opens: float) -> bool:
    """The rules on a start and an end that do not bind a fixed campaign."""
    return (
        opens >= routing.frozen_until - EPS
        and _on_day(s, routing.days, campaign.start)
        and next_open(s, routing, campaign.start) <= campaign.start + EPS
        and (campaign.pinned or campaign.start >= routing.earliest_start - EPS)
        and campaign.end <= routing.latest_end + EPS
    )


@compiled
def _settle(s: ScheduleData, campaign_id: int, linked_before: bool, linked_after: bool) -> None:
    """Work out a campaign's cost, crews, start-up loss and fault, from the gaps just found for it."""
    campaign = s.campaigns[campaign_id]
    routing, emptied = s.routings[campaign.routing], campaign.end + campaign.hold
    campaign.linked_before = linked_before
    campaign.linked_after = linked_after and campaign.end >= 0
    opens = work_begin(s, routing, campaign.start, 0.0 if campaign.linked_before else routing.setup)
    closes = work_end(s, routing, emptied, 0.0 if campaign.linked_after else routing.cleanup)
    cost, allowed = (
        _own_cost(s, campaign, routing, opens, closes),
        _keeps_its_times(s, campaign, routing, opens),
    )
    fits = (campaign.hold == 0 or emptied <= s.params.horizon + EPS) and (
        campaign.tolerated_from >= 0
        or window_hit(s.stops, routing.stops_from, routing.stops_to, opens, closes) < 0
    )
    first, last = opens, closes
    for station_id in range(routing.stations_from, routing.stations_to):
        gap, facility = (
            s.gaps[station_id - routing.stations_from],
            s.facilities[s.stations[station_id].facility],
        )
        begin, finish = opens, closes
        if facility.families > 0:
            before_id, after_id = changeovers_at(s, station_id, gap, linked_before)
            before, after = s.changeovers[before_id], s.changeovers[after_id]
            begin, finish = (
                work_begin(s, routing, opens, before.time),
                work_end(s, routing, closes, after.time),
            )
            first, last = min(first, begin), max(last, finish)
            shuts = shutdown_start(s, routing, after, closes)
            cost += before.cost * discounted(s.params, begin) + after.cost * discounted(s.params, shuts)
            allowed = allowed and _on_day(s, before.days, begin) and _on_day(s, after.days, shuts)
            fits = fits and not _is_forbidden(s, campaign, gap, before, after)
        if facility.overtime_to > facility.overtime_from:
            cost += _overtime_cost(s, routing, facility, begin, finish)
        fits = fits and _fits(s, campaign, station_id, gap, begin, finish)
    if campaign.fixed and s.pinned[campaign_id].keeps_crew:
        given = s.pinned[campaign_id]
        fits = fits and abs(first - given.crew_from) <= EPS and abs(last - given.crew_until) <= EPS
    broken = not (fits and (allowed or campaign.fixed))
    s.totals.campaign_cost += cost - campaign.cost
    s.totals.broken += int(broken) - int(campaign.broken)
    campaign.cost, campaign.broken = cost, broken
    if first != campaign.begin or last != campaign.finish:
        hold_crews(s, campaign, -1)
        campaign.begin, campaign.finish = first, last
        hold_crews(s, campaign, 1)
    if routing.has_losses and campaign.draws_loss == linked_before:
        toggle_startup_loss(s, campaign_id)


@compiled
def _note_neighbour(s: ScheduleData, position: int, count: int) -> int:
    if position < 0 or s.occupations[position].campaign < 0:
        return count
    for earlier in range(count):
        if s.neighbours[earlier] == s.occupations[position].campaign:
            return count
    s.neighbours[count] = s.occupations[position].campaign
    return count + 1


@compiled
def _note_neighbours(s: ScheduleData, campaign: CampaignRow, is_leaving: bool) -> int:
    """List the neighbours in the gaps whose link, changeover or fault depends on the campaign."""
    routing, count = s.routings[campaign.routing], 0
    if campaign.linked_before:
        count = _note_neighbour(s, s.gaps[0].previous, count)
    if campaign.linked_after:
        count = _note_neighbour(s, s.gaps[0].following, count)
    for k in range(routing.stations_to - routing.stations_from):
        gap = s.gaps[k]
        depends = (
            s.totals.broken > 0 or s.facilities[s.stations[routing.stations_from + k].facility].families > 0
        )
        if not depends and gap.previous >= 0 and gap.following >= 0:
            # It may come between two that are linked, or leave two to link.
            previous = s.occupations[gap.previous]
            alike = previous.campaign >= 0 and previous.routing == s.occupations[gap.following].routing
            depends = alike and (is_leaving or s.campaigns[previous.campaign].linked_after)
        if depends:
            count = _note_neighbour(s, gap.following, _note_neighbour(s, gap.previous, count))
    return count


@compiled
def _settle_neighbours(s: ScheduleData, count: int) -> None:
    for k in range(count):
        neighbour = s.campaigns[s.neighbours[k]]
        before, after = find_gaps(s, neighbour.routing, neighbour.start, neighbour.end, s.neighbours[k])
        _settle(s, s.neighbours[k], before, after)


@compiled
def enter_timelines(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    for station_id in range(routing.stations_from, routing.stations_to):
        station = s.stations[station_id]
        position = open_row(s.occupations, s.occupation_pool, s.timelines[station.facility], campaign.start)
        note_gap(
            s.gaps[station_id - routing.stations_from],
            s.timelines[station.facility],
            position - 1,
            position + 1,
        )
        occupation = s.occupations[position]
        occupation.opens = work_begin(s, routing, campaign.start, routing.setup)
        occupation.closes = work_end(s, routing, campaign.end + campaign.hold, routing.cleanup)
        occupation.campaign, occupation.routing, occupation.family = (
            campaign_id,
            campaign.routing,
            station.family,
        )
    before, after = links(s, campaign.routing, campaign.start, campaign.end)
    campaign.cost, campaign.broken, campaign.draws_loss = 0.0, False, False
    campaign.begin, campaign.finish = campaign.start, campaign.end + campaign.hold
    _settle(s, campaign_id, before, after)
    _settle_neighbours(s, _note_neighbours(s, campaign, False))


@compiled
def leave_timelines(s: ScheduleData, campaign_id: int) -> None:
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    find_gaps(s, campaign.routing, campaign.start, campaign.end, campaign_id)
    neighbours = _note_neighbours(s, campaign, True)
    for k in range(routing.stations_to - routing.stations_from):
        close_row(
            s.occupations, s.timelines[s.stations[routing.stations_from + k].facility], s.gaps[k].position
        )
    s.totals.campaign_cost -= campaign.cost
    s.totals.broken -= int(campaign.broken)
    hold_crews(s, campaign, -1)
    if campaign.draws_loss:
        toggle_startup_loss(s, campaign_id)
    _settle_neighbours(s, neighbours)


@compiled
def set_hold(s: ScheduleData, campaign_id: int, hold: float) -> None:
    """It keeps its place on the timelines, also among fixed campaigns that start with it."""
    campaign = s.campaigns[campaign_id]
    routing = s.routings[campaign.routing]
    hold_crews(s, campaign, -1)
    campaign.hold, campaign.begin, campaign.finish = hold, campaign.start, campaign.end + hold
    before, after = find_gaps(s, campaign.routing, campaign.start, campaign.end, campaign_id)
    for k in range(routing.stations_to - routing.stations_from):
        s.occupations[s.gaps[k].position].closes = work_end(s, routing, campaign.finish, routing.cleanup)
    _settle(s, campaign_id, before, after)
    _settle_neighbours(s, _note_neighbours(s, campaign, False))
