"""Calendars and changeover matrices."""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import cache
from itertools import pairwise

from domain.model.calendar import Calendar, Span, merge_spans
from domain.model.network import Groups, Network
from domain.model.tables import Routing
from domain.rules import Verdict
from domain.rules.placement import Occupation
from optimizer.builder.problem import ANY_DAY, EPS
from optimizer.encoding.drafts import Drafts, day_bits, numbered

_MARGIN = 336.0  # hours around all that is planned or fixed, within which closed time is kept


def add_days(drafts: Drafts, network: Network) -> None:
    clock = network.clock
    first = datetime.combine(clock.local(0).date(), time()) - timedelta(days=1)
    midnights = (first + timedelta(days=day) for day in range(int(network.horizon // 24) + 5))
    drafts["days"] += [{"start": clock.hour(day), "weekday_bit": 1 << day.weekday()} for day in midnights]


def family_numbers(network: Network) -> dict[str, dict[str, int]]:
    """By matrix, the states that its facilities can be in. The blank state is 0."""
    states: dict[str, list[str]] = defaultdict(lambda: [""])
    for name, facility in network.facilities.items():
        states[facility.matrix] += [facility.initial_family, *(stop.family for stop in network.stops[name])]
    for routing in network.routings.values():
        for matrix in dict.fromkeys(network.facilities[name].matrix for name in routing.facilities):
            states[matrix].append(network.family(routing.process, matrix))
    return {matrix: numbered(names) for matrix, names in states.items() if matrix}


def conflicting_occupations(network: Network, fixed_alone: Verdict) -> Groups[Occupation]:
    """By campaign, for the fixed campaigns that run into one another, a downtime or closed time."""
    names = {
        name
        for ls in fixed_alone.warnings
        if ls.rule in ("overlap", "downtime", "shift")
        for name in ls.campaigns
    }
    for held in fixed_alone.occupations:
        # The builder also keeps campaigns off a family's downtime of no length.
        if any(
            s.family and held.begin < s.end + EPS * (s.end - s.start <= EPS) and s.start < held.finish
            for s in network.stops[held.facility]
        ):
            names.add(held.campaign)
    return Groups((held.campaign, held) for held in fixed_alone.occupations if held.campaign in names)


def _joined(spans: Iterable[Span]) -> list[dict[str, float]]:
    return [{"start": start, "end": end} for start, end in merge_spans(spans)]


def _overtime(network: Network, facility: str) -> list[dict[str, float]]:
    changes: dict[float, float] = defaultdict(float)
    for stop in network.stops[facility]:
        if stop.overtime_cost:
            changes[stop.start] += stop.overtime_cost
            changes[stop.end] -= stop.overtime_cost
    windows, price = [], 0.0
    for start, end in pairwise(sorted(changes)):
        price += changes[start]
        if price > 1e-12:
            windows.append({"start": start, "end": end, "price": price * network.settings.weight_overtime})
    return windows


def _add_matrix(drafts: Drafts, network: Network, matrix: str, families: dict[str, int]) -> int:
    first, none = len(drafts["changeovers"]), drafts["changeovers"][0]
    weight = network.settings.weight_changeover
    for old in families:
        for row in (network.changeover(matrix, old, new) for new in families):
            drafts["changeovers"].append(
                {
                    "time": row.time,
                    "cost": row.cost * weight,
                    "days": day_bits(row.start_days),
                    "is_forbidden": row.forbidden,
                }
                if row
                else none
            )
    return first


def closed_spans(network: Network, conflicts: Groups[Occupation]) -> Groups[Span]:
    """By facility: its downtimes that block it, and the stretches that fixed campaigns contest."""
    stops = ((name, (s.start, s.end)) for name, stops in network.stops.items() for s in stops if s.blocks)
    contested = (
        (held.facility, (held.begin, held.finish)) for all_held in conflicts.values() for held in all_held
    )
    return Groups([*stops, *contested])


def add_facilities(
    drafts: Drafts,
    network: Network,
    families: dict[str, dict[str, int]],
    closed: Groups[Span],
    calendars: "Calendars",
) -> None:
    drafts["changeovers"].append({"days": ANY_DAY})
    matrices = {matrix: _add_matrix(drafts, network, matrix, states) for matrix, states in families.items()}
    for number, (name, facility) in enumerate(network.facilities.items()):
        states = families.get(facility.matrix, {})
        drafts["facilities"].append(
            drafts.span("stops", _joined(closed[name] if facility.matrix else ()))
            | calendars.closed_time(name)
            | drafts.span("overtime", _overtime(network, name))
            | {
                "changeovers_from": matrices.get(facility.matrix, 0),
                "families": len(states),
                "initial_family": states.get(facility.initial_family, 0),
            }
        )
        drafts["family_stops"] += [
            {"facility": number, "family": states.get(stop.family, 0), "start": stop.start, "end": stop.end}
            for stop in network.stops[name]
            if stop.family
        ]


class Calendars:
    """The downtimes and closures of sets of facilities. Routings with the same ones share rows."""

    def __init__(self, drafts: Drafts, network: Network, closed: Groups[Span], fixed_alone: Verdict) -> None:
        self._drafts, self._network, self._closed = drafts, network, closed
        self._rows: dict[frozenset[Span], dict[str, int]] = {}
        self._since = min([0.0, *(held.begin for held in fixed_alone.occupations)]) - _MARGIN
        self._until = max([network.horizon, *(held.finish for held in fixed_alone.occupations)]) + _MARGIN
        self._unpausing = {
            at for row in network.routings.values() if not row.can_pause for at in row.facilities
        }
        self._spans, self._closures = cache(self._clip), cache(self._add_closures)
        self._closed_time = cache(self._add_closed)

    def _clip(self, calendar: Calendar) -> list[Span]:
        return [(start, end) for start, end in calendar.closed if end > self._since and start < self._until]

    def _add_closures(self, calendar: Calendar) -> dict[str, int]:
        closed = self._spans(calendar)
        rows = (
            {
                "start": start,
                "end": end,
                "working_time": closed[0][0] + calendar.working_hours(closed[0][0], start),
            }
            for start, end in closed
        )
        span = self._drafts.span("closures", rows)
        self._drafts["closures"].append({"start": math.inf, "end": math.inf, "working_time": math.inf})
        return span

    def _add_closed(self, calendar: Calendar) -> dict[str, int]:
        return self._drafts.span("stops", _joined(self._spans(calendar)), "closed")

    def stops(self, facilities: Iterable[str]) -> dict[str, int]:
        plain = (name for name in facilities if not self._network.facilities[name].matrix)
        spans = frozenset(span for name in plain for span in self._closed[name])
        if spans not in self._rows:
            self._rows[spans] = self._drafts.span("stops", _joined(spans))
        return self._rows[spans]

    def closures(self, routing: Routing) -> dict[str, int]:
        return self._closures(self._network.calendar(routing))

    def closed_time(self, facility: str) -> dict[str, int]:
        """Only work that cannot pause asks for it."""
        return (
            self._closed_time(self._network.opening_hours((facility,))) if facility in self._unpausing else {}
        )

    def longest_opening(self, routing: Routing) -> float:
        """The most working hours between two downtimes, or two closures if it cannot pause."""
        spans = {span for name in routing.facilities for span in self._closed[name]}
        if not routing.can_pause:
            closed = self._spans(self._network.opening_hours(routing.facilities))
            spans.update((start, end) for start, end in closed if end > 0 and start < self._network.horizon)
        stops = merge_spans(spans)
        opens, closes = (
            [0.0, *(end for _, end in stops)],
            [*(start for start, _ in stops), self._network.horizon],
        )
        return max(map(self._network.calendar(routing).working_hours, opens, closes))
