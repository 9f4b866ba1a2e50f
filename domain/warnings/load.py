"""Load above capacity. The load is a lower bound, so no plan can serve on time what is warned of here."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import pairwise

import networkx as nx

from domain.model.calendar import Calendar
from domain.model.errors import Problem
from domain.model.network import Groups, Network
from domain.model.tables import Routing
from domain.model.validation import Draft
from domain.rules.findings import figure
from domain.rules.load import amount_used, follow_load
from domain.rules.timing import TimedCampaign
from domain.warnings.names import first_rows
from domain.warnings.needs import Curve, NetRequirement, NetRequirements, highest, least_needs, summed

Pool = frozenset[str]  # facilities that stand in for one another
Work = tuple[str, Curve]  # a product, and the hours that it takes
_SLACK = 1e-3  # hours
_MAX_NAMED = 4


def overloads(network: Network, draft: Draft) -> Iterator[Problem]:
    needs = least_needs(network)
    yield from _facility_overloads(network, needs, first_rows(draft, "facilities", "facility"))
    yield from _resource_overloads(network, needs, first_rows(draft, "resources", "resource"))


def _facility_overloads(
    network: Network, needs: NetRequirements, rows: dict[str, int | None]
) -> Iterator[Problem]:
    free, reported = _free_hours(network, needs.checkpoints), set[str]()
    for pool, work in _pools(needs):
        if not reported.isdisjoint(pool):
            continue
        if excess := _excess(network, needs, work, summed(map(free, pool)), "hours"):
            reported |= pool
            names = sorted(pool, key=lambda name: (rows[name] or 0, name))
            listed = ", ".join(f"'{name}'" for name in names[:_MAX_NAMED])
            more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
            cause = f"the load of {listed}{more}{' together' if names[1:] else ''} is {excess}"
            yield Problem(table="facilities", row=rows[names[0]], column="facility", cause=cause)


def _pools(needs: NetRequirements) -> Iterator[tuple[Pool, list[Work]]]:
    """Single facilities, then each set of alternatives, then all sets that overlap, with their work."""
    users: defaultdict[Pool, list[int]] = defaultdict(list)
    for place, group in enumerate(needs.groups):
        for pool in _unavoidable([routing for need in group for routing, _ in need.batches]):
            users[pool].append(place)

    def work_in(pool: Pool, places: Iterable[int]) -> list[Work]:
        return [_work(needs.groups[place], partial(_facility_hours, pool)) for place in places]

    alone = {name: work_in(pool, users[pool]) for pool in users if len(pool) == 1 for name in pool}
    yield from ((frozenset([name]), work) for name, work in alone.items())
    totals = {name: _as_one(work) for name, work in alone.items()}
    shared = sorted((pool for pool in users if len(pool) > 1), key=len)
    for pool in shared:
        yield pool, work_in(pool, users[pool]) + [totals[name] for name in sorted(pool) if name in totals]
    on = Groups((min(pool), place) for pool in users for place in users[pool])
    graph = nx.Graph([edge for pool in shared for edge in pairwise(sorted(pool))])
    for pool in map(frozenset, nx.connected_components(graph)):
        if pool not in users:
            yield pool, work_in(pool, sorted({place for name in pool for place in on[name]}))


def _unavoidable(routings: list[Routing]) -> list[Pool]:
    """Sets of facilities of which each of the routings needs one. Routings list like ones in like places."""
    common = frozenset(routings[0].facilities).intersection(*(r.facilities for r in routings))
    own = [[name for name in routing.facilities if name not in common] for routing in routings]
    pools = [frozenset([name]) for name in sorted(common)]
    if all(own):
        places = range(max(map(len, own)))
        pools += [frozenset(names[min(at, len(names) - 1)] for names in own) for at in places]
    return list(dict.fromkeys(pools))


def _full_cycle(routing: Routing) -> float:
    """The shortest of a full batch. Smaller batches take no less for each unit."""
    return min((routing.cycle_time, *routing.first_cycles)) + routing.time_by_size()


def _facility_hours(pool: Pool, routing: Routing) -> float:
    """Of one batch. Only with `max_batches` is it certain that setups recur."""
    spread = (routing.setup_time + routing.flow_time) / routing.max_batches if routing.max_batches else 0.0
    return (_full_cycle(routing) + spread) * len(pool.intersection(routing.facilities))


def _work(group: list[NetRequirement], hours_a_batch: Callable[[Routing], float]) -> Work:
    found = []
    for need in group:
        rate = min(share * hours_a_batch(routing) for routing, share in need.batches)
        found.append((need.product, [quantity * rate for quantity in need.quantities]))
    return _as_one(found, highest)


def _as_one(work: list[Work], combined: Callable[[Iterable[Curve]], Curve] = summed) -> Work:
    """Under the name of the product that takes longest."""
    if len(work) == 1:
        return work[0]
    return max(work, key=lambda part: part[1][-1])[0], combined(curve for _, curve in work)


def _free_hours(network: Network, checkpoints: list[float]) -> Callable[[str], Curve]:
    """Of a facility: outside downtimes, closed time, fixed campaigns and the frozen zone."""
    held = Groups(
        (facility, (c.start_hour, TimedCampaign(network, c).end))
        for c in network.fixed.values()
        for facility in network.routings[c.routing].facilities
    )
    first = max(0.0, network.clock.hour(network.settings.frozen_until or 0.0))

    @cache
    def free(facility: str) -> Curve:
        down = [(stop.start, stop.end) for stop in network.stops[facility] if not stop.overtime_cost]
        down += network.opening_hours((facility,)).closed
        windows = Calendar([*down, *held[facility]]).open_spans(first, network.horizon)
        return _hours_until([(start, end, 1.0) for start, end in windows], checkpoints)

    return free


def _hours_until(spans: list[tuple[float, float, float]], checkpoints: list[float]) -> Curve:
    """Each span is (start, end, units)."""
    return [sum([(min(end, at) - start) * n for start, end, n in spans if start < at]) for at in checkpoints]


def _resource_overloads(
    network: Network, needs: NetRequirements, rows: dict[str, int | None]
) -> Iterator[Problem]:
    users = Groups(
        (use.resource, group)
        for group in needs.groups
        for use in network.resource_use[group[0].batches[0][0].routing]
    )
    for name, groups in users.items():
        work = [_work(group, partial(_unit_hours, network, name)) for group in groups]
        spans = [(max(0.0, s.start), s.end, s.capacity) for s in follow_load(network, name, ()) if s.end > 0]
        if excess := _excess(network, needs, work, _hours_until(spans, needs.checkpoints), "unit-hours"):
            cause = f"the load of '{name}' is {excess}"
            yield Problem(table="resources", row=rows[name], column="capacity", cause=cause)


def _unit_hours(network: Network, resource: str, routing: Routing) -> float:
    return _full_cycle(routing) * amount_used(network, routing.routing, resource)


def _excess(network: Network, needs: NetRequirements, work: list[Work], free: Curve, unit: str) -> str:
    """In words, at the checkpoint where it is largest. Blank if there is none."""
    load = summed(curve for _, curve in work)
    at = max(range(len(load)), key=lambda place: load[place] - free[place])
    if load[at] <= free[at] * (1 + 1e-6) + _SLACK:
        return ""
    product = max(work, key=lambda part: part[1][at])[0]
    return (
        f"above capacity: what is due by {network.clock.text(needs.checkpoints[at])} takes at least "
        f"{figure(load[at])} {unit}, chiefly for '{product}', but only {figure(free[at])} are free"
    )
