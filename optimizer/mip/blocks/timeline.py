"""Lays a line's blocks over its calendar: which block may use which open time, in the order of time."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network, Stop
from domain.rules.timing import TimedCampaign
from optimizer.mip.blocks.lines import Facilities, facilities_of, longest_switch


class TimeWindow(NamedTuple):
    """The hours within which something must lie."""

    opens: float
    closes: float

    @property
    def hours(self) -> float:
        return self.closes - self.opens


class Stretch(NamedTuple):
    """The part of one opening between downtimes and fixed campaigns that one period's block may use."""

    opening: int
    period: int
    period_start: float
    window: TimeWindow
    # A fixed campaign's setup or cleanup may reach into the window. Unused steps then give way this far.
    idle_window: TimeWindow


class FixedSlot(NamedTuple):
    """A fixed campaign, and the open time around it."""

    campaign: TimedCampaign
    window: TimeWindow


Item = Stretch | FixedSlot | Stop


def timeline(network: Network, facilities: Facilities, ends: list[float]) -> list[Item]:
    """Of the downtimes it lists those with a family. Those with an overtime cost count as closed."""
    stops = [stop for name in facilities for stop in network.stops[name]]
    timed = (TimedCampaign(network, campaign) for campaign in network.fixed.values())
    fixed = [campaign for campaign in timed if facilities_of(campaign.routing) == facilities]
    reach = longest_switch(network, facilities)
    reach += max((c.routing.setup_time + c.routing.cleanup_time for c in fixed), default=0.0)
    obstacles: list[Stop | TimedCampaign] = [*(s for s in stops if s.family or s.end > s.start), *fixed]
    items: list[Item] = []
    starts, lead, free_from = [0.0, *ends[:-1]], network.settings.block_lead, 0.0
    for number, obstacle in enumerate([*sorted(obstacles, key=lambda obstacle: obstacle.start), None]):
        opening = TimeWindow(free_from, min(obstacle.start if obstacle else math.inf, network.horizon))
        for period in range(bisect_right(ends, opening.opens), bisect_left(starts, opening.closes + lead)):
            start = starts[period]
            window = TimeWindow(max(opening.opens, start - lead), min(opening.closes, ends[period]))
            if window.hours > TIME_TOLERANCE:
                items.append(Stretch(number, period, start, window, _idle_window(window, fixed, reach)))
        if isinstance(obstacle, TimedCampaign):
            items.append(FixedSlot(obstacle, _room_around(obstacle, stops, reach)))
        elif obstacle and obstacle.family:
            items.append(obstacle)
        free_from = max(free_from, obstacle.end if obstacle else 0.0)
    return items


def _idle_window(window: TimeWindow, fixed: list[TimedCampaign], reach: float) -> TimeWindow:
    later = (c.start - reach for c in fixed if c.start >= window.closes)
    earlier = (c.end + reach for c in fixed if c.end <= window.opens)
    return TimeWindow(min([window.opens, *later]), max([window.closes, *earlier]))


def _room_around(campaign: TimedCampaign, stops: list[Stop], reach: float) -> TimeWindow:
    closed = [stop for stop in stops if not stop.overtime_cost and stop.end > stop.start]
    return TimeWindow(
        max([campaign.start - reach, *(stop.end for stop in closed if stop.start < campaign.start)]),
        min([campaign.end + reach, *(stop.start for stop in closed if stop.start > campaign.start)]),
    )
