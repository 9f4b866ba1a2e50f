"""A facility's time in a subproblem: what downtimes and the campaigns that stay leave, cut into periods."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

from optimizer.builder.problem import EPS
from optimizer.jit import column
from optimizer.search.lot_sizing.plant import Incumbent, PlantView, ScheduledLot
from optimizer.search.lot_sizing.subproblems import Subproblem

Span = tuple[float, float]


@dataclass(eq=False, slots=True)
class Bucket:
    """Free time of one facility within one period, at one price of overtime."""

    start: float
    end: float
    opens: float  # the unbroken free time that it is part of
    closes: float
    hours: float  # in which the facility works
    price: float


def family_of(plant: PlantView, facility: int, booking: ScheduledLot) -> int:
    return plant.families[booking.routing][facility] if booking.routing >= 0 else booking.family


def _occupations(plant: PlantView, facility: int, timeline: list[ScheduledLot]) -> dict[ScheduledLot, Span]:
    spans, state = {}, plant.facilities[facility].initial_family
    for booking in timeline:
        begin, finish, family = booking.start, booking.end, family_of(plant, facility, booking)
        if booking.routing >= 0:
            routing, calendar = plant.routings[booking.routing], plant.calendars[booking.routing]
            if not booking.linked_before:
                begin = calendar.before(begin, routing.setup + plant.changeover(facility, state, family).time)
            finish = calendar.after(finish + booking.hold, 0.0 if booking.linked_after else routing.cleanup)
        spans[booking], state = (begin, finish), family
    return spans


def _downtimes(plant: PlantView, facility_id: int) -> list[Span]:
    """Without a matrix they are listed by routing, together with those of its other facilities."""
    facility, stops = plant.facilities[facility_id], column(plant.problem.stops)
    first, last = facility.stops_from, facility.stops_to
    if not facility.families:
        ranges = (
            (plant.routings[r].stops_from, plant.routings[r].stops_to) for r in plant.routings_on[facility_id]
        )
        first, last = min(ranges, key=lambda rows: rows[1] - rows[0])
    return list(zip(stops["start"][first:last].tolist(), stops["end"][first:last].tolist(), strict=True))


def _between_batches(plant: PlantView, hour: float, released: list[tuple[Span, ScheduledLot]]) -> float:
    """The hour, or the beginning of the setup or batch that is under way then: the plan must still fit."""
    position = bisect_right(released, hour, key=lambda item: item[0][0]) - 1
    if position < 0 or released[position][0][1] <= hour + EPS:
        return hour
    (begin, _), booking = released[position]
    to_come = max(1, plant.batches_after(booking, hour))
    work = to_come * plant.cycle(booking.routing, booking.fill)
    return plant.calendars[booking.routing].before(booking.end, work) if to_come < booking.batches else begin


def calendar_of(
    plant: PlantView, incumbent: Incumbent, part: Subproblem, facility_id: int
) -> list[Bucket | ScheduledLot]:
    """The facility's buckets, and what stays among and next to them, in order of time."""
    facility, is_released = plant.facilities[facility_id], set(part.released)
    spans = _occupations(plant, facility_id, incumbent.on_facility[facility_id])
    released = [(span, booking) for booking, span in spans.items() if booking in is_released]
    staying = [booking for booking in spans if booking not in is_released]
    since = min([part.bounds[0], *(span[0] for span, _ in released)])
    until = max([part.bounds[-1], *(span[1] for span, _ in released)])
    priced = column(plant.problem.overtime)[facility.overtime_from : facility.overtime_to]
    overtime = priced[(priced["end"] > since) & (priced["start"] < until)][["start", "end", "price"]].tolist()
    edges = [*part.bounds[1:-1], *(hour for window in overtime for hour in window[:2])]
    cuts = sorted({_between_batches(plant, hour, released) for hour in edges if since < hour < until})
    buckets, opens = [], since
    calendar = plant.calendars[min(plant.routings_on[facility_id], key=lambda r: len(plant.families[r]))]
    for start, end in [
        *sorted([*_downtimes(plant, facility_id), *(spans[b] for b in staying)]),
        (until, until),
    ]:
        closes = min(start, until)
        inner = cuts[bisect_right(cuts, opens + EPS) : bisect_left(cuts, closes - EPS)]
        for first, last in pairwise([opens, *inner, closes] if closes > opens + EPS else ()):
            price = sum(price for begin, finish, price in overtime if begin <= (first + last) / 2 < finish)
            buckets.append(Bucket(first, last, opens, closes, calendar.working_hours(first, last), price))
        opens = max(opens, end)
    starts = [booking.start for booking in staying]
    near = staying[max(0, bisect_left(starts, since) - 1) : bisect_left(starts, until - EPS) + 1]
    items: list[Bucket | ScheduledLot] = [*near, *buckets]
    return sorted(items, key=lambda item: item.start)
