"""The other places where a campaign could run."""

import heapq
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from domain.live.campaign_changes import equal_batches
from domain.live.edit import Assignment
from domain.model.clock import TIME_TOLERANCE
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import draft, latest_useful_start, material_ready
from domain.scheduling.slots import Slots

_MAX_ROUTINGS = 12  # a process can have 150
_STARTS_EACH_WAY = 4


class Alternative(NamedTuple):
    booking: Assignment
    delay: float  # how long it keeps a draw or a delivery waiting


def variants(schedule: Schedule, campaign: TimedCampaign) -> Iterator[TimedCampaign]:
    """The campaign on the plant's other routings for its process, the least busy first."""
    network, own = schedule.network, campaign.routing
    booking, plant = Assignment.of(campaign.campaign), network.plant_of(own.routing)
    others = [
        r for r in network.routings_of[own.process] if r is not own and network.plant_of(r.routing) == plant
    ]
    others.sort(key=lambda routing: max(len(schedule.on_facility[at]) for at in routing.facilities))
    for routing in others[:_MAX_ROUTINGS]:
        batches = equal_batches(network, booking, routing.routing)
        if batches <= (routing.max_batches or batches):
            yield draft(network, campaign.name, routing.routing, batches, campaign.start)


def free_options(
    schedule: Schedule, campaign: TimedCampaign, ready: float | None = None
) -> list[Alternative]:
    """The free slots on either side of where a campaign outside the schedule is wanted."""
    spare = material_ready(schedule, campaign)[0]
    ready = spare if ready is None else min(ready, spare)
    if math.isinf(ready):
        return []
    slots, needed = Slots(schedule, campaign), latest_useful_start(schedule, campaign)
    wanted = max(ready, min(campaign.start, needed))
    starts = [slots.earliest(wanted), slots.latest(wanted, ready)]
    if needed < math.inf and needed > wanted and starts[0] is not None and starts[0] < needed:
        starts.append(slots.latest(needed, starts[0]))
    return [
        Alternative(
            Assignment(campaign.routing.routing, start, campaign.batches),
            late if (late := start - needed) > TIME_TOLERANCE else 0.0,
        )
        for start in dict.fromkeys(starts)
        if start is not None
    ]


def nearby_starts(schedule: Schedule, campaign: TimedCampaign, others: list[float]) -> Iterator[float]:
    """Free starts for a campaign outside the schedule, and `others`, the nearest to its own first."""
    slots, stride = Slots(schedule, campaign), max(1.0, campaign.end - campaign.start)

    def distance(start: float) -> float:
        return abs(start - campaign.start)

    def walk(find: Callable[[float], float | None], hour: float, step: float) -> Iterator[float]:
        for _ in range(_STARTS_EACH_WAY):
            if math.isinf(hour) or (start := find(hour)) is None:
                return
            yield start
            hour = start + step

    ready, needed = material_ready(schedule, campaign)[0], latest_useful_start(schedule, campaign)
    later = {campaign.start, max(ready, campaign.start)}
    earlier = {campaign.start, min(needed, campaign.start)}
    return heapq.merge(
        *(walk(slots.latest, hour, -stride) for hour in sorted(earlier)),
        *(walk(slots.earliest, hour, stride) for hour in sorted(later)),
        sorted(others, key=distance),
        key=distance,
    )
