"""Keeps a running campaign's remaining times when a roll passes a downtime that has paused it.

The rules ignore downtimes that lie wholly before hour 0, so the campaign's start moves on by the hours lost.
Where a past yield still matters, to a release or a hold, its cycles are stretched instead.
"""

from itertools import pairwise

from domain.live import LiveModel
from domain.live.as_run import own_routing
from domain.live.rows import row_edit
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
    if not (campaign.calendar.closed and is_past(campaign.start, cut)) or _needs_its_past(campaign, cut):
        return campaign.start
    stops = [stop for at in campaign.routing.facilities for stop in network.stops[at] if stop.pauses]
    if all(_lasts_to(stop, cut) for stop in stops):
        return campaign.start
    off_shift = network.replace(downtimes=()).calendar(campaign.routing).closed
    remaining = Calendar([*off_shift, *(stop[:2] for stop in stops if _lasts_to(stop, cut))])
    done = campaign.calendar.working_hours(campaign.start, cut)
    lost = remaining.working_hours(campaign.start, cut) - done
    return remaining.after(campaign.start, lost) if lost > TIME_TOLERANCE else campaign.start


def _needs_its_past(campaign: TimedCampaign, cut: float) -> bool:
    past = [hour for hour in campaign.yield_times if is_past(hour, cut)]
    is_holding = campaign.hold > 0 and is_past(campaign.end, cut)
    return is_holding or bool(past and not is_past(past[-1] + campaign.release_time, cut))


def keep_past_yields(model: LiveModel, before: Schedule, cut: float) -> None:
    """Stretches the cycles of each rolled campaign whose start has stayed although a pause has passed."""
    for name in sorted(model.network.fixed.keys() & before.campaigns.keys()):
        was, now = before.campaigns[name], model.schedule.campaigns[name]
        if not _needs_its_past(was, cut) or was.end - cut - now.end <= TIME_TOLERANCE:
            continue
        routing, worked = now.routing, now.calendar.working_hours
        stretched = max(len(routing.first_cycles), was.batches_done_by(cut) + 1)
        bounds = [worked(now.start, hour - cut) - routing.flow_time for hour in was.yield_times[:stretched]]
        for batch, hour in enumerate(was.batch_starts[1 : stretched + 1]):
            if not is_past(hour, cut):  # it has yet to draw
                bounds[batch] = max(bounds[batch], worked(now.start, hour - cut))
        by_size = routing.time_by_size(now.batch_size)
        cycles = tuple(end - start - by_size for start, end in pairwise([0.0, *bounds]))
        own = own_routing(model, name)
        model.edit_row(row_edit("routings", own, own.model_copy(update={"first_cycles": cycles})))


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
