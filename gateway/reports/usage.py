"""How much the plan uses each facility, resource and store, between hour 0 and the horizon."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from domain.figures import changeover_total
from domain.model.calendar import Calendar, Span
from domain.model.network import Network
from domain.rules.schedule import Schedule
from domain.rules.storage import room_of, settled, store_use


class FacilityUse(NamedTuple):
    """A row of facility_load.csv. The hours in which a campaign stands still count as no kind of work."""

    facility: str
    plant: str
    campaigns: int
    available_hours: float
    running_hours: float
    setup_and_cleanup_hours: float
    changeovers: int
    changeover_hours: float
    overtime_hours: float
    utilisation: float
    hold_hours: float


class ResourceLoad(NamedTuple):
    """A row of resource_load.csv."""

    resource: str
    capacity: float
    peak: float
    available_unit_hours: float
    used_unit_hours: float
    utilisation: float


class StoreLoad(NamedTuple):
    """A row of store_load.csv. A store with tanks counts whole tanks, any other the products' space."""

    store: str
    counted_in: str
    capacity: float
    peak: float
    mean: float
    utilisation: float


def closed_time(network: Network, facility: str) -> list[Span]:
    """When a facility with a calendar is closed, from hour 0 to the horizon."""
    if facility not in network.calendar_names:
        return []
    closed = network.opening_hours((facility,)).closed
    return [(max(0.0, a), min(b, network.horizon)) for a, b in closed if b > 0 and a < network.horizon]


def facility_use(schedule: Schedule) -> list[FacilityUse]:
    return [_facility_use(schedule, facility) for facility in schedule.network.facilities]


def _facility_use(schedule: Schedule, facility: str) -> FacilityUse:
    network = schedule.network

    def hours(spans: Iterable[Span]) -> float:
        return network.horizon - Calendar(spans).working_hours(0.0, network.horizon)

    held, whole, prepared, running, holding = [], [], [], [], []
    for campaign in schedule.on_facility[facility]:
        placement = schedule.placement(campaign.name)
        worked = network.opening_hours(campaign.routing.facilities).open_spans
        held.append(placement.occupations[facility])
        whole += worked(held[-1].begin, held[-1].finish)
        prepared += worked(placement.setup_start, placement.cleanup_end)
        running += worked(campaign.start, campaign.end)
        holding += worked(campaign.end, campaign.emptied) if campaign.hold else []
    stops = [(stop.start, stop.end) for stop in network.stops[facility]] + closed_time(network, facility)
    occupied, available = hours(whole), network.horizon - hours(stops)
    overtime = max(0.0, occupied + hours(stops) - hours(whole + stops))
    changeovers = changeover_total(schedule, held)
    return FacilityUse(
        facility=facility,
        plant=network.facilities[facility].plant,
        campaigns=len(held),
        available_hours=available,
        running_hours=hours(running),
        setup_and_cleanup_hours=hours(prepared) - hours(running + holding),
        changeovers=changeovers.number,
        changeover_hours=changeovers.hours,
        overtime_hours=overtime,
        utilisation=occupied / (available + overtime) if occupied else 0.0,
        hold_hours=hours(holding),
    )


def resource_load(schedule: Schedule) -> list[ResourceLoad]:
    network, loads = schedule.network, []
    for name, row in network.resources.items():
        spans = [(min(s.end, network.horizon) - max(0.0, s.start), s) for s in schedule.load(name)]
        spans = [(hours, span) for hours, span in spans if hours > 0]
        used = sum(hours * span.used for hours, span in spans)
        available = sum(hours * span.capacity for hours, span in spans)
        peak = max((span.used for _, span in spans), default=0.0)
        loads.append(
            ResourceLoad(name, row.capacity, peak, available, used, used / available if available else 0.0)
        )
    return loads


def store_load(schedule: Schedule) -> list[StoreLoad]:
    horizon, loads = schedule.network.horizon, []
    for name, row in schedule.network.stores.items():
        steps = [(max(0.0, hour), use) for hour, use in settled(store_use(schedule, name)) if hour <= horizon]
        mean = (
            sum(use * (until - hour) for (hour, use), (until, _) in pairwise([*steps, (horizon, 0.0)]))
            / horizon
        )
        peak, room = max((use for _, use in steps), default=0.0), room_of(row)
        unit = "space" if row.tanks is None else "tanks"
        loads.append(StoreLoad(name, unit, room, peak, mean, mean / room if room else 0.0))
    return loads
