"""Moves that make more for what is still wanted: a demand, a mandate, or safety stock."""

import math

from optimizer.builder.edits import book
from optimizer.builder.ledger import NOBODY, WITH_DEMANDS, WITH_TARGETS, deepest_shortage, first_shortage
from optimizer.builder.lots import (
    LotSpec,
    fewest_batches,
    held,
    lot_for,
    output_line,
    start_ending_at,
)
from optimizer.builder.pending import mark_pending
from optimizer.builder.pricing import made_by
from optimizer.builder.problem import DEMAND_BOOKING, EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import view
from optimizer.builder.timing import BACKWARD, FORWARD, count_until
from optimizer.jit import compiled
from optimizer.search.local.covering import cover
from optimizer.search.local.lookups import (
    any_facility,
    any_routing,
    lots_around,
    share_of,
)
from optimizer.search.local.lot_moves import force_in
from optimizer.search.local.material_moves import advance, hold_fixed_vessel
from optimizer.search.local.placing import put, put_in_parts, squeeze_in
from optimizer.search.local.workspace import LocalSearchState, below, between, chance, either_way


@compiled
def _put_behind_any_lot(s: ScheduleData, ls: LocalSearchState, lot: LotSpec, start: float) -> bool:
    """A least lot of another product may be the only way round a forbidden changeover."""
    facility = s.facilities[any_facility(s, lot.routing)]
    routing_id = s.usable[facility.routings_from + below(facility.routings_to - facility.routings_from)]
    between_lot = fewest_batches(s, routing_id, 0.0)
    wanted = start_ending_at(s, between_lot, start) * min(1.0, between(0.0, 1.5))
    first = put(s, ls, between_lot, wanted, math.inf, FORWARD)
    return first >= 0 and put(s, ls, lot, max(start, s.campaigns[first].end), math.inf, FORWARD) >= 0


@compiled
def _make_extra(s: ScheduleData, ls: LocalSearchState, product_id: int, quantity: float, by: float) -> bool:
    """A new lot that is done by then if it can be, and else as soon after as it can."""
    routing_id = any_routing(s, product_id)
    lot = held(s, lot_for(s, routing_id, product_id, quantity), by)
    start = start_ending_at(s, lot, by - output_line(s, routing_id, product_id).release)
    if s.params.has_forbidden_changeovers and chance(0.1):
        return _put_behind_any_lot(s, ls, lot, start)
    if chance(0.3):
        return force_in(s, ls, lot, start)
    if chance(0.3):
        return squeeze_in(s, ls, lot, start * between(0.0, 1.0) ** 0.25, FORWARD) >= 0
    if chance(0.15):
        return put_in_parts(s, ls, lot, start, either_way())
    if chance(0.8) and put(s, ls, lot, start, -math.inf, BACKWARD) >= 0:
        return True
    return put(s, ls, lot, start, math.inf, FORWARD) >= 0


@compiled
def _behind(s: ScheduleData, demand_id: int, hour: float) -> float:
    """How much of a demand is not delivered by `hour`."""
    demand = s.demands[demand_id]
    account, behind = s.accounts[demand.product], demand.quantity
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner == DEMAND_BOOKING and flow.demand == demand_id:
            behind += flow.amount * count_until(flow.start, flow.step, flow.count, hour)
    return behind if demand.last_hour >= max(0.0, demand.due) else 0.0


@compiled
def _any_product(s: ScheduleData, with_shortfall: bool) -> int:
    product_id = below(s.params.products)
    for _ in range(s.params.products if with_shortfall else 0):
        if s.stocks[product_id].shortfall > 0:
            break
        product_id = (product_id + 1) % s.params.products
    return product_id


@compiled
def serve(s: ScheduleData, ls: LocalSearchState) -> bool:
    """Make more for a demand that is late or unmet."""
    first, end, by_rank = 0, s.params.demands, s.totals.shortfall > 0 and chance(0.7)
    if by_rank:
        product = s.products[_any_product(s, True)]
        by_rank = product.has_ranked_demands
        if by_rank:
            first, end = product.demands_from, product.demands_to
    for _ in range(min(20, 2 * (end - first))):
        demand_id = first + below(end - first)
        demand = s.demands[demand_id]
        product, due = s.products[demand.product], max(0.0, demand.due)
        if by_rank and demand.keep_by < math.inf:
            due = demand.keep_by
        is_in_region = ls.config.region_from <= due <= ls.config.region_until
        behind = (
            _behind(s, demand_id, due) if is_in_region and product.options_to > product.options_from else 0.0
        )
        if behind > product.slack:
            if s.params.has_material_rules and chance(0.3):
                late = lots_around(s, demand.product, due + EPS)[1]
                return late >= 0 and advance(s, ls, late, due)
            behind = share_of(s, behind, 1.0 if chance(0.7) else between(0.1, 1.0))
            if chance(0.5):
                # Aiming later leaves time for suppliers that cannot be ready by the due time.
                delay = (demand.last_hour - due) * max(0.0, between(-1.0, 1.0)) ** 3
                return _make_extra(s, ls, demand.product, behind, due + delay)
            # What then comes too late to be needed is tightened away.
            book(s, demand.product, DEMAND_BOOKING, due, behind, demand_id)
            mark_pending(s, demand.product, due, due)
            ls.move.own_product = demand.product
            covered = cover(s, ls, demand.product, WITH_DEMANDS, due)
            book(s, demand.product, DEMAND_BOOKING, due, -behind, demand_id)
            return covered
    return False


@compiled
def stock_up(s: ScheduleData, ls: LocalSearchState) -> bool:
    """Make a lot for a mandate that is not met, for a fixed campaign's material, or for safety stock."""
    product_id = _any_product(s, s.totals.shortfall >= s.params.mandate_weight and chance(0.5))
    product = s.products[product_id]
    if product.stays and chance(0.5):
        return hold_fixed_vessel(s, ls, product_id)
    if product.options_from == product.options_to:
        return False
    for mandate_id in range(product.mandates_from, product.mandates_to):
        mandate = s.mandates[mandate_id]
        missing = mandate.at_least - made_by(s, product_id, mandate.by)
        if missing > product.slack and chance(0.7):
            return _make_extra(
                s, ls, product_id, share_of(s, missing, min(1.0, between(0.2, 3.0))), mandate.by
            )
    since = between(max(0.0, ls.config.region_from), min(s.params.horizon, ls.config.region_until))
    if s.stocks[product_id].shortfall > 0 and product.forgivable > 0:
        return _make_extra(
            s, ls, product_id, share_of(s, product.forgivable, min(1.0, between(0.2, 3.0))), since
        )
    if product.targets_from == product.targets_to:
        return False
    view(s, product_id, WITH_TARGETS, NOBODY, since)
    hour = max(since, first_shortage(s, product.slack))
    if hour >= s.params.horizon:
        return False
    return _make_extra(s, ls, product_id, deepest_shortage(s, between(hour, s.params.horizon)), hour)
