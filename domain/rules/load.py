"""Follows the use of one resource through time."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.timing import TimedCampaign


class Load(NamedTuple):
    """A span in which neither the use nor the capacity changes."""

    start: float
    end: float
    held: dict[str, float]  # by campaign
    used: float
    capacity: float


def amount_used(network: Network, routing: str, resource: str) -> float:
    return sum([use.amount for use in network.resource_use[routing] if use.resource == resource])


def follow_load(network: Network, resource: str, campaigns: Iterable[TimedCampaign]) -> Iterator[Load]:
    held: dict[str, float] = {}
    limits: dict[str, float] = {}
    changes: list[tuple[float, bool, bool, str, float]] = []
    for campaign in campaigns:
        amount = amount_used(network, campaign.routing.routing, resource)
        for start, end in campaign.calendar.open_spans(campaign.start, campaign.end) if amount else ():
            changes += [(start, False, True, campaign.name, amount), (end, True, True, campaign.name, amount)]
    for number, limit in enumerate(network.limits[resource]):
        changes += [(limit.start, False, False, str(number), limit.capacity)]
        changes += [(limit.end, True, False, str(number), limit.capacity)]
    changes += [(0.0, True, False, "", 0.0), (network.horizon, True, False, "", 0.0)]  # covers idle ends
    changes.sort()
    usual = network.resources[resource].capacity
    for (hour, ends, is_campaign, name, amount), following in pairwise(changes):
        active = held if is_campaign else limits
        if ends:
            active.pop(name, None)
        else:
            active[name] = amount
        if following[0] - hour > TIME_TOLERANCE:
            capacity = min(limits.values()) if limits else usual
            yield Load(hour, following[0], held.copy(), sum(held.values()), capacity)
