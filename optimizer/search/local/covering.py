"""Ending the shortages of one product with new, remade or longer held lots."""

import math

from optimizer.builder.holds import hold_longer
from optimizer.builder.ledger import (
    NOBODY,
    deepest_shortage,
    first_shortage,
    level_after,
)
from optimizer.builder.lots import (
    LotSpec,
    fixed_cost_of,
    lot_end,
    lot_for,
    lot_of,
    lot_yield,
    output_line,
    run_cost,
    scale_of,
    with_batches,
    yield_of,
)
from optimizer.builder.problem import MAKE, SHIP
from optimizer.builder.replenishing import (
    fit_to_stock,
    next_consignment,
    settles,
    wait_for_lot,
    wait_for_stock,
)
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.slots import free_start
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.supply import just_in_time, view
from optimizer.builder.timelines import changeover, find_gaps
from optimizer.builder.timing import BACKWARD, FORWARD, elapsed
from optimizer.jit import compiled
from optimizer.search.local.lookups import any_routing, closing_surplus, lots_around, main_line, quantity_of
from optimizer.search.local.placing import put, squeeze_in, withdraw
from optimizer.search.local.workspace import LocalSearchState, between, chance

_MAX_LOTS, _RIVALS, _HASTE = 6, 3, 10.0
_MORE_UNDER_MATERIAL_RULES = 2  # times as many products and lots: there are more stages, and smaller lots


@compiled
def _cost_among_neighbours(s: ScheduleData, lot: LotSpec, start: float) -> float:
    """About what setup, cleanup and changeovers a campaign adds at `start`."""
    routing = s.routings[lot.routing]
    linked_before, linked_after = find_gaps(s, lot.routing, start, lot_end(s, lot, start), -1)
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
def effort_limit(s: ScheduleData, limit: int) -> int:
    return limit * _MORE_UNDER_MATERIAL_RULES if s.params.has_material_rules else limit


@compiled
def _input_cost(s: ScheduleData, lot: LotSpec) -> float:
    """What its inputs would cost upstream. What lies unused at the start of a lane costs nothing."""
    routing = s.routings[lot.routing]
    if routing.kind == SHIP:
        return routing.input_cost * max(
            0.0, lot.batch_size - max(0.0, closing_surplus(s, s.lines[routing.lines_from + 1].product))
        )
    return routing.input_cost * lot.batches * scale_of(routing, lot.batch_size)


@compiled
def _estimate(
    s: ScheduleData, ls: LocalSearchState, product_id: int, lot: LotSpec, start: float, need: float
) -> float:
    """Compares the routings for one lot: what it costs a unit, less the holding that yielding later saves."""
    routing, holding = s.routings[lot.routing], s.products[product_id].holding_cost
    made = lot_yield(s, lot, product_id)
    cost = run_cost(routing, lot.batches, lot.batch_size) + _cost_among_neighbours(s, lot, start)
    cost += max(0.0, made - need) * holding * min(s.params.horizon - start, 0.1 * s.params.horizon)
    mean_yield = start + routing.flow_time + 0.5 * elapsed(s, routing, lot.batches + 1, lot.batch_size)
    if ls.move.parts > 1 and routing.kind == MAKE:
        # In haste an early start counts more, as it leaves the stages before less time.
        mean_yield += _HASTE * (start - max(0.0, first_shortage(s, s.products[product_id].slack)))
    return (cost + _input_cost(s, lot)) * between(0.8, 1.2) / min(made, need) - holding * mean_yield


@compiled
def lot_for_need(s: ScheduleData, routing_id: int, product_id: int, need: float) -> LotSpec:
    """For so much of the ledger's shortages."""
    return fit_to_stock(s, lot_for(s, routing_id, product_id, need), product_id, need)


@compiled
def add_lot(
    s: ScheduleData, ls: LocalSearchState, product_id: int, need: float, routing_id: int, rivals: int
) -> int:
    """A lot in time for the ledger's shortages, on the best of this routing and some others. Else -1."""
    first = chosen = lot_for_need(s, routing_id, product_id, need)
    chosen_start, lowest, candidate = 0.0, math.inf, routing_id
    for rival in range(1 + rivals):
        if rival == 0 or (candidate != routing_id and candidate != chosen.routing):
            lot = lot_for_need(s, candidate, product_id, need) if rival > 0 else first
            start = free_start(
                s, lot, just_in_time(s, lot, product_id), -math.inf, BACKWARD, ls.move.overtime
            )
            estimate = _estimate(s, ls, product_id, lot, start, need) if start > -math.inf else math.inf
            if estimate < lowest:
                chosen, chosen_start, lowest = lot, start, estimate
        candidate = any_routing(s, product_id)
    if lowest < math.inf:
        return put(s, ls, chosen, chosen_start, -math.inf, BACKWARD)
    if first.batches == 0:
        return -1
    if s.params.has_material_rules:
        ls.move.delay = wait_for_lot(s, first, product_id, ls.move.overtime)
    latest = just_in_time(s, first, product_id)
    if chance(0.5):
        return squeeze_in(s, ls, first, latest, BACKWARD)
    has_demands = s.products[product_id].demands_to > s.products[product_id].demands_from
    return put(s, ls, first, latest, math.inf, FORWARD) if has_demands else -1


@compiled
def is_free_to_change(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    return campaign_id >= 0 and s.campaigns[campaign_id].placed_in != ls.move.number


@compiled
def _can_grow(s: ScheduleData, campaign: CampaignRow, product: ProductRow, hour: float, need: float) -> bool:
    """Whether more of an earlier lot could be kept for a shortage."""
    routing = s.routings[campaign.routing]
    if s.params.has_material_rules and (
        hour - campaign.end > product.shelf_life or (need > product.max_stock and chance(0.7))
    ):
        return False
    return campaign.batches < routing.max_batches or campaign.batch_size > 0 or routing.stays


@compiled
def _lot_to_remake(s: ScheduleData, ls: LocalSearchState, product_id: int, hour: float, need: float) -> int:
    """The likely cheapest: growing the lot before, bringing the next one forward, or (-1) a new one."""
    product, routing_id = s.products[product_id], any_routing(s, product_id)
    routing, holding = s.routings[routing_id], product.holding_cost
    earlier, later = lots_around(s, product_id, hour)
    least = routing.min_batches * yield_of(s, routing_id, product_id) * (routing.min_size / routing.full_size)
    until = s.campaigns[later].start if later >= 0 else s.params.horizon
    lowest = fixed_cost_of(routing) + max(0.0, least - need) * holding * max(0.0, until - hour)
    lowest, chosen = lowest * between(0.5, 1.7), -1
    if is_free_to_change(s, ls, earlier):
        campaign = s.campaigns[earlier]
        growing = (
            holding * need * (hour - campaign.end - output_line(s, campaign.routing, product_id).release)
        )
        if growing <= lowest and _can_grow(s, campaign, product, hour, need):
            lowest, chosen = growing, earlier
    if is_free_to_change(s, ls, later):
        campaign = s.campaigns[later]
        first_yield = lot_end(s, with_batches(lot_of(s, campaign), 1), campaign.start)
        waits = first_yield + output_line(s, campaign.routing, product_id).release - hour
        if holding * quantity_of(s, later, product_id) * waits <= lowest and (
            waits < product.shelf_life or not s.params.has_material_rules
        ):
            chosen = later
    return chosen if chosen < 0 or yield_of(s, s.campaigns[chosen].routing, product_id) > 0 else -1


@compiled
def _consignment(
    s: ScheduleData,
    ls: LocalSearchState,
    routing_id: int,
    product_id: int,
    whole: float,
    old_size: float,
    is_late: bool,
) -> float:
    """The most that a shipment or purchase is to bring. `old_size` is of the one it replaces, or 0."""
    if is_late and ls.move.parts == 1 and chance(0.8):
        # One that only comes too late keeps its size, and so do those after it.
        return max(old_size, -level_after(s.ledger[s.ledger_stack.length - 1]))
    if old_size == 0 or ls.move.parts > 1 or chance(0.5):
        return next_consignment(s, routing_id, product_id, whole, ls.move.parts)
    return math.inf


@compiled
def cover(s: ScheduleData, ls: LocalSearchState, product_id: int, scope: int, since: float) -> bool:
    """Add, remake or hold lots until the product lacks nothing; False if that fails."""
    product, lacked, whole, is_consigned = s.products[product_id], math.inf, 0.0, False
    for _ in range(effort_limit(s, _MAX_LOTS)):
        view(s, product_id, scope, NOBODY, since)
        need = deepest_shortage(s, math.inf)
        if need <= product.slack:
            return True
        if product.stays and chance(0.8) and hold_longer(s, product_id, chance(0.5)):
            continue
        # A lot that has to be small may put a shortage off without making it any less deep.
        is_piecemeal = s.params.has_material_rules and (
            product.has_adjustments or product.is_limited or is_consigned
        )
        if product.options_from == product.options_to or (need >= lacked and not is_piecemeal):
            ls.move.delay = wait_for_stock(s, product_id)
            return False
        lacked, routing_id, hour = need, any_routing(s, product_id), first_shortage(s, product.slack)
        remade = _lot_to_remake(s, ls, product_id, hour, need)
        if remade >= 0:
            routing_id, since = s.campaigns[remade].routing, min(since, s.campaigns[remade].start)
            withdraw(s, remade)
            view(s, product_id, scope, NOBODY, since)
            need = deepest_shortage(s, math.inf)
        whole, part = max(whole, need), need
        if s.routings[routing_id].kind != MAKE:
            is_consigned, old_size, is_late = True, 0.0, False
            if remade >= 0:
                old = s.campaigns[remade]
                old_size, is_late = old.batch_size, old.start + main_line(s, routing_id).release > hour
            part = min(need, _consignment(s, ls, routing_id, product_id, whole, old_size, is_late))
        added = add_lot(s, ls, product_id, part, routing_id, _RIVALS)
        if added < 0:
            return False
        if settles(s, added, product_id, need):
            return True
    return False
