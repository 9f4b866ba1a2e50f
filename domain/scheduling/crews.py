"""The resources that setups and cleaning hold, whose use depends on a campaign's neighbours."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from operator import attrgetter
from typing import NamedTuple

from domain.model.calendar import Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.findings import quantity_tolerance
from domain.rules.load import spans_of_use
from domain.rules.placement import Placement
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign


class CrewClash(NamedTuple):
    """A span in which a campaign wants a resource, and the part of time that others leave too little."""

    resource: str
    wanted: Span
    busy: Span


def crews_of(network: Network, routing: str) -> list[str]:
    uses = network.resource_use[routing]
    return list(dict.fromkeys(use.resource for use in uses if use.amount and use.during != "run"))


def crew_clashes(
    schedule: Schedule,
    campaign: TimedCampaign,
    placed: dict[TimedCampaign, Placement],
    gives_way: Callable[[TimedCampaign], bool],
    resources: Collection[str],
) -> Iterator[CrewClash]:
    """Of one of the `placed` campaigns, whose placements count instead of those in the schedule."""
    network, placements = schedule.network, {other.name: placement for other, placement in placed.items()}
    for resource in resources:
        spans = {c: list(spans_of_use(network, resource, c, placements.__getitem__)) for c in placed}
        beside = [span for other in placed if other is not campaign for span in spans[other]]
        loads = schedule.load(resource)
        for start, end, amount in spans[campaign]:
            for load in loads[bisect_right(loads, start + TIME_TOLERANCE, key=attrgetter("end")) :]:
                if load.start >= end - TIME_TOLERANCE:
                    break
                first, last = max(start, load.start), min(end, load.end)
                near = [span for span in beside if min(last, span[1]) - max(first, span[0]) > TIME_TOLERANCE]
                others = (
                    n for n in load.held if n not in placements and not gives_way(schedule.campaigns[n])
                )
                room = load.capacity + quantity_tolerance(load.capacity) - amount
                room -= sum(load.held[name] for name in others)
                if room < 0:
                    yield CrewClash(resource, (start, end), (load.start, load.end))
                elif sum(span[2] for span in near) > room:
                    busy = max(span[0] for span in near), min(span[1] for span in near)
                    yield CrewClash(resource, (start, end), busy)
