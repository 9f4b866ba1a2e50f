"""The hours at which a shipment may leave and a purchase order may arrive."""

from datetime import datetime, time, timedelta

from domain.model.calendar import MINUTE, Span
from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE, Clock
from domain.model.network import Network
from domain.model.tables import SupplierOffer, TransportLane


def day_around(clock: Clock, hour: float) -> Span:
    """From the local midnight before an hour to the next."""
    midnight = datetime.combine(clock.local(hour + TIME_TOLERANCE).date(), time())
    return clock.hour(midnight), clock.hour(midnight + timedelta(days=1))


def first_on_days(clock: Clock, days: tuple[Weekday, ...], first: float, last: float) -> float | None:
    """The first hour of a span that lies on one of the days. No days means any."""
    while first <= last + TIME_TOLERANCE / 2:
        if not days or clock.weekday(first) in days:
            return first
        first = day_around(clock, first)[1]
    return None


def last_on_days(clock: Clock, days: tuple[Weekday, ...], first: float, last: float) -> float | None:
    """As `first_on_days`, from the other end. A day ends with its last minute."""
    while last >= first - TIME_TOLERANCE / 2:
        if not days or clock.weekday(last) in days:
            return last
        last = day_around(clock, last)[0] - MINUTE
    return None


def next_departure(network: Network, lane: TransportLane, ready: float) -> float | None:
    """None if it would not arrive by the horizon."""
    return first_on_days(network.clock, lane.start_days, max(0.0, ready), network.horizon - lane.time)


def last_departure(network: Network, lane: TransportLane, arrive_by: float) -> float | None:
    """None if it would have had to leave before hour 0."""
    return last_on_days(network.clock, lane.start_days, 0.0, min(arrive_by, network.horizon) - lane.time)


def next_arrival(network: Network, offer: SupplierOffer, not_before: float = 0.0) -> float | None:
    """Of what is ordered at hour 0 or later. None if that is after the horizon."""
    first = max(not_before, network.earliest_arrival(offer))
    return first_on_days(network.clock, offer.delivery_days, first, network.horizon)


def last_arrival(network: Network, offer: SupplierOffer, by: float) -> float | None:
    """None if the supplier cannot deliver by then."""
    first = network.earliest_arrival(offer)
    return last_on_days(network.clock, offer.delivery_days, first, min(by, network.horizon))
