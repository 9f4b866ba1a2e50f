"""The lot that answers the shortages in the ledger, within what can be stored, held and shipped."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.journal import ADDED
from optimizer.builder.ledger import (
    NOBODY,
    WITH_DEMANDS,
    WITH_TARGETS,
    deepest_shortage,
    first_shortage,
    hour_when_free,
    level_after,
)
from optimizer.builder.lots import (
    LotSpec,
    fixed_cost_of,
    held,
    is_variable,
    lot_for,
    lot_of,
    lot_yield,
    net_yield,
    output_line,
    scale_of,
    sized,
    with_batches,
)
from optimizer.builder.problem import EPS, MAKE, SHIP, BatchFlow, RoutingRow
from optimizer.builder.room import first_excess
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import free_start, place
from optimizer.builder.supply import (
    batches_for,
    closing_stock,
    just_in_time,
    latest_supply_start,
    view,
)
from optimizer.builder.timing import FORWARD, campaign_end, count_until
from optimizer.builder.tracks import first_after
from optimizer.jit import compiled

# The share of its shelf life over which one lot is meant to be used. Shipped stock has aged already.
_MADE_LIFE, _SHIPPED_LIFE = 0.9, 0.5
_CHECKED_BATCHES, _MAX_CONSIGNMENTS = 32, 8
_MAX_REFILLS, _REFILL_HOURS = 6, 24.0


@compiled
def _turns_back(s: ScheduleData, lane: RoutingRow) -> bool:
    """Whether the edits since the last commit ship the other way, which this lane would undo."""
    destination, source = s.lines[lane.lines_from].product, s.lines[lane.lines_from + 1].product
    for position in range(s.journal_stack.length):
        entry = s.journal[position]
        if entry.kind == ADDED and s.campaigns[entry.subject].live_at >= 0:
            other = s.routings[s.campaigns[entry.subject].routing]
            if (
                other.kind == SHIP
                and s.lines[other.lines_from].product == source
                and s.lines[other.lines_from + 1].product == destination
            ):
                return True
    return False


@compiled
def _can_ship(s: ScheduleData, lane: RoutingRow) -> float:
    source_id = s.lines[lane.lines_from + 1].product
    source = s.products[source_id]
    if source.options_to > source.options_from and _turns_back(s, lane):
        return 0.0
    if not lane.ships_stock_only:
        return math.inf
    surplus = closing_stock(s, source_id, WITH_DEMANDS)
    return surplus if surplus > source.slack or source.options_to == source.options_from else math.inf


@compiled
def _fits_limit(s: ScheduleData, lot: LotSpec, line: BatchFlow) -> bool:
    """Whether the stock keeps its own limit if the lot comes just in time."""
    routing, product = s.routings[lot.routing], s.products[line.product]
    start, amount = latest_supply_start(s, lot, line), net_yield(line) * scale_of(routing, lot.batch_size)
    for batch in range(lot.batches, 0, -1 - lot.batches // _CHECKED_BATCHES):
        hour = campaign_end(s, routing, min(start, s.params.horizon), batch, lot.batch_size) + line.release
        run = s.ledger[first_after(s.ledger, 1, s.ledger_stack.length, hour + EPS) - 1]
        level = run.before + run.net * count_until(run.start, run.step, run.count, hour)
        if level + s.viewed.set_aside + batch * amount > product.max_stock + product.slack:
            return False
    return True


@compiled
def _within_limit(s: ScheduleData, lot: LotSpec, line: BatchFlow, need: float, first: float) -> LotSpec:
    """Fewer batches, and then smaller ones."""
    routing, product = s.routings[lot.routing], s.products[line.product]
    largest = max(0.0, product.max_stock - s.viewed.set_aside) + deepest_shortage(s, first)
    if is_variable(routing) and lot_yield(s, lot, line.product) > lot.batches * largest > 0:
        batches = min(max(lot.batches, batches_for(need, largest, product.slack)), routing.max_unlinked)
        lot = sized(s, lot.routing, batches, min(need, batches * largest) / net_yield(line))
    while lot.batches > routing.min_batches and not _fits_limit(s, lot, line):
        lot = with_batches(lot, max(routing.min_batches, lot.batches * 2 // 3))
    return lot


@compiled
def _vessel_lot(s: ScheduleData, routing_id: int, line: BatchFlow, need: float) -> LotSpec:
    """One batch that is held until its last taker. It leaves no rest that is too small for another."""
    routing, slack = s.routings[routing_id], s.products[line.product].slack
    least, most = (
        net_yield(line) * scale_of(routing, routing.min_size),
        net_yield(line) * scale_of(routing, routing.max_size),
    )
    if most + slack < need < most + least:
        need = max(least, need - least)
    lot = sized(s, routing_id, routing.min_batches, routing.min_batches * need / net_yield(line))
    return held(s, lot, first_shortage(s, min(need, most) - slack))


@compiled
def fit_to_stock(s: ScheduleData, lot: LotSpec, product_id: int, need: float) -> LotSpec:
    """The lot that was sized for the need, or a smaller one. It has no batches if nothing can be sent."""
    if not s.params.has_material_rules:
        return lot
    routing, product, line = (
        s.routings[lot.routing],
        s.products[product_id],
        output_line(s, lot.routing, product_id),
    )
    first, wanted = max(0.0, first_shortage(s, product.slack)), need
    if product.shelf_life < math.inf and first < math.inf:
        share = _SHIPPED_LIFE if routing.kind == SHIP else _MADE_LIFE
        need = min(need, deepest_shortage(s, first + share * product.shelf_life))
    if routing.kind == SHIP:
        need = min(need, _can_ship(s, routing))
    if need <= product.slack:
        return with_batches(lot, 0)
    if line.stays:
        return _vessel_lot(s, lot.routing, line, need)
    if need < min(wanted, lot_yield(s, lot, product_id)):
        lot = lot_for(s, lot.routing, product_id, need)
    return _within_limit(s, lot, line, need, first) if product.max_stock < math.inf else lot


@compiled
def _worth_one_order(s: ScheduleData, holding: float, fixed_cost: float, slack: float) -> float:
    """Part-period balancing over the ledger's shortages. A short rest goes along."""
    first = max(0.0, first_shortage(s, slack))
    covered = held_cost = cut = 0.0
    for position in range(1, s.ledger_stack.length):
        run = s.ledger[position]
        for event in range(run.count if level_after(run) < -covered - slack else 0):
            lacking = -run.before - (event + 1) * run.net
            if lacking > covered + slack:
                held_cost += (lacking - covered) * holding * (run.start + event * run.step - first)
                if held_cost > fixed_cost and cut == 0:
                    cut = covered
                if held_cost > 2 * fixed_cost and cut > 0:
                    return cut
                covered = lacking
    return math.inf


@compiled
def next_consignment(s: ScheduleData, routing_id: int, product_id: int, whole: float, parts: int) -> float:
    """The most of the ledger's shortages, `whole` at first, that one shipment or purchase should bring.

    That is what pays for its trip or order. Shipments that let two stages overlap are one of so many `parts`.
    """
    routing, product = s.routings[routing_id], s.products[product_id]
    if routing.kind == MAKE:
        return math.inf
    holding = product.holding_cost
    most = _worth_one_order(s, holding, fixed_cost_of(routing), product.slack) if holding > 0 else math.inf
    if routing.kind == SHIP and parts > 1:
        most = min(most, deepest_shortage(s, first_shortage(s, whole / parts - product.slack)))
    if routing.load < most < deepest_shortage(s, math.inf) - product.slack:
        most = routing.load * math.floor(most / routing.load)
    return max(most, deepest_shortage(s, first_shortage(s, whole / _MAX_CONSIGNMENTS - product.slack)))


@compiled
def settles(s: ScheduleData, campaign_id: int, product_id: int, need: float) -> bool:
    """Whether a lot that was placed in time is sure to end a shortage, so that no second look is needed."""
    product, lot = s.products[product_id], lot_of(s, s.campaigns[campaign_id])
    if product.has_adjustments or output_line(s, lot.routing, product_id).total_draw > 0:
        return False
    return lot_yield(s, lot, product_id) >= need - product.slack


@compiled
def wait_for_stock(s: ScheduleData, product_id: int) -> float:
    """How much later the ledger's first shortage would have to come for the stock to suffice as it is."""
    slack = s.products[product_id].slack
    return hour_when_free(s, 0.0, slack) - max(0.0, first_shortage(s, slack))


@compiled
def wait_for_lot(s: ScheduleData, lot: LotSpec, product_id: int, overtime: bool) -> float:
    """Likewise, for a lot that finds no place in time to supply it."""
    latest = just_in_time(s, lot, product_id) if lot.batches > 0 else math.inf
    return free_start(s, lot, latest, math.inf, FORWARD, overtime) - latest if latest < math.inf else math.inf


@compiled
def refill_safety_stock(s: ScheduleData, product_id: int) -> None:
    """Buy ahead what keeps a product that is bought just in time at its target, in a few orders."""
    product = s.products[product_id]
    routing_id = s.options[product.options_from].routing
    for left in range(_MAX_REFILLS, 0, -1):
        view(s, product_id, WITH_TARGETS, NOBODY, -math.inf)
        need = deepest_shortage(s, math.inf)
        if need <= product.slack:
            return
        hour = first_shortage(s, product.slack)
        if product.holding_cost > 0 or product.is_limited or product.shelf_life < math.inf:
            spread = first_shortage(s, need - product.slack) - hour
            need = deepest_shortage(s, hour + min(product.shelf_life, max(_REFILL_HOURS, spread / left)))
        mark = s.journal_stack.length
        if place(s, lot_for(s, routing_id, product_id, need), hour, math.inf, FORWARD, True) < 0:
            return
        if product.is_limited and first_excess(s, product_id, WITH_DEMANDS, NOBODY)[0] < math.inf:
            roll_back(s, mark)
            return
