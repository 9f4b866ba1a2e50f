"""Bringing supply back in line after a move, product by product and upstream: cover, then tighten."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.ledger import (
    REAL_FLOWS,
    WITH_DEMANDS,
    WITH_TARGETS,
)
from optimizer.builder.pending import mark_inputs, next_pending
from optimizer.builder.replenishing import (
    refill_safety_stock,
)
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import buys_ahead
from optimizer.builder.tightening import tighten
from optimizer.builder.timelines import find_gaps
from optimizer.builder.timing import discounted
from optimizer.jit import compiled
from optimizer.search.local.covering import cover, effort_limit, is_free_to_change
from optimizer.search.local.lookups import main_line
from optimizer.search.local.workspace import LocalSearchState, chance

_MAX_PRODUCTS, _MAX_TIGHTENED = 60, 8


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
        if s.campaigns[ls.picked[k]].live_at >= 0 and is_free_to_change(s, ls, ls.picked[k]):
            tighten_if_cheaper(s, ls.picked[k])


@compiled
def repair(s: ScheduleData, ls: LocalSearchState) -> bool:
    """False if some draw cannot be supplied. Deliveries that slip are left for the pricing to judge."""
    for _ in range(effort_limit(s, _MAX_PRODUCTS)):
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
