"""A finishing step: dropping the quantities and holds that nobody needs, where that costs nothing."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.holds import hold_for_takers
from optimizer.builder.ledger import WITH_TARGETS
from optimizer.builder.lots import (
    is_variable,
    lot_of,
    with_batches,
)
from optimizer.builder.pending import mark_inputs
from optimizer.builder.problem import HOLD
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.tightening import tighten
from optimizer.builder.timing import FORWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import closing_surplus, main_line
from optimizer.search.local.placing import put, withdraw
from optimizer.search.local.repair import repair
from optimizer.search.local.states import begin_move, keep_unless_worse, save
from optimizer.search.local.workspace import LocalSearchState


@compiled
def _spare_batches(s: ScheduleData, campaign_id: int) -> int:
    """How many of its batches yield only what is never taken."""
    campaign = s.campaigns[campaign_id]
    routing, spare = s.routings[campaign.routing], float(campaign.batches)
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount > 0:
            spare = min(
                spare,
                (closing_surplus(s, line.product) + s.products[line.product].slack)
                / (line.amount * campaign.scale),
            )
    return int(spare)


@compiled
def _last_maker_before(s: ScheduleData, product_id: int, hour: float) -> int:
    account, found, latest = s.accounts[product_id], -1, -math.inf
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner >= 0 and flow.amount > 0:
            campaign = s.campaigns[flow.owner]
            if latest < campaign.start < hour and not campaign.pinned:
                found, latest = flow.owner, campaign.start
    return found


@compiled
def _shorten(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Try to drop all spare batches, then half of them, and so on."""
    old, cut = s.campaigns[campaign_id], _spare_batches(s, campaign_id)
    while cut > 0:
        if cut < old.batches:
            cut = min(cut, old.batches - s.routings[old.routing].min_batches)
        if cut <= 0:
            break
        begin_move(s, ls, True)
        withdraw(s, campaign_id)
        left = old.batches - cut
        if not (
            (left == 0 or put(s, ls, with_batches(lot_of(s, old), left), old.start, old.start, FORWARD) >= 0)
            and repair(s, ls)
        ):
            roll_back(s, 0)
        elif keep_unless_worse(s, ls, -1e-6):
            return True
        cut //= 2
    return False


@compiled
def _cut_to_need(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Shorten its hold, or make its batches smaller."""
    campaign = s.campaigns[campaign_id]
    routing, product_id = s.routings[campaign.routing], main_line(s, campaign.routing).product
    begin_move(s, ls, True)
    if routing.kind == HOLD or campaign.hold > 0:
        vessel_id = routing.held_campaign if routing.kind == HOLD else campaign_id
        vessel = s.campaigns[vessel_id]
        if hold_for_takers(s, vessel_id, vessel.end + vessel.hold):
            return keep_unless_worse(s, ls, 1e-9)
    if (
        routing.kind == HOLD
        or not is_variable(routing)
        or closing_surplus(s, product_id) <= s.products[product_id].slack
    ):
        return False
    if tighten(s, campaign_id, WITH_TARGETS, campaign.start) == campaign_id:
        return False
    mark_inputs(s, campaign_id)
    if repair(s, ls):
        return keep_unless_worse(s, ls, 1e-9)
    roll_back(s, 0)
    return False


@compiled
def _cut_all_to_need(s: ScheduleData, ls: LocalSearchState) -> int:
    """Of the best plan, which is the one loaded. A shorter hold changes no rank, so it is saved here."""
    trimmed = 0
    for position in range(s.live_stack.length - 1, s.params.pinned - 1, -1):
        trimmed += position < s.live_stack.length and _cut_to_need(s, ls, s.live[position])
    save(s, ls.best, ls.best_stack)
    return trimmed


@compiled
def trim_surplus(s: ScheduleData, ls: LocalSearchState) -> int:
    """Downstream first and from late to early; returns how many campaigns were cut."""
    trimmed = 0
    for product_id in range(s.params.products):
        product = s.products[product_id]
        campaign_id = _last_maker_before(s, product_id, math.inf)
        while campaign_id >= 0 and closing_surplus(s, product_id) > product.slack:
            hour = s.campaigns[campaign_id].start
            if _shorten(s, ls, campaign_id):
                trimmed, hour = trimmed + 1, math.inf
            elif product.holding_cost > 0 or product.scrap_cost > 0:
                # A surplus with a price is the annealing's business, and trying every lot is slow.
                break
            campaign_id = _last_maker_before(s, product_id, hour)
    return trimmed + (_cut_all_to_need(s, ls) if s.params.has_material_rules else 0)
