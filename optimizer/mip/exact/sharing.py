"""What campaigns on different facilities have in common: resources, exclusions and the makespan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from domain.model.network import Network
from optimizer.mip.exact.flows import Changes, RunningTotal
from optimizer.mip.exact.grid import HOUR, Tick, ticks
from optimizer.mip.exact.runs import CampaignArcs
from optimizer.mip.program import Program, Variable

_Events = Iterable[tuple[Tick, Variable]]


def _count(changes: Changes, rises: _Events, falls: _Events, amount: float = 1.0) -> None:
    for events, change in ((rises, amount), (falls, -amount)):
        for tick, variable in events:
            changes[tick].append((variable, change))


def limit_resources(program: Program, network: Network, runs: Mapping[str, CampaignArcs]) -> None:
    changes: defaultdict[str, Changes] = defaultdict(lambda: defaultdict(list))
    for use in network.tables.resource_use:
        _count(changes[use.resource], runs[use.routing].starts, runs[use.routing].ends, use.amount)
    for resource, own in changes.items():
        limits = [(ticks(start), ticks(end), capacity) for start, end, capacity in network.limits[resource]]
        used = RunningTotal(program, own, {edge: 0.0 for start, end, _ in limits for edge in (start, end)})
        for tick in used.ticks[1:]:
            lowered = [capacity for start, end, capacity in limits if start <= tick < end]
            program.upper[used.levels[tick]] = min(lowered, default=network.resources[resource].capacity)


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
