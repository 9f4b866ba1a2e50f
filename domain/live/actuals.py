"""Carries out what the shop floor reports. It has happened, so it stands even if it breaks the plan."""

from msgspec.structs import replace

from domain.live.as_run import fix_at, own_routing
from domain.live.changes import Actual, Finished, Late, Rework, Started, Time, Yielded
from domain.live.closed_campaigns import batch_rows, closing_record, is_over, reopen
from domain.live.errors import ChangeError, hour_of, require_known, require_within
from domain.live.model import LiveModel
from domain.live.opening_stock import correct_opening_stock
from domain.live.pending_output import correct_pending_output, vessel_name
from domain.live.progress import finished_batches
from domain.live.rows import row_edit
from domain.model.calendar import Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.plan import Plan
from domain.model.tables import ClosedCampaign
from domain.model.validation import MAX_NUMBER
from domain.rules.timing import TimedCampaign
from domain.tracing.batches import batch_times, batches_of, is_full_vessel

_MAX_BATCHES = 5000  # of one report, whose event lists each of them


def report_actual(model: LiveModel, change: Actual) -> None:
    name = change.campaign
    if name not in model.campaigns and name in model.network.closed:
        before, after = _report_closed(model, change)
        correct_pending_output(model, before, after)
        correct_opening_stock(model, before, after, [line.product for line in before.outputs if line.stays])
        return
    require_known("campaign", name, {*model.campaigns, *model.network.closed})
    if is_full_vessel(model.schedule.campaigns[name]) and not isinstance(change, Yielded):
        raise ChangeError(
            f"Campaign {name!r} is only what is left in a vessel. Give its contents with yielded, "
            "or report on the campaign that filled it."
        )
    correct_opening_stock(model, *_report(model, change))


def _report(model: LiveModel, change: Actual) -> tuple[TimedCampaign, TimedCampaign]:
    """Returns the campaign before and after the report."""
    name, before = change.campaign, model.schedule.campaigns[change.campaign]
    # How far past pauses have set the recorded times apart from those that follow from the start.
    offsets = [
        (recorded[0] - span[0], recorded[1] - span[1])
        for recorded, span in zip(batch_times(model.network, before), before.batch_spans, strict=True)
    ]
    match change:
        case Started():
            start = before.start if change.at is None else _reported_hour(model, change.at) - offsets[0][0]
            fix_at(model, name, replace(model.campaigns[name], start_hour=start))
            _register(model, name, started=1)
        case Late():
            _late(model, change)
        case Finished():
            _finished(model, change, offsets)
        case Yielded():
            _yielded(model, change)
        case Rework():
            _rework(model, change)
    _record_times(model, name, offsets)
    return before, model.schedule.campaigns[name]


def _report_closed(model: LiveModel, change: Actual) -> tuple[TimedCampaign, TimedCampaign]:
    """The campaign returns to the plan only if the report shows that it is not over."""
    network, name = model.network, change.campaign
    record = network.closed[name]
    if isinstance(change, Late) and change.after_batches is None:
        change = replace(change, after_batches=0)  # the roll only assumed that its batches were done
    alone = LiveModel(network, Plan())
    _restore(alone, record)
    before, after = _report(alone, change)
    is_held = vessel_name(before) in model.campaigns and after.end < -TIME_TOLERANCE
    if not (is_held or is_over(alone.schedule, name, 0.0)):
        _restore(model, record)
        return _report(model, change)
    if (corrected := closing_record(alone.schedule, name)) != record:
        model.edit_row(row_edit("closed_campaigns", record, corrected))
    known = {row.number: row for row in batch_rows(network, record)}
    for row in alone.network.started[name]:
        if (closed := row.model_copy(update={"state": "closed"})) != known.get(row.number):
            model.edit_row(row_edit("batches", known.get(row.number), closed))
    return before, after


def _restore(model: LiveModel, record: ClosedCampaign) -> None:
    """Reopens a closed campaign, with the length and the yields that it ended with."""
    name = record.campaign
    reopen(model, record)
    campaign = model.schedule.campaigns[name]
    longer = campaign.calendar.working_hours(campaign.end, model.network.clock.hour(record.end))
    if abs(longer) > TIME_TOLERANCE:
        _spread(model, name, range(record.batches), longer)
    planned = tuple(line.fraction for line in campaign.outputs)
    if len(record.fractions) == len(planned) and record.fractions != planned:
        process = own_routing(model, name).process
        for line, fraction in zip(model.network.outputs[process], record.fractions, strict=True):
            model.edit_row(row_edit("bom", line, line.model_copy(update={"fraction": fraction})))


def _record_times(model: LiveModel, name: str, offsets: list[Span]) -> None:
    network, spans = model.network, model.schedule.campaigns[name].batch_spans
    for row in network.started[name]:
        if row.batch <= len(spans):
            offset = offsets[row.batch - 1] if row.batch <= len(offsets) else (0.0, 0.0)
            start, end = (
                hour + off * (hour < 0) for hour, off in zip(spans[row.batch - 1], offset, strict=True)
            )
            new = row.model_copy(
                update={"start": network.clock.moment(start), "end": network.clock.moment(end)}
            )
            if new != row:
                model.edit_row(row_edit("batches", row, new))


def _reported_hour(model: LiveModel, at: Time) -> float:
    """A mistyped year would put a whole campaign's output into the stock."""
    network, hour = model.network, hour_of(model.network, "at", at)
    if abs(hour) > network.horizon:
        span = " to ".join(network.clock.text(side * network.horizon) for side in (-1, 1))
        raise ChangeError(f"at is {at!r}; give a time from {span}.")
    return hour


def _register(model: LiveModel, name: str, started: int, finished: int | None = None) -> None:
    """Stores the numbers of a campaign's first batches, which then never change."""
    network = model.network
    rows = {row.batch: row for row in network.started[name]}
    if started - len(rows) > _MAX_BATCHES:
        raise ChangeError(f"One report covers at most {_MAX_BATCHES:,} batches; send it in steps.")
    for batch in batches_of(model.schedule, name):
        old = rows.pop(batch.batch, None)
        if old or batch.batch <= started:
            done = batch.state == "finished" if finished is None else batch.batch <= finished
            if (new := batch.row(network, "finished" if done else "started")) != old:
                model.edit_row(row_edit("batches", old, new))
    for row in rows.values():  # cut off; their numbers are not given again
        model.edit_row(row_edit("batches", row, row.model_copy(update={"state": "closed"})))


def _amend(model: LiveModel, name: str, **cells: object) -> None:
    _register(model, name, started=1)  # while the campaign is still in its process's series
    own = own_routing(model, name)
    model.edit_row(row_edit("routings", own, own.model_copy(update=cells)))


def _late(model: LiveModel, change: Late) -> None:
    name, assignment = change.campaign, model.campaigns[change.campaign]
    require_within("hours", change.hours, 0, model.network.horizon)
    done = (
        finished_batches(model.network, model.schedule.campaigns[name])
        if change.after_batches is None
        else change.after_batches
    )
    if change.after_batches is None and done == assignment.batches:
        raise ChangeError(f"Campaign {name!r} has finished all its batches; give after_batches.")
    require_within("after_batches", done, 0, assignment.batches - 1)
    if done or model.network.started[name] or assignment.start_hour < 0:
        _spread(model, name, range(done, done + 1), change.hours)
        _register(model, name, started=done + 1, finished=done)
    else:
        fix_at(model, name, replace(assignment, start_hour=assignment.start_hour + change.hours))


def _finished(model: LiveModel, change: Finished, offsets: list[Span]) -> None:
    name, assignment = change.campaign, model.campaigns[change.campaign]
    require_within("batches", change.batches, 1, assignment.batches + _MAX_BATCHES)
    known = min(finished_batches(model.network, model.schedule.campaigns[name]), change.batches - 1)
    batches = change.batches if change.complete else max(change.batches, assignment.batches)
    fix_at(model, name, replace(assignment, batches=batches))
    if change.at is not None:
        campaign, hour = model.schedule.campaigns[name], _reported_hour(model, change.at)
        if hour < 0 and change.batches <= len(offsets):
            hour = min(hour - offsets[change.batches - 1][1], -2 * TIME_TOLERANCE)
        delay = campaign.calendar.working_hours(campaign.yield_times[change.batches - 1], hour)
        if abs(delay) > TIME_TOLERANCE:
            _spread(model, name, range(known, change.batches), delay)
    _register(model, name, change.batches, change.batches)


def _spread(model: LiveModel, name: str, batches: range, hours: float) -> None:
    """These batches, counted from 0, together take some working hours more, each in proportion."""
    campaign = model.schedule.campaigns[name]
    routing, size = campaign.routing, campaign.batch_size
    cycles = [routing.cycle(batch, size) for batch in range(max(batches.stop, len(routing.first_cycles)))]
    pace = 1 + hours / sum(cycles[index] for index in batches)
    if pace <= 0:
        raise ChangeError(
            f"Batch {batches.stop} of campaign {name!r} would end before it began; report its start first."
        )
    first = tuple(cycle * pace if at in batches else cycle for at, cycle in enumerate(cycles))
    _amend(model, name, first_cycles=first, cycle_time=routing.cycle(len(cycles), size), unit_time=0.0)


def _yielded(model: LiveModel, change: Yielded) -> None:
    name = change.campaign
    require_within("quantity", change.quantity, 0, MAX_NUMBER)
    outputs = list(dict.fromkeys(line.product for line in model.schedule.campaigns[name].outputs))
    product = change.product or (outputs[0] if len(outputs) == 1 else "")
    if product not in outputs:
        raise ChangeError(f"Give a product that campaign {name!r} yields: {', '.join(outputs)}.")
    _register(model, name, started=1)
    own = own_routing(model, name)
    fraction = change.quantity / model.schedule.campaigns[name].volume
    for line in model.network.outputs[own.process]:
        if line.product == product:
            model.edit_row(row_edit("bom", line, line.model_copy(update={"fraction": fraction})))
            fraction = 0.0  # the same output may stand twice


def _rework(model: LiveModel, change: Rework) -> None:
    name = change.campaign
    routing = model.schedule.campaigns[name].routing
    require_within("hours", change.hours, 0, model.network.horizon)
    require_within("cost", change.cost, 0, MAX_NUMBER)
    if change.batch is None:
        _amend(model, name, flow_time=routing.flow_time + change.hours)
    else:
        require_within("batch", change.batch, 1, model.campaigns[name].batches)
        _spread(model, name, range(change.batch - 1, change.batch), change.hours)
    if change.cost:
        _amend(model, name, campaign_cost=routing.campaign_cost + change.cost)
    _register(model, name, started=change.batch or 1)
