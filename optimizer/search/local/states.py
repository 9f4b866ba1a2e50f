"""Loading a plan into the schedule, judging a change to it, and keeping the change."""

import math

from optimizer.builder.edits import add_campaign, book, commit, rebook, reset, roll_back
from optimizer.builder.journal import PRICED
from optimizer.builder.pending import clear_pending
from optimizer.builder.pricing import price_product, running_cost
from optimizer.builder.problem import TARGET_BOOKING, PlannedLot
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.tracks import Stack
from optimizer.jit import Rows, compiled
from optimizer.search.local.workspace import MAX_DISPLACED, LocalSearchState

_SAME_VOLUME = 1e-4
# What making less at the same cost counts as: just enough for a step that demands a gain.
_LEAST_GAIN = -2e-6


@compiled
def save(s: ScheduleData, lots: Rows[PlannedLot], stack: Stack) -> None:
    stack.length = 0
    for position in range(s.params.pinned, s.live_stack.length):
        campaign, lot = s.campaigns[s.live[position]], lots[stack.length]
        lot.routing, lot.start, lot.batches = campaign.routing, campaign.start, campaign.batches
        lot.batch_size, lot.hold = campaign.batch_size, campaign.hold
        stack.length += 1


@compiled
def begin_move(s: ScheduleData, ls: LocalSearchState, overtime: bool) -> None:
    ls.move.number += 1
    ls.move.own_product, ls.move.overtime = -1, overtime
    ls.move.max_displaced, ls.move.parts = MAX_DISPLACED, 1
    clear_pending(s)


@compiled
def _is_same_cost(one: float, other: float) -> bool:
    return abs(one - other) <= 1e-7 + 1e-12 * abs(one)


@compiled
def rise(s: ScheduleData, ls: LocalSearchState) -> float:
    """By how much the schedule has become worse. Shortfall outweighs any cost, and volume settles a tie."""
    cost = running_cost(s)
    if cost == math.inf or s.totals.shortfall > ls.current.shortfall + 1e-9:
        return math.inf
    if s.totals.shortfall < ls.current.shortfall - 1e-9:
        return -math.inf
    if _is_same_cost(cost, ls.current.cost) and abs(s.totals.volume - ls.current.volume) > _SAME_VOLUME:
        return math.inf if s.totals.volume > ls.current.volume else _LEAST_GAIN
    return cost - ls.current.cost


@compiled
def keep_change(s: ScheduleData, ls: LocalSearchState) -> None:
    """Commit, with the deliveries booked as they now are, so that later repairs maintain them."""
    current, cost = ls.current, running_cost(s)
    for position in range(s.journal_stack.length):
        entry = s.journal[position]
        if (
            entry.kind == PRICED
            and s.products[entry.subject].demands_to > s.products[entry.subject].demands_from
        ):
            price_product(s, entry.subject)
            rebook(s, entry.subject)
    commit(s)
    is_leaner = (
        _is_same_cost(cost, current.lowest_cost) and s.totals.volume < current.best_volume - _SAME_VOLUME
    )
    if is_leaner or cost < current.lowest_cost - 1e-6 or s.totals.shortfall < current.shortfall - 1e-9:
        current.lowest_cost, current.best_volume = cost, s.totals.volume
        save(s, ls.best, ls.best_stack)
    current.cost, current.shortfall, current.volume = cost, s.totals.shortfall, s.totals.volume


@compiled
def keep_unless_worse(s: ScheduleData, ls: LocalSearchState, allowed_rise: float) -> bool:
    if rise(s, ls) > allowed_rise:
        roll_back(s, 0)
        return False
    keep_change(s, ls)
    return True


@compiled
def load(s: ScheduleData, ls: LocalSearchState, lots: Rows[PlannedLot], count: int) -> bool:
    """Returns whether the plan is valid. Its sizes and the resources of its runs are taken on trust."""
    reset(s)
    for product_id in range(s.params.products):
        for target_id in range(s.products[product_id].targets_from, s.products[product_id].targets_to):
            book(s, product_id, TARGET_BOOKING, s.targets[target_id].start, s.targets[target_id].quantity, -1)
    for position in range(count):
        lot = lots[position]
        add_campaign(s, lot.routing, lot.start, lot.batches, lot.batch_size, lot.hold)
    commit(s)
    ls.move.number = 0
    ls.current.lowest_cost = ls.current.shortfall = math.inf
    if running_cost(s) == math.inf:
        return False
    keep_change(s, ls)
    return True
