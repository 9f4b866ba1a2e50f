"""The rules and costs of one placed campaign: fixed, size, horizon, frozen, days, shift and downtime."""

from collections.abc import Iterator

from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network, Stop
from domain.rules.findings import Findings, Violation, discount, discounted_hours, figure
from domain.rules.placement import Occupation, Placement
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign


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
    """The rules that a campaign breaks by its own place. A fixed one can only run into a downtime."""
    if not campaign.fixed:
        yield from _size(campaign)
        yield from _frozen(network, campaign, placement)
        yield from calendar_violations(network, campaign, placement)
    for occupation in placement.occupations.values():
        yield from _downtime(network, occupation)


def calendar_violations(
    network: Network, campaign: TimedCampaign, placement: Placement
) -> Iterator[Violation]:
    """The horizon, days and shift rules."""
    yield from _horizon(network, campaign, placement)
    yield from _days(network, campaign, placement)
    yield from _shift(network, campaign)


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
    ):
        message = (
            f"Campaign {name} is fixed: it must run {wanted.batches} batches of {wanted.routing} "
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
        # Far outside the horizon a date may not exist, and the horizon rule reports the campaign.
        if days and abs(hour) <= 2 * network.horizon and (day := network.clock.weekday(hour)) not in days:
            message = (
                f"{what} {campaign.name} starts on a {day} ({network.clock.text(hour)}), "
                f"and may start only on {', '.join(days)}."
            )
            yield Violation("days", message, (campaign.name,), facility, hour=hour)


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
        (routing.campaign_cost + routing.batch_cost * campaign.batches) * discount(network, campaign.start),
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
