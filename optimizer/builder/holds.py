"""Changing for how long a campaign's output stays in its vessel."""

import math

from optimizer.builder.edits import add_campaign, remove_campaign, roll_back
from optimizer.builder.ledger import (
    WITH_DEMANDS,
    deepest_shortage,
    first_shortage,
)
from optimizer.builder.lots import (
    held,
    lot_of,
)
from optimizer.builder.obstacles import cleaning_hour
from optimizer.builder.problem import ADJUSTMENT, EPS
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.shelves import last_taker
from optimizer.builder.slots import place
from optimizer.builder.timing import FORWARD
from optimizer.jit import compiled


@compiled
def can_hold(s: ScheduleData, campaign: CampaignRow) -> bool:
    """Whether a search may choose its hold."""
    return campaign.hold_routing >= 0 if campaign.pinned else s.routings[campaign.routing].stays


@compiled
def hold_until(s: ScheduleData, campaign_id: int, hour: float) -> bool:
    """Empty the vessel then, or as soon after as it can be cleaned. Changes nothing if that breaks a rule."""
    campaign, mark, broken = s.campaigns[campaign_id], s.journal_stack.length, s.totals.broken
    if campaign.pinned:
        timeline = s.timelines[s.stations[s.routings[campaign.hold_routing].stations_from].facility]
        if timeline.length > 0:
            remove_campaign(s, s.occupations[timeline.first].campaign)
        if hour > campaign.end + EPS:
            # Its own cleanup holds the crew until the hold is added.
            hour = cleaning_hour(s, s.routings[campaign.routing], hour) if hour >= campaign.finish else hour
            add_campaign(s, campaign.hold_routing, max(0.0, campaign.end), 1, 0.0, hour - campaign.end)
        is_held = True
    else:
        remove_campaign(s, campaign_id)
        moved = place(s, held(s, lot_of(s, campaign), hour), campaign.start, campaign.start, FORWARD, True)
        is_held = moved >= 0
        if is_held:
            s.campaigns[moved].placed_in = campaign.placed_in
    if is_held and s.totals.broken <= broken:
        return True
    roll_back(s, mark)
    return False


@compiled
def hold_for_takers(s: ScheduleData, campaign_id: int, limit: float) -> bool:
    """Empty the vessel after its last taker up to `limit`. Returns whether that changed its hold."""
    campaign = s.campaigns[campaign_id]
    hour = last_taker(s, campaign_id, limit, WITH_DEMANDS)
    return abs(hour - campaign.end - campaign.hold) > EPS and hold_until(s, campaign_id, hour)


@compiled
def _scrapped_at(s: ScheduleData, hour: float) -> float:
    scrapped = 0.0
    for position in range(s.extra_stack.length):
        if s.extras[position].owner == ADJUSTMENT and abs(s.extras[position].start - hour) <= EPS:
            scrapped -= s.extras[position].amount
    return scrapped


@compiled
def hold_longer(s: ScheduleData, product_id: int, accepts_part: bool) -> bool:
    """For the ledger's shortage, keep what is last dumped before it. It may have to cover all of it."""
    product, account = s.products[product_id], s.accounts[product_id]
    hour, need = first_shortage(s, product.slack), deepest_shortage(s, math.inf)
    chosen, last, kept = -1, -math.inf, 0.0
    for position in range(account.first + account.length - 1, account.first - 1, -1):
        flow = s.flows[position]
        if flow.owner < 0 or flow.amount < 0 or not s.lines[flow.line].stays:
            continue
        campaign = s.campaigns[flow.owner]
        emptied = campaign.end + campaign.hold
        if (
            last < emptied < hour - EPS
            and hour <= campaign.end + product.shelf_life
            and can_hold(s, campaign)
        ):
            dumped = _scrapped_at(s, emptied)
            if dumped > product.slack and (accepts_part or campaign.fixed or dumped >= need - product.slack):
                chosen, last, kept = flow.owner, emptied, min(need, dumped)
    if chosen < 0:
        return False
    until = min(first_shortage(s, kept - product.slack), s.campaigns[chosen].end + product.shelf_life)
    return hold_until(s, chosen, until)
