"""A finishing step: dropping the batches that nobody needs, where that costs nothing."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import FORWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import closing_surplus
from optimizer.search.local.placing import put, withdraw
from optimizer.search.local.repair import repair
from optimizer.search.local.states import begin_move, keep_unless_worse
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
                spare, (closing_surplus(s, line.product) + s.products[line.product].slack) / line.amount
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
            (left == 0 or put(s, ls, old.routing, left, old.start, old.start, FORWARD) >= 0) and repair(s, ls)
        ):
            roll_back(s, 0)
        elif keep_unless_worse(s, ls, -1e-6):
            return True
        cut //= 2
    return False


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
    return trimmed
