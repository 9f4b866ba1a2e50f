"""Routings that can never run, because even their shortest campaign fits between no two stops."""

from collections.abc import Iterable, Iterator
from functools import cache

from domain.model.calendar import Calendar, Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.tables import Routing
from domain.model.validation import Draft
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.load import follow_load
from domain.warnings.names import first_rows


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
        run = routing.duration(routing.fewest_batches)
        crews = {use.resource: lacking(use.resource, use.amount) for use in network.resource_use[name]}
        trials = [(run + _least_preparation(routing, name in with_fixed), dict[str, list[Span]]())]
        for hours, shared in trials + [(run, crews)] * bool(crews):
            if (
                longest := _longest_window(network, routing, shared.values(), first)
            ) < hours - 2 * TIME_TOLERANCE:
                cause = _cause(routing, hours, hours > run, shared, longest)
                yield Problem(table="routings", row=row, column="cycle_time", cause=cause)
                break


def _least_preparation(routing: Routing, has_fixed: bool) -> float:
    """Campaigns link across a stop, so that setup and cleanup may fall into different windows."""
    if routing.max_batches:
        return routing.setup_time + routing.cleanup_time
    return 0.0 if has_fixed else max(routing.setup_time, routing.cleanup_time)


def _longest_window(
    network: Network, routing: Routing, shortfalls: Iterable[list[Span]], first: float
) -> float:
    """In working hours. A pause ends no window, and a campaign needs no resource while it stands still."""
    calendar = network.calendar(routing)
    blocked = [
        (stop.start, stop.end) for at in routing.facilities for stop in network.stops[at] if stop.blocks
    ]
    blocked += [part for spans in shortfalls for span in spans for part in calendar.open_spans(*span)]
    windows = Calendar(blocked).open_spans(first, network.horizon)
    return max((calendar.working_hours(*window) for window in windows), default=0.0)


def _cause(routing: Routing, hours: float, prepared: bool, resources: Iterable[str], longest: float) -> str:
    need = f"{figure(hours)} hours{' with setup or cleanup' if prepared else ''}"
    where = " and ".join(f"'{name}'" for name in routing.facilities)
    if enough := " and ".join(f"'{name}'" for name in resources):
        where += f" with enough of {enough}"
    return (
        f"'{routing.routing}' can never run: its shortest campaign takes at least {need}, "
        f"but the longest open window of {where} is {figure(longest)} hours"
    )
