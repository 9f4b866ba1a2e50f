"""Bringing supply back in line after a move, product by product and upstream: cover, then tighten."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.ledger import (
    NOBODY,
    REAL_FLOWS,
    WITH_DEMANDS,
    WITH_TARGETS,
    deepest_shortage,
    first_shortage,
)
from optimizer.builder.pending import mark_inputs, next_pending
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import free_start
from optimizer.builder.supply import latest_supply_start, tighten, view
from optimizer.builder.timelines import changeover, find_gaps
from optimizer.builder.timing import BACKWARD, FORWARD, campaign_end, discounted, elapsed
from optimizer.jit import compiled
from optimizer.search.local.lookups import (
    any_routing,
    lots_around,
    main_line,
    quantity_of,
    size_for,
    yield_of,
)
from optimizer.search.local.placing import put, squeeze_in, withdraw
from optimizer.search.local.workspace import LocalSearchState, between, chance

_MAX_PRODUCTS, _MAX_LOTS, _MAX_TIGHTENED = 60, 6, 8
_RIVALS = 3


@compiled
def _cost_among_neighbours(s: ScheduleData, routing_id: int, start: float) -> float:
    """About what setup, cleanup and changeovers a campaign adds at `start`."""
    routing = s.routings[routing_id]
    linked_before, linked_after = find_gaps(s, routing_id, start, -1)
    if linked_before or linked_after:
        return 0.0
    cost = routing.setup_cost + routing.cleanup_cost
    for station_id in range(routing.stations_from, routing.stations_to):
        station, gap = s.stations[station_id], s.gaps[station_id - routing.stations_from]
        facility = s.facilities[station.facility]
        if facility.families > 0:
            state = s.occupations[gap.previous].family if gap.previous >= 0 else facility.initial_family
            following = s.occupations[gap.following].family if gap.following >= 0 else 0
            cost += changeover(s, facility, state, station.family).cost
            if following > 0:
                cost += changeover(s, facility, station.family, following).cost
                cost -= changeover(s, facility, state, following).cost
    return cost


@compiled
def _estimate(
    s: ScheduleData, product_id: int, routing_id: int, batches: int, start: float, need: float
) -> float:
    """Compares the routings for one lot: what it costs a unit, less the holding that yielding later saves."""
    routing, holding = s.routings[routing_id], s.products[product_id].holding_cost
    made = batches * yield_of(s, routing_id, product_id)
    cost = routing.campaign_cost + routing.batch_cost * batches + _cost_among_neighbours(s, routing_id, start)
    cost += max(0.0, made - need) * holding * min(s.params.horizon - start, 0.1 * s.params.horizon)
    mean_yield = start + routing.flow_time + 0.5 * elapsed(s, routing, batches + 1)
    return cost * between(0.8, 1.2) / min(made, need) - holding * mean_yield


@compiled
def just_in_time(s: ScheduleData, product_id: int, routing_id: int, batches: int) -> float:
    amount, slack = yield_of(s, routing_id, product_id), s.products[product_id].slack
    return latest_supply_start(s, s.routings[routing_id], amount, batches, slack)


@compiled
def add_lot(
    s: ScheduleData, ls: LocalSearchState, product_id: int, need: float, routing_id: int, rivals: int
) -> int:
    """A lot in time for the ledger's shortages, on the best of this routing and some others. Else -1."""
    chosen, chosen_start, lowest = -1, 0.0, math.inf
    candidate = routing_id
    for rival in range(1 + rivals):
        if rival == 0 or (candidate != routing_id and candidate != chosen):
            batches = size_for(s, candidate, product_id, need)
            latest = just_in_time(s, product_id, candidate, batches)
            start = free_start(s, candidate, batches, latest, -math.inf, BACKWARD, ls.move.overtime)
            estimate = (
                _estimate(s, product_id, candidate, batches, start, need) if start > -math.inf else math.inf
            )
            if estimate < lowest:
                chosen, chosen_start, lowest = candidate, start, estimate
        candidate = any_routing(s, product_id)
    if chosen >= 0:
        return put(s, ls, chosen, size_for(s, chosen, product_id, need), chosen_start, -math.inf, BACKWARD)
    batches = size_for(s, routing_id, product_id, need)
    latest = just_in_time(s, product_id, routing_id, batches)
    if chance(0.5):
        return squeeze_in(s, ls, routing_id, batches, latest, BACKWARD)
    has_demands = s.products[product_id].demands_to > s.products[product_id].demands_from
    return put(s, ls, routing_id, batches, latest, math.inf, FORWARD) if has_demands else -1


@compiled
def _is_free_to_change(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    return campaign_id >= 0 and s.campaigns[campaign_id].placed_in != ls.move.number


@compiled
def _lot_to_remake(s: ScheduleData, ls: LocalSearchState, product_id: int, hour: float, need: float) -> int:
    """The likely cheapest: growing the lot before, bringing the next one forward, or (-1) a new one."""
    holding, routing_id = s.products[product_id].holding_cost, any_routing(s, product_id)
    routing = s.routings[routing_id]
    earlier, later = lots_around(s, product_id, hour)
    spare = max(0.0, routing.min_batches * yield_of(s, routing_id, product_id) - need)
    until = s.campaigns[later].start if later >= 0 else s.params.horizon
    lowest = routing.setup_cost + routing.cleanup_cost + routing.campaign_cost
    lowest, chosen = (lowest + spare * holding * max(0.0, until - hour)) * between(0.5, 1.7), -1
    if _is_free_to_change(s, ls, earlier):
        growing = holding * need * (hour - s.campaigns[earlier].end)
        if (
            growing <= lowest
            and s.campaigns[earlier].batches < s.routings[s.campaigns[earlier].routing].max_batches
        ):
            lowest, chosen = growing, earlier
    if _is_free_to_change(s, ls, later):
        first_yield = campaign_end(s, s.routings[s.campaigns[later].routing], s.campaigns[later].start, 1)
        if holding * quantity_of(s, later, product_id) * (first_yield - hour) <= lowest:
            chosen = later
    return chosen


@compiled
def cover(s: ScheduleData, ls: LocalSearchState, product_id: int, scope: int, since: float) -> bool:
    """Add or remake lots until the product lacks nothing; False if that fails."""
    product, lacked = s.products[product_id], math.inf
    for _ in range(_MAX_LOTS):
        view(s, product_id, scope, NOBODY, since)
        need = deepest_shortage(s, math.inf)
        if need <= product.slack:
            return True
        if product.options_from == product.options_to or need >= lacked:
            return False
        lacked, routing_id = need, any_routing(s, product_id)
        remade = _lot_to_remake(s, ls, product_id, first_shortage(s, product.slack), need)
        if remade >= 0:
            routing_id, since = s.campaigns[remade].routing, min(since, s.campaigns[remade].start)
            withdraw(s, remade)
            view(s, product_id, scope, NOBODY, since)
            need = deepest_shortage(s, math.inf)
        added = add_lot(s, ls, product_id, need, routing_id, _RIVALS)
        if added < 0:
            return False
        if quantity_of(s, added, product_id) >= need - product.slack and not product.has_adjustments:
            return True
    return False


@compiled
def tighten_if_cheaper(s: ScheduleData, campaign_id: int) -> bool:
    """Tighten a campaign past its neighbours, or only up to them if passing costs more than it saves."""
    old, line = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing)
    mark, cost, ceiling = s.journal_stack.length, s.totals.campaign_cost, math.inf
    for _ in range(2):
        new_id = tighten(s, campaign_id, WITH_TARGETS, ceiling)
        if new_id == campaign_id:
            return False
        if new_id >= 0:
            new = s.campaigns[new_id]
            saved = old.batches * (new.start - old.start) + (old.batches - new.batches) * (
                s.params.horizon - old.end
            )
            saved *= line.amount * s.products[line.product].holding_cost * discounted(s.params, old.start)
            if s.totals.campaign_cost - cost > saved or (saved == 0 and new.batches == old.batches):
                roll_back(s, mark)
                ceiling = old.start + _room_after(s, campaign_id)
                continue
            mark_inputs(s, new_id)
        mark_inputs(s, campaign_id)
        return True
    return False


@compiled
def _room_after(s: ScheduleData, campaign_id: int) -> float:
    campaign = s.campaigns[campaign_id]
    routing, room = s.routings[campaign.routing], math.inf
    find_gaps(s, campaign.routing, campaign.start, campaign_id)
    for k in range(routing.stations_to - routing.stations_from):
        if s.gaps[k].following >= 0:
            room = min(room, s.occupations[s.gaps[k].following].start - campaign.end)
    return max(0.0, room)


@compiled
def _tighten_supply(
    s: ScheduleData, ls: LocalSearchState, product_id: int, since: float, until: float
) -> None:
    """From the last lot over before the changes to the first that begins after them."""
    account, count = s.accounts[product_id], 0
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner < 0 or flow.amount < 0 or s.campaigns[flow.owner].pinned:
            continue
        if s.campaigns[flow.owner].end < since:
            count = 0
        if count == 0 or ls.picked[count - 1] != flow.owner:
            ls.picked[count] = flow.owner
            count += 1
        if flow.start > until or count == _MAX_TIGHTENED:
            break
    for k in range(count):
        if s.campaigns[ls.picked[k]].live_at >= 0 and _is_free_to_change(s, ls, ls.picked[k]):
            tighten_if_cheaper(s, ls.picked[k])


@compiled
def repair(s: ScheduleData, ls: LocalSearchState) -> bool:
    """False if some draw cannot be supplied. Deliveries that slip are left for the pricing to judge."""
    for _ in range(_MAX_PRODUCTS):
        product_id = next_pending(s)
        if product_id < 0:
            return True
        product, stock = s.products[product_id], s.stocks[product_id]
        since, until = stock.pending_from, stock.pending_until
        is_own = product_id == ls.move.own_product
        # Held as pending, so that its own new lots do not queue it again.
        stock.pending = True
        covered = cover(s, ls, product_id, REAL_FLOWS if is_own else WITH_DEMANDS, since)
        stock.pending = False
        if not covered and (is_own or product.demands_from == product.demands_to):
            return False
        if product.mandates_from == product.mandates_to or chance(0.5):
            _tighten_supply(s, ls, product_id, stock.pending_from, max(until, stock.pending_until))
    return False
