"""Why a network is beyond block planning."""

from collections.abc import Iterable, Iterator
from itertools import chain

from domain.model.clock import TIME_TOLERANCE
from domain.model.errors import InputError, Problem
from domain.model.features import COMMON_FEATURES, declined, listed
from domain.model.network import Groups, Network
from domain.model.plan import Plan
from domain.model.tables import Routing
from domain.rules import check
from optimizer.mip.blocks.lines import (
    Facilities,
    facilities_of,
    given_blocks,
    period_length,
    required_hours,
    shortest_campaign,
    usable_routings,
)

_MAX_PERIODS = 10_000
SUPPORTED = COMMON_FEATURES


def require_block_lines(network: Network) -> None:
    """Raises an `InputError` with every reason."""
    usable = usable_routings(network)
    fixed = [network.routings[campaign.routing] for campaign in network.fixed.values()]
    running = list({routing.routing: routing for routing in usable + fixed}.values())
    problems = chain(
        _blocks_over_lines(network),
        _lots_that_never_fit(network, usable),
        _shared_facilities(running),
        _stages(network, running),
        _sharing(network, running),
        declined(_usable_part(network, usable), SUPPORTED, "block planning"),
        _others(network, running),
    )
    if found := list(problems):
        raise InputError(found)


def _refusal(table: str, column: str, keys: Iterable[str], reason: str) -> Iterator[Problem]:
    if names := listed(keys):
        yield Problem(table=table, column=column, cause=f"block planning {reason}: {names}")


def _blocks_over_lines(network: Network) -> Iterator[Problem]:
    lines = Groups((row.block, facilities_of(network.routings[row.routing])) for row in network.tables.blocks)
    spread = (block for block, found in lines.items() if len(set(found)) > 1)
    return _refusal("blocks", "routing", spread, "needs all routings of a block on the same facilities")


def _lots_that_never_fit(network: Network, usable: list[Routing]) -> Iterator[Problem]:
    large = (
        f"{row.block}, position {row.position}"
        for row in network.tables.blocks
        if 0 < network.routings[row.routing].max_batches < row.min_batches
    )
    yield from _refusal("blocks", "min_batches", large, "cannot make more than the routing's max_batches")
    settings = network.settings
    if settings.block_period:
        room = settings.block_period + settings.block_lead - settings.block_setup_time
        long = (routing.routing for routing in usable if room < shortest_campaign(routing) <= network.horizon)
        reason = "needs a longer block_period or block_lead for the smallest campaign of"
        yield from _refusal("routings", "min_batches", long, reason)
        blocks = given_blocks(network).items()
        full = (name for name, block in blocks if required_hours(network, block) > room + TIME_TOLERANCE)
        reason = "needs a longer block_period or block_lead for the positions that cannot be skipped in"
        yield from _refusal("blocks", "min_batches", full, reason)
    if settings.block_setup_time >= network.horizon:
        yield from _refusal("settings", "value", ["block_setup_time"], "has no time left for a block after")


def _shared_facilities(running: list[Routing]) -> Iterator[Problem]:
    line_of: dict[str, Facilities] = {}
    crossing = (
        routing.routing
        for routing in running
        for name in routing.facilities
        if line_of.setdefault(name, facilities_of(routing)) != facilities_of(routing)
    )
    reason = "needs separate lines, but these share only some of their facilities with another routing"
    return _refusal("routings", "facilities", crossing, reason)


def _stages(network: Network, running: list[Routing]) -> Iterator[Problem]:
    later = (
        r.process for r in running for line in network.inputs[r.process] if line.product in network.makers
    )
    return _refusal("bom", "product", later, "has one stage, but these processes draw what another makes")


def _sharing(network: Network, running: list[Routing]) -> Iterator[Problem]:
    line_of = {routing.routing: facilities_of(routing) for routing in running}
    uses = Groups((row.resource, row) for row in network.tables.resource_use if row.routing in line_of)
    scarce = []
    for resource, rows in uses.items():
        most = {line_of[row.routing]: row.amount for row in sorted(rows, key=lambda row: row.amount)}
        capacities = [
            network.resources[resource].capacity,
            *(row.capacity for row in network.limits[resource]),
        ]
        if sum(most.values()) > min(capacities):
            scarce.append(resource)
    yield from _refusal("resources", "capacity", scarce, "cannot share out a resource that may run short")
    apart = (
        row.routing
        for row in network.tables.exclusions
        if row.routing in line_of and line_of.get(row.other) not in (None, line_of[row.routing])
    )
    yield from _refusal("exclusions", "routing", apart, "cannot keep two lines from running at once")


def _usable_part(network: Network, usable: list[Routing]) -> Network:
    """Without the routings and changeovers that no block uses, whose features do not matter."""
    matrices = {network.facilities[name].matrix for routing in usable for name in routing.facilities}
    changeovers = tuple(row for row in network.tables.changeovers if row.matrix in matrices)
    return network.replace(routings=tuple(usable), changeovers=changeovers)


def _others(network: Network, running: list[Routing]) -> Iterator[Problem]:
    if network.horizon / period_length(network) > _MAX_PERIODS:
        yield from _refusal("settings", "value", ["block_period"], f"takes at most {_MAX_PERIODS:,} periods")
    joint = (name for routing in running if len(routing.facilities) > 1 for name in routing.facilities)
    stopped = (name for name in joint if network.family_stops[name])
    yield from _refusal("downtimes", "family", stopped, "shuts down only lines of a single facility")
    conflicts = (
        check(network, Plan(campaigns=tuple(network.fixed.values()))).warnings if network.fixed else ()
    )
    troubled = (name for conflict in conflicts for name in conflict.campaigns)
    yield from _refusal("fixed", "campaign", troubled, "cannot plan around conflicts of fixed campaigns")
