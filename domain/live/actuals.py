"""Carries out what the shop floor reports. These are facts, so they stand even if they break the plan."""

from msgspec.structs import replace

from domain.live.as_run import fix_at, own_routing
from domain.live.changes import Actual, Finished, Late, Rework, Started, Time, Yielded
from domain.live.errors import ChangeError, hour_of, require_known, require_within
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.validation import MAX_NUMBER
from domain.rules.timing import TimedCampaign
from domain.tracing.batches import batch_spans, batches_of

_MAX_BATCHES = 5000  # of one report, whose event lists each of them


def report_actual(model: LiveModel, change: Actual) -> None:
    name = change.campaign
    require_known("campaign", name, model.campaigns)
    past = _before_hour_zero(model.schedule.campaigns[name])
    match change:
        case Started():
            booking = model.campaigns[name]
            start = booking.start_hour if change.at is None else _reported_hour(model, change.at)
            fix_at(model, name, replace(booking, start_hour=start))
            _register(model, name, started=1)
        case Late():
            _late(model, change)
        case Finished():
            _finished(model, change)
        case Yielded():
            _yielded(model, change)
        case Rework():
            _rework(model, change)
    _correct_opening_stock(model, past, _before_hour_zero(model.schedule.campaigns[name]))


def _reported_hour(model: LiveModel, at: Time) -> float:
    """A mistyped year would put a whole campaign's output into the stock."""
    network, hour = model.network, hour_of(model.network, "at", at)
    if abs(hour) > network.horizon:
        span = " to ".join(network.clock.text(side * network.horizon) for side in (-1, 1))
        raise ChangeError(f"at is {at!r}; give a time from {span}.")
    return hour


def _finished_batches(model: LiveModel, name: str) -> int:
    spans = batch_spans(model.schedule.campaigns[name])
    reported = [row.batch for row in model.network.started[name] if row.state == "finished"]
    return max([sum(end < -TIME_TOLERANCE for _, end in spans), *reported])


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
    name, booking = change.campaign, model.campaigns[change.campaign]
    require_within("hours", change.hours, 0, model.network.horizon)
    done = _finished_batches(model, name) if change.after_batches is None else change.after_batches
    if change.after_batches is None and done == booking.batches:
        raise ChangeError(f"Campaign {name!r} has finished all its batches; give after_batches.")
    require_within("after_batches", done, 0, booking.batches - 1)
    if done or model.network.started[name] or booking.start_hour < 0:
        _spread(model, name, range(done, done + 1), change.hours)
        _register(model, name, started=done + 1, finished=done)
    else:
        fix_at(model, name, replace(booking, start_hour=booking.start_hour + change.hours))


def _finished(model: LiveModel, change: Finished) -> None:
    name, booking = change.campaign, model.campaigns[change.campaign]
    require_within("batches", change.batches, 1, booking.batches + _MAX_BATCHES)
    known = min(_finished_batches(model, name), change.batches - 1)
    batches = change.batches if change.complete else max(change.batches, booking.batches)
    fix_at(model, name, replace(booking, batches=batches))
    planned = batch_spans(model.schedule.campaigns[name])[change.batches - 1][1]
    delay = 0.0 if change.at is None else _reported_hour(model, change.at) - planned
    if abs(delay) > TIME_TOLERANCE:
        _spread(model, name, range(known, change.batches), delay)
    _register(model, name, change.batches, change.batches)


def _spread(model: LiveModel, name: str, batches: range, hours: float) -> None:
    """These batches, counted from 0, together take some hours more, each in proportion."""
    routing = model.schedule.campaigns[name].routing
    cycles = [*routing.first_cycles, *[routing.cycle_time] * (batches.stop - len(routing.first_cycles))]
    pace = 1 + hours / sum(cycles[index] for index in batches)
    if pace <= 0:
        raise ChangeError(
            f"Batch {batches.stop} of campaign {name!r} would end before it began; report its start first."
        )
    _amend(model, name, first_cycles=tuple(c * pace if at in batches else c for at, c in enumerate(cycles)))


def _yielded(model: LiveModel, change: Yielded) -> None:
    name = change.campaign
    require_within("quantity", change.quantity, 0, MAX_NUMBER)
    outputs = list(dict.fromkeys(line.product for line in model.schedule.campaigns[name].outputs))
    product = change.product or (outputs[0] if len(outputs) == 1 else "")
    if product not in outputs:
        raise ChangeError(f"Give a product that campaign {name!r} yields: {', '.join(outputs)}.")
    _register(model, name, started=1)
    own = own_routing(model, name)
    fraction = change.quantity / (own.batch_size * model.campaigns[name].batches)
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


def _before_hour_zero(campaign: TimedCampaign) -> dict[str, float]:
    """What the campaign has added to the initial stock, or taken from it."""
    net: dict[str, float] = dict.fromkeys(campaign.products, 0.0)
    for start, end in batch_spans(campaign):
        for line in campaign.inputs + campaign.outputs:
            hour, sign = (start - line.transfer_time, -1) if line.role == "input" else (end, 1)
            if hour < -TIME_TOLERANCE:
                net[line.product] += sign * line.fraction * campaign.routing.batch_size
    return net


def _correct_opening_stock(model: LiveModel, was: dict[str, float], now: dict[str, float]) -> None:
    """A draw or yield that a report moves across hour 0 must be counted once."""
    for product, net in now.items():
        if abs(change := net - was[product]) > 1e-9:
            old = model.network.products[product]
            new = old.model_copy(update={"initial_stock": max(0.0, old.initial_stock + change)})
            model.edit_row(row_edit("products", old, new))
