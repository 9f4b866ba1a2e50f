"""Why the method cannot take a network."""

from collections.abc import Iterator

from domain.model.errors import InputError, Problem
from domain.model.features import declined
from domain.model.network import Network
from domain.rules import Verdict
from optimizer.mip.program import Program
from optimizer.mip.time_indexed.coverage import SUPPORTED
from optimizer.mip.time_indexed.grid import TimeGrid, ticks
from optimizer.mip.time_indexed.size import MAX_VARIABLES, variables

_LARGEST_NUMBER = 1e14  # beyond it HiGHS takes no factor, and loses every small cost beside it
_MAX_CONFLICTS = 5


def refuse_unfit(network: Network, grid: TimeGrid, fixed_only: Verdict) -> None:
    problems = list(declined(network, SUPPORTED, "the exact method"))
    problems += [*_too_large(network, grid), *_instant_stops(network)]
    conflicts = [warning for warning in fixed_only.warnings if warning.rule != "stock"]
    problems += [
        Problem(
            table="fixed" if conflict.campaigns else "",
            cause=f"the exact method cannot plan around a conflict. {conflict.message}",
        )
        for conflict in conflicts[:_MAX_CONFLICTS]
    ]
    if problems:
        raise InputError(problems)


def refuse_huge_numbers(program: Program) -> None:
    if (largest := program.largest_number) > _LARGEST_NUMBER:
        raise InputError(
            f"a cost or quantity of the exact method's model comes to {largest:g}, and it takes at most "
            f"{_LARGEST_NUMBER:g}. Use larger units, or auto"
        )


def without_a_plan(fixed_only: Verdict, covers: str) -> InputError:
    """For a model without a solution. What the fixed campaigns break on their own is then to blame."""
    faults = [*fixed_only.violations, *fixed_only.warnings][:_MAX_CONFLICTS]
    plans = f"plan {covers}".rstrip()
    lines = [f"the exact method finds that no {plans} keeps every rule; auto plans as much as it can"]
    lines += [f"with the fixed campaigns alone: {fault.message}" for fault in faults]
    return InputError(Problem(cause=line) for line in lines)


def _too_large(network: Network, grid: TimeGrid) -> Iterator[Problem]:
    found = variables(network, grid)
    if found.total() > MAX_VARIABLES:
        purpose, most = found.most_common(1)[0]
        yield Problem(
            cause=f"the network is too large for the exact method: on a grid of {grid} it needs about "
            f"{found.total():,} variables, {most:,} of them for {purpose}, and the limit is "
            f"{MAX_VARIABLES:,}. Shorten the horizon, round the times, or use auto"
        )


def _instant_stops(network: Network) -> Iterator[Problem]:
    for facility, stops in network.family_stops.items():
        if any(ticks(stop.start) >= ticks(stop.end) for stop in stops):
            cause = f"the exact method needs a family's downtime to take time; one of '{facility}' takes none"
            yield Problem(table="downtimes", cause=cause)
