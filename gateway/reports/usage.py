"""How much the plan uses each facility and each resource, between hour 0 and the horizon."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.plan import Plan
from domain.rules import Occupation, Verdict

Span = tuple[float, float]


class FacilityUse(NamedTuple):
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


class ResourceUse(NamedTuple):
    resource: str
    capacity: float
    peak: float
    available_unit_hours: float
    used_unit_hours: float
    utilisation: float


def facility_use(network: Network, verdict: Verdict) -> list[FacilityUse]:
    held = Groups((occupation.facility, occupation) for occupation in verdict.occupations)
    return [_facility_use(network, facility, held[facility]) for facility in network.facilities]


def _facility_use(network: Network, facility: str, held: tuple[Occupation, ...]) -> FacilityUse:
    def hours(spans: Iterable[Span]) -> float:
        return _covered(spans, network.horizon)

    stops = [(stop.start, stop.end) for stop in network.stops[facility]]
    whole = [(o.begin, o.finish) for o in held]
    occupied, closed = hours(whole), hours(stops)
    prepared = hours((o.begin + o.changeover, o.finish - o.shutdown) for o in held)
    running = hours((o.begin + o.changeover + o.setup, o.finish - o.shutdown - o.cleanup) for o in held)
    overtime = occupied + closed - hours(whole + stops)
    changes = [(o.changeover_row, o.begin + o.changeover) for o in held]
    changes += [(o.shutdown_row, o.finish) for o in held]
    available = network.horizon - closed
    return FacilityUse(
        facility=facility,
        plant=network.facilities[facility].plant,
        campaigns=len(held),
        available_hours=available,
        running_hours=running,
        setup_and_cleanup_hours=prepared - running,
        changeovers=sum(1 for row, end in changes if row and (row.time or row.cost) and end >= 0),
        changeover_hours=occupied - prepared,
        overtime_hours=overtime,
        utilisation=occupied / (available + overtime) if occupied else 0.0,
    )


def _covered(spans: Iterable[Span], horizon: float) -> float:
    total = reached = 0.0
    for start, end in sorted(spans):
        if (end := min(end, horizon)) > reached:
            total += max(0.0, end - max(start, reached))
            reached = end
    return total


def resource_use(network: Network, plan: Plan, verdict: Verdict) -> list[ResourceUse]:
    holds = Groups(
        (use.resource, (max(0.0, run.start), min(run.end, network.horizon), use.amount))
        for campaign in plan.campaigns
        if (run := verdict.runs.get(campaign.campaign)) and run.end > 0 and run.start < network.horizon
        for use in network.resource_use[campaign.routing]
    )
    uses = []
    for name, row in network.resources.items():
        used = sum((end - start) * amount for start, end, amount in holds[name])
        available = _available(network, name)
        share = used / available if available else 0.0
        uses.append(ResourceUse(name, row.capacity, _peak(holds[name]), available, used, share))
    return uses


def _peak(holds: tuple[tuple[float, float, float], ...]) -> float:
    changes = [(start, amount) for start, _, amount in holds]
    changes += [(end - TIME_TOLERANCE, -amount) for _, end, amount in holds]
    level = 0.0
    return max([level := level + change for _, change in sorted(changes)], default=0.0)


def _available(network: Network, resource: str) -> float:
    usual = network.resources[resource].capacity
    edges = [(0.0, 0, usual), (network.horizon, 0, usual)]
    for limit in network.limits[resource]:
        edges += [
            (max(0.0, limit.start), 1, limit.capacity),
            (min(limit.end, network.horizon), -1, limit.capacity),
        ]
    in_force: Counter[float] = Counter()
    total = 0.0
    for (hour, change, capacity), (until, _, _) in pairwise(sorted(edges)):
        in_force[capacity] += change
        total += (until - hour) * min(+in_force, default=usual)
    return total
