"""Routings that can never run, because even their shortest campaign fits between no two stops."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

from domain.model.calendar import Calendar, Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.tables import Routing
from domain.model.validation import Draft
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.load import amount_used, follow_load
from domain.warnings.names import first_rows

_Fault = tuple[str, str]  # the column, and why
_Lacking = Callable[[str, float], list[Span]]


def routings_without_window(network: Network, draft: Draft) -> Iterator[Problem]:
    @cache
    def lacking(resource: str, amount: float) -> list[Span]:
        spans = follow_load(network, resource, ())
        return [(s.start, s.end) for s in spans if amount > s.capacity + quantity_tolerance(s.capacity)]

    with_fixed = {campaign.routing for campaign in network.fixed.values()}
    for name, row in first_rows(draft, "routings", "routing").items():
        routing = network.routings[name]
        first = max(0.0, network.frozen_until(routing.process))
        if routing.as_run_of or first >= network.horizon:
            continue
        if fault := next(
            _faults(network, routing, (first, network.horizon), name in with_fixed, lacking), None
        ):
            yield Problem(
                table="routings", row=row, column=fault[0], cause=f"'{name}' can never run: {fault[1]}"
            )


def _faults(
    network: Network, routing: Routing, period: Span, has_fixed: bool, lacking: _Lacking
) -> Iterator[_Fault]:
    """Each rests on the ones before it not being found."""
    run = routing.duration(routing.fewest_batches, routing.smallest_batch)
    too_short = partial(_too_short, network, routing)
    where = _quoted(routing.facilities)
    if not (opened := network.opening_hours(routing.facilities).open_spans(*period)):
        yield (
            "facilities",
            f"{where} {'are never open together' if routing.facilities[1:] else 'is never open'}",
        )
    if routing.start_days and not any(day in routing.start_days for day in _weekdays(network, opened)):
        yield "start_days", f"{where} is never open on any of its start_days"
    hours = run + _least_preparation(network, routing, has_fixed)
    yield from too_short("shortest campaign", hours, {}, period, " with setup or cleanup" * (hours > run))
    crews = partial(_shortfalls, network, routing, lacking)
    if during_run := crews("run"):
        yield from too_short("shortest campaign", run, during_run, period)
    if routing.setup_time and not has_fixed and (during_setup := crews("setup")):
        yield from too_short("setup", routing.setup_time, during_setup, period)
    release = max([line.release_time for line in network.outputs[routing.process]], default=0.0)
    if release and any(too_short("", run, {}, (period[0], period[1] - release))):
        yield (
            "process",
            f"with a release_time of {figure(release)} hours, its output arrives after the horizon",
        )
    opens, closes = network.validity(routing)
    valid = max(period[0], opens), min(period[1], closes)
    if valid != period and any(too_short("", run, {}, valid)) and not _is_replaced(network, routing):
        column = "valid_from" if opens > period[0] else "valid_until"
        yield column, "its dates leave no time within the horizon, and nothing else makes its output"


def _weekdays(network: Network, spans: list[Span]) -> Iterator[str]:
    for start, end in spans:
        hours = [start + 12 * step for step in range(min(14, int((end - start) / 12)) + 1)]
        yield from (network.clock.weekday(min(hour, end - 2 * TIME_TOLERANCE)) for hour in (*hours, end))


def _is_replaced(network: Network, routing: Routing) -> bool:
    """A recipe of the past or of the far future is usual beside the one that is valid."""
    processes = {name for line in network.outputs[routing.process] for name in network.makers[line.product]}
    spans = (network.validity(r) for name in processes for r in network.routings_of[name] if r is not routing)
    return any(first < network.horizon and last > 0 for first, last in spans)


def _shortfalls(network: Network, routing: Routing, lacking: _Lacking, during: str) -> dict[str, list[Span]]:
    """By resource that the routing holds then, the spans in which there is too little of it."""
    name = routing.routing
    used = {
        use.resource: amount_used(network, name, use.resource, during) for use in network.resource_use[name]
    }
    return {resource: lacking(resource, amount) for resource, amount in used.items() if amount}


def _least_preparation(network: Network, routing: Routing, has_fixed: bool) -> float:
    """Campaigns link across a stop, so that setup and cleanup may fall into different windows."""
    # A hold may bridge closed time, even for work that cannot pause.
    cleanup = 0.0 if any(line.stays for line in network.outputs[routing.process]) else routing.cleanup_time
    if routing.max_batches:
        return routing.setup_time + cleanup
    return 0.0 if has_fixed else max(routing.setup_time, cleanup)


def _too_short(
    network: Network,
    routing: Routing,
    work: str,
    hours: float,
    shortfalls: dict[str, list[Span]],
    period: Span,
    including: str = "",
) -> Iterator[_Fault]:
    longest = _longest_window(network, routing, shortfalls.values(), period)
    if longest < hours - 2 * TIME_TOLERANCE:
        where = _quoted(routing.facilities) + (f" with enough of {_quoted(shortfalls)}" if shortfalls else "")
        unbroken = "" if routing.can_pause else " and cannot pause"
        cause = (
            f"its {work} takes at least {figure(hours)} hours{including}{unbroken}, "
            f"but the longest open window of {where} is {figure(longest)} hours"
        )
        yield "cycle_time", cause


def _longest_window(
    network: Network, routing: Routing, shortfalls: Iterable[list[Span]], period: Span
) -> float:
    """In working hours. A pause ends no window, and a campaign needs no resource while it stands still."""
    calendar = network.calendar(routing)
    blocked = [
        (stop.start, stop.end) for at in routing.facilities for stop in network.stops[at] if stop.blocks
    ]
    blocked += [part for spans in shortfalls for span in spans for part in calendar.open_spans(*span)]
    blocked += () if routing.can_pause else network.opening_hours(routing.facilities).closed
    windows = Calendar(blocked).open_spans(*period) if period[0] < period[1] else []
    return max((calendar.working_hours(*window) for window in windows), default=0.0)


def _quoted(names: Iterable[str]) -> str:
    return " and ".join(f"'{name}'" for name in names)
