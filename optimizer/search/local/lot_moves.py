"""Moves that decide anew how much of a product is made when. Each returns whether it came about."""

import math

from optimizer.builder.calendar import work_end
from optimizer.builder.ledger import NOBODY, WITH_DEMANDS, WITH_TARGETS, deepest_shortage
from optimizer.builder.lots import (
    LotSpec,
    allowed_batches,
    lot_end,
    lot_of,
    start_ending_at,
    with_batches,
)
from optimizer.builder.problem import MAKE
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import just_in_time, view
from optimizer.builder.timing import BACKWARD, FORWARD, cycle_time
from optimizer.jit import compiled
from optimizer.search.local.covering import add_lot, cover, lot_for_need
from optimizer.search.local.lookups import (
    any_facility,
    any_routing,
    lots_around,
    main_line,
    movable_at,
    position_at,
    share_of,
)
from optimizer.search.local.placing import put, put_displacing, put_in_parts, squeeze_in, withdraw
from optimizer.search.local.repair import tighten_if_cheaper
from optimizer.search.local.workspace import LocalSearchState, below, between, chance, either_way, small_up_to

_SUPPLY_STEP = 4.0  # hours, for shifting what has no cycle


@compiled
def need_from(s: ScheduleData, product_id: int, since: float) -> float:
    """View the product, now and then with its safety stock, and return what it lacks."""
    product = s.products[product_id]
    if product.targets_to > product.targets_from and chance(0.5):
        view(s, product_id, WITH_TARGETS, NOBODY, since)
        if s.ledger[0].before >= -product.slack:
            return deepest_shortage(s, math.inf)
    view(s, product_id, WITH_DEMANDS, NOBODY, since)
    return deepest_shortage(s, math.inf)


@compiled
def _with_next_lot(s: ScheduleData, campaign_id: int, product_id: int) -> bool:
    _, following = lots_around(s, product_id, s.campaigns[campaign_id].start)
    if following >= 0:
        withdraw(s, following)
    return following >= 0


@compiled
def remake(s: ScheduleData, ls: LocalSearchState, campaign_id: int, merges: bool) -> bool:
    """Make a lot again on any routing, alone or together with the next one."""
    old, product_id = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing).product
    withdraw(s, campaign_id)
    if merges and not _with_next_lot(s, campaign_id, product_id):
        return False
    need = need_from(s, product_id, old.start)
    if need <= s.products[product_id].slack:
        return True
    return add_lot(s, ls, product_id, need, any_routing(s, product_id), below(2)) >= 0


@compiled
def _cut_at_a_withdrawal(s: ScheduleData, need: float, slack: float) -> float:
    """What is short just before any later withdrawal that follows a pause."""
    cut, total_pause = 0.0, 0.0
    for position in range(2, s.ledger_stack.length):
        run, previous = s.ledger[position], s.ledger[position - 1]
        if run.net > 0 and run.before < -slack:
            break
        if run.net < 0 and slack < -run.before < need - slack:
            pause = run.start - previous.start - previous.step * (previous.count - 1)
            total_pause += pause
            cut = -run.before if between(0.0, total_pause) <= pause else cut
    return cut


@compiled
def recut(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Split a lot in two, or move the boundary between it and the next."""
    old, product_id = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing).product
    slack = s.products[product_id].slack
    withdraw(s, campaign_id)
    if chance(0.5):
        _with_next_lot(s, campaign_id, product_id)
    need = need_from(s, product_id, old.start)
    if need <= slack:
        return True
    part = _cut_at_a_withdrawal(s, need, slack) if chance(0.75) else 0.0
    part = part if part > 0 else share_of(s, need, between(0.2, 0.8))
    if (
        add_lot(s, ls, product_id, part, old.routing if chance(0.5) else any_routing(s, product_id), below(3))
        < 0
    ):
        return False
    rest = need_from(s, product_id, old.start)
    return rest <= slack or add_lot(s, ls, product_id, rest, any_routing(s, product_id), 2) >= 0


@compiled
def split(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Make a lot at its ideal time, in parts around what is in the way; or earlier, if it is for a demand."""
    old, product_id = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing).product
    withdraw(s, campaign_id)
    if chance(0.2):
        _with_next_lot(s, campaign_id, product_id)
    need = need_from(s, product_id, old.start)
    if need <= s.products[product_id].slack:
        return True
    routing_id = old.routing if chance(0.7) else any_routing(s, product_id)
    lot = lot_for_need(s, routing_id, product_id, need)
    latest = just_in_time(s, lot, product_id)
    if s.products[product_id].demands_to > s.products[product_id].demands_from and chance(0.3):
        # A late lot's first batches may fit before the downtime that it waited for.
        earlier = old.start * (1.0 - between(0.0, 1.0) ** 3)
        return put_in_parts(s, ls, lot, earlier, FORWARD)
    return put_in_parts(s, ls, lot, latest, BACKWARD)


@compiled
def eject(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Give a lot its ideal time; what stood there is pushed earlier, or made anew."""
    old, product_id = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing).product
    withdraw(s, campaign_id)
    if chance(0.15):
        _with_next_lot(s, campaign_id, product_id)
    need = need_from(s, product_id, old.start)
    if need <= s.products[product_id].slack:
        return True
    routing_id = old.routing if chance(0.4) else any_routing(s, product_id)
    lot = lot_for_need(s, routing_id, product_id, need)
    return lot.batches > 0 and force_in(s, ls, lot, just_in_time(s, lot, product_id))


@compiled
def force_in(s: ScheduleData, ls: LocalSearchState, lot: LotSpec, start: float) -> bool:
    routing = s.routings[lot.routing]
    start = max(start, routing.earliest_start)
    if chance(0.3):
        return squeeze_in(s, ls, lot, start, BACKWARD) >= 0
    last_moment = work_end(s, routing, max(lot_end(s, lot, start), lot.held_until), routing.cleanup)
    for station_id in range(routing.stations_from, routing.stations_to):
        facility_id = s.stations[station_id].facility
        victim = movable_at(s, facility_id, position_at(s, facility_id, last_moment))
        while victim >= 0 and s.campaigns[victim].start > start:
            withdraw(s, victim)
            victim = movable_at(s, facility_id, position_at(s, facility_id, last_moment))
    ls.displaced_stack.length = 0
    return put_displacing(s, ls, lot, start, BACKWARD) >= 0


@compiled
def ruin(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Take out a few neighbouring campaigns, and cover their products again in any order."""
    count, since = 0, s.campaigns[campaign_id].start
    for _ in range(1 + small_up_to(4)):
        if campaign_id < 0:
            break
        old = s.campaigns[campaign_id]
        withdraw(s, campaign_id)
        place = below(count + 1)
        ls.picked[count] = ls.picked[place]
        ls.picked[place] = main_line(s, old.routing).product
        count, since = count + 1, min(since, old.start)
        facility_id = any_facility(s, old.routing if chance(0.6) else any_routing(s, ls.picked[place]))
        campaign_id = movable_at(s, facility_id, position_at(s, facility_id, old.start) + below(2))
    for k in range(count):
        cover(s, ls, ls.picked[k], WITH_DEMANDS, since)
    return True


@compiled
def resize(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Lengthen or shorten a campaign at one end, or drop it, whatever that does to deliveries."""
    old = s.campaigns[campaign_id]
    routing, product_id = s.routings[old.routing], main_line(s, old.routing).product
    ls.move.own_product = product_id if chance(0.6) else -1
    withdraw(s, campaign_id)
    wanted = old.batches + either_way() * small_up_to(old.batches)
    batches = allowed_batches(s, old.routing, wanted)
    lot = with_batches(lot_of(s, old), batches)
    if wanted < routing.min_batches and (batches == old.batches or chance(0.3)):
        return True
    direction = either_way()
    start = old.start if direction == FORWARD else start_ending_at(s, lot, old.end)
    if direction == BACKWARD and batches > old.batches and chance(0.5):
        start = old.start
    return batches != old.batches and squeeze_in(s, ls, lot, start, direction) >= 0


@compiled
def retime(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Tighten a campaign, or shift it by a few cycles or up to its neighbour."""
    old = s.campaigns[campaign_id]
    if chance(0.3):
        return tighten_if_cheaper(s, campaign_id)
    routing, direction = s.routings[old.routing], either_way()
    ls.move.own_product = main_line(s, old.routing).product
    withdraw(s, campaign_id)
    step = cycle_time(routing, old.batch_size) if routing.kind == MAKE else _SUPPLY_STEP * small_up_to(60)
    shifted = work_end(s, routing, old.start, direction * step * small_up_to(2 * old.batches))
    if chance(0.3):
        return squeeze_in(s, ls, lot_of(s, old), shifted, direction) >= 0
    moved = put(s, ls, lot_of(s, old), shifted, old.start, -direction)
    return moved >= 0 and s.campaigns[moved].start != old.start
