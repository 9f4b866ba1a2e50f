"""Crews, tools and excluded routings. Their grid is the moments when most candidates run at once."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Limit, Network
from domain.rules.findings import quantity_tolerance
from domain.rules.load import amount_used
from optimizer.mip.portfolio.columns import CandidateColumn
from optimizer.mip.program import Program


def _moments(spans: list[CandidateColumn | Limit]) -> list[list[int]]:
    """For each moment in turn, the positions of the spans that begin or end at it."""
    events = sorted((hour, number) for number, span in enumerate(spans) for hour in (span.start, span.end))
    moments: list[list[int]] = []
    last = -math.inf
    for hour, number in events:
        if hour - last > TIME_TOLERANCE:
            moments.append([])
        moments[-1].append(number)
        last = hour
    return moments


def _peaks(
    columns: Iterable[CandidateColumn], limits: Iterable[Limit]
) -> Iterator[tuple[list[CandidateColumn], list[Limit]]]:
    """What is under way just before a campaign ends or the capacity changes. At other times less is."""
    spans: list[CandidateColumn | Limit] = [*columns, *limits]
    active: dict[int, CandidateColumn | Limit] = {}
    is_new = False
    for moment in _moments(spans):
        changes_capacity = any(isinstance(spans[number], Limit) for number in moment)
        if is_new and (changes_capacity or any(number in active for number in moment)):
            now = active.values()
            yield [s for s in now if isinstance(s, CandidateColumn)], [s for s in now if isinstance(s, Limit)]
            is_new = False
        is_new = is_new or changes_capacity or any(number not in active for number in moment)
        for number in moment:
            if active.pop(number, None) is None:
                active[number] = spans[number]


def _limit(
    program: Program, amounts: Mapping[CandidateColumn, float], usual: float, limits: Iterable[Limit] = ()
) -> None:
    for running, in_force in _peaks(amounts, limits):
        capacity = min((limit.capacity for limit in in_force), default=usual)
        # Campaigns that share their first facility never run together, so one of them counts.
        most: dict[str, float] = defaultdict(float)
        for column in running:
            facility = column.routing.facilities[0]
            most[facility] = max(most[facility], amounts[column])
        if sum(most.values()) > capacity + quantity_tolerance(capacity):
            program.require([(column.picked, amounts[column]) for column in running], at_most=capacity)


def add_sharing(program: Program, network: Network, columns: list[CandidateColumn]) -> None:
    of_routing: dict[str, list[CandidateColumn]] = defaultdict(list)
    for column in columns:
        of_routing[column.candidate.routing].append(column)
    for name, resource in network.resources.items():
        uses = {routing: amount_used(network, routing, name) for routing in of_routing}
        amounts = {column: uses[r] for r, group in of_routing.items() if uses[r] for column in group}
        _limit(program, amounts, resource.capacity, network.limits[name])
    for routing, group in of_routing.items():
        for rival in network.excluded[routing]:
            if routing < rival and rival in of_routing:
                _limit(program, dict.fromkeys(group + of_routing[rival], 1.0), 1.0)
