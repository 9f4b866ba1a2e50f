"""Why a campaign fits nowhere in time."""

from domain.explain.reason import Reason
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import figure
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import release_time
from domain.scheduling.slots import BlockedSpan, Slots, closed_blocks

_OF_FACILITY = ("capacity", "downtime", "shift")


def why_no_slot(schedule: Schedule, extra: TimedCampaign, product: str, by: float) -> Reason:
    """The first cause that would rule it out even on an empty floor; else what is in its way most."""
    ends_by = by - release_time(extra, product)
    return (
        _too_soon(schedule, extra, product, by)
        or _invalid(schedule, extra, product, ends_by)
        or _closed(schedule, extra, product, ends_by)
        or _held(schedule, extra, product, ends_by)
        or _crowded(schedule, extra, product, ends_by)
    )


def _too_soon(schedule: Schedule, extra: TimedCampaign, product: str, by: float) -> Reason | None:
    routing, when, work = extra.routing, schedule.network.clock.text, extra.working_hours
    frozen, release = schedule.network.frozen_until(routing.process), release_time(extra, product)
    lead = max([routing.setup_time, *(line.transfer_time for line in extra.inputs)]) + work
    if lead > by + TIME_TOLERANCE:
        message = (
            f"A run of {product} on {routing.routing} takes {figure(lead)} hours, "
            f"and it is needed at {when(by)}."
        )
        return Reason("lead_time", message, product, routing.routing, hour=lead)
    if lead + release > by + TIME_TOLERANCE:
        message = (
            f"{product} is released only {figure(release)} hours after it is made, too late for {when(by)}."
        )
        return Reason("release", message, product, hour=lead + release)
    if frozen + routing.setup_time + work + release > by + TIME_TOLERANCE:
        message = f"{product} is frozen until {when(frozen)}, too late to make it by {when(by)}."
        return Reason("frozen", message, product, hour=frozen)
    return None


def _invalid(schedule: Schedule, extra: TimedCampaign, product: str, by: float) -> Reason | None:
    (first, last), when = schedule.network.validity(extra.routing), schedule.network.clock.text
    name = extra.routing.routing
    if first > 0 and extra.at(first).end > by + TIME_TOLERANCE:
        message = f"{name} is valid only from {when(first)}, too late to make {product} by {when(by)}."
        return Reason("validity", message, product, name, hour=first)
    if last < by and extra.at(max(first, extra.routing.setup_time)).end > last + TIME_TOLERANCE:
        message = f"{name} is valid only until {when(last)}, and no run of {product} ends by then."
        return Reason("validity", message, product, name, hour=last)
    return None


def _closed(schedule: Schedule, extra: TimedCampaign, product: str, by: float) -> Reason | None:
    """If the shifts alone leave too few hours, or none that are long enough for work that cannot pause."""
    network, routing = schedule.network, extra.routing
    closed = [block for at in routing.facilities for block in closed_blocks(network, at)]
    tightest = _tightest(closed, 0.0, by)
    if not tightest or tightest[0].cause != "shift":
        return None
    facility, work = tightest[0].name, routing.setup_time + extra.working_hours
    spans = [end - start for start, end in network.opening_hours(routing.facilities).open_spans(0.0, by)]
    hours = sum(spans) if routing.can_pause else max(spans, default=0.0)
    if hours >= work - TIME_TOLERANCE:
        return None
    state = f"only {figure(hours)} hours" if routing.can_pause else f"at most {figure(hours)} hours at a time"
    message = (
        f"By its shifts, {facility} is open for {state} before {network.clock.text(by)}, "
        f"and a run of {product} takes {figure(work)}{'' if routing.can_pause else ' and cannot pause'}."
    )
    return Reason("shift", message, product, routing.routing, facility, hour=by)


def _held(schedule: Schedule, extra: TimedCampaign, product: str, by: float) -> Reason | None:
    """If it would fit, were the vessels emptied as soon as they are full."""
    queues = [(at, other) for at in extra.routing.facilities for other in schedule.on_facility[at]]
    if not (vessels := [(at, other) for at, other in queues if other.hold > 0 and other.end < by]):
        return None
    roll_back = schedule.checkpoint()
    try:
        for _, vessel in vessels:
            schedule.put(vessel.changed(hold=0.0).campaign)
        start = Slots(schedule, extra).latest(extra.start_to_end_by(by))
    finally:
        roll_back({vessel.name for _, vessel in vessels})
    if start is None:
        return None
    facility, vessel = min(vessels, key=lambda pair: abs(pair[1].emptied - start))
    content, when = ", ".join(r.product for r in vessel.outputs if r.stays), schedule.network.clock.text
    message = (
        f"{facility} holds the {content} of campaign {vessel.name} until {when(vessel.emptied)}, "
        f"and so no run of {product} fits by {when(by)}."
    )
    return Reason("hold", message, product, extra.routing.routing, facility, hour=vessel.emptied)


def _crowded(schedule: Schedule, extra: TimedCampaign, product: str, by: float) -> Reason:
    network, routing, when = schedule.network, extra.routing, schedule.network.clock.text
    valid_from, valid_until = network.validity(routing)
    first, by = max(0.0, network.frozen_until(routing.process), valid_from), min(by, valid_until)
    need = f"no gap fits a run of {figure(extra.working_hours)} hours of {product} by {when(by)}"
    if by == valid_until:
        need += f", when {routing.routing} ceases to be valid"
    slots = Slots(schedule, extra)
    slots.latest(extra.start_to_end_by(by))
    if facility := slots.met.get("changeover"):
        message = f"Where {facility} is free, the changeover to or from it is forbidden, and so {need}."
        return Reason("changeover", message, product, routing.routing, facility, hour=by)
    if crew := slots.met.get("resource"):
        message = f"Where there is room, {crew} is not free for the setup or the cleaning, and so {need}."
        return Reason("resource", message, product, routing.routing, resource=crew, hour=by)
    closed = [block for at in routing.facilities for block in closed_blocks(network, at)]
    if tightest := _tightest(sorted([*slots.blocks, *closed]), first, by):
        block, hours = tightest
        state = {
            "capacity": f"is busy or {'closed' if block.name in network.calendar_names else 'down'}",
            "downtime": "is closed or down" if block.name in network.calendar_names else "is down",
            "shift": "is closed",
            "resource": "has too little to spare",
            "exclusion": "excludes it",
        }
        message = (
            f"{block.name} {state[block.cause]} for {figure(hours)} of the "
            f"{figure(by - first)} hours from {when(first)}, and {need}."
        )
        facility = block.name if block.cause in _OF_FACILITY else ""
        resource = block.name if block.cause == "resource" else ""
        return Reason(block.cause, message, product, facility=facility, resource=resource, hour=by)
    if routing.start_days:
        message = f"{routing.routing} starts only on {', '.join(routing.start_days)}, and {need}."
        return Reason("days", message, product, routing.routing, hour=by)
    message = f"With its changeovers and cleanup on {', '.join(routing.facilities)}, {need}."
    return Reason("capacity", message, product, routing.routing, routing.facilities[0], hour=by)


def _tightest(blocks: list[BlockedSpan], first: float, last: float) -> tuple[BlockedSpan, float] | None:
    """The facility, resource or excluded routing that is blocked longest within a span, and for how long."""
    found: dict[tuple[bool, str], tuple[BlockedSpan, float, float]] = {}
    for block in blocks:
        key = (block.cause in _OF_FACILITY, block.name)
        named, hours, reached = found.get(key, (block, 0.0, first))
        start, end = max(block.start, reached), min(block.end, last)
        if end > start:
            named = min(named, block, key=_precedence) if hours else block
            found[key] = (named, hours + end - start, end)
    return max(((block, hours) for block, hours, _ in found.values()), key=lambda pair: pair[1], default=None)


def _precedence(block: BlockedSpan) -> int:
    """Of what blocks one facility, work is named before a downtime, and that before the shifts."""
    return _OF_FACILITY.index(block.cause) if block.cause in _OF_FACILITY else 0
