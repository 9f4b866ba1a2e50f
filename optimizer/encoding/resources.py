"""Resources and exclusions, as what the runs of the fixed campaigns leave free."""

import math
from collections import Counter, defaultdict

from domain.model.network import Limit, Network
from domain.rules import Verdict
from domain.rules.load import amount_used
from optimizer.encoding.drafts import Drafts, numbered

Held = tuple[float, float, float]


def _free_steps(
    capacity: float, limits: tuple[Limit, ...], held: list[Held], crews: list[Held]
) -> list[dict[str, float]]:
    """The builder takes the fixed campaigns' `crews` itself, so they always find enough."""
    limit_changes: dict[float, Counter[float]] = defaultdict(Counter)
    use_changes: dict[float, float] = defaultdict(float)
    for limit in limits:
        limit_changes[limit.start][limit.capacity] += 1
        limit_changes[limit.end][limit.capacity] -= 1
    crew_changes: dict[float, float] = defaultdict(float)
    for spans, changes in ((held, use_changes), (crews, crew_changes)):
        for start, end, amount in spans:
            changes[start] += amount
            changes[end] -= amount
    steps = [{"start": -math.inf, "free": capacity}]
    in_force: Counter[float] = Counter()
    used = crew = 0.0
    for hour in sorted({*limit_changes, *use_changes, *crew_changes}):
        in_force += limit_changes[hour]
        used, crew = used + use_changes[hour], crew + crew_changes[hour]
        free = max(crew, min(in_force, default=capacity) - used)
        if free != steps[-1]["free"]:
            steps.append({"start": hour, "free": free})
    return [*steps, {"start": math.inf, "free": -1.0}]


def _amounts(network: Network, during: str) -> dict[str, dict[int, float]]:
    """By routing and by the number of the resource."""
    numbers = numbered(network.resources)
    amounts: dict[str, dict[int, float]] = defaultdict(dict)
    for use in network.tables.resource_use:
        if amount := amount_used(network, use.routing, use.resource, during):
            amounts[use.routing][numbers[use.resource]] = amount
    return amounts


def add_resources(drafts: Drafts, network: Network, fixed_alone: Verdict) -> None:
    """Also gives each routing its rows of `Use`."""
    supplies = [(row.capacity, network.limits[name]) for name, row in network.resources.items()]
    uses, crews, shared = _amounts(network, "run"), _amounts(network, "setup"), len(supplies)
    for exclusion in network.tables.exclusions:
        uses[exclusion.routing][len(supplies)] = uses[exclusion.other][len(supplies)] = 1.0
        supplies.append((1.0, ()))
    held: dict[int, list[Held]] = defaultdict(list)
    held_around: dict[int, list[Held]] = defaultdict(list)
    for name, run in fixed_alone.runs.items():
        routing, placement = (
            network.routings[network.fixed[name].routing],
            fixed_alone.schedule.placement(name),
        )
        open_spans = network.calendar(routing).open_spans
        for resource, amount in uses[routing.routing].items():
            spans = open_spans(run.start, run.end) if resource < shared else [(run.start, run.end)]
            held[resource] += [(*span, amount) for span in spans]
        for resource, amount in crews[routing.routing].items():
            spans = open_spans(placement.begin, run.start) + open_spans(run.end, placement.finish)
            held_around[resource] += [(*span, amount) for span in spans]
    for_setups = {resource for amounts in crews.values() for resource in amounts}
    for resource, (capacity, limits) in enumerate(supplies):
        steps = _free_steps(capacity, limits, held[resource], held_around[resource])
        drafts["resources"].append(
            drafts.span("capacities", steps, "steps") | {"serves_setups": resource in for_setups}
        )
    for name, row in zip(network.routings, drafts["routings"], strict=True):
        for field, amounts in (("uses", uses[name]), ("crews", crews[name])):
            rows = (
                {"resource": r, "amount": amount, "holds_while_closed": r >= shared}
                for r, amount in amounts.items()
            )
            row |= drafts.span("uses", rows, field)


def overloaded_crews(network: Network, fixed_alone: Verdict) -> dict[str, dict[str, float]]:
    """By name, the cells of the fixed campaigns that overload a resource which they use for their setups.

    A plan that changed such a setup would have a conflict of its own, where the tables now have one.
    """
    cells: dict[str, dict[str, float]] = {}
    for warning in fixed_alone.warnings:
        for name in warning.campaigns if warning.rule == "resource" else ():
            if amount_used(network, network.fixed[name].routing, warning.resource, "setup"):
                placement = fixed_alone.schedule.placement(name)
                cells[name] = {
                    "keeps_crew": True,
                    "crew_from": placement.begin,
                    "crew_until": placement.finish,
                }
    return cells
