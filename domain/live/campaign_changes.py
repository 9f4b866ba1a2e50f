"""Carries out a change of a campaign on the model. Whether it may stand is judged afterwards."""

import math
from itertools import count

from msgspec.structs import replace

from domain.live.changes import Add, CampaignChange, Cancel, Fix, Move, Reroute, Resize, Split, Unfix
from domain.live.edit import Assignment
from domain.live.errors import (
    ChangeError,
    RuleViolationError,
    hour_of,
    require_known,
    require_positive,
    require_within,
)
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.network import Network
from domain.model.tables import FixedCampaign
from domain.model.validation import MAX_BATCHES, MAX_HOURS
from domain.rules.findings import Violation
from domain.rules.timing import TimedCampaign
from domain.scheduling.sizing import size_for
from domain.scheduling.slots import Slots


def change_campaign(model: LiveModel, change: CampaignChange) -> str:
    """Returns the campaign whose start a refusal should advise on."""
    if isinstance(change, Add):
        return _add(model, change)
    name, network = change.campaign, model.network
    require_known("campaign", name, model.campaigns)
    assignment = model.campaigns[name]
    only_hold = isinstance(change, Resize) and change.batches is None and change.batch_size is None
    if name in network.fixed and not (only_hold or isinstance(change, Fix | Unfix)):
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
        case Resize(batches=None, batch_size=None, hold=None):
            raise ChangeError("A resize needs batches, batch_size or hold.")
        case Resize():
            batches = assignment.batches if change.batches is None else _batches(change.batches)
            model.put(name, _sized(network, replace(assignment, batches=batches), change))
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
                batch_size=assignment.batch_size,
            )
            model.edit_row(row_edit("fixed", None, row))
        case Unfix() if name in network.fixed:
            row = next(row for row in network.tables.fixed if row.campaign == name)
            model.edit_row(row_edit("fixed", row, None))
    return name


def equivalent(
    network: Network,
    assignment: Assignment,
    routing: str,
    batches: int | None = None,
    size: float | None = None,
) -> Assignment:
    """On another routing of the process: the fewest and smallest batches that make at least as much."""
    old, new = network.routings[assignment.routing], network.routings[routing]
    volume = assignment.batches * (assignment.batch_size or old.batch_size)
    needed = min(volume / (size or new.batch_size), MAX_BATCHES + 1)
    batches = batches or max(new.fewest_batches, math.ceil(needed - 1e-9))
    return replace(
        assignment, routing=routing, batches=batches, batch_size=size or size_for(new, volume, batches)
    )


def unused_name(model: LiveModel, stem: str) -> str:
    names = (f"{stem}-{number}" for number in count(2))
    return next(name for name in names if not _is_taken(model, name))


def _is_taken(model: LiveModel, name: str) -> bool:
    """By the plan, or by what has left it and may still be reported on."""
    network = model.network
    if name in model.campaigns or name in model.supplies or name in model.displaced or name in network.closed:
        return True
    return any(row.reference == name for row in network.tables.receipts + network.tables.booked_receipts)


def _batches(batches: int) -> int:
    if not isinstance(batches, int) or not 1 <= batches <= MAX_BATCHES:
        raise ChangeError(f"batches is {batches!r}; give a whole number from 1 to {MAX_BATCHES:,}.")
    return batches


def _sized(network: Network, assignment: Assignment, change: Add | Resize | Split | Reroute) -> Assignment:
    """With the batch size and the hold that a change gives."""
    if (size := change.batch_size) is not None:
        require_positive("batch_size", size)
        is_full = size == network.routings[assignment.routing].batch_size
        assignment = replace(assignment, batch_size=None if is_full else size)
    if change.hold is not None:
        require_within("hold", change.hold, 0, MAX_HOURS)
        assignment = replace(assignment, hold=change.hold)
    return assignment


def new_name(model: LiveModel, given: str | None, stem: str, kind: str = "campaign") -> str:
    if given is None:
        return unused_name(model, stem)
    if not given or given != given.strip() or not given.isprintable():
        raise ChangeError(f"{given!r} cannot name a {kind}: use printable text without outer spaces.")
    if _is_taken(model, given):
        taken_by = "shipment or purchase order" if given in model.supplies else "campaign"
        raise ChangeError(f"There is already a {taken_by} called {given!r}.")
    return given


def _add(model: LiveModel, change: Add) -> str:
    require_known("routing", change.routing, model.network.routings)
    name = new_name(model, change.campaign, "added")
    start = hour_of(model.network, "start_hour", change.start_hour)
    model.put(
        name, _sized(model.network, Assignment(change.routing, start, _batches(change.batches)), change)
    )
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
    if change.batch_size is not None:
        require_positive("batch_size", change.batch_size)
    batches = None if change.batches is None else _batches(change.batches)
    equal = equivalent(network, assignment, change.routing, batches, change.batch_size)
    return _sized(network, replace(equal, start_hour=start, batches=_batches(equal.batches)), change)


def _split(model: LiveModel, assignment: Assignment, change: Split) -> str:
    network, rest = model.network, assignment.batches - _batches(change.batches)
    if rest < 1:
        raise ChangeError(
            f"Campaign {change.campaign!r} has {assignment.batches} batches; a split must keep fewer."
        )
    name = new_name(model, change.new_campaign, change.campaign)
    model.put(change.campaign, replace(assignment, batches=change.batches))
    tail = _sized(network, replace(assignment, batches=rest), change)
    if change.start_hour is None:
        end = model.schedule.campaigns[change.campaign].end
        free = Slots(model.schedule, TimedCampaign(network, tail.named(name))).earliest(end)
        start = end if free is None else free
    else:
        start = hour_of(network, "start_hour", change.start_hour)
    model.put(name, replace(tail, start_hour=start))
    return name
