"""Draws synthetic instances of the public families: python -m benchmarks.public.generate OUT

OUT gets a reference.csv with what a peer finds for each. The peers need `pip install ".[peers]"`.
"""

import argparse
import csv
import math
from collections.abc import Callable
from pathlib import Path
from random import Random
from statistics import mean

import chainplan
from benchmarks.job_shop_peer import solve_with_pyjobshop
from benchmarks.lot_sizing_peer import solve_by_fix_and_optimize
from benchmarks.public import lot_sizing, scheduling
from benchmarks.public.convert import write_tables
from benchmarks.public.lot_sizing import Item
from benchmarks.public.scheduling import Job, Rows


def tardiness(rng: Random) -> Rows:
    """Cicirello's parameters: the due dates' tightness and range, and the severity of the setups."""
    tightness, spread, severity = (
        rng.choice((0.3, 0.6, 0.9)),
        rng.choice((0.25, 0.75)),
        rng.choice((0.25, 0.75)),
    )
    count, makespan = 60, 60 * 100 * (1 + 0.3 * severity)
    middle = (1 - tightness) * makespan
    early, late = (middle * (1 - spread), middle), (middle, middle + (makespan - middle) * spread)
    dues = [round(rng.uniform(*(early if rng.random() < tightness else late))) for _ in range(count)]
    setups = {
        (a, b): rng.randint(0, int(200 * severity)) for a in range(-1, count) for b in range(count) if a != b
    }
    return scheduling.weighted_tardiness(
        [(rng.randint(50, 150), rng.randint(0, 10), due) for due in dues], setups
    )


def crews(rng: Random) -> Rows:
    count, density = rng.choice((30, 60, 90)), rng.choice((0.5, 0.75, 1.0))
    activities = {}
    for number in range(count):
        later = range(number + 1, min(count, number + count // 2))
        uses = [rng.randint(1, 10) * (rng.random() < density) for _ in range(4)]
        activities[number] = rng.randint(1, 10), uses, rng.sample(later, min(len(later), rng.randint(1, 2)))
    return scheduling.project([rng.randint(15, 12 + count // 3) for _ in range(4)], activities)


def nowait(rng: Random) -> Rows:
    machines = rng.choice((5, 10))
    jobs = [[{m: rng.randint(1, 99)} for m in rng.sample(range(machines), machines)] for _ in range(10)]
    return scheduling.shop(jobs, no_wait=True, first=0)


def _flexible_jobs(rng: Random) -> list[Job]:
    machines, longest = range(1, rng.randint(6, 10) + 1), rng.choice((10, 20))
    return [
        [
            {m: rng.randint(1, longest) for m in rng.sample(machines, rng.randint(1, 3))}
            for _ in range(rng.randint(5, 10))
        ]
        for _ in range(rng.choice((10, 15, 20)))
    ]


def downtime(rng: Random) -> Rows:
    """A flexible job shop with one downtime that no good plan comes near."""
    tables = scheduling.shop(_flexible_jobs(rng))
    horizon = tables["settings"]["horizon"]
    tables["downtimes"].append({"facility": "M1", "start": horizon - 2, "end": horizon - 1})
    return tables


def mixed(rng: Random) -> Rows:
    """A flexible job shop with maintenance, setups, a crew and weighted tardiness."""
    jobs = _flexible_jobs(rng)
    tables = scheduling.shop(jobs)
    work, machines = [sum(min(hours.values()) for hours in job) for job in jobs], len(tables["facilities"])
    load, typical = sum(work) // machines, mean(routing["cycle_time"] for routing in tables["routings"])
    tables["settings"] |= {"weight_makespan": 0, "horizon": 2 * tables["settings"]["horizon"]}
    for facility in tables["facilities"]:
        start = rng.randint(load // 4, 3 * load // 2)
        tables["downtimes"].append(
            {"facility": facility["facility"], "start": start, "end": start + round(2 * typical)}
        )
    tables["resources"].append({"resource": "crew", "capacity": 3 * machines // 4})
    for routing in tables["routings"]:
        routing["setup_time"] = rng.randint(0, round(typical / 2))
        tables["resource_use"].append({"routing": routing["routing"], "resource": "crew", "amount": 1})
    for demand, hours in zip(tables["demands"], work, strict=True):
        demand |= {"due": round(hours * rng.uniform(1.2, 1.8)), "late_cost": rng.choice((1, 2, 4))}
    return tables


def _items(
    rng: Random, widths: list[int], weeks: int, demand: Callable[[], float]
) -> tuple[dict[str, Item], dict[str, list[float]]]:
    """A level of the bill of materials on each machine; and each item's gross requirement by week."""
    levels = [[f"item{level}.{k}" for k in range(width)] for level, width in enumerate(widths)]
    items = {name: Item(f"M{level}", 1, 1) for level, names in enumerate(levels) for name in names}
    for upper, lower in zip(levels[-2::-1], levels[:0:-1], strict=True):
        for name in lower:
            items[rng.choice(upper)].components[name] = 1
        for name in upper:
            items[name].components[rng.choice(lower)] = rng.choice((1, 1, 2))
            items[name].holding_cost += sum(
                n * items[c].holding_cost for c, n in items[name].components.items()
            )
    needs: dict[str, list[float]] = {}
    for name, item in items.items():
        item.demand = [demand() for _ in range(weeks)] if name in levels[0] else [0] * weeks
        users = [
            (needs[user], items[user].components[name]) for user in needs if name in items[user].components
        ]
        needs[name] = [own + sum(n * need[week] for need, n in users) for week, own in enumerate(item.demand)]
        # The setup cost at which the economic order quantity covers so many weeks.
        item.setup_cost = round(mean(needs[name]) * rng.choice((1, 2, 4)) ** 2 / 2)
        item.setup_time = math.ceil(mean(needs[name]) * rng.uniform(0.05, 0.2))
    return items, needs


def _loads(items: dict[str, Item], needs: dict[str, list[float]]) -> dict[str, list[float]]:
    """Each machine's work by week if every item is made lot for lot."""
    work = {name: [need + items[name].setup_time for need in weekly] for name, weekly in needs.items()}
    on = {
        item.machine: [work[n] for n in items if items[n].machine == item.machine] for item in items.values()
    }
    return {machine: [sum(week) for week in zip(*rows, strict=True)] for machine, rows in on.items()}


def lots(rng: Random) -> Rows:
    """A week of lead time at each level, and opening stock that bridges it."""
    widths, weeks = rng.choice(([3, 4, 3], [2, 4, 6, 8], [6, 6, 4, 4])), rng.choice((8, 16))
    items, needs = _items(rng, widths, weeks, lambda: max(0, round(rng.gauss(80, 40))))
    for name, item in items.items():
        level = int(item.machine[1:])
        item.initial_stock = needs[name][level - 1] if level else 0
        needs[name] = needs[name][level:] + [0] * level
    use = rng.choice((0.7, 0.9))
    # Never less than lot for lot takes, so that all demand can be met.
    capacities = {
        m: [max(math.ceil(mean(load) / use), week) for week in load]
        for m, load in _loads(items, needs).items()
    }
    return lot_sizing.with_lead_times(items, capacities)


def tablets(rng: Random) -> Rows:
    """Fifty weeks of lumpy demand, with backlog, and a bottleneck in the last stage."""
    widths = rng.choice(([3, 3], [4, 5], [4, 5, 4], [6, 8, 6]))
    items, needs = _items(rng, widths, 50, lambda: 100 * rng.randint(1, 40) * (rng.random() < 0.6))
    for item in items.values():
        item.backlog_cost = 2 * item.holding_cost
    capacities = {
        m: [mean(load) / (0.9 if m == "M0" else 0.5)] * 54 for m, load in _loads(items, needs).items()
    }
    return lot_sizing.in_stages(items, capacities, 100)


FAMILIES = {draw.__name__: draw for draw in (tardiness, crews, nowait, downtime, mixed, lots, tablets)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--peer-seconds", type=float, default=60, help="0 leaves the references blank")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    with (arguments.out / "reference.csv").open("w", newline="") as file:
        writer, seconds = csv.writer(file), arguments.peer_seconds
        writer.writerow(["case", "group", "seconds", "reference", "source"])
        for family, seed in ((family, seed) for family in arguments.families for seed in arguments.seeds):
            case, cost, is_weekly = f"{family}/synthetic{seed}", None, family in ("lots", "tablets")
            write_tables(arguments.out / case, FAMILIES[family](Random(f"{family} {seed}")))
            if seconds:
                network = chainplan.load(arguments.out / case)
                plan = (
                    solve_by_fix_and_optimize(network, seconds)
                    if is_weekly
                    else solve_with_pyjobshop(network, seconds, 1, 2)
                )
                verdict = chainplan.check(network, plan)
                if not verdict.valid:
                    raise SystemExit(
                        f"the peer's plan for {case} is not valid: {verdict.violations[0].message}"
                    )
                cost = verdict.cost
            source = f"{'fix-and-optimize' if is_weekly else 'CP-SAT'} in {seconds:g} s" if seconds else ""
            writer.writerow([case, family, 60 if family == "tablets" else 20, cost, source])
            file.flush()


if __name__ == "__main__":
    main()
