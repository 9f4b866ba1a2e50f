"""Multi-level lot sizing by weeks as tables.

Each machine works in a window of the week that is as long as its capacity, and stock is reviewed weekly. The
windows are placed so that the order of runs within a week cannot matter, as in the published models.
"""

from dataclasses import dataclass, field
from functools import cache

from benchmarks.public.scheduling import Rows, add_routing, add_step, blank_tables

WEEK = 168


@dataclass
class Item:
    """Times are in the units of the machines' capacities, and prices are for a unit and a week."""

    machine: str
    unit_time: float
    holding_cost: float
    setup_time: float = 0.0
    setup_cost: float = 0.0
    initial_stock: float = 0.0
    backlog_cost: float | None = None  # None forbids backlog
    demand: list[float] = field(default_factory=list)
    components: dict[str, float] = field(default_factory=dict)


def _tables(
    items: dict[str, Item],
    windows: dict[str, list[tuple[float, float]]],
    scales: dict[str, float],
    batch: int,
) -> Rows:
    horizon = WEEK * max(map(len, windows.values()))
    tables = blank_tables(horizon=horizon, review_period=WEEK)
    for machine, spans in windows.items():
        tables["facilities"].append({"facility": machine, "plant": "plant"})
        edges = [0, *(hour for span in spans for hour in span), horizon]
        closed = zip(edges[::2], edges[1::2], strict=True)
        tables["downtimes"] += [
            {"facility": machine, "start": a, "end": b} for a, b in closed if b > a + 1e-9
        ]
    for name, item in items.items():
        scale = scales[item.machine]
        add_step(
            tables,
            name,
            item.components,
            initial_stock=item.initial_stock,
            holding_cost=item.holding_cost / WEEK,
        )
        setup = {"setup_time": item.setup_time * scale, "setup_cost": item.setup_cost}
        add_routing(
            tables, name, name, item.machine, item.unit_time * batch * scale, batch_size=batch, **setup
        )
        for week, quantity in enumerate(item.demand, 1):
            late = (
                {"deadline": week * WEEK}
                if item.backlog_cost is None
                else {"late_cost": item.backlog_cost / WEEK}
            )
            row = {"demand": f"{name}@{week}", "product": name, "quantity": quantity, "due": week * WEEK}
            tables["demands"] += [row | late] if quantity else []
    return tables


def with_lead_times(items: dict[str, Item], capacities: dict[str, list[float]]) -> Rows:
    """Components are drawn in the week before they are used. Work takes at most a third of a week."""
    third = WEEK / 3
    scale = third / max(map(max, capacities.values()))
    windows = {
        # The first week's work waits, so that its draws do not lie before hour 0.
        machine: [(start := week * WEEK or third, start + scale * hours) for week, hours in enumerate(weekly)]
        for machine, weekly in capacities.items()
    }
    tables = _tables(items, windows, dict.fromkeys(capacities, scale), 1)
    for line in tables["bom"]:
        line["transfer_time"] = third * (line["role"] == "input")
    return tables


def in_stages(items: dict[str, Item], capacities: dict[str, list[float]], batch: int) -> Rows:
    """A product passes all stages within a week: each stage has its share of the week, upstream first."""

    @cache
    def level(name: str) -> int:
        return max((level(user) + 1 for user, item in items.items() if name in item.components), default=0)

    levels = {
        m: max((level(name) for name in items if items[name].machine == m), default=0) for m in capacities
    }
    share = WEEK / (max(levels.values()) + 1)
    scales = {machine: share / max(weekly) for machine, weekly in capacities.items()}
    windows = {
        machine: [
            (start := week * WEEK - (levels[machine] + 1) * share, start + scales[machine] * hours)
            for week, hours in enumerate(weekly, 1)
        ]
        for machine, weekly in capacities.items()
    }
    return _tables(items, windows, scales, batch)
