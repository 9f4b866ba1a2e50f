"""Carries out a change of a campaign on the model. Whether it may stand is judged afterwards."""

import math
from itertools import count

from msgspec.structs import replace

from domain.live.changes import Add, CampaignChange, Cancel, Fix, Move, Reroute, Resize, Split, Unfix
from domain.live.edit import Assignment
from domain.live.errors import ChangeError, RuleViolationError, hour_of, require_known
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.network import Network
from domain.model.tables import FixedCampaign
from domain.model.validation import MAX_BATCHES
from domain.rules.findings import Violation
from domain.scheduling.availability import draft
from domain.scheduling.slots import Slots


def change_campaign(model: LiveModel, change: CampaignChange) -> str:
    """Returns the campaign whose start a refusal should advise on."""
    if isinstance(change, Add):
        return _add(model, change)
    name, network = change.campaign, model.network
    require_known("campaign", name, model.campaigns)
    assignment = model.campaigns[name]
    if name in network.fixed and not isinstance(change, Fix | Unfix):
        raise RuleViolationError(
            [Violation("fixed", f"Campaign {name} is fixed; unfix it first.", (name,))], name
        )
    if isinstance(change, Unfix) and (
        network.started[name] or network.routings[assignment.routing].as_run_of
    ):
        message = f"Campaign {name} has started; report what happens to it as an actual."
        raise RuleViolationError([Violation("fixed", message, (name,))], name)
    model.displaced.pop(name, None)
    match change:
        case Move():
            model.put(name, replace(assignment, start_hour=hour_of(network, "start_hour", change.start_hour)))
        case Reroute():
            model.put(name, _rerouted(network, assignment, change))
        case Resize():
            model.put(name, replace(assignment, batches=_batches(change.batches)))
        case Split():
            return _split(model, assignment, change)
        case Cancel():
            model.put(name, None)
        case Fix() if name not in network.fixed:
            row = FixedCampaign(
                campaign=name,
                routing=assignment.routing,
                start=assignment.start_hour,
                batches=assignment.batches,
            )
            model.edit_row(row_edit("fixed", None, row))
        case Unfix() if name in network.fixed:
            row = next(row for row in network.tables.fixed if row.campaign == name)
            model.edit_row(row_edit("fixed", row, None))
    return name


def equal_batches(network: Network, assignment: Assignment, routing: str) -> int:
    """The fewest batches on another routing of the process that make at least as much."""
    old, new = network.routings[assignment.routing], network.routings[routing]
    return max(new.fewest_batches, math.ceil(assignment.batches * old.batch_size / new.batch_size - 1e-9))


def unused_name(model: LiveModel, stem: str) -> str:
    names = (f"{stem}-{number}" for number in count(2))
    return next(name for name in names if not _is_taken(model, name))


def _is_taken(model: LiveModel, name: str) -> bool:
    return name in model.campaigns or name in model.displaced or name in model.network.closed


def _batches(batches: int) -> int:
    if not isinstance(batches, int) or not 1 <= batches <= MAX_BATCHES:
        raise ChangeError(f"batches is {batches!r}; give a whole number from 1 to {MAX_BATCHES:,}.")
    return batches


def _new_name(model: LiveModel, given: str | None, stem: str) -> str:
    if given is None:
        return unused_name(model, stem)
    if not given or given != given.strip() or not given.isprintable():
        raise ChangeError(f"{given!r} cannot name a campaign: use printable text without outer spaces.")
    if _is_taken(model, given):
        raise ChangeError(f"There is already a campaign called {given!r}.")
    return given


def _add(model: LiveModel, change: Add) -> str:
    require_known("routing", change.routing, model.network.routings)
    name = _new_name(model, change.campaign, "added")
    start = hour_of(model.network, "start_hour", change.start_hour)
    model.put(name, Assignment(change.routing, start, _batches(change.batches)))
    return name


def _rerouted(network: Network, assignment: Assignment, change: Reroute) -> Assignment:
    require_known("routing", change.routing, network.routings)
    if network.routings[change.routing].process != network.routings[assignment.routing].process:
        raise ChangeError(
            f"Routing {change.routing!r} is not for the process of campaign {change.campaign!r}."
        )
    start = (
        assignment.start_hour
        if change.start_hour is None
        else hour_of(network, "start_hour", change.start_hour)
    )
    batches = equal_batches(network, assignment, change.routing) if change.batches is None else change.batches
    return Assignment(change.routing, start, _batches(batches))


def _split(model: LiveModel, assignment: Assignment, change: Split) -> str:
    network, rest = model.network, assignment.batches - _batches(change.batches)
    if rest < 1:
        raise ChangeError(
            f"Campaign {change.campaign!r} has {assignment.batches} batches; a split must keep fewer."
        )
    name = _new_name(model, change.new_campaign, change.campaign)
    model.put(change.campaign, replace(assignment, batches=change.batches))
    if change.start_hour is None:
        end = model.schedule.campaigns[change.campaign].end
        free = Slots(model.schedule, draft(network, name, assignment.routing, rest)).earliest(end)
        start = end if free is None else free
    else:
        start = hour_of(network, "start_hour", change.start_hour)
    model.put(name, Assignment(assignment.routing, start, rest))
    return name
