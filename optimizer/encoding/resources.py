"""Resources and exclusions, as what the fixed campaigns leave free."""

import math
from collections import Counter, defaultdict

from domain.model.network import Limit, Network
from domain.rules import Verdict
from optimizer.encoding.drafts import Drafts, numbered

Held = tuple[float, float, float]


def _free_steps(capacity: float, limits: tuple[Limit, ...], held: list[Held]) -> list[dict[str, float]]:
    limit_changes: dict[float, Counter[float]] = defaultdict(Counter)
    use_changes: dict[float, float] = defaultdict(float)
    for limit in limits:
        limit_changes[limit.start][limit.capacity] += 1
        limit_changes[limit.end][limit.capacity] -= 1
    for start, end, amount in held:
        use_changes[start] += amount
        use_changes[end] -= amount
    steps = [{"start": -math.inf, "free": capacity}]
    in_force: Counter[float] = Counter()
    used = 0.0
    for hour in sorted({*limit_changes, *use_changes}):
        in_force += limit_changes[hour]
        used += use_changes[hour]
        free = max(0.0, min(in_force, default=capacity) - used)
        if free != steps[-1]["free"]:
            steps.append({"start": hour, "free": free})
    return [*steps, {"start": math.inf, "free": -1.0}]


def add_resources(
    drafts: Drafts, network: Network, fixed_alone: Verdict
) -> dict[str, list[dict[str, float]]]:
    """Returns each routing's rows of `Use`."""
    numbers = numbered(network.resources)
    supplies = [(row.capacity, network.limits[name]) for name, row in network.resources.items()]
    uses: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for use in network.tables.resource_use:
        if use.amount:
            uses[use.routing][numbers[use.resource]] += use.amount
    for exclusion in network.tables.exclusions:
        uses[exclusion.routing][len(supplies)] = uses[exclusion.other][len(supplies)] = 1.0
        supplies.append((1.0, ()))
    held: dict[int, list[Held]] = defaultdict(list)
    for name, run in fixed_alone.runs.items():
        routing = network.routings[network.fixed[name].routing]
        worked = network.calendar(routing).open_spans(run.start, run.end)
        for resource, amount in uses[routing.routing].items():
            spans = worked if resource < len(numbers) else [(run.start, run.end)]
            held[resource] += [(*span, amount) for span in spans]
    for resource, (capacity, limits) in enumerate(supplies):
        steps = _free_steps(capacity, limits, held[resource])
        drafts["resources"].append(drafts.span("capacities", steps, "steps"))
    return {
        name: [
            {"resource": resource, "amount": amount, "holds_while_closed": resource >= len(numbers)}
            for resource, amount in uses[name].items()
        ]
        for name in network.routings
    }
