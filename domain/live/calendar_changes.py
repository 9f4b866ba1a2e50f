"""A calendar also applies before hour 0, so a change of it would rewrite how far running campaigns are."""

from collections.abc import Iterable

from msgspec.structs import replace

from domain.live.as_run import fix_at
from domain.live.model import LiveModel
from domain.live.opening_stock import correct_opening_stock
from domain.model.clock import TIME_TOLERANCE
from domain.rules.timing import TimedCampaign


def running_campaigns(model: LiveModel) -> list[TimedCampaign]:
    """To be taken before the change."""
    return [c for c in model.schedule.campaigns.values() if c.fixed and c.start < -TIME_TOLERANCE]


def keep_progress(model: LiveModel, running: Iterable[TimedCampaign]) -> None:
    """Gives each the start with which as much of its work is done at hour 0 as before the change."""
    for was in running:
        if not (now := model.schedule.campaigns.get(was.name)):
            continue
        done = was.calendar.working_hours(was.start, 0.0)
        if abs(now.calendar.working_hours(now.start, 0.0) - done) > TIME_TOLERANCE:
            start = now.calendar.before(0.0, done)
            fix_at(model, was.name, replace(model.campaigns[was.name], start_hour=start))
        if now.calendar.closed != was.calendar.closed:
            correct_opening_stock(model, was, model.schedule.campaigns[was.name])
