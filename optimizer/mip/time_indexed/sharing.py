"""What campaigns on different facilities have in common: resources, exclusions and the makespan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from domain.model.network import Groups, Network
from optimizer.mip.program import Program, Variable
from optimizer.mip.time_indexed.flows import Changes, RunningTotal
from optimizer.mip.time_indexed.grid import HOUR, Tick, TickCalendar, ticks
from optimizer.mip.time_indexed.runs import CampaignArcs

_Events = Iterable[tuple[Tick, Variable]]


def _count(changes: Changes, rises: _Events, falls: _Events, amount: float = 1.0) -> None:
    for events, change in ((rises, amount), (falls, -amount)):
        for tick, variable in events:
            changes[tick].append((variable, change))


def limit_resources(program: Program, network: Network, runs: Mapping[str, CampaignArcs]) -> None:
    for resource, uses in Groups((use.resource, use) for use in network.tables.resource_use).items():
        # Work that stands still holds nothing, so each calendar has a total of its own.
        changes: defaultdict[TickCalendar, Changes] = defaultdict(lambda: defaultdict(list))
        for use in uses:
            own = runs[use.routing]
            _count(changes[own.calendar], own.starts, own.ends, use.amount)
        limits = [(ticks(start), ticks(end), capacity) for start, end, capacity in network.limits[resource]]
        moments = {edge for start, end, _ in limits for edge in (start, end)}
        for calendar, timed in changes.items():
            resumed = calendar.open_spans(min(timed), max(timed)) if timed else ()
            moments |= {*timed, *(start for start, _ in resumed)}
        totals = {calendar: RunningTotal(program, timed) for calendar, timed in changes.items()}
        for tick in sorted(moments):
            used = [total.at(tick) for calendar, total in totals.items() if calendar.next_open(tick) == tick]
            lowered = [capacity for start, end, capacity in limits if start <= tick < end]
            capacity = min(lowered, default=network.resources[resource].capacity)
            if len(used) == 1:
                program.upper[used[0]] = min(program.upper[used[0]], capacity)
            elif used:
                program.require([(level, 1.0) for level in used], at_most=capacity)


def keep_exclusions(program: Program, network: Network, runs: Mapping[str, CampaignArcs]) -> None:
    for row in network.tables.exclusions:
        changes: Changes = defaultdict(list)
        for routing in (row.routing, row.other):
            _count(changes, runs[routing].starts, runs[routing].ends)
        for running in list(RunningTotal(program, changes).levels.values())[1:]:
            program.upper[running] = 1.0


def charge_makespan(
    program: Program, network: Network, runs: Mapping[str, CampaignArcs]
) -> dict[Tick, Variable]:
    """Returns, for some ticks, whether any work goes on after them."""
    if not network.settings.weight_makespan:
        return {}
    changes: defaultdict[str, Changes] = defaultdict(lambda: defaultdict(list))
    for own in runs.values():
        for facility in own.routing.facilities:
            _count(changes[facility], own.takes, own.frees)
    busy = [RunningTotal(program, own) for own in changes.values()]
    moments = sorted({0, *(tick for own in runs.values() for tick, _ in own.frees if tick > 0)})
    goes_on: dict[Tick, Variable] = {}
    for tick, until in pairwise(moments):
        goes_on[tick] = program.binary(network.settings.weight_makespan * (until - tick) / HOUR)
        for total in busy:
            program.require([(total.at(until - 1), 1.0), (goes_on[tick], -1.0)], at_most=0.0)
    for earlier, later in pairwise(goes_on.values()):
        program.require([(later, 1.0), (earlier, -1.0)], at_most=0.0)
    return goes_on
