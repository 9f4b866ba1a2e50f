"""Moves that change the order of campaigns on a facility. Each returns whether it came about."""

import math

from optimizer.builder.lots import (
    LotSpec,
    allowed_batches,
    held,
    lot_for,
    lot_of,
    sized,
    start_ending_at,
    with_batches,
    yield_of,
)
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import just_in_time
from optimizer.builder.timing import BACKWARD, FORWARD, batch_start, cycle_time
from optimizer.jit import compiled
from optimizer.search.local.covering import lot_for_need
from optimizer.search.local.lookups import (
    any_facility,
    any_routing,
    lot_in_place_of,
    lots_around,
    main_line,
    movable_at,
    position_at,
    quantity_of,
    routing_on,
)
from optimizer.search.local.lot_moves import need_from
from optimizer.search.local.placing import JUST_BEFORE, put, squeeze_in, withdraw
from optimizer.search.local.workspace import LocalSearchState, below, chance, either_way, small_up_to

_REACH = 10


@compiled
def _insert_after(
    s: ScheduleData,
    ls: LocalSearchState,
    lot: LotSpec,
    facility_id: int,
    position: int,
    latest: float,
    direction: int,
) -> int:
    """Put a campaign behind the item at a timeline's position, pushing its neighbours in that direction."""
    timeline = s.timelines[facility_id]
    previous = s.occupations[position].start if position >= timeline.first else -math.inf
    following = (
        s.occupations[position + 1].start
        if position + 1 < timeline.first + timeline.length
        else s.params.horizon
    )
    if direction == FORWARD:
        return squeeze_in(s, ls, lot, previous, FORWARD)
    wanted = min(following - JUST_BEFORE, max(latest, previous + JUST_BEFORE))
    return squeeze_in(s, ls, lot, wanted, BACKWARD)


@compiled
def _position_near(s: ScheduleData, facility_id: int, hour: float, least: int) -> int:
    timeline = s.timelines[facility_id]
    position = position_at(s, facility_id, hour) + either_way() * (small_up_to(_REACH) - 1 + least)
    return max(timeline.first - 1, min(timeline.first + timeline.length - 1, position))


@compiled
def _position_beside_family(s: ScheduleData, routing_id: int, hour: float) -> tuple[int, int]:
    """A facility of the routing, and a place on it next to a campaign of the same routing or family."""
    routing = s.routings[routing_id]
    station = s.stations[routing.stations_from + below(routing.stations_to - routing.stations_from)]
    timeline, position = s.timelines[station.facility], position_at(s, station.facility, hour)
    for step in range(2 * _REACH):
        other = position - step // 2 if step % 2 == 0 else position + 1 + step // 2
        if timeline.first <= other < timeline.first + timeline.length and chance(0.7):
            occupation = s.occupations[other]
            if occupation.routing == routing_id or (
                station.family > 0 and occupation.family == station.family
            ):
                return station.facility, other - (1 if chance(0.2 if other <= position else 0.8) else 0)
    return -1, -1


@compiled
def relocate(s: ScheduleData, ls: LocalSearchState, campaign_id: int, to_family: bool) -> bool:
    """Move a campaign to another place in the order, on its own routing or another."""
    old, product_id = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing).product
    routing_id = old.routing if chance(0.5) else any_routing(s, product_id)
    withdraw(s, campaign_id)
    need = need_from(s, product_id, old.start)
    keeps_size = need <= s.products[product_id].slack or chance(0.3)
    if keeps_size:
        lot = lot_in_place_of(s, campaign_id, routing_id, quantity_of(s, campaign_id, product_id))
    else:
        lot = lot_for_need(s, routing_id, product_id, need)
    latest = just_in_time(s, lot, product_id) if chance(0.8) else math.inf
    hour = old.start if latest == math.inf or chance(0.5) else latest
    if to_family:
        facility_id, position = _position_beside_family(s, routing_id, hour)
    else:
        facility_id = any_facility(s, routing_id)
        position = _position_near(s, facility_id, hour, int(routing_id == old.routing))
    if facility_id < 0 or lot.batches == 0:
        return False
    ls.move.own_product = product_id if chance(0.5) else -1
    moves_earlier = routing_id == old.routing and position < position_at(s, facility_id, old.start)
    direction = FORWARD if chance(0.6 if moves_earlier else 0.25) else BACKWARD
    return _insert_after(s, ls, lot, facility_id, position, latest, direction) >= 0


@compiled
def move_run(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Move a few consecutive campaigns together along their facility, or onto another."""
    first = s.campaigns[campaign_id]
    facility_id, count = any_facility(s, first.routing), 0
    for _ in range(1 + small_up_to(4)):
        if campaign_id >= 0:
            ls.picked[count] = campaign_id
            count += 1
            withdraw(s, campaign_id)
            campaign_id = movable_at(s, facility_id, position_at(s, facility_id, first.start) + 1)
    target = (
        facility_id if chance(0.6) else any_facility(s, any_routing(s, main_line(s, first.routing).product))
    )
    position = _position_near(s, target, first.start, int(target == facility_id))
    direction = FORWARD if position < position_at(s, target, first.start) and chance(0.7) else BACKWARD
    placed = -1
    for k in range(count):
        old_id = ls.picked[k if direction == FORWARD else count - 1 - k]
        lot = _same_lot_on(s, old_id, target, target == facility_id)
        if lot.batches == 0:
            return False
        if placed >= 0:
            position = position_at(s, target, s.campaigns[placed].start) - (direction == BACKWARD)
        placed = _insert_after(s, ls, lot, target, position, math.inf, direction)
        if placed < 0:
            return False
    return True


@compiled
def _same_lot_on(s: ScheduleData, campaign_id: int, facility_id: int, keeps_routing: bool) -> LotSpec:
    """Of no batches if the facility cannot make its product."""
    old = s.campaigns[campaign_id]
    product_id = main_line(s, old.routing).product
    routing_id = old.routing if keeps_routing else routing_on(s, facility_id, product_id)
    if routing_id < 0:
        return with_batches(lot_of(s, old), 0)
    return lot_in_place_of(s, campaign_id, routing_id, quantity_of(s, campaign_id, product_id))


@compiled
def _take_place_of(s: ScheduleData, ls: LocalSearchState, lot: LotSpec, old_id: int, direction: int) -> bool:
    old = s.campaigns[old_id]
    ending_alike = max(old.start, start_ending_at(s, lot, old.end))
    return squeeze_in(s, ls, lot, old.start if direction == FORWARD else ending_alike, direction) >= 0


@compiled
def swap(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Let two campaigns trade places, on one facility or between two."""
    one = s.campaigns[campaign_id]
    here = any_facility(s, one.routing)
    there = here if chance(0.4) else any_facility(s, any_routing(s, main_line(s, one.routing).product))
    other_id = movable_at(s, there, _position_near(s, there, one.start, int(here == there)))
    if other_id < 0 or other_id == campaign_id:
        return False
    one_lot = _same_lot_on(s, campaign_id, there, here == there)
    other_lot = _same_lot_on(s, other_id, here, here == there)
    if one_lot.batches == 0 or other_lot.batches == 0:
        return False
    withdraw(s, campaign_id)
    withdraw(s, other_id)
    is_earlier = one.start < s.campaigns[other_id].start
    direction = either_way() if here != there else BACKWARD if is_earlier else FORWARD
    return _take_place_of(s, ls, one_lot, other_id, direction) and _take_place_of(
        s, ls, other_lot, campaign_id, either_way() if here != there else -direction
    )


@compiled
def hand_over(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Give some or all of a campaign's hours to its neighbour on the facility, or to another product."""
    giver, direction = s.campaigns[campaign_id], either_way()
    facility_id, routing = any_facility(s, giver.routing), s.routings[giver.routing]
    taker_id = movable_at(s, facility_id, position_at(s, facility_id, giver.start) + direction)
    kept = allowed_batches(s, giver.routing, giver.batches - small_up_to(giver.batches))
    ls.move.own_product = main_line(s, giver.routing).product if chance(0.7) else -1
    withdraw(s, campaign_id)
    if chance(0.7) and kept < giver.batches:
        start = batch_start(s, giver, 0 if direction == FORWARD else giver.batches - kept)
        if put(s, ls, with_batches(lot_of(s, giver), kept), start, start, direction) < 0:
            return False
    else:
        kept = 0
    hours = (giver.batches - kept) * cycle_time(routing, giver.batch_size)
    if taker_id >= 0 and chance(0.6):
        taker = s.campaigns[taker_id]
        extra = int(hours / cycle_time(s.routings[taker.routing], taker.batch_size) + 1e-9)
        withdraw(s, taker_id)
        lot = with_batches(lot_of(s, taker), allowed_batches(s, taker.routing, taker.batches + extra))
        return squeeze_in(s, ls, lot, taker.start, -direction) >= 0
    facility = s.facilities[facility_id]
    routing_id = s.usable[facility.routings_from + below(facility.routings_to - facility.routings_from)]
    batches = allowed_batches(s, routing_id, int(hours / s.routings[routing_id].cycle))
    lot = sized(s, routing_id, batches, batches)
    start = batch_start(s, giver, kept if direction == FORWARD else 0)
    return squeeze_in(s, ls, lot, start, FORWARD) >= 0


@compiled
def transfer(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Move batches to the lot of the same product before or after this one."""
    giver, product_id = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing).product
    withdraw(s, campaign_id)
    earlier, later = lots_around(s, product_id, giver.start)
    taker_id = earlier if later < 0 or (earlier >= 0 and chance(0.5)) else later
    kept = giver.batches - small_up_to(giver.batches) if chance(0.8) else 0
    kept = 0 if kept < s.routings[giver.routing].min_batches else kept
    if taker_id < 0 or yield_of(s, s.campaigns[taker_id].routing, product_id) == 0:
        return False
    if kept > 0:
        skipped = giver.batches - kept if taker_id == earlier else 0
        start = batch_start(s, giver, skipped)
        if put(s, ls, with_batches(lot_of(s, giver), kept), start, giver.start, BACKWARD) < 0:
            return False
    taker, share = s.campaigns[taker_id], 1.0 - kept / giver.batches
    quantity = quantity_of(s, taker_id, product_id) + share * quantity_of(s, campaign_id, product_id)
    lot = held(
        s,
        lot_for(s, taker.routing, product_id, quantity),
        max(taker.end + taker.hold, giver.end + giver.hold),
    )
    withdraw(s, taker_id)
    return squeeze_in(s, ls, lot, taker.start, FORWARD if chance(0.3) else BACKWARD) >= 0
