"""A network's lines, the blocks that each may run, and the periods."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import dropwhile, pairwise
from statistics import median_low
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.tables import Routing
from optimizer.mip.blocks.sequencing import cheapest_cycle

Facilities = tuple[str, ...]
# A line's state: a family for each of its facilities.
Families = tuple[str, ...]

# A derived period grows until all blocks together have no more positions than this.
_USUAL_POSITIONS = 3000
_MAX_REPEATS = 8


class Position(NamedTuple):
    """A place in a block's sequence."""

    routing: Routing
    min_batches: int = 0


Block = tuple[Position, ...]


class LineChangeover(NamedTuple):
    """A whole line's changeover. Its facilities change over side by side."""

    time: float
    cost: float


class BlockLine(NamedTuple):
    """Facilities that always work together, such as a mixer and its filler."""

    facilities: Facilities
    blocks: tuple[Block, ...]


def facilities_of(routing: Routing) -> Facilities:
    return tuple(sorted(routing.facilities))


def families_of(network: Network, routing: Routing) -> Families:
    matrices = (network.facilities[name].matrix for name in facilities_of(routing))
    return tuple(network.family(routing.process, matrix) if matrix else "" for matrix in matrices)


def initial_families(network: Network, facilities: Facilities) -> Families:
    return tuple(network.facilities[name].initial_family for name in facilities)


def switch(network: Network, facilities: Facilities, old: Families, new: Families) -> LineChangeover:
    found = (
        network.changeover(network.facilities[name].matrix, before, after)
        for name, before, after in zip(facilities, old, new, strict=True)
    )
    rows = [row for row in found if row]
    return LineChangeover(max((row.time for row in rows), default=0.0), sum(row.cost for row in rows))


def longest_switch(network: Network, facilities: Facilities) -> float:
    matrices = {network.facilities[name].matrix for name in facilities}
    return max((row.time for row in network.tables.changeovers if row.matrix in matrices), default=0.0)


def usable_routings(network: Network) -> list[Routing]:
    """Those of the blocks table; on a line that it leaves out, all."""
    listed = {row.routing for row in network.tables.blocks}
    covered = {name for routing in listed for name in network.routings[routing].facilities}
    return [
        routing
        for routing in network.tables.routings
        if routing.routing in listed or (covered.isdisjoint(routing.facilities) and not routing.as_run_of)
    ]


def period_length(network: Network) -> float:
    """Unless it is given: a multiple of the reviews' or the due times' spacing that any block fits in."""
    if network.settings.block_period:
        return network.settings.block_period
    dues = {due for row in network.demands.values() if 0 < (due := network.due(row)) <= network.horizon}
    origin = min(0.0, network.clock.hour(network.settings.review_start))
    gaps = [later - earlier for earlier, later in pairwise([origin, *sorted(dues)])]
    step = network.settings.review_period or median_low(gaps or [network.horizon])
    routings = usable_routings(network)
    switches = {at: longest_switch(network, at) for at in set(map(facilities_of, routings))}
    shortest = [shortest_campaign(routing) + switches[facilities_of(routing)] for routing in routings]
    shortest += [
        required_hours(network, block) + longest_switch(network, facilities_of(block[0].routing))
        for block in given_blocks(network).values()
    ]
    needed = max((hours for hours in shortest if hours <= network.horizon), default=0.0)
    needed += network.settings.block_setup_time
    needed = max(needed, network.horizon * len(routings) / _USUAL_POSITIONS)
    return step * max(1, math.ceil(needed / step - TIME_TOLERANCE))


def shortest_campaign(routing: Routing, batches: int = 0) -> float:
    return routing.setup_time + routing.duration(max(batches, routing.fewest_batches)) + routing.cleanup_time


def required_hours(network: Network, block: Block) -> float:
    """The least that the positions that cannot be skipped take, with the changeovers between them.

    A position that may be skipped counts where the way through it is quicker than the direct changeover.
    """
    at, least = facilities_of(block[0].routing), 0.0
    hours_to: dict[Families, float] = {}  # by the state that the line may be in since the last required one
    for position in dropwhile(lambda position: not position.min_batches, block):
        state = families_of(network, position.routing)
        ways = (hours + switch(network, at, old, state).time for old, hours in hours_to.items())
        hours = min(ways, default=0.0) + shortest_campaign(*position)
        if position.min_batches:
            hours_to, least = {}, hours
        hours_to[state] = min(hours, hours_to.get(state, math.inf))
    return least


def period_ends(network: Network, length: float) -> list[float]:
    """They count from `review_start`, which a roll keeps in place, so the first period may be short."""
    phase = network.clock.hour(network.settings.review_start) % length
    count = math.ceil((network.horizon - TIME_TOLERANCE - phase) / length)
    ends = (phase + number * length for number in range(count))
    return [*(end for end in ends if end > TIME_TOLERANCE), network.horizon]


def lines_of(network: Network, period: float, is_over: Callable[[], bool]) -> list[BlockLine]:
    given = given_blocks(network).values()
    routings = Groups(("|".join(facilities_of(routing)), routing) for routing in usable_routings(network))
    fixed = (facilities_of(network.routings[campaign.routing]) for campaign in network.fixed.values())
    lines = {at: BlockLine(at, ()) for at in fixed}
    for group in routings.values():
        at = facilities_of(group[0])
        blocks = tuple(block for block in given if facilities_of(block[0].routing) == at)
        lines[at] = BlockLine(at, blocks or (_derived_block(network, group, period, is_over),))
    return list(lines.values())


def given_blocks(network: Network) -> Mapping[str, Block]:
    rows = sorted(network.tables.blocks, key=lambda row: (row.block, row.position))
    return Groups((row.block, Position(network.routings[row.routing], row.min_batches)) for row in rows)


def _derived_block(
    network: Network, routings: Sequence[Routing], period: float, is_over: Callable[[], bool]
) -> Block:
    """Family by family, around the cheapest cycle of changeovers. Time decides where cost does not."""
    by_family: dict[Families, list[Routing]] = {}
    for routing in routings:
        by_family.setdefault(families_of(network, routing), []).append(routing)
    at = facilities_of(routings[0])
    families = sorted(by_family, key=lambda state: state != initial_families(network, at))
    switches = [[switch(network, at, old, new) for new in families] for old in families]
    price, hour_price = network.settings.weight_changeover, network.settings.weight_makespan + 1e-4
    order = cheapest_cycle([[s.cost * price + s.time * hour_price for s in row] for row in switches], is_over)
    return tuple(
        Position(routing)
        for index in order
        for routing in by_family[families[index]]
        for _ in range(_repeats(network, routing, period))
    )


def _repeats(network: Network, routing: Routing, period: float) -> int:
    """`max_batches` would otherwise cap what a period can make."""
    if not routing.max_batches:
        return 1
    batches = max(
        sum(demand.quantity for demand in network.demands_for[line.product])
        / (routing.batch_quantity(line) or math.inf)
        for line in network.outputs[routing.process]
    )
    campaigns = min(batches, period / routing.cycle_time) / routing.max_batches
    return min(max(1, math.ceil(campaigns)), _MAX_REPEATS)
