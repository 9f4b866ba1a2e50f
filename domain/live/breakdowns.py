"""What a new downtime does to the plan at once: work that it interrupts pauses, and the rest makes way."""

from collections.abc import Iterable, Iterator

from domain.live.conflict_resolution import ConflictResolver
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.live.opening_stock import correct_opening_stock
from domain.live.progress import has_started, known_until
from domain.live.rescheduling import PUSH, Rescheduler
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Downtime
from domain.rules.findings import Violation
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import with_following_hold

_MAX_PUSHES = 200  # the conflicts that are left then wait for a repair


def interrupts_work(schedule: Schedule, row: Downtime) -> bool:
    """Whether a downtime should pause work, if nobody has said.

    A plain one-off stop does if it meets a campaign that has started, or if it begins inside a planned run
    and is no longer than that run. Any other is known early enough to plan around.
    """
    if row.repeat or row.family or row.overtime_cost:
        return False
    network = schedule.network
    start, end = network.clock.hour(row.start) + TIME_TOLERANCE, network.clock.hour(row.end) - TIME_TOLERANCE
    for campaign in (c for c in schedule.on_facility[row.facility] if c.routing.can_pause):
        if has_started(network, campaign):
            finish = schedule.placement(campaign.name).occupations[row.facility].finish
            interrupted = start < finish and end > known_until(network, campaign)
        else:
            begins_inside = campaign.start + 2 * TIME_TOLERANCE < start < campaign.end
            interrupted = begins_inside and not campaign.fixed and end - start <= campaign.working_hours
        if interrupted:
            return True
    return False


def pause_interrupted_work(model: LiveModel) -> None:
    """Lets the downtimes that an export has brought pause, as `add_downtime` would. Nothing is moved."""
    rows = model.network.tables.downtimes
    pausing = {row for row in rows if row.pauses}
    for row in sorted(rows, key=lambda row: model.network.clock.hour(row.start)):
        twin = row.model_copy(update={"pauses": True})
        if not row.pauses and (twin in pausing or interrupts_work(model.schedule, row)):
            model.edit_row(row_edit("downtimes", row, None if twin in pausing else twin))
            pausing.add(twin)


def change_downtime(model: LiveModel, old: Downtime | None, new: Downtime | None) -> None:
    """Adds or removes a downtime, and displaces the planned campaigns that no longer fit."""
    row = new or old
    assert row
    known, before = set(map(_identity, model.conflicts)), list(model.schedule.on_facility[row.facility])
    model.edit_row(row_edit("downtimes", old, new))
    if not row.pauses:
        _move_to_free_slots(model, known)
        return
    after = [model.schedule.campaigns[campaign.name] for campaign in before]
    for was, now in zip(before, after, strict=True):
        _take_back(model, was, now)
    paused = [
        now
        for was, now in zip(before, after, strict=True)
        if now.end > was.end + TIME_TOLERANCE
        and (now.fixed or now.calendar.next_open(now.start) == now.start)
    ]
    # Listed as displaced, they have a repair look for something better than waiting.
    for campaign in paused:
        model.displaced.setdefault(campaign.name, Assignment.of(campaign.campaign))
    _push_successors(model, known, [campaign.name for campaign in paused[:1] if not row.repeat])


def _take_back(model: LiveModel, was: TimedCampaign, now: TimedCampaign) -> None:
    """A pause that began before hour 0 undoes batches that the roll took as finished."""
    correct_opening_stock(model, was, now)
    undone = range(*(campaign.batches_done_by(-2 * TIME_TOLERANCE) + 1 for campaign in (now, was)))
    for row in model.network.started[now.name]:
        if row.batch in undone and row.state == "finished":
            model.edit_row(row_edit("batches", row, row.model_copy(update={"state": "started"})))


def _identity(conflict: Violation) -> object:
    return conflict.rule, conflict.campaigns, conflict.facility, conflict.hour


def _new_clashes(model: LiveModel, known: set[object]) -> Iterator[Violation]:
    return (c for c in model.conflicts if not (c.product or c.store) and _identity(c) not in known)


def _move_to_free_slots(model: LiveModel, known: set[object]) -> None:
    """Each campaign goes to its next free start, or out of the plan if there is none."""
    done = set(model.network.fixed)
    while names := {name for clash in _new_clashes(model, known) for name in clash.campaigns} - done:
        campaign = min((model.schedule.campaigns[name] for name in names), key=lambda timed: timed.order)
        name, assignment = campaign.name, model.campaigns[campaign.name]
        done.add(name)
        model.displaced.setdefault(name, assignment)
        campaign = with_following_hold(model.schedule, campaign)
        model.put(name, None)
        if (start := Slots(model.schedule, campaign).earliest(campaign.start)) is not None:
            model.put(name, Assignment.of(campaign.at(start).campaign))


def _push_successors(model: LiveModel, known: set[object], interrupted: Iterable[str]) -> None:
    """A right shift: campaigns keep their order, so that a short stop stays a short delay."""
    origins, mover = model.campaigns.copy(), Rescheduler(model, PUSH, model.network.plants)
    mover.pinned.update(model.network.fixed, interrupted)
    resolver = ConflictResolver(mover)
    while mover.moves.total() < _MAX_PUSHES and any(map(resolver.resolve, _new_clashes(model, known))):
        pass
    for name in mover.moves:
        model.displaced.setdefault(name, origins[name])
