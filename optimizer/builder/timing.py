"""Time in closed form: a campaign's batches, weekdays, discounting, reviews, and evenly spaced events.

The compiled twin of `domain.rules.timing`. No other compiled code adds a duration to a start by itself.
"""

import math

from optimizer.builder.calendar import next_closure, next_open, pauses, work_end
from optimizer.builder.problem import ANY_DAY, EPS, BatchFlow, Parameters, RoutingRow
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.tracks import first_after
from optimizer.jit import compiled

BACKWARD, FORWARD = -1, 1


@compiled
def _time_saved(routing: RoutingRow, batch_size: float) -> float:
    """By how much a cycle is shorter than a full batch's. Here and below, a size of 0 is a full batch."""
    return routing.unit_time * (routing.full_size - batch_size) if batch_size > 0 else 0.0


@compiled
def cycle_time(routing: RoutingRow, batch_size: float) -> float:
    return routing.cycle - _time_saved(routing, batch_size)


@compiled
def elapsed(s: ScheduleData, routing: RoutingRow, batches: int, batch_size: float) -> float:
    """The working hours that the first cycles take."""
    learning = min(batches, routing.learning_to - routing.learning_from)
    steady = (batches - learning) * routing.cycle - batches * _time_saved(routing, batch_size)
    return steady + s.learned[routing.learning_from + learning - 1] if learning > 0 else steady


@compiled
def duration(s: ScheduleData, routing: RoutingRow, batches: int, batch_size: float = 0.0) -> float:
    """The working hours from the start to the last yield."""
    return routing.flow_time + elapsed(s, routing, batches, batch_size)


@compiled
def campaign_end(
    s: ScheduleData, routing: RoutingRow, start: float, batches: int, batch_size: float
) -> float:
    """When the last of so many batches yields."""
    return work_end(s, routing, start, duration(s, routing, batches, batch_size))


@compiled
def batch_start(s: ScheduleData, campaign: CampaignRow, done: int) -> float:
    """When the batch begins that follows `done` others."""
    routing = s.routings[campaign.routing]
    return next_open(
        s, routing, work_end(s, routing, campaign.start, elapsed(s, routing, done, campaign.batch_size))
    )


@compiled
def even_batches(s: ScheduleData, campaign: CampaignRow, line: BatchFlow, done: int) -> tuple[float, int]:
    """When the batch after `done` others changes the stock, and how many do so a cycle apart."""
    routing, left = s.routings[campaign.routing], campaign.batches - done
    learning, cycle = routing.learning_to - routing.learning_from, cycle_time(routing, campaign.batch_size)
    if line.amount > 0:
        hour = campaign_end(s, routing, campaign.start, done + 1, campaign.batch_size)
        if pauses(routing):
            left = count_until(hour, cycle, left, next_closure(s, routing, hour).start)
        return hour + line.release, max(1, left) if done + 1 >= learning else 1
    hour = batch_start(s, campaign, done)
    if pauses(routing):
        left = count_until(hour, cycle, left, next_closure(s, routing, hour).start - 2 * EPS)
    return hour + line.offset, max(1, left) if done >= learning else 1


@compiled
def nearest_open(s: ScheduleData, routing: RoutingRow, hour: float, direction: int) -> float:
    """`hour` if a campaign may start then, else a moment just past the closure in that direction."""
    opens = next_open(s, routing, hour)
    if opens <= hour + 0.5 * EPS:
        return hour
    return opens if direction == FORWARD else next_closure(s, routing, hour).start - min(1.0, routing.cycle)


@compiled
def nearest_on_day(s: ScheduleData, days: int, hour: float, direction: int) -> float:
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
    """When a movement of stock is first judged: at the next review, or without reviews at once."""
    period, first = params.review_period, params.first_review
    return first + period * math.ceil((hour - first - EPS) / period) if period > 0 else hour


@compiled
def charged_hours(params: Parameters, hour: float) -> float:
    """The discounted hours for which a unit that arrives at `hour`, and stays, is charged."""
    period = params.review_period
    if period == 0:
        return discounted_hours(params, hour, params.horizon)
    if hour > params.horizon + EPS:
        return 0.0
    first = max(params.first_review, next_review(params, hour))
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
