"""Bringing supply back in line after a move, product by product and upstream: cover, then tighten."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.holds import hold_longer
from optimizer.builder.ledger import (
    NOBODY,
    REAL_FLOWS,
    WITH_DEMANDS,
    WITH_TARGETS,
    deepest_shortage,
    first_shortage,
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
from optimizer.builder.pending import mark_inputs, next_pending
from optimizer.builder.problem import SHIP
from optimizer.builder.replenishing import (
    fit_to_stock,
    refill_safety_stock,
    settles,
    wait_for_lot,
    wait_for_stock,
)
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.slots import free_start
from optimizer.builder.stock_problem import ProductRow
from optimizer.builder.supply import buys_ahead, just_in_time, view
from optimizer.builder.tightening import tighten
from optimizer.builder.timelines import changeover, find_gaps
from optimizer.builder.timing import BACKWARD, FORWARD, discounted, elapsed
from optimizer.jit import compiled
from optimizer.search.local.lookups import any_routing, closing_surplus, lots_around, main_line, quantity_of
from optimizer.search.local.placing import put, squeeze_in, withdraw
from optimizer.search.local.workspace import LocalSearchState, between, chance

_MAX_PRODUCTS, _MAX_LOTS, _MAX_TIGHTENED = 60, 6, 8
_RIVALS = 3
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
def _scaled(s: ScheduleData, limit: int) -> int:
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
def _estimate(s: ScheduleData, product_id: int, lot: LotSpec, start: float, need: float) -> float:
    """Compares the routings for one lot: what it costs a unit, less the holding that yielding later saves."""
    routing, holding = s.routings[lot.routing], s.products[product_id].holding_cost
    made = lot_yield(s, lot, product_id)
    cost = run_cost(routing, lot.batches, lot.batch_size) + _cost_among_neighbours(s, lot, start)
    cost += max(0.0, made - need) * holding * min(s.params.horizon - start, 0.1 * s.params.horizon)
    mean_yield = start + routing.flow_time + 0.5 * elapsed(s, routing, lot.batches + 1, lot.batch_size)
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
            estimate = _estimate(s, product_id, lot, start, need) if start > -math.inf else math.inf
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
def _is_free_to_change(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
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
    if _is_free_to_change(s, ls, earlier):
        campaign = s.campaigns[earlier]
        growing = (
            holding * need * (hour - campaign.end - output_line(s, campaign.routing, product_id).release)
        )
        if growing <= lowest and _can_grow(s, campaign, product, hour, need):
            lowest, chosen = growing, earlier
    if _is_free_to_change(s, ls, later):
        campaign = s.campaigns[later]
        first_yield = lot_end(s, with_batches(lot_of(s, campaign), 1), campaign.start)
        waits = first_yield + output_line(s, campaign.routing, product_id).release - hour
        if holding * quantity_of(s, later, product_id) * waits <= lowest and (
            waits < product.shelf_life or not s.params.has_material_rules
        ):
            chosen = later
    return chosen if chosen < 0 or yield_of(s, s.campaigns[chosen].routing, product_id) > 0 else -1


@compiled
def cover(s: ScheduleData, ls: LocalSearchState, product_id: int, scope: int, since: float) -> bool:
    """Add, remake or hold lots until the product lacks nothing; False if that fails."""
    product, lacked = s.products[product_id], math.inf
    for _ in range(_scaled(s, _MAX_LOTS)):
        view(s, product_id, scope, NOBODY, since)
        need = deepest_shortage(s, math.inf)
        if need <= product.slack:
            return True
        if product.stays and chance(0.8) and hold_longer(s, product_id, chance(0.5)):
            continue
        # A lot that has to be small may put a shortage off without making it any less deep.
        is_piecemeal = s.params.has_material_rules and (product.has_adjustments or product.is_limited)
        if product.options_from == product.options_to or (need >= lacked and not is_piecemeal):
            ls.move.delay = wait_for_stock(s, product_id)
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
        if settles(s, added, product_id, need):
            return True
    return False


@compiled
def tighten_if_cheaper(s: ScheduleData, campaign_id: int) -> bool:
    """Tighten a campaign past its neighbours, or only up to them if passing costs more than it saves."""
    old, line = s.campaigns[campaign_id], main_line(s, s.campaigns[campaign_id].routing)
    product, mark, cost, ceiling = (
        s.products[line.product],
        s.journal_stack.length,
        s.totals.campaign_cost,
        math.inf,
    )
    # Waiting less frees a vessel or a store, and keeps stock fresh, even where it has no price.
    saves_room = (
        line.stays or product.is_limited or (s.params.has_material_rules and product.shelf_life < math.inf)
    )
    for _ in range(2):
        new_id = tighten(s, campaign_id, WITH_TARGETS, ceiling)
        if new_id == campaign_id:
            return False
        if new_id >= 0:
            new, was = s.campaigns[new_id], old.batches * old.scale
            cut = was - new.batches * new.scale
            saved = was * (new.start - old.start) + cut * (s.params.horizon - old.end)
            saved *= line.amount * product.holding_cost * discounted(s.params, old.start)
            if s.totals.campaign_cost - cost > saved + 1e-7 * saves_room or (
                saved == 0 and cut == 0 and not saves_room
            ):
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
    find_gaps(s, campaign.routing, campaign.start, campaign.end, campaign_id)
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
        campaign = s.campaigns[flow.owner]
        if campaign.end + campaign.hold + s.lines[flow.line].release < since:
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
    for _ in range(_scaled(s, _MAX_PRODUCTS)):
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
        if buys_ahead(s, product) and not is_own and chance(0.8):
            refill_safety_stock(s, product_id)
        if product.mandates_from == product.mandates_to or chance(0.5):
            _tighten_supply(s, ls, product_id, stock.pending_from, max(until, stock.pending_until))
    return False
