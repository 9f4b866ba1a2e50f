"""Changes made elsewhere, tried on this schedule: another island's moves, or a part of another plan."""

import math

from optimizer.builder.edits import add_campaign, remove_campaign, roll_back
from optimizer.builder.journal import ADDED, REMOVED
from optimizer.builder.lots import (
    held,
    lot_end,
    lot_hours,
    lot_spec,
)
from optimizer.builder.pending import clear_pending
from optimizer.builder.problem import HOLD
from optimizer.builder.resources import clear_of_resources
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.timing import BACKWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import find_lot
from optimizer.search.local.placing import is_short_of_room, squeeze_in, withdraw
from optimizer.search.local.repair import repair
from optimizer.search.local.states import begin_move, keep_unless_worse
from optimizer.search.local.workspace import (
    ADD,
    END_EXACT,
    END_LOOSE,
    MAX_EDITS,
    REMOVE,
    LocalSearchState,
    PatchRow,
)


@compiled
def _log(ls: LocalSearchState, kind: int, campaign: CampaignRow) -> None:
    edit = ls.edits[ls.edit_stack.length]
    edit.kind, edit.routing, edit.start, edit.batches = (
        kind,
        campaign.routing,
        campaign.start,
        campaign.batches,
    )
    edit.batch_size, edit.hold = campaign.batch_size, campaign.hold
    ls.edit_stack.length += 1


@compiled
def _came_with_this_move(s: ScheduleData, removal: int) -> bool:
    for position in range(removal):
        if s.journal[position].kind == ADDED and s.journal[position].subject == s.journal[removal].subject:
            return True
    return False


@compiled
def log_change(s: ScheduleData, ls: LocalSearchState, increase: float) -> None:
    """Append the net effect of the move in the journal to the edits, if there is room."""
    if ls.edit_stack.length + s.journal_stack.length >= MAX_EDITS:
        return
    for position in range(s.journal_stack.length):
        if s.journal[position].kind == REMOVED and not _came_with_this_move(s, position):
            _log(ls, REMOVE, s.campaigns[s.journal[position].subject])
    for position in range(s.journal_stack.length):
        if s.journal[position].kind == ADDED and s.campaigns[s.journal[position].subject].live_at >= 0:
            _log(ls, ADD, s.campaigns[s.journal[position].subject])
    ending = ls.edits[ls.edit_stack.length]
    ending.kind, ending.start = END_EXACT, max(0.0, increase) + ls.config.temperature + 1e-6
    ls.edit_stack.length += 1


@compiled
def _apply(s: ScheduleData, ls: LocalSearchState, edit: PatchRow, is_loose: bool) -> bool:
    routing = s.routings[edit.routing]
    if edit.kind == REMOVE:
        campaign_id = find_lot(s, edit.routing, edit.start, edit.batches, edit.batch_size)
        if campaign_id < 0:
            return False
        if is_loose:
            withdraw(s, campaign_id)
        else:
            remove_campaign(s, campaign_id)
        return True
    if is_short_of_room(s):
        return False
    lot = lot_spec(edit.routing, edit.batches, edit.batch_size, -math.inf)
    if is_loose and routing.kind != HOLD:
        # What finds no place is left for the repair to cover.
        squeeze_in(s, ls, held(s, lot, lot_end(s, lot, edit.start) + edit.hold), edit.start, BACKWARD)
        return True
    if clear_of_resources(s, routing, edit.start, lot_hours(s, lot), BACKWARD) != edit.start:
        return False
    add_campaign(s, edit.routing, edit.start, edit.batches, edit.batch_size, edit.hold)
    return True


@compiled
def apply_patches(s: ScheduleData, ls: LocalSearchState) -> int:
    """Keep each patch that leaves the plan valid and within its allowed rise; return how many those were."""
    first = kept = 0
    for end in range(ls.edit_stack.length):
        ending = ls.edits[end]
        if ending.kind not in (END_EXACT, END_LOOSE):
            continue
        begin_move(s, ls, True)
        applies = True
        for position in range(first, end):
            applies = applies and _apply(s, ls, ls.edits[position], ending.kind == END_LOOSE)
        if ending.kind == END_EXACT:
            clear_pending(s)
        if applies and repair(s, ls):
            kept += keep_unless_worse(s, ls, ending.start)
        else:
            roll_back(s, 0)
        first = end + 1
    ls.edit_stack.length = 0
    return kept
