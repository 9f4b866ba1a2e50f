"""Follows the use of one resource through time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.placement import Placement
from domain.rules.timing import TimedCampaign


class Load(NamedTuple):
    """A span in which neither the use nor the capacity changes."""

    start: float
    end: float
    held: dict[str, float]  # by campaign
    used: float
    capacity: float


def amount_used(network: Network, routing: str, resource: str, during: str = "run") -> float:
    """What a routing holds during its `run`, or during the `setup` and cleaning around it."""
    uses = network.resource_use[routing]
    return sum([use.amount for use in uses if use.resource == resource and use.during in (during, "all")])


def spans_of_use(
    network: Network, resource: str, campaign: TimedCampaign, placement_of: Callable[[str], Placement] | None
) -> Iterator[tuple[float, float, float]]:
    """(start, end, amount) of each open span in which it is held. Setups need `placement_of`."""
    routing = campaign.routing.routing
    spans = [(campaign.start, campaign.end, amount_used(network, routing, resource))]
    if placement_of and (around := amount_used(network, routing, resource, "setup")):
        placement = placement_of(campaign.name)
        spans += [(placement.begin, campaign.start, around), (campaign.emptied, placement.finish, around)]
    for start, end, amount in spans:
        for span in campaign.calendar.open_spans(start, end) if amount else ():
            yield *span, amount


def follow_load(
    network: Network,
    resource: str,
    campaigns: Iterable[TimedCampaign],
    placement_of: Callable[[str], Placement] | None = None,
) -> Iterator[Load]:
    held: dict[str, float] = {}
    limits: dict[str, float] = {}
    changes: list[tuple[float, bool, bool, str, float]] = []
    for campaign in campaigns:
        for start, end, amount in spans_of_use(network, resource, campaign, placement_of):
            changes += [(start, True, True, campaign.name, amount), (end, False, True, campaign.name, amount)]
    for number, limit in enumerate(network.limits[resource]):
        if limit.end > limit.start:
            changes += [(limit.start, True, False, str(number), limit.capacity)]
            changes += [(limit.end, False, False, str(number), limit.capacity)]
    changes += [(0.0, False, False, "", 0.0), (network.horizon, False, False, "", 0.0)]  # covers idle ends
    changes.sort()
    usual = network.resources[resource].capacity
    for (hour, begins, is_campaign, name, amount), following in pairwise(changes):
        active = held if is_campaign else limits
        if begins:
            active[name] = amount
        else:
            active.pop(name, None)
        if following[0] - hour > TIME_TOLERANCE:
            capacity = min(limits.values()) if limits else usual
            yield Load(hour, following[0], held.copy(), sum(held.values()), capacity)
