"""The settings and scratch space of one run of the local search, and its random draws."""

import math
import random

from optimizer.builder.problem import PlannedLot
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.tracks import Stack
from optimizer.jit import Record, Rows, Workspace, compiled, empty_tables

MAX_DISPLACED = 14
UPHILL_SAMPLES = 512
MAX_EDITS = 1_000_000


# The kinds of row in a patch. A patch is some removals and additions, and then one of the two endings.
REMOVE, ADD, END_EXACT, END_LOOSE = range(4)


class AnnealingParameters(Record):
    """What the annealing is to do next."""

    temperature: float
    region_from: float  # moves start from campaigns that start in this stretch
    region_until: float
    evaluations: int
    seed: int
    keeps_log: bool


class Objective(Record):
    """What the current plan and the best one since loading are ranked by."""

    cost: float
    shortfall: float
    volume: float
    lowest_cost: float
    best_volume: float


class PatchRow(Record):
    """One row of a patch."""

    start: float  # in an ending: the rise of cost that the patch may bring
    batch_size: float
    hold: float
    routing: int
    batches: int
    kind: int


class MoveState(Record):
    """The move in progress."""

    delay: float  # after a failed repair: by how much a taker came too early for its supply
    number: int
    own_product: int  # whose deliveries the move may let slip, or -1
    max_displaced: int
    parts: int  # in which the repair ships what a stage lacks; above 1 it is in haste
    overtime: bool


class MoveCounts(Record):
    """What one kind of move has done, and its chance of being drawn."""

    weight: float
    earned: float
    effort: float
    tried: int
    improved: int


class LocalSearchState(Workspace):
    """All that the local search keeps beside the schedule."""

    config: AnnealingParameters
    current: Objective
    move: MoveState
    move_counts: Rows[MoveCounts]
    lots: Rows[PlannedLot]  # the plan to start from, and afterwards the plan reached
    lot_stack: Stack
    best: Rows[PlannedLot]
    best_stack: Stack
    edits: Rows[PatchRow]  # the patches to apply, and afterwards the log of the moves accepted
    edit_stack: Stack
    displaced: Rows[int]
    displaced_stack: Stack
    picked: Rows[int]
    is_waiting: Rows[bool]  # by lot, while salvaging
    lot_of: Rows[int]  # by campaign, likewise
    uphill: Rows[float]  # a sample of the cost rises met, from which temperatures are set
    uphill_stack: Stack


def new_state(s: ScheduleData, kinds_of_move: int) -> LocalSearchState:
    sizes = dict.fromkeys(["lots", "best", "is_waiting", "lot_of"], int(s.campaign_stack.room))
    sizes |= {"edits": MAX_EDITS, "move_counts": kinds_of_move, "uphill": UPHILL_SAMPLES}
    return LocalSearchState(
        empty_tables(LocalSearchState, sizes | {"displaced": MAX_DISPLACED, "picked": 64})
    )


@compiled
def chance(probability: float) -> bool:
    return random.random() < probability


@compiled
def below(limit: int) -> int:
    return int(random.random() * limit)


@compiled
def between(low: float, high: float) -> float:
    return low + random.random() * (high - low)


@compiled
def small_up_to(limit: float) -> int:
    """A whole number from 1 to about `limit`, as likely to be below ten as between ten and a hundred."""
    return int(math.exp(random.random() * math.log(max(1.0, limit) + 1.0)))


@compiled
def round_share(quantity: float, share: float) -> float:
    """That share to two digits, as a size that is drawn at random still has to be read by a planner."""
    if share == 1 or quantity * share <= 0:
        return quantity * share
    unit = math.pow(10.0, math.floor(math.log10(quantity * share)) - 1)
    return unit * math.floor(quantity * share / unit + 0.5)


@compiled
def either_way() -> int:
    return 1 if chance(0.5) else -1
