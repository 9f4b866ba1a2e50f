"""Time in closed form: cycles, weekdays, discounting, reviews, and sums over evenly spaced events."""

import math

from optimizer.builder.problem import ANY_DAY, EPS, Parameters, Routing
from optimizer.builder.schedule import Schedule
from optimizer.builder.tracks import first_after
from optimizer.jit import compiled

BACKWARD, FORWARD = -1, 1


@compiled
def elapsed(s: Schedule, routing: Routing, batches: int) -> float:
    learning = min(batches, routing.learning_to - routing.learning_from)
    steady = (batches - learning) * routing.cycle
    return steady + s.learned[routing.learning_from + learning - 1] if learning > 0 else steady


@compiled
def duration(s: Schedule, routing: Routing, batches: int) -> float:
    return routing.flow_time + elapsed(s, routing, batches)


@compiled
def nearest_on_day(s: Schedule, days: int, hour: float, direction: int) -> float:
    """`hour` if it falls on one of the days, else the nearest hour in that direction that does."""
    if days == ANY_DAY:
        return hour
    day = max(0, first_after(s.days, 0, s.params.days, hour + EPS) - 1)
    if s.days[day].weekday_bit & days:
        return hour
    day += direction
    while 0 <= day < s.params.days - 1:
        if s.days[day].weekday_bit & days:
            return s.days[day].start if direction == FORWARD else min(hour, s.days[day + 1].start - 1.0)
        day += direction
    return direction * math.inf


@compiled
def discounted(params: Parameters, hour: float) -> float:
    return math.exp(-params.discount * hour) if params.discount > 0 and hour > 0 else 1.0


@compiled
def discounted_series(params: Parameters, start: float, step: float, count: int) -> float:
    """The sum of the discount factors of evenly spaced events, none before hour 0."""
    rate = params.discount * step
    if count == 1 or rate == 0:
        return count * discounted(params, start)
    return discounted(params, start) * math.expm1(-rate * count) / math.expm1(-rate)


@compiled
def discounted_hours(params: Parameters, start: float, end: float) -> float:
    start = max(start, 0.0)
    hours = max(0.0, min(end, params.horizon) - start)
    if params.discount == 0:
        return hours
    return -discounted(params, start) * math.expm1(-params.discount * hours) / params.discount


@compiled
def count_until(start: float, step: float, count: int, hour: float) -> int:
    """How many of the evenly spaced events have happened by `hour`."""
    if hour + EPS < start:
        return 0
    if count == 1 or hour + EPS >= start + (count - 1) * step:
        return count
    return int((hour + EPS - start) / step) + 1


@compiled
def next_review(params: Parameters, hour: float) -> float:
    period = params.review_period
    return period * math.ceil((hour - EPS) / period) if period > 0 else hour


@compiled
def charged_hours(params: Parameters, hour: float) -> float:
    """The discounted hours for which a unit that arrives at `hour`, and stays, is charged."""
    period = params.review_period
    if period == 0:
        return discounted_hours(params, hour, params.horizon)
    if hour > params.horizon + EPS:
        return 0.0
    first = max(period, next_review(params, max(hour, 0.0)))
    reviews = math.floor((params.horizon + EPS - first) / period) + 1
    return period * discounted_series(params, first, period, reviews) if reviews > 0 else 0.0


@compiled
def series_charged_hours(params: Parameters, start: float, step: float, count: int) -> float:
    count = count_until(start, step, count, params.horizon)
    if count <= 1:
        return count * charged_hours(params, start)
    if params.review_period > 0:
        total, done = 0.0, 0
        while done < count:
            hour = start + done * step
            reviewed = max(done + 1, count_until(start, step, count, next_review(params, hour)))
            total += (reviewed - done) * charged_hours(params, hour)
            done = reviewed
        return total
    if params.discount * params.horizon < 1e-7:
        return count * (params.horizon - start - 0.5 * (count - 1) * step)
    at_horizon = count * discounted(params, params.horizon)
    return (discounted_series(params, start, step, count) - at_horizon) / params.discount


@compiled
def series_lateness(params: Parameters, start: float, step: float, count: int, due: float) -> float:
    """The hours by which evenly spaced deliveries, none before `due`, are late in all."""
    if params.review_period == 0:
        return count * (start - due + 0.5 * (count - 1) * step)
    total, done = 0.0, 0
    while done < count:
        review = next_review(params, start + done * step)
        reviewed = max(done + 1, count_until(start, step, count, review))
        total += (reviewed - done) * max(0.0, review - next_review(params, due))
        done = reviewed
    return total
