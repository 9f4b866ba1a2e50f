"""Keeps a running campaign's remaining times when a roll passes a downtime that has paused it.

The rules ignore downtimes that lie wholly before hour 0, so the campaign's start moves on by the hours lost.
"""

from domain.model.calendar import Calendar
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network, Stop
from domain.model.tables import Downtime
from domain.rolling.balance import is_past
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign

_INSTANT = TIME_TOLERANCE / 10


def _lasts_to(stop: Stop, cut: float) -> bool:
    return stop.pauses and stop.end >= cut


def start_after_roll(network: Network, campaign: TimedCampaign, cut: float) -> float:
    """The start, in hours before the roll, with which as much work is done at the cut."""
    if not (campaign.calendar.closed and is_past(campaign.start, cut)):
        return campaign.start
    stops = (stop for at in campaign.routing.facilities for stop in network.stops[at])
    remaining = Calendar(stop[:2] for stop in stops if _lasts_to(stop, cut))
    done = campaign.calendar.working_hours(campaign.start, cut)
    lost = remaining.working_hours(campaign.start, cut) - done
    return remaining.after(campaign.start, lost) if lost > TIME_TOLERANCE else campaign.start


def boundary_pauses(schedule: Schedule, cut: float) -> list[Downtime]:
    """Pauses under a running campaign that end at the very cut, made to last an instant longer.

    Without one, a batch that ended as the pause began would end at hour 0, and be counted again.
    """
    return [
        Downtime(facility=facility, start=stop.start, end=cut + _INSTANT, pauses=True)
        for facility, stops in schedule.network.stops.items()
        for stop in stops
        if stop.pauses
        and stop.end == cut
        and any(is_past(c.start, cut) and c.end >= stop.start for c in schedule.on_facility[facility])
    ]
