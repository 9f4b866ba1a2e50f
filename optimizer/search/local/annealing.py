"""The annealing loop."""

import math
import random

from optimizer.builder.edits import roll_back
from optimizer.builder.journal import REMOVED
from optimizer.builder.lots import (
    is_variable,
)
from optimizer.builder.problem import HOLD, MAKE
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import BACKWARD
from optimizer.jit import compiled
from optimizer.search.local.lot_moves import eject, recut, remake, resize, retime, ruin, split
from optimizer.search.local.material_moves import advance, change_hold, change_size
from optimizer.search.local.need_moves import serve, stock_up
from optimizer.search.local.order_moves import hand_over, move_run, relocate, swap, transfer
from optimizer.search.local.patches import log_change
from optimizer.search.local.placing import JUST_BEFORE, next_in_the_way
from optimizer.search.local.repair import repair, tighten_if_cheaper
from optimizer.search.local.states import begin_move, keep_change, rise
from optimizer.search.local.surplus_moves import use_up
from optimizer.search.local.workspace import UPHILL_SAMPLES, LocalSearchState, below, chance, small_up_to

MOVES = (
    "serve",
    "stock up",
    "remake",
    "merge",
    "recut",
    "eject",
    "ruin",
    "resize",
    "retime",
    "relocate",
    "join",
    "move run",
    "swap",
    "hand over",
    "transfer",
    "split",
    "use up",
)
_KINDS = len(MOVES)
_SERVE, _STOCK_UP, _REMAKE, _MERGE, _RECUT, _EJECT, _RUIN, _RESIZE, _RETIME = range(9)
_RELOCATE, _JOIN, _MOVE_RUN, _SWAP, _HAND_OVER, _TRANSFER, _SPLIT, _USE_UP = range(9, _KINDS)
# Shipments and purchases stand in no order, so these take the place of the moves from `_RELOCATE` on.
_WITHOUT_ORDER = (_REMAKE, _MERGE, _RETIME, _RESIZE, _RESIZE, _TRANSFER, _RECUT)


@compiled
def _draw_kind(ls: LocalSearchState) -> int:
    left = random.random()
    for kind in range(_KINDS - 1):
        left -= ls.move_counts[kind].weight
        if left < 0:
            return kind
    return _KINDS - 1


@compiled
def _draw_campaign(s: ScheduleData, ls: LocalSearchState) -> int:
    # The pinned campaigns came first and are never removed, so the movable ones follow them.
    movable = s.live_stack.length - s.params.pinned
    for _ in range(100 if movable > 0 else 0):
        campaign_id = s.live[s.params.pinned + below(movable)]
        if ls.config.region_from <= s.campaigns[campaign_id].start <= ls.config.region_until:
            return campaign_id
    return -1


@compiled
def _move(s: ScheduleData, ls: LocalSearchState, kind: int) -> bool:
    if kind == _SERVE:
        return serve(s, ls)
    if kind == _STOCK_UP:
        return s.params.products > 0 and stock_up(s, ls)
    if kind == _USE_UP:
        return use_up(s, ls)
    campaign_id = _draw_campaign(s, ls)
    if campaign_id < 0:
        return False
    if s.params.has_material_rules:
        campaign = s.campaigns[campaign_id]
        routing = s.routings[campaign.routing]
        if routing.kind == HOLD:
            return change_hold(s, routing.held_campaign)
        if routing.kind != MAKE and kind >= _RELOCATE:
            kind = _WITHOUT_ORDER[kind - _RELOCATE]
        if kind == _RESIZE and is_variable(routing) and chance(0.7):
            return change_size(s, ls, campaign_id)
        if kind == _RETIME and routing.stays and chance(0.2):
            return change_hold(s, campaign_id)
        if kind == _RETIME and chance(0.15):
            return advance(s, ls, campaign_id, campaign.end - small_up_to(s.params.horizon / 10))
    if kind in (_REMAKE, _MERGE):
        return remake(s, ls, campaign_id, kind == _MERGE)
    if kind in (_RELOCATE, _JOIN):
        return relocate(s, ls, campaign_id, kind == _JOIN)
    if kind == _RECUT:
        return recut(s, ls, campaign_id)
    if kind == _SPLIT:
        return split(s, ls, campaign_id)
    if kind == _EJECT:
        return eject(s, ls, campaign_id)
    if kind == _RUIN:
        return ruin(s, ls, campaign_id)
    if kind == _RESIZE:
        return resize(s, ls, campaign_id)
    if kind == _RETIME:
        return retime(s, ls, campaign_id)
    if kind == _MOVE_RUN:
        return move_run(s, ls, campaign_id)
    if kind == _SWAP:
        return swap(s, ls, campaign_id)
    return hand_over(s, ls, campaign_id) if kind == _HAND_OVER else transfer(s, ls, campaign_id)


@compiled
def _close_up(s: ScheduleData, ls: LocalSearchState) -> None:
    """Let the campaigns before the first vacated slot move up into it."""
    for position in range(s.journal_stack.length):
        if s.journal[position].kind == REMOVED:
            vacated = s.campaigns[s.journal[position].subject]
            if s.routings[vacated.routing].kind != MAKE:
                continue
            for _ in range(4):
                before = next_in_the_way(s, vacated.routing, vacated.start - JUST_BEFORE, BACKWARD)
                if (
                    before < 0
                    or s.campaigns[before].placed_in == ls.move.number
                    or not tighten_if_cheaper(s, before)
                ):
                    return
                vacated = s.campaigns[before]
            return


@compiled
def _attempt(s: ScheduleData, ls: LocalSearchState, kind: int) -> bool:
    begin_move(s, ls, s.params.has_overtime and chance(0.5))
    # A long row of pushed campaigns takes time and is seldom kept.
    ls.move.max_displaced = small_up_to(6)
    if s.params.has_material_rules and chance(0.6 if kind == _SERVE else 0.03):
        ls.move.parts = 1 + small_up_to(4)
    if not (_move(s, ls, kind) and repair(s, ls)):
        return False
    if chance(0.6):
        _close_up(s, ls)
    return repair(s, ls)


@compiled
def _note_uphill(ls: LocalSearchState, increase: float) -> None:
    if 1e-6 < increase < math.inf:
        ls.uphill[ls.uphill_stack.length % UPHILL_SAMPLES] = increase
        ls.uphill_stack.length += 1


@compiled
def anneal(s: ScheduleData, ls: LocalSearchState) -> None:
    """Try the configured number of moves at its temperature."""
    for _ in range(ls.config.evaluations):
        kind = _draw_kind(ls)
        counts = ls.move_counts[kind]
        increase = rise(s, ls) if _attempt(s, ls, kind) else math.inf
        counts.tried += 1
        counts.effort += 2 + s.journal_stack.length
        _note_uphill(ls, increase)
        if increase > -ls.config.temperature * math.log(1.0 - random.random()):
            roll_back(s, 0)
            continue
        if ls.config.keeps_log:
            log_change(s, ls, increase)
        before = ls.current.cost
        keep_change(s, ls)
        counts.improved += increase < -1e-6
        counts.earned += max(0.0, before - ls.current.cost)
