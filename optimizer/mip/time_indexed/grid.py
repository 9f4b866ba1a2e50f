"""Time in whole ticks, so that equal hours compare equal, and the grid on which campaigns may start."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time

from domain.model.calendar import Calendar
from domain.model.network import Network
from domain.model.tables import Routing
from domain.rules.timing import TimedCampaign

Tick = int
HOUR: Tick = 3_600_000_000  # a tick is a microsecond, far below the checker's tolerance
FOREVER: Tick = 10**40
_SIZE_STEPS = 4  # the fewest between the smallest batch and a full one, where time depends on size


def ticks(hours: float) -> Tick:
    return round(hours * HOUR)


def cycle(routing: Routing, done: int, size: float | None = None) -> Tick:
    """The length of the batch that follows `done` batches. No size means a full one."""
    return max(1, ticks(routing.cycle(done, size)))


def shortest_cycle(routing: Routing) -> Tick:
    return max(1, ticks(routing.shortest_cycle))


def last_hour(network: Network) -> float:
    """The horizon, or the last arrival from a fixed campaign that runs past it."""
    fixed = (TimedCampaign(network, campaign) for campaign in network.fixed.values())
    return max([network.horizon, *(campaign.end + campaign.release_time for campaign in fixed)])


def shelf_life(network: Network, product: str) -> Tick:
    """0 if nothing can expire while it matters."""
    life = network.products[product].shelf_life
    oldest = min([0.0, *(hour for hour, _ in network.opening_lots(product))])
    return ticks(life) if life and ticks(oldest + life) <= ticks(last_hour(network)) else 0


def has_start_days(network: Network) -> bool:
    tables = network.tables
    days = [row.start_days for row in tables.routings] + [row.start_days for row in tables.changeovers]
    return any(0 < len(set(allowed)) < 7 for allowed in days)


def has_closures(network: Network) -> bool:
    return any(network.opening_hours((name,)).closed for name in network.facilities)


@dataclass(frozen=True)
class TickCalendar:
    """A `Calendar` in ticks."""

    hours: Calendar

    def after(self, tick: Tick, work: Tick) -> Tick:
        return ticks(self.hours.after(tick / HOUR, work / HOUR)) if self.hours.closed else tick + work

    def before(self, tick: Tick, work: Tick) -> Tick:
        return ticks(self.hours.before(tick / HOUR, work / HOUR)) if self.hours.closed else tick - work

    def next_open(self, tick: Tick) -> Tick:
        return ticks(self.hours.next_open(tick / HOUR)) if self.hours.closed else tick

    def open_spans(self, first: Tick, until: Tick) -> list[tuple[Tick, Tick]]:
        if not self.hours.closed:
            return [(first, until)]
        return [
            (ticks(start), ticks(end)) for start, end in self.hours.open_spans(first / HOUR, until / HOUR)
        ]


@dataclass(frozen=True)
class TimeGrid:
    """The discrete time of the model."""

    step: Tick  # campaigns start, and late demands are served, at its multiples
    unit: Tick  # divides every time of the network

    def between(self, first: Tick, last: Tick) -> range:
        return range(-(-first // self.step) * self.step, last + 1, self.step)

    def nearest(self, tick: Tick) -> Tick:
        return (tick + self.step // 2) // self.step * self.step

    def __str__(self) -> str:
        hours = self.step / HOUR
        return f"{hours * 60:g} min" if hours < 1 else f"{hours:g} h"


def shared_unit(network: Network) -> Tick:
    """The longest span of which all the network's times are multiples."""
    moments = [hour for hour in _moments(network) if 0 < hour < network.horizon]
    return max(1, math.gcd(*map(ticks, [*moments, *_lengths(network)])))


def _lengths(network: Network) -> Iterator[float]:
    yield from (network.horizon, network.settings.review_period)
    for routing in network.routings.values():
        yield from (routing.cycle_time, routing.flow_time, routing.setup_time, routing.cleanup_time)
        yield from (*routing.first_cycles, routing.max_idle or 0.0, routing.time_by_size())
        yield routing.time_by_size(routing.batch_size - routing.smallest_batch) / _SIZE_STEPS
    yield from (x.transfer_time if x.role == "input" else x.release_time for x in network.tables.bom)
    yield from (row.time for row in network.tables.changeovers)
    yield from (shelf_life(network, product) / HOUR for product in network.products)
    for campaign in network.fixed.values():
        yield from (campaign.start_hour, network.routings[campaign.routing].time_by_size(campaign.batch_size))


def _moments(network: Network) -> Iterator[float]:
    yield from (network.frozen_until(process) for process in network.routings_of)
    yield from (row.purchase_lead for row in network.products.values() if network.is_bought(row.product))
    yield from (network.clock.hour(mandate.by) for mandate in network.tables.mandates)
    for demand in network.demands.values():
        yield from (
            network.due(demand),
            network.last_delivery_hour(demand),
            network.promised_by(demand) or 0.0,
        )
    yield network.review_phase
    yield from (hour for routing in network.routings.values() for hour in network.validity(routing))
    for name in network.facilities:
        yield from (hour for closure in network.opening_hours((name,)).closed for hour in closure)
    for name, row in network.products.items():
        yield from (hour + row.shelf_life for hour, _ in network.opening_lots(name) if row.shelf_life)
    for timed in (*network.receipts.values(), *network.targets.values()):
        yield from (hour for hour, _ in timed)
    yield from (hour for stops in network.stops.values() for stop in stops for hour in stop[:2])
    yield from (hour for limits in network.limits.values() for limit in limits for hour in limit[:2])
    if has_start_days(network):
        midnight = datetime.combine(network.settings.start.date(), time())
        yield from (end for _, end in network.clock.spans(midnight, midnight, "daily"))
