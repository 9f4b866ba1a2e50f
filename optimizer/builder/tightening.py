"""Cutting a campaign to what is needed of it, and moving it as late as that allows."""

import math

from optimizer.builder.edits import remove_campaign, roll_back
from optimizer.builder.ledger import (
    NOBODY,
    WITH_DEMANDS,
    deepest_shortage,
    first_shortage,
)
from optimizer.builder.lots import (
    LotSpec,
    is_variable,
    lot_of,
    lot_spec,
    net_yield,
    scale_of,
    sized,
)
from optimizer.builder.problem import EPS, SHIP
from optimizer.builder.room import first_excess
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import place
from optimizer.builder.supply import (
    batches_for,
    buys_ahead,
    latest_supply_start,
    view_down_to,
)
from optimizer.builder.timing import BACKWARD
from optimizer.jit import compiled


@compiled
def _need_of(s: ScheduleData, campaign_id: int, lot: LotSpec, scope: int) -> tuple[int, float, float, float]:
    """What would lack without the campaign: in the lot's batches, and in full ones.

    Then the latest start at which the lot supplies that, and until when it has to be held.
    """
    routing, start = s.routings[lot.routing], s.campaigns[campaign_id].start
    batches, full_batches, latest, held_until = 0, 0.0, math.inf, -math.inf
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        amount, slack = net_yield(line) * scale_of(routing, lot.batch_size), s.products[line.product].slack
        if amount > 0:
            # Once its last batch is needed, nothing later matters.
            depth = (lot.batches - (0.0 if is_variable(routing) or line.stays else 0.5)) * amount + slack
            # A shipment of what is bought ahead comes for the draws that no purchase can reach.
            is_for_draws = routing.kind == SHIP and buys_ahead(s, s.products[line.product])
            view_down_to(s, line.product, WITH_DEMANDS if is_for_draws else scope, campaign_id, start, depth)
            need = deepest_shortage(s, math.inf)
            if need > slack:
                batches = max(batches, batches_for(need, amount, slack))
                useful = min(need, amount) if line.stays else need
                full_batches = max(
                    full_batches, useful / net_yield(line) * (lot.batches if line.stays else 1)
                )
                if line.stays:
                    held_until = max(held_until, first_shortage(s, min(need, lot.batches * amount) - slack))
            latest = min(latest, latest_supply_start(s, lot, line))
    return batches, full_batches, latest, held_until


@compiled
def _needed_lot(s: ScheduleData, campaign_id: int, scope: int) -> tuple[int, float, float, float]:
    """The batches, size, hold and latest start of the least lot that can stand for the campaign."""
    campaign = s.campaigns[campaign_id]
    routing, lot = s.routings[campaign.routing], lot_of(s, campaign)
    batches, full_batches, latest, held_until = _need_of(s, campaign_id, lot, scope)
    if batches == 0:
        return 0, 0.0, held_until, latest
    batches = min(campaign.batches, max(batches, routing.min_batches))
    smaller = sized(s, lot.routing, batches, full_batches)
    if scale_of(routing, smaller.batch_size) < campaign.scale * (1 - 1e-9):
        # Smaller batches are quicker, but more of them have to be done by an early shortage.
        is_timed_alike = batches == 1 and routing.unit_time == 0
        smaller_latest = latest if is_timed_alike else _need_of(s, campaign_id, smaller, scope)[2]
        if batches == 1 or smaller_latest >= campaign.start - EPS:
            return batches, smaller.batch_size, held_until, smaller_latest
    return batches, campaign.batch_size, held_until, latest


@compiled
def _draws_off_excess(s: ScheduleData, campaign_id: int) -> bool:
    """Whether stock that the tables bring would pass its limit sooner without it."""
    routing = s.routings[s.campaigns[campaign_id].routing]
    for line_id in range(routing.lines_from, routing.lines_to if s.storage.limits > 0 else 0):
        line = s.lines[line_id]
        for limit_id in (s.products[line.product].own_limit, s.products[line.product].shared_limit):
            if line.amount < 0 and limit_id >= 0 and s.limits[limit_id].given_excess > 0:
                without = first_excess(s, line.product, WITH_DEMANDS, campaign_id)[0]
                if without < first_excess(s, line.product, WITH_DEMANDS, NOBODY)[0]:
                    return True
    return False


@compiled
def tighten(s: ScheduleData, campaign_id: int, scope: int, latest: float) -> int:
    """Moves it no later than `latest`. Returns the campaign that stands for it, or -1 if none is needed."""
    campaign = s.campaigns[campaign_id]
    batches, batch_size, held_until, needed_by = _needed_lot(s, campaign_id, scope)
    latest = min(latest, needed_by)
    is_cut = batches < campaign.batches or batch_size != campaign.batch_size
    is_held_too_long = campaign.hold > 0 and held_until < campaign.end + campaign.hold - EPS
    if not (is_cut or is_held_too_long) and latest <= campaign.start + EPS:
        return campaign_id
    if (is_cut or latest == math.inf) and _draws_off_excess(s, campaign_id):
        return campaign_id
    mark, broken = s.journal_stack.length, s.totals.broken
    remove_campaign(s, campaign_id)
    if batches == 0 and s.totals.broken <= broken:
        return -1
    if batches > 0:
        lot = lot_spec(campaign.routing, batches, batch_size, held_until)
        moved = place(s, lot, max(latest, campaign.start), campaign.start, BACKWARD, False)
        if moved < 0:
            moved = place(s, lot, campaign.start, campaign.start, BACKWARD, True)
        if moved >= 0 and s.totals.broken <= broken:
            new = s.campaigns[moved]
            if is_cut or new.start > campaign.start + EPS or new.hold < campaign.hold - EPS:
                return moved
    roll_back(s, mark)
    return campaign_id
