"""A finishing step: growing runs into the gaps beside them, where that makes the plan cheaper."""

from optimizer.builder.edits import roll_back
from optimizer.builder.schedule import Schedule
from optimizer.builder.slots import free_start
from optimizer.builder.timing import BACKWARD, FORWARD, start_ending_at
from optimizer.jit import compiled
from optimizer.search.local.lookups import movable_at, position_at
from optimizer.search.local.placing import put, withdraw
from optimizer.search.local.repair import repair
from optimizer.search.local.states import begin_move, keep_unless_worse, save
from optimizer.search.local.workspace import LocalSearchState


@compiled
def _start_when_grown(s: Schedule, campaign_id: int, batches: int, direction: int) -> float:
    old = s.campaigns[campaign_id]
    return (
        old.start if direction == FORWARD else start_ending_at(s, s.routings[old.routing], old.end, batches)
    )


@compiled
def _largest_size(s: Schedule, campaign_id: int, direction: int) -> int:
    """With the campaign withdrawn: how large it can be with its other end staying put."""
    old = s.campaigns[campaign_id]
    fits, too_large = old.batches, s.routings[old.routing].max_batches + 1
    while too_large - fits > 1:
        batches = (fits + too_large) // 2
        start = _start_when_grown(s, campaign_id, batches, direction)
        if abs(free_start(s, old.routing, batches, start, start, direction, True) - start) < 1e-6:
            fits = batches
        else:
            too_large = batches
    return fits


@compiled
def _grow(s: Schedule, ls: LocalSearchState, campaign_id: int, direction: int) -> bool:
    """Try the whole gap, then half of it, and so on."""
    old = s.campaigns[campaign_id]
    withdraw(s, campaign_id)
    extra = _largest_size(s, campaign_id, direction) - old.batches
    roll_back(s, 0)
    while extra > 0:
        begin_move(s, ls, True)
        withdraw(s, campaign_id)
        start = _start_when_grown(s, campaign_id, old.batches + extra, direction)
        if put(s, ls, old.routing, old.batches + extra, start, start, direction) < 0 or not repair(s, ls):
            roll_back(s, 0)
        elif keep_unless_worse(s, ls, -1e-6):
            return True
        extra //= 2
    return False


@compiled
def grow_runs(s: Schedule, ls: LocalSearchState) -> int:
    grown = 0
    for direction in (FORWARD, BACKWARD):
        save(s, ls.lots, ls.lot_stack)
        for position in range(ls.lot_stack.length):
            lot = ls.lots[position]
            facility_id = s.stations[s.routings[lot.routing].stations_from].facility
            campaign_id = movable_at(s, facility_id, position_at(s, facility_id, lot.start))
            grown += campaign_id >= 0 and _grow(s, ls, campaign_id, direction)
    return grown
