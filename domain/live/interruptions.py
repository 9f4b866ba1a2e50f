"""Cuts a campaign short or moves it, fixed or not, and keeps the tables that describe it in step."""

import math

from domain.live.as_run import fix_at, own_routing, planned_routing, rows_about
from domain.live.campaign_changes import unused_name
from domain.live.closed_campaigns import closing_record
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.live.opening_stock import correct_opening_stock
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import Violation
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign


def reassign(model: LiveModel, campaign: TimedCampaign, assignment: Assignment | None) -> None:
    """Replaces or removes a campaign. What a fixed one drew for a batch that it gives up is stock again."""
    name = campaign.name
    if not campaign.fixed:
        model.put(name, assignment)
        return
    kept = assignment.batches if assignment and assignment.start_hour == campaign.start else 0
    _close_batches(model, name, after=kept)
    if assignment:
        fix_at(model, name, assignment)
    else:
        _remove_fixed(model, name)
    correct_opening_stock(model, campaign, model.schedule.campaigns.get(name))


def batches_to_keep(schedule: Schedule, campaign: TimedCampaign, conflict: Violation) -> int:
    """How many of a campaign's first batches stay clear of a conflict that is not a shortage."""
    hour = conflict.hour or 0.0
    done = campaign.batches_done_by(hour)
    if conflict.rule == "mandate":
        each = campaign.yielded(conflict.product) / campaign.batches
        return max(0, done - math.ceil(conflict.amount / each - 1e-9)) if each else campaign.batches
    if done == campaign.batches and conflict.facility:  # only its cleanup or shutdown is in the way
        finish = schedule.placement(campaign.name).occupations[conflict.facility].finish
        calendar = campaign.calendar
        return campaign.batches_done_by(
            calendar.before(hour, calendar.working_hours(campaign.emptied, finish))
        )
    return done


def add_remainder(model: LiveModel, head: TimedCampaign, batches: int) -> TimedCampaign | None:
    """A new campaign for the batches that were cut off, directly after those that were kept.

    It is fixed if it is too small for its routing, or begins in a frozen zone.
    """
    network, routing = model.network, planned_routing(model.network, head.routing)
    if not routing:
        return None
    name, size = (
        unused_name(model, head.name),
        None if head.batch_size == routing.batch_size else head.batch_size,
    )
    rest = Assignment(routing.routing, max(0.0, head.end), batches, size, head.hold)
    allowed = routing.fewest_batches <= batches <= (routing.max_batches or batches)
    allowed &= routing.smallest_batch <= head.batch_size <= routing.batch_size
    if head.fixed and (not allowed or rest.start_hour < network.frozen_until(routing.process)):
        fix_at(model, name, rest)
    else:
        model.put(name, rest)
    return model.schedule.campaigns[name]


def release_facilities(model: LiveModel, campaign: TimedCampaign, conflict: Violation) -> bool:
    """For a campaign that is finished, but whose cleanup or shutdown is in the way: the stop covers those."""
    if not conflict.facility:
        return False
    placement = model.schedule.placement(campaign.name)
    if placement.occupations[conflict.facility].shutdown and campaign.end < -TIME_TOLERANCE:
        _close(model, campaign)
    elif placement.cleanup_end > max(campaign.emptied, conflict.hour or 0.0) + TIME_TOLERANCE:
        own = own_routing(model, campaign.name)
        model.edit_row(row_edit("routings", own, own.model_copy(update={"cleanup_time": 0.0})))
    else:
        return False
    return True


def _close(model: LiveModel, campaign: TimedCampaign) -> None:
    """Takes a campaign whose output is all in the initial stock out of the plan, as a roll would."""
    network, routing = model.network, campaign.routing
    model.edit_row(row_edit("closed_campaigns", None, closing_record(model.schedule, campaign.name)))
    for row in (network.facilities[name] for name in routing.facilities):
        if row.matrix and row.initial_family != (family := network.family(routing.process, row.matrix)):
            model.edit_row(row_edit("facilities", row, row.model_copy(update={"initial_family": family})))
    _close_batches(model, campaign.name, after=0)
    _remove_fixed(model, campaign.name)
    for table, copied in rows_about(network, [routing] if routing.as_run_of else []):
        model.edit_row(row_edit(table, copied, None))


def _close_batches(model: LiveModel, name: str, after: int) -> None:
    """Their numbers are not given again."""
    for row in model.network.started[name]:
        if row.batch > after:
            model.edit_row(row_edit("batches", row, row.model_copy(update={"state": "closed"})))


def _remove_fixed(model: LiveModel, name: str) -> None:
    row = next(row for row in model.network.tables.fixed if row.campaign == name)
    model.edit_row(row_edit("fixed", row, None))
    model.put(name, None)
