"""Scheduling problems as tables. An operation is a process that makes one unit of a product of its name."""

from collections import defaultdict
from typing import Any

Rows = dict[str, Any]  # a network's tables, by name
Job = list[dict[int, int]]  # for each operation in turn, its hours on each machine that can do it
START = "2027-01-04T00:00"
_NO_WAIT = 0.001  # a shelf life, in hours


def blank_tables(**settings: float) -> Rows:
    return defaultdict(list, settings={"start": START, **settings})


def add_step(tables: Rows, name: str, inputs: dict[str, float], made: float = 1, **product: float) -> None:
    """A product, and the process that makes it."""
    tables["products"].append({"product": name, **product})
    tables["bom"].append({"process": name, "product": name, "role": "output", "fraction": made})
    tables["bom"] += [
        {"process": name, "product": p, "role": "input", "fraction": n} for p, n in inputs.items()
    ]


def add_routing(tables: Rows, name: str, process: str, facility: str, hours: float, **cells: float) -> None:
    row = {"routing": name, "process": process, "facilities": facility, "batch_size": 1, "cycle_time": hours}
    tables["routings"].append(row | cells)


def _add_order(tables: Rows, name: str, product: str, due: float = 0, **cells: float) -> None:
    tables["demands"].append({"demand": name, "product": product, "quantity": 1, "due": due, **cells})


def _add_limited(tables: Rows, name: str, units: int, **product: float) -> None:
    """A product of which no more than `units` can be made, so that no run is made only to change a family."""
    add_step(tables, name, {f"{name}-base": 1}, **product)
    never = tables["settings"]["horizon"] + 1
    tables["products"].append({"product": f"{name}-base", "initial_stock": units, "purchase_lead": never})


def shop(jobs: list[Job], *, no_wait: bool = False, blocking: bool = False, first: int = 1) -> Rows:
    """A flexible job shop that minimizes its makespan. Jobs and operations are numbered from `first`."""
    tables = blank_tables(
        horizon=sum(max(hours.values()) for job in jobs for hours in job), weight_makespan=1
    )
    machines = sorted({machine for job in jobs for hours in job for machine in hours})
    tables["facilities"] = [{"facility": f"M{machine}", "plant": "shop"} for machine in machines]
    for number, job in enumerate(jobs, first):
        names = [f"J{number}.{step}" for step in range(first, first + len(job))]
        for step, (name, hours) in enumerate(zip(names, job, strict=True)):
            goes_on = name != names[-1]
            add_step(
                tables, name, {names[step - 1]: 1} if step else {}, shelf_life=_NO_WAIT * no_wait * goes_on
            )
            if blocking and goes_on:
                tables["bom"][-1 - bool(step)]["stays"] = "yes"
            for machine, time in hours.items():
                add_routing(
                    tables, name if no_wait or blocking else f"{name}/M{machine}", name, f"M{machine}", time
                )
        _add_order(tables, f"J{number}", names[-1], late_cost=0)
    return tables


def project(capacities: list[int], activities: dict[int, tuple[int, list[int], list[int]]]) -> Rows:
    """Activities are (hours, use of each resource, successors). The dummy start and end take no time."""
    real = {number: activity for number, activity in activities.items() if activity[0]}
    tables = blank_tables(horizon=sum(hours for hours, _, _ in real.values()), weight_makespan=1)
    tables["resources"] = [{"resource": f"R{k}", "capacity": most} for k, most in enumerate(capacities, 1)]
    for number, (hours, uses, successors) in real.items():
        name, waiting = f"A{number}", len(real.keys() & successors)
        add_step(
            tables, name, {f"A{other}": 1 for other in real if number in real[other][2]}, max(1, waiting)
        )
        tables["facilities"].append({"facility": name, "plant": "site"})
        add_routing(tables, name, name, name, hours)
        tables["resource_use"] += [
            {"routing": name, "resource": f"R{k}", "amount": n} for k, n in enumerate(uses, 1) if n
        ]
        if not waiting:
            _add_order(tables, name, name, late_cost=0)
    return tables


def weighted_tardiness(jobs: list[tuple[int, int, int]], setups: dict[tuple[int, int], int]) -> Rows:
    """One line. Jobs are (hours, weight, due), and job -1 stands for the line's first state."""
    longest = sum(job[0] for job in jobs) + len(jobs) * max(setups.values())
    tables = blank_tables(horizon=max(longest, *(job[2] for job in jobs)))
    tables["facilities"] = [
        {"facility": "line", "plant": "plant", "matrix": "setups", "initial_family": "job-1"}
    ]
    for number, (hours, weight, due) in enumerate(jobs):
        name = f"job{number}"
        _add_limited(tables, name, 1)
        add_routing(tables, name, name, "line", hours)
        _add_order(tables, name, name, due, late_cost=weight)
    tables["changeovers"] = [
        {"matrix": "setups", "from": f"job{old}", "to": f"job{new}", "time": hours}
        for (old, new), hours in setups.items()
    ]
    return tables


def pigment(orders: list[list[int]], holding_cost: int, changeovers: list[list[int]]) -> Rows:
    """Discrete lot sizing: one unit an hour, and for each item a row that marks the hours when one is due."""
    tables = blank_tables(horizon=len(orders[0]))
    tables["facilities"] = [{"facility": "line", "plant": "plant", "matrix": "pigment"}]
    for number, (due, costs) in enumerate(zip(orders, changeovers, strict=True), 1):
        name = f"item{number}"
        _add_limited(tables, name, sum(due), holding_cost=holding_cost)
        add_routing(tables, name, name, "line", 1)
        for hour in (hour for hour, wanted in enumerate(due, 1) if wanted):
            _add_order(tables, f"{name}@{hour}", name, hour, deadline=hour)
        tables["changeovers"] += [
            {"matrix": "pigment", "from": name, "to": f"item{to}", "cost": cost}
            for to, cost in enumerate(costs, 1)
            if to != number
        ]
    return tables
