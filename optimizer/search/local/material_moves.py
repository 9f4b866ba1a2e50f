"""Moves for the material rules: batch sizes, holds, and lots that wait for their supply."""

import math

from optimizer.builder.edits import roll_back
from optimizer.builder.holds import hold_for_takers
from optimizer.builder.ledger import NOBODY, WITH_DEMANDS, free_at
from optimizer.builder.lots import (
    allowed_batches,
    allowed_size,
    held,
    lot_of,
    lot_spec,
    sized,
    start_ending_at,
)
from optimizer.builder.pending import clear_pending, mark_pending
from optimizer.builder.problem import BUY, MAKE
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.supply import earliest_with_inputs, view
from optimizer.builder.timing import BACKWARD, FORWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import main_line
from optimizer.search.local.placing import JUST_BEFORE, put, squeeze_in, withdraw
from optimizer.search.local.repair import repair
from optimizer.search.local.workspace import LocalSearchState, below, between, chance, either_way, round_share

_MAX_DELAYS = 5


@compiled
def _size_that_inputs_allow(s: ScheduleData, old: CampaignRow) -> float:
    """Of each batch, from the stock that is free at its start once it is withdrawn."""
    routing, scale = s.routings[old.routing], math.inf
    for line_id in range(routing.lines_from, routing.lines_to):
        line = s.lines[line_id]
        if line.amount < 0:
            view(s, line.product, WITH_DEMANDS, NOBODY, -math.inf)
            scale = min(scale, (free_at(s, old.start + line.offset) - line.startup_loss) / line.total_draw)
    return routing.full_size * scale / old.batches


@compiled
def _other_size(s: ScheduleData, old: CampaignRow) -> float:
    """A limit, a whole number of loads or multiples, what its inputs allow, or any size near its own."""
    routing = s.routings[old.routing]
    size, step = old.scale * routing.full_size, routing.multiple if routing.kind == BUY else routing.load
    if chance(0.35):
        if 0 < step < math.inf:
            return step * (
                math.floor(size / step + 1 + 1e-9) if chance(0.5) else math.ceil(size / step - 1 - 1e-9)
            )
        if routing.kind == MAKE:
            return routing.max_size if chance(0.7) else routing.min_size
    if routing.kind != BUY and chance(0.4):
        allowed = _size_that_inputs_allow(s, old)
        if allowed < 1e8:
            return allowed
    return round_share(size, between(0.3, 1.7))


@compiled
def change_size(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> bool:
    """Give a lot's batches another size, or make as much in a batch more or less. The repair evens it out."""
    old = s.campaigns[campaign_id]
    routing, lot = s.routings[old.routing], lot_of(s, old)
    ls.move.own_product = main_line(s, old.routing).product if chance(0.5) else -1
    withdraw(s, campaign_id)
    if routing.min_batches < routing.max_batches and chance(0.3):
        batches = allowed_batches(s, old.routing, old.batches + either_way())
        lot = held(s, sized(s, old.routing, batches, old.batches * old.scale), lot.held_until)
    else:
        size = _other_size(s, old)
        if size < 0.01 * old.scale * routing.full_size:
            return True
        lot = lot_spec(old.routing, old.batches, allowed_size(routing, size), lot.held_until)
    if lot.batches == old.batches and lot.batch_size == old.batch_size:
        return False
    if chance(0.5):
        return squeeze_in(s, ls, lot, old.start, FORWARD) >= 0
    return squeeze_in(s, ls, lot, start_ending_at(s, lot, old.end), BACKWARD) >= 0


@compiled
def change_hold(s: ScheduleData, campaign_id: int) -> bool:
    """Hold a vessel for the takers up to some hour. The lots that supplied them instead are then cut."""
    vessel = s.campaigns[campaign_id]
    product_id, emptied = main_line(s, vessel.routing).product, vessel.end + vessel.hold
    longest = min(s.params.horizon - vessel.end, s.products[product_id].shelf_life)
    limit = vessel.end + (vessel.hold if chance(0.3) else longest * between(0.0, 1.0) ** 2)
    mark_pending(s, product_id, vessel.end, max(limit, emptied))
    return hold_for_takers(s, campaign_id, limit)


@compiled
def hold_fixed_vessel(s: ScheduleData, ls: LocalSearchState, product_id: int) -> bool:
    account, chosen, seen = s.accounts[product_id], -1, 0
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner >= 0 and flow.amount > 0 and s.campaigns[flow.owner].hold_routing >= 0:
            seen += 1
            chosen = flow.owner if below(seen) == 0 else chosen
    return chosen >= 0 and change_hold(s, chosen)


@compiled
def advance(s: ScheduleData, ls: LocalSearchState, campaign_id: int, by: float) -> bool:
    """Bring a lot forward to arrive by then, or as near to that as its supply can follow."""
    old = s.campaigns[campaign_id]
    lot, mark = lot_of(s, old), s.journal_stack.length
    wanted = start_ending_at(s, lot, by - main_line(s, old.routing).release)
    if chance(0.3):
        ready = earliest_with_inputs(s, lot, WITH_DEMANDS, campaign_id)
        wanted = max(wanted, ready) if ready < math.inf else wanted
    for _ in range(_MAX_DELAYS):
        withdraw(s, campaign_id)
        moved = put(s, ls, lot, wanted, old.start - JUST_BEFORE, FORWARD)
        if moved < 0:
            return False
        start, ls.move.delay = s.campaigns[moved].start, math.inf
        if repair(s, ls):
            return True
        roll_back(s, mark)
        clear_pending(s)
        wanted = start + ls.move.delay if 0 < ls.move.delay < math.inf else between(start, old.start)
    return False
