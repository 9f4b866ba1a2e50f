"""The rules and costs of one placed campaign, whatever its stock and whatever runs beside it."""

from collections.abc import Iterator

from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network, Stop
from domain.rules.findings import Findings, Violation, discount, discounted_hours, figure, wrong_day
from domain.rules.placement import Occupation, Placement
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign

_SIZE_TOLERANCE = 1e-6


def check_campaign(schedule: Schedule, name: str) -> Findings:
    network, campaign = schedule.network, schedule.campaigns.get(name)
    findings = Findings(list(_fixed(network, name, campaign)))
    if campaign:
        placement = schedule.placement(name)
        findings.violations += placement_violations(network, campaign, placement)
        _charge(findings, network, campaign, placement)
    return findings


def placement_violations(
    network: Network, campaign: TimedCampaign, placement: Placement
) -> Iterator[Violation]:
    """The rules that a campaign breaks by its own place. Most of them do not bind a fixed one."""
    if not campaign.fixed:
        yield from _size(campaign)
        yield from _batch_size(campaign) if campaign.campaign.batch_size is not None else ()
        yield from _frozen(network, campaign, placement)
        yield from calendar_violations(network, campaign, placement)
    if campaign.hold:
        yield from _hold(network, campaign)
    for occupation in placement.occupations.values():
        yield from _downtime(network, occupation)
        if not campaign.routing.can_pause:
            yield from _unbroken(network, campaign, occupation)
        if occupation.changeover_row or occupation.shutdown_row:
            yield from _forbidden(placement, occupation)


def calendar_violations(
    network: Network, campaign: TimedCampaign, placement: Placement
) -> Iterator[Violation]:
    """The horizon, days and validity rules, and the open start."""
    yield from _horizon(network, campaign, placement)
    yield from _days(network, campaign, placement)
    yield from _shift(network, campaign)
    if campaign.routing.valid_from is not None or campaign.routing.valid_until is not None:
        yield from _validity(network, campaign)


def direct_cost(network: Network, campaign: TimedCampaign, placement: Placement) -> float:
    """The weighted cost of a campaign's own run, setup, cleanup, changeovers and overtime."""
    findings = Findings()
    _charge(findings, network, campaign, placement)
    return sum(
        network.settings.weight(term) * cost for term, cost in findings.costs.items() if term != "makespan"
    )


def _fixed(network: Network, name: str, campaign: TimedCampaign | None) -> Iterator[Violation]:
    wanted = network.fixed.get(name)
    if not wanted:
        return
    if not campaign:
        yield Violation("fixed", f"The fixed campaign {name} is not in the plan.", (name,))
    elif (
        campaign.routing.routing != wanted.routing
        or campaign.batches != wanted.batches
        or abs(campaign.start - wanted.start_hour) > TIME_TOLERANCE
        or abs(campaign.batch_size - (wanted.batch_size or campaign.routing.batch_size)) > _SIZE_TOLERANCE
    ):
        sized = f", each of {figure(wanted.batch_size)}," if wanted.batch_size else ""
        message = (
            f"Campaign {name} is fixed: it must run {wanted.batches} batches of {wanted.routing}{sized} "
            f"from {network.clock.text(wanted.start_hour)}."
        )
        yield Violation("fixed", message, (name,), hour=wanted.start_hour)


def _size(campaign: TimedCampaign) -> Iterator[Violation]:
    routing = campaign.routing
    fewest, most = routing.fewest_batches, routing.max_batches or campaign.batches
    if not fewest <= campaign.batches <= most:
        bound, limit = (fewest, "needs at least") if campaign.batches < fewest else (most, "allows at most")
        message = (
            f"Campaign {campaign.name} has {campaign.batches} batches; {routing.routing} {limit} {bound}."
        )
        yield Violation("size", message, (campaign.name,), amount=abs(campaign.batches - bound))


def _batch_size(campaign: TimedCampaign) -> Iterator[Violation]:
    routing, size = campaign.routing, campaign.campaign.batch_size or 0.0
    least, most = routing.smallest_batch, routing.batch_size
    if (off := max(least - size, size - most)) > _SIZE_TOLERANCE or size <= 0:
        lower = f"from {figure(least)}" if least else "above 0 and up"
        allowed = f"only batches of {figure(most)}" if least == most else f"sizes {lower} to {figure(most)}"
        message = (
            f"Campaign {campaign.name} has batches of {figure(size)}; {routing.routing} allows {allowed}."
        )
        yield Violation("size", message, (campaign.name,), amount=max(0.0, off))


def _hold(network: Network, campaign: TimedCampaign) -> Iterator[Violation]:
    name, hold = campaign.name, campaign.hold
    if hold < 0 or not campaign.stays:
        fault = "which is below 0" if hold < 0 else "but none of its outputs stays in its facilities"
        message = f"Campaign {name} has a hold of {figure(hold)} hours, {fault}."
        yield Violation("size", message, (name,), amount=abs(hold))
    # A planned campaign's occupation tells of this already.
    if campaign.fixed and (over := campaign.emptied - network.horizon) > TIME_TOLERANCE:
        message = f"The hold of campaign {name} ends {figure(over)} hours after the horizon."
        yield Violation("horizon", message, (name,), hour=campaign.emptied, amount=over)


def _validity(network: Network, campaign: TimedCampaign) -> Iterator[Violation]:
    first, last = network.validity(campaign.routing)
    for verb, hour, word, bound, off in (
        ("starts", campaign.start, "from", first, first - campaign.start),
        ("ends", campaign.end, "until", last, campaign.end - last),
    ):
        if off > TIME_TOLERANCE:
            message = (
                f"Campaign {campaign.name} {verb} at {network.clock.text(hour)}, "
                f"but {campaign.routing.routing} is valid only {word} {network.clock.text(bound)}."
            )
            yield Violation("validity", message, (campaign.name,), hour=hour, amount=off)


def _unbroken(network: Network, campaign: TimedCampaign, held: Occupation) -> Iterator[Violation]:
    """A campaign that cannot pause has no closed time in its occupation, its hold aside."""
    hours = network.opening_hours((held.facility,))
    for start, end in (held.begin, campaign.end), (campaign.emptied, held.finish):
        if (closed := end - start - hours.working_hours(start, end)) > 2 * TIME_TOLERANCE:
            closes = (
                start
                if hours.next_open(start) > start + TIME_TOLERANCE
                else hours.open_spans(start, end)[0][1]
            )
            message = (
                f"Campaign {campaign.name} cannot pause, but {held.facility} is closed "
                f"from {network.clock.text(closes)} to {network.clock.text(hours.next_open(closes))}."
            )
            yield Violation("shift", message, (campaign.name,), held.facility, hour=closes, amount=closed)


def _forbidden(placement: Placement, held: Occupation) -> Iterator[Violation]:
    name, facility = held.campaign, held.facility
    if (row := held.changeover_row) and row.forbidden:
        before = dict(placement.barred_after).get(facility)
        fault = f"follows {before} on {facility}" if before else f"needs a changeover of {facility}"
        message = f"Campaign {name} {fault}, but {row.matrix} forbids going from {row.from_} to {row.to}."
        yield Violation(
            "changeover", message, (before, name) if before else (name,), facility, hour=held.begin
        )
    if (row := held.shutdown_row) and row.forbidden:
        message = (
            f"Campaign {name} is the last before a downtime of {facility}, "
            f"but {row.matrix} forbids going from {row.from_} to {row.to}."
        )
        yield Violation("changeover", message, (name,), facility, hour=placement.cleanup_end)


def _horizon(network: Network, campaign: TimedCampaign, placement: Placement) -> Iterator[Violation]:
    name, held = campaign.name, placement.occupations.values()
    first = min([o.begin for o in held] + [campaign.start - line.transfer_time for line in campaign.inputs])
    last = max([o.finish for o in held])
    if first < -TIME_TOLERANCE:
        message = (
            f"Campaign {name} needs its facilities or its inputs {figure(-first)} hours before the start."
        )
        yield Violation("horizon", message, (name,), hour=first, amount=-first)
    if (over := last - network.horizon) > TIME_TOLERANCE:
        message = f"Campaign {name} finishes {figure(over)} hours after the horizon."
        yield Violation("horizon", message, (name,), hour=last, amount=over)
    elif (over := campaign.end + campaign.release_time - network.horizon) > TIME_TOLERANCE:
        message = f"The output of campaign {name} is released {figure(over)} hours after the horizon."
        yield Violation("horizon", message, (name,), hour=network.horizon + over, amount=over)


def _frozen(network: Network, campaign: TimedCampaign, placement: Placement) -> Iterator[Violation]:
    opens, begins = network.frozen_until(campaign.routing.process), placement.setup_start
    if begins < opens - TIME_TOLERANCE:
        message = (
            f"Campaign {campaign.name} begins at {network.clock.text(begins)}, "
            f"in the zone that is frozen until {network.clock.text(opens)}."
        )
        yield Violation("frozen", message, (campaign.name,), hour=begins, amount=opens - begins)


def _days(network: Network, campaign: TimedCampaign, placement: Placement) -> Iterator[Violation]:
    starts: list[tuple[str, str, float, tuple[Weekday, ...]]] = [
        ("Campaign", "", campaign.start, campaign.routing.start_days)
    ]
    for facility, held in placement.occupations.items():
        if row := held.changeover_row:
            starts.append((f"The changeover of {facility} for", facility, held.begin, row.start_days))
        if row := held.shutdown_row:
            begins = _shutdown_start(campaign, placement, held)
            starts.append((f"The shutdown of {facility} after", facility, begins, row.start_days))
    for what, facility, hour, days in starts:
        if days and (fault := wrong_day(network, "start", hour, days)):
            yield Violation("days", f"{what} {campaign.name} {fault}.", (campaign.name,), facility, hour=hour)


def _shutdown_start(campaign: TimedCampaign, placement: Placement, held: Occupation) -> float:
    return campaign.calendar.next_open(placement.cleanup_end) if held.shutdown else placement.cleanup_end


def _shift(network: Network, campaign: TimedCampaign) -> Iterator[Violation]:
    opens = campaign.calendar.next_open(campaign.start)
    if opens > campaign.start + TIME_TOLERANCE:
        message = (
            f"Campaign {campaign.name} starts at {network.clock.text(campaign.start)}, "
            f"while its work stands still until {network.clock.text(opens)}."
        )
        yield Violation(
            "shift", message, (campaign.name,), hour=campaign.start, amount=opens - campaign.start
        )


def _stops_within(network: Network, held: Occupation) -> Iterator[tuple[Stop, float, float]]:
    for stop in network.stops[held.facility]:
        if stop.start >= held.finish:
            return
        if stop.end > held.begin:
            yield stop, max(stop.start, held.begin), min(stop.end, held.finish)


def _downtime(network: Network, held: Occupation) -> Iterator[Violation]:
    for stop, start, end in _stops_within(network, held):
        if stop.blocks and end - start > TIME_TOLERANCE:
            message = (
                f"Campaign {held.campaign} occupies {held.facility} during its downtime "
                f"from {network.clock.text(stop.start)} to {network.clock.text(stop.end)}."
            )
            yield Violation(
                "downtime", message, (held.campaign,), held.facility, hour=start, amount=end - start
            )


def _charge(findings: Findings, network: Network, campaign: TimedCampaign, placement: Placement) -> None:
    routing, charge = campaign.routing, findings.charge
    charge(
        "run",
        routing.run_cost(campaign.batches, campaign.batch_size) * discount(network, campaign.start),
    )
    if placement.run.has_setup:
        charge("setup", routing.setup_cost * discount(network, placement.setup_start))
    if placement.run.has_cleanup:
        charge("cleanup", routing.cleanup_cost * discount(network, placement.cleanup_end))
    charge("makespan", max(0.0, placement.cleanup_end))
    for held in placement.occupations.values():
        if held.changeover_row:
            charge("changeover", held.changeover_row.cost * discount(network, held.begin))
        if held.shutdown_row:
            begins = _shutdown_start(campaign, placement, held)
            charge("changeover", held.shutdown_row.cost * discount(network, begins))
        for stop, start, end in _stops_within(network, held):
            for worked in campaign.calendar.open_spans(start, end) if stop.overtime_cost else ():
                charge("overtime", stop.overtime_cost * discounted_hours(network, *worked))
