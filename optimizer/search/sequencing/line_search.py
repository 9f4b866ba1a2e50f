"""Resequencing one facility: its campaigns are cut into sublots, which are annealed and joined again."""

import math
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.schedule import ScheduleData
from optimizer.jit import column, empty_tables
from optimizer.search.edits import joined, only_in, patch, stretch_patches
from optimizer.search.effort import Effort
from optimizer.search.local.local_search import Edits
from optimizer.search.local.workspace import END_EXACT
from optimizer.search.sequencing.line import LineBuilder, LineProblem
from optimizer.search.sequencing.line_annealing import SublotSequence, anneal_line
from optimizer.search.sequencing.project_builder import lots_of
from optimizer.search.sequencing.routings import Routings

_MOVES_PER_EVALUATION = 300
_MOVES = 400  # in one cooling, for each pair of sublots
_HOT, _COLD = 0.3, 0.04  # times the mean cost of a switch
_STEPS = 24
_MIN_CAMPAIGNS, _MAX_CAMPAIGNS = 3, 60


class _Order(NamedTuple):
    """A timed sequence. Its cost is infinite if it starts too early."""

    cost: float
    slots: NDArray[Any]


def new_sequence(line: LineProblem, slots: NDArray[Any]) -> SublotSequence:
    sizes = dict.fromkeys(("slots", "trial", "best"), len(slots)) | {"last_sublot": line.size.articles}
    sequence = SublotSequence(empty_tables(SublotSequence, sizes))
    column(sequence.slots)[:] = slots
    sublots, run = column(line.sublots), sequence.run
    run.overrun_price = _typical_switch(line) / sublots["hours"].mean() + sublots["holding"].mean()
    run.lowest_cost = math.inf
    return sequence


def _typical_switch(line: LineProblem) -> float:
    costs, sublots = column(line.switches, "cost"), column(line.sublots)
    return float(costs[costs > 0].mean() if costs.any() else (sublots["holding"] * sublots["hours"]).mean())


def _priced(line: LineProblem, slots: NDArray[Any]) -> _Order:
    sequence = new_sequence(line, slots)
    anneal_line(line, sequence)
    return _Order(float(sequence.run.lowest_cost), column(sequence.slots))


def _crossed(line: LineProblem, own: _Order, donor: _Order) -> _Order:
    """Between two points at which both have made the same sublots, a stretch can be swapped."""
    rank_in_donor = np.argsort(donor.slots["sublot"])[own.slots["sublot"]]
    agreed = np.flatnonzero(np.maximum.accumulate(rank_in_donor) == np.arange(len(rank_in_donor))) + 1
    stretches = [(low, high) for low, high in pairwise([0, *agreed.tolist()]) if high - low > 1]
    for length in (1, 2, 3):
        for (low, _), (_, high) in zip(stretches, stretches[length - 1 :], strict=False):
            child = _priced(line, np.concatenate([own.slots[:low], donor.slots[low:high], own.slots[high:]]))
            own = child if child.cost < own.cost - 1e-6 else own
    return own


def _cooled(line: LineProblem, start: _Order, moves: float, rng: np.random.Generator) -> _Order:
    sequence, typical = new_sequence(line, start.slots), _typical_switch(line)
    run, hot = sequence.run, _HOT * rng.uniform(0.5, 1.0)
    for step in range(_STEPS):
        run.temperature = typical * hot * (_COLD / hot) ** (step / (_STEPS - 1))
        run.evaluations, run.seed = int(moves // _STEPS), int(rng.integers(2**31))
        if step == _STEPS // 2:
            run.lowest_cost = math.inf  # else the start itself would often stay the best
        anneal_line(line, sequence)
    return _Order(float(run.lowest_cost), column(sequence.best))


def _draw_stretch(s: ScheduleData, routings: Routings, rng: np.random.Generator) -> tuple[int, NDArray[Any]]:
    """A facility, and consecutive campaigns that may move, need no other and hold nothing."""
    campaigns, live = column(s.campaigns), column(s.live)[s.params.pinned : s.live_stack.length]
    live = live[routings.is_made[campaigns["routing"][live]]]
    if not len(live):
        return -1, live
    weights = np.maximum(0.0, campaigns["cost"][live]) + 1e-9
    drawn = int(rng.choice(live, p=weights / weights.sum()))
    facility = routings.stations(int(campaigns["routing"][drawn]))[0][0]
    timeline = column(s.timelines)[facility]
    on_line = column(s.occupations, "campaign")[timeline["first"] : timeline["first"] + timeline["length"]]

    def is_free(number: int) -> bool:
        return (
            number >= 0
            and not campaigns["pinned"][number]
            and not s.routings[campaigns["routing"][number]].stays
            and len(routings.stations(int(campaigns["routing"][number]))) == 1
        )

    runs = (list(run) for free, run in groupby(on_line.tolist(), is_free) if free)
    run = next((run for run in runs if drawn in run), [drawn])
    length = int(rng.integers(_MAX_CAMPAIGNS // 4, _MAX_CAMPAIGNS))
    first = max(0, min(len(run) - length, run.index(drawn) - length // 2))
    return facility, np.array(run[first : first + length])


def resequencing_patches(
    s: ScheduleData, routings: Routings, effort: Effort, rng: np.random.Generator
) -> Edits:
    """For one stretch of one facility of the loaded schedule."""
    facility, moving = _draw_stretch(s, routings, rng)
    effort.spend(20 + 5 * len(moving))
    if len(moving) < _MIN_CAMPAIGNS:
        return joined([])
    builder = LineBuilder(s, routings, facility, moving)
    line = builder.line
    slots = column(empty_tables(SublotSequence, {"slots": len(builder.order)})["slots"])
    slots["sublot"], slots["article"] = builder.order, column(line.sublots, "article")[builder.order]
    if line.size.articles < 2 or not _typical_switch(line) > 0:
        return joined([])
    given = _priced(line, slots)
    moves = min(_MOVES * len(slots) ** 2, effort.evaluations_left * _MOVES_PER_EVALUATION)
    found = _cooled(line, given, moves, rng)
    effort.spend(moves / _MOVES_PER_EVALUATION)
    if found.cost == math.inf:
        return joined([])
    best = _crossed(line, *sorted((found, given), key=lambda order: order.cost))
    old, new = lots_of(column(s.campaigns)[moving]), builder.campaigns_of(best.slots)
    removed, added = only_in(old, new), only_in(new, old)
    whole = [patch(removed, added, END_EXACT), patch(removed, added)]
    return joined([*whole, *stretch_patches(s, removed, added)])
