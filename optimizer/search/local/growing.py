"""A finishing step: growing runs into the gaps beside them, where that makes the plan cheaper."""

from optimizer.builder.edits import roll_back
from optimizer.builder.lots import (
    lot_of,
    with_batches,
)
from optimizer.builder.problem import MAKE
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import most_batches, start_from_edge
from optimizer.builder.timing import BACKWARD, FORWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import movable_at, position_at
from optimizer.search.local.placing import put, withdraw
from optimizer.search.local.repair import repair
from optimizer.search.local.states import begin_move, keep_unless_worse, save
from optimizer.search.local.workspace import LocalSearchState


@compiled
def _grow(s: ScheduleData, ls: LocalSearchState, campaign_id: int, direction: int) -> bool:
    """Try the whole gap, then half of it, and so on."""
    old = s.campaigns[campaign_id]
    routing, edge = s.routings[old.routing], old.start if direction == FORWARD else old.end
    withdraw(s, campaign_id)
    extra = most_batches(s, lot_of(s, old), edge, routing.max_batches, direction, True) - old.batches
    roll_back(s, 0)
    while extra > 0:
        begin_move(s, ls, True)
        withdraw(s, campaign_id)
        lot = with_batches(lot_of(s, old), old.batches + extra)
        start = start_from_edge(s, lot, edge, direction)
        if put(s, ls, lot, start, start, direction) < 0 or not repair(s, ls):
            roll_back(s, 0)
        elif keep_unless_worse(s, ls, -1e-6):
            return True
        extra //= 2
    return False


@compiled
def grow_runs(s: ScheduleData, ls: LocalSearchState) -> int:
    grown = 0
    for direction in (FORWARD, BACKWARD):
        save(s, ls.lots, ls.lot_stack)
        for position in range(ls.lot_stack.length):
            lot = ls.lots[position]
            facility_id = s.stations[s.routings[lot.routing].stations_from].facility
            campaign_id = movable_at(s, facility_id, position_at(s, facility_id, lot.start))
            grown += (
                campaign_id >= 0
                and s.routings[lot.routing].kind == MAKE
                and _grow(s, ls, campaign_id, direction)
            )
    return grown
