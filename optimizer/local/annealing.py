"""The annealing loop."""

import math
import random

from optimizer.builder.edits import REMOVED, roll_back
from optimizer.builder.schedule import Schedule
from optimizer.builder.timing import BACKWARD
from optimizer.local.lane_moves import hand_over, move_run, relocate, swap, transfer
from optimizer.local.lot_moves import eject, recut, remake, resize, retime, ruin, serve, stock_up
from optimizer.local.patches import log_change
from optimizer.local.placing import JUST_BEFORE, next_in_the_way
from optimizer.local.repair import repair, tighten_if_cheaper
from optimizer.local.states import begin_turn, keep_change, rise
from optimizer.local.walk import UPHILL_SAMPLES, Walk, below, chance, small_up_to
from optimizer.native import compiled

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
)
_KINDS = len(MOVES)
_SERVE, _STOCK_UP, _REMAKE, _MERGE, _RECUT, _EJECT, _RUIN, _RESIZE, _RETIME = range(9)
_RELOCATE, _JOIN, _MOVE_RUN, _SWAP, _HAND_OVER, _TRANSFER = range(9, _KINDS)


@compiled
def _draw_kind(w: Walk) -> int:
    left = random.random()
    for kind in range(_KINDS - 1):
        left -= w.tallies[kind].weight
        if left < 0:
            return kind
    return _KINDS - 1


@compiled
def _draw_campaign(s: Schedule, w: Walk) -> int:
    # The given campaigns came first and are never removed, so the movable ones follow them.
    movable = s.live_stack.length - s.frame.given
    for _ in range(100 if movable > 0 else 0):
        campaign_id = s.live[s.frame.given + below(movable)]
        if w.course.region_from <= s.campaigns[campaign_id].start <= w.course.region_until:
            return campaign_id
    return -1


@compiled
def _move(s: Schedule, w: Walk, kind: int) -> bool:
    if kind == _SERVE:
        return serve(s, w)
    if kind == _STOCK_UP:
        return s.frame.products > 0 and stock_up(s, w)
    campaign_id = _draw_campaign(s, w)
    if campaign_id < 0:
        return False
    if kind in (_REMAKE, _MERGE):
        return remake(s, w, campaign_id, kind == _MERGE)
    if kind in (_RELOCATE, _JOIN):
        return relocate(s, w, campaign_id, kind == _JOIN)
    if kind == _RECUT:
        return recut(s, w, campaign_id)
    if kind == _EJECT:
        return eject(s, w, campaign_id)
    if kind == _RUIN:
        return ruin(s, w, campaign_id)
    if kind == _RESIZE:
        return resize(s, w, campaign_id)
    if kind == _RETIME:
        return retime(s, w, campaign_id)
    if kind == _MOVE_RUN:
        return move_run(s, w, campaign_id)
    if kind == _SWAP:
        return swap(s, w, campaign_id)
    return hand_over(s, w, campaign_id) if kind == _HAND_OVER else transfer(s, w, campaign_id)


@compiled
def _close_up(s: Schedule, w: Walk) -> None:
    """Let the campaigns before the first vacated slot move up into it."""
    for position in range(s.journal_stack.length):
        if s.journal[position].kind == REMOVED:
            vacated = s.campaigns[s.journal[position].subject]
            for _ in range(4):
                before = next_in_the_way(s, vacated.routing, vacated.start - JUST_BEFORE, BACKWARD)
                if (
                    before < 0
                    or s.campaigns[before].placed_in == w.turn.number
                    or not tighten_if_cheaper(s, before)
                ):
                    return
                vacated = s.campaigns[before]
            return


@compiled
def _attempt(s: Schedule, w: Walk, kind: int) -> bool:
    begin_turn(s, w, s.frame.has_overtime and chance(0.5))
    # A long row of pushed campaigns takes time and is seldom kept.
    w.turn.most_displaced = small_up_to(6)
    if not (_move(s, w, kind) and repair(s, w)):
        return False
    if chance(0.6):
        _close_up(s, w)
    return repair(s, w)


@compiled
def _note_uphill(w: Walk, increase: float) -> None:
    if 1e-6 < increase < math.inf:
        w.uphill[w.uphill_stack.length % UPHILL_SAMPLES] = increase
        w.uphill_stack.length += 1


@compiled
def anneal(s: Schedule, w: Walk) -> None:
    """Try the course's number of moves at its temperature."""
    for _ in range(w.course.evaluations):
        kind = _draw_kind(w)
        tally = w.tallies[kind]
        increase = rise(s, w) if _attempt(s, w, kind) else math.inf
        tally.tried += 1
        tally.effort += 2 + s.journal_stack.length
        _note_uphill(w, increase)
        if increase > -w.course.temperature * math.log(1.0 - random.random()):
            roll_back(s, 0)
            continue
        if w.course.keeps_log:
            log_change(s, w, increase)
        before = w.standing.cost
        keep_change(s, w)
        tally.improved += increase < -1e-6
        tally.earned += max(0.0, before - w.standing.cost)
