"""The rules between campaigns that run at the same time: overlap, resource and exclusion."""

from collections.abc import Iterator

from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import Findings, Violation, figure, quantity_tolerance
from domain.rules.schedule import Schedule

Span = tuple[float, float, str]


def _clashes(spans: list[Span]) -> Iterator[tuple[str, str, float, float]]:
    """Each pair of names whose spans overlap, with the start and length of the overlap."""
    spans.sort()
    for at, (_, end, name) in enumerate(spans, start=1):
        while at < len(spans) and spans[at][0] < end - TIME_TOLERANCE:
            later_start, later_end, other = spans[at]
            yield min(name, other), max(name, other), later_start, min(end, later_end) - later_start
            at += 1


def check_facility(schedule: Schedule, facility: str) -> Findings:
    held = [schedule.placement(c.name).occupations[facility] for c in schedule.on_facility[facility]]
    findings = Findings()
    for one, other, hour, hours in _clashes([(o.begin, o.finish, o.campaign) for o in held]):
        message = (
            f"Campaigns {one} and {other} both occupy {facility} "
            f"for {figure(hours)} hours from {schedule.network.clock.text(hour)}."
        )
        findings.violations.append(
            Violation("overlap", message, (one, other), facility, hour=hour, amount=hours)
        )
    return findings


def check_exclusions(schedule: Schedule, routing: str) -> Findings:
    """Each excluded pair is checked once, under the routing whose name comes first."""
    findings, own = Findings(), schedule.of_routing[routing]
    for rival in schedule.network.excluded[routing] if own else ():
        if rival < routing or not schedule.of_routing[rival]:
            continue
        spans = [(c.start, c.end, c.name) for c in (own | schedule.of_routing[rival]).values()]
        for one, other, hour, hours in _clashes(spans):
            if (one in own) != (other in own):
                message = (
                    f"Campaigns {one} and {other} run together for {figure(hours)} hours from "
                    f"{schedule.network.clock.text(hour)}, but {routing} and {rival} exclude each other."
                )
                findings.violations.append(
                    Violation("exclusion", message, (one, other), hour=hour, amount=hours)
                )
    return findings


def check_resource(schedule: Schedule, resource: str) -> Findings:
    findings = Findings()
    for hour, _, held, used, capacity in schedule.load(resource):
        if used > capacity + quantity_tolerance(capacity):
            names = tuple(sorted(held))
            message = (
                f"At {schedule.network.clock.text(hour)}, {resource} has a capacity of {figure(capacity)}, "
                f"but {figure(used)} is used by {', '.join(names)}."
            )
            findings.violations.append(
                Violation("resource", message, names, resource=resource, hour=hour, amount=used - capacity)
            )
    return findings
