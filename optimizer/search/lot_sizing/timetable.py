"""From lot sizes by period to campaigns with a start."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from optimizer.builder.problem import EPS
from optimizer.search.lot_sizing.buckets import Bucket, family_of
from optimizer.search.lot_sizing.plant import PlantView, ScheduledLot
from optimizer.search.lot_sizing.production import PeriodLot, ProductionModel


@dataclass(eq=False, slots=True)
class TimedLot:
    """A campaign to be, and the free time that it must lie in."""

    routing: int
    batches: int
    start: float
    opens: float
    closes: float
    due: float  # the end of its last bucket
    is_joined: bool = False


Neighbours = dict[TimedLot, dict[int, TimedLot | ScheduledLot]]


def _in_order(plant: PlantView, facility: int, family: int, lots: list[PeriodLot]) -> list[PeriodLot]:
    """The nearest changeover first; among equals, upstream first."""
    left, ordered = sorted(lots, key=lambda lot: -plant.main_product(lot.routing)), []
    while left:
        ways = [plant.changeover(facility, family, plant.families[lot.routing][facility]) for lot in left]
        ordered.append(left.pop(min(range(len(left)), key=lambda k: (ways[k].cost, ways[k].time))))
        family = plant.families[ordered[-1].routing][facility]
    return ordered


def _campaigns_in(
    plant: PlantView, model: ProductionModel, values: list[int], facility: int, bucket: Bucket, family: int
) -> list[tuple[PeriodLot, int]]:
    """The bucket's campaigns in order: the one whose setup is carried in, the others, the one carried out."""
    first, last = (
        next((routing for routing, state in states[bucket].items() if values[state]), -1)
        for states in (model.carried_in, model.carried_out)
    )
    lots = [
        lot for lot in model.in_bucket[bucket] if values[lot.batches] and next(iter(lot.buckets)) == facility
    ]
    head = [lot for lot in lots if lot.routing == first]
    tail = [lot for lot in lots if lot.routing == last and (values[lot.setups] or not head)]
    if head == tail and head:
        if len(lots) == 1:
            tail = []
        elif values[head[0].batches] < 2 * plant.routings[first].min_batches:
            head = []
    middle = [lot for lot in lots if lot not in head and lot not in tail]
    order = [*head, *_in_order(plant, facility, family, middle), *tail]
    campaigns: list[tuple[PeriodLot, int]] = []
    for lot in order:
        most = plant.routings[lot.routing].max_batches
        pieces, batches = max(order.count(lot), math.ceil(values[lot.batches] / most)), values[lot.batches]
        sizes = [(batches + piece) // pieces for piece in range(pieces)]
        if order.count(lot) == 2:
            sizes = sizes[1:] if campaigns else sizes[:1]
        campaigns += [(lot, size) for size in sizes]
    return campaigns


def _join(plant: PlantView, last: TimedLot, following: TimedLot, lot: PeriodLot) -> bool:
    """Makes one campaign of the parts on either side of a period's end, if they touch or are better so."""
    routing, calendar = plant.routings[lot.routing], plant.calendars[lot.routing]
    if (last.routing, last.opens) != (lot.routing, following.opens):
        return False
    latest = calendar.before(following.start, plant.duration(last.routing, last.batches))
    has_overhead = routing.campaign_cost or plant.duration(lot.routing, 1) > routing.cycle + EPS
    is_wanted = min(last.batches, following.batches) < routing.min_batches or (lot.continues and has_overhead)
    if last.batches + following.batches > routing.max_batches or not (is_wanted or last.start > latest - EPS):
        return False
    last.start = last.start if last.is_joined else max(last.start, latest)
    last.batches, last.due, last.is_joined = last.batches + following.batches, following.due, True
    return True


def _wanted_starts(
    plant: PlantView, model: ProductionModel, values: list[int], facility: int
) -> list[TimedLot]:
    """Each bucket's campaigns side by side: late for customers, and early for a stage that follows."""
    timed: list[TimedLot] = []
    family, goes_on = plant.facilities[facility].initial_family, False
    for item in model.calendars[facility]:
        if isinstance(item, ScheduledLot):
            family, goes_on = family_of(plant, facility, item), False
            continue
        campaigns, hour = _campaigns_in(plant, model, values, facility, item, family), item.start
        if campaigns and not any(plant.users[plant.main_product(lot.routing)] for lot, _ in campaigns):
            work = sum(plant.duration(lot.routing, batches) for lot, batches in campaigns)
            hour = plant.calendars[campaigns[0][0].routing].before(item.end, work)
        for lot, batches in campaigns:
            latest = plant.calendars[lot.routing].before(lot.end, plant.duration(lot.routing, batches))
            opens, closes = (
                max(b.opens for b in lot.buckets.values()),
                min(b.closes for b in lot.buckets.values()),
            )
            following = TimedLot(
                lot.routing, batches, min(max(hour, lot.start), latest), opens, closes, lot.end
            )
            if not (goes_on and _join(plant, timed[-1], following, lot)):
                timed.append(following)
            hour, goes_on = plant.end_of(lot.routing, hour, batches), True
            family = plant.families[lot.routing][facility]
        goes_on = bool(campaigns)
    return timed


def _neighbours(
    plant: PlantView, model: ProductionModel, lots: list[TimedLot]
) -> tuple[Neighbours, Neighbours]:
    """What comes before each lot, and after it, on each of its facilities."""
    before: Neighbours = defaultdict(dict)
    after: Neighbours = defaultdict(dict)
    for facility, calendar in model.calendars.items():
        items: list[TimedLot | ScheduledLot] = [item for item in calendar if isinstance(item, ScheduledLot)]
        items += [lot for lot in lots if facility in plant.families[lot.routing]]
        items.sort(key=lambda item: max(item.start, item.opens) if isinstance(item, TimedLot) else item.start)
        for first, second in pairwise(items):
            if isinstance(second, TimedLot):
                before[second][facility] = first
            if isinstance(first, TimedLot):
                after[first][facility] = second
    return before, after


def _is_linked(plant: PlantView, lot: TimedLot, others: dict[int, TimedLot | ScheduledLot]) -> bool:
    alike = sum(other.routing == lot.routing for other in others.values())
    return plant.routings[lot.routing].can_link and alike == len(plant.families[lot.routing])


def _changeover_time(plant: PlantView, lot: TimedLot, before: dict[int, TimedLot | ScheduledLot]) -> float:
    hours = 0.0
    for facility, family in plant.families[lot.routing].items():
        state, other = plant.facilities[facility].initial_family, before.get(facility)
        if other:
            state = (
                family_of(plant, facility, other)
                if isinstance(other, ScheduledLot)
                else plant.families[other.routing][facility]
            )
        hours = max(hours, plant.changeover(facility, state, family).time)
    return hours


def timetable(plant: PlantView, model: ProductionModel, values: list[int]) -> list[TimedLot]:
    """A forward and a backward pass make room for setups. The builder may still refuse the result."""
    lots: list[TimedLot] = []
    for facility in model.calendars:
        own = _wanted_starts(plant, model, values, facility)
        for first, second in pairwise(own):
            second.start = max(second.start, first.start + EPS)
        lots += own
    lots.sort(key=lambda lot: lot.start)
    before, after = _neighbours(plant, model, lots)
    lead: dict[TimedLot, float] = {}  # the hours of work before the start
    work: dict[TimedLot, float] = {}  # and from it on
    earliest: dict[TimedLot, float] = {}  # the start if all before it started as early as they can
    edge: dict[TimedLot, float] = {}  # where the occupation ends; in the backward pass, where it begins
    for lot in lots:
        routing, calendar = plant.routings[lot.routing], plant.calendars[lot.routing]
        lot.batches, is_linked = max(lot.batches, routing.min_batches), _is_linked(plant, lot, before[lot])
        lead[lot] = 0.0 if is_linked else routing.setup + _changeover_time(plant, lot, before[lot])
        work[lot] = plant.duration(lot.routing, lot.batches) + routing.cleanup * (
            not _is_linked(plant, lot, after[lot])
        )
        free = max(
            [
                lot.opens,
                *(
                    edge[other]
                    for other in before[lot].values()
                    if isinstance(other, TimedLot) and other in edge
                ),
            ]
        )
        thawed = calendar.after(routing.frozen_until, 0.0 if is_linked else routing.setup)
        ready = max(routing.earliest_start, thawed)
        packed = [
            calendar.after(earliest[o], work[o])
            for o in before[lot].values()
            if o in earliest and isinstance(o, TimedLot)
        ]
        earliest[lot] = max(ready, calendar.after(max([lot.opens, *packed]), lead[lot]))
        lot.start = calendar.next_open(max(lot.start, calendar.after(free, lead[lot]), ready))
        edge[lot] = calendar.after(lot.start, work[lot])
    for lot in reversed(lots):
        calendar = plant.calendars[lot.routing]
        finish = min(
            [lot.closes, *(edge[other] for other in after[lot].values() if isinstance(other, TimedLot))]
        )
        in_period = calendar.before(lot.due, plant.duration(lot.routing, lot.batches))
        latest = min(calendar.before(finish, work[lot]), plant.routings[lot.routing].latest_start)
        lot.start = calendar.last_open(min(lot.start, latest, max(in_period, earliest[lot])))
        edge[lot] = calendar.before(lot.start, lead[lot])
    return lots
