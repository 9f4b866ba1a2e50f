"""Parsers of the published files. Each takes the files of one instance."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import mean
from typing import Any

from python_calamine import CalamineWorkbook

from benchmarks.public import lot_sizing, scheduling
from benchmarks.public.lot_sizing import Item
from benchmarks.public.scheduling import Job, Rows

_TABLET_BATCH = 100


def _numbers(text: str) -> list[list[Any]]:
    """The lines that hold only numbers."""
    lines = (line.split() for line in text.splitlines() if re.fullmatch(r"[-.\d\s]*\d[.\s]*", line))
    return [[float(word) if "." in word else int(word) for word in words] for words in lines]


def _take(numbers: Iterator[int], count: int) -> list[int]:
    return list(islice(numbers, count))


def flexible_job_shop(file: Path) -> Rows:
    """Brandimarte's format, also that of Hurink, Jurisch and Thole's instances."""
    [count, *_], *lines = _numbers(file.read_text())
    numbers = (number for line in lines for number in line)
    jobs = [
        [{next(numbers): next(numbers) for _ in range(next(numbers))} for _ in range(next(numbers))]
        for _ in range(count)
    ]
    return scheduling.shop(jobs)


def _shop_jobs(file: Path) -> list[Job]:
    """The OR-Library's pairs of a machine and its hours for each job, or Taillard's row for each machine."""
    [jobs, machines, *_], *lines = _numbers(file.read_text())
    if "processing times" in file.read_text().lower() or len(lines[0]) != 2 * machines or len(lines) < jobs:
        return [[{machine: row[job]} for machine, row in enumerate(lines[:machines])] for job in range(jobs)]
    return [
        [{machine: hours} for machine, hours in zip(row[::2], row[1::2], strict=True)] for row in lines[:jobs]
    ]


def no_wait_shop(file: Path) -> Rows:
    return scheduling.shop(_shop_jobs(file), no_wait=True, first=0)


def blocking_shop(file: Path) -> Rows:
    return scheduling.shop(_shop_jobs(file), blocking=True, first=0)


def psplib(file: Path) -> Rows:
    """In Patterson's format (.rcp)."""
    numbers = (number for line in _numbers(file.read_text()) for number in line)
    count, resources = _take(numbers, 2)
    capacities = _take(numbers, resources)
    activities = {
        number: (next(numbers), _take(numbers, resources), _take(numbers, next(numbers)))
        for number in range(1, count + 1)
    }
    return scheduling.project(capacities, activities)


def cicirello(file: Path) -> Rows:
    lines = _numbers(file.read_text())
    columns = [line[0] for line in lines if len(line) == 1]
    count = len(columns) // 3
    jobs = list(zip(columns[:count], columns[count : 2 * count], columns[2 * count :], strict=True))
    return scheduling.weighted_tardiness(
        jobs, {(line[0], line[1]): line[2] for line in lines if len(line) == 3}
    )


def csplib_058(file: Path) -> Rows:
    """A .psp file: periods, items, the orders, the holding cost and the changeover costs."""
    _, [items], *lines = _numbers(file.read_text())
    return scheduling.pigment(lines[:items], lines[items][0], lines[items + 1 : 2 * items + 1])


def tempelmeier(structure: Path, demand: Path, capacity: Path, setup_costs: Path, setup_times: Path) -> Rows:
    """The .dat, .dem, .cap and .sco files, and one that has a line with each item and its setup time."""
    [count], _, [weeks], *lines = _numbers(structure.read_text())
    items = {f"item{n}": Item(f"M{machine}", hours, holding) for n, holding, hours, machine in lines[:count]}
    for component, parent, amount, _ in lines[count + 1 :]:
        items[f"item{parent}"].components[f"item{component}"] = amount
    [_, *demanded], *lines = _numbers(demand.read_text())
    for column, number in enumerate(demanded, 1):
        items[f"item{number}"].demand = [line[column] for line in lines[:weeks]]
    for name, rows in (
        ("initial_stock", lines[weeks:]),
        ("setup_cost", _numbers(setup_costs.read_text())),
        ("setup_time", _numbers(setup_times.read_text())),
    ):
        for number, value, *_ in rows:
            setattr(items[f"item{number}"], name, value)
    return lot_sizing.with_lead_times(
        items, {f"M{m}": weekly for m, *weekly in _numbers(capacity.read_text())}
    )


def simonis(file: Path) -> Rows:
    """The first scenario of a workbook such as SET1.xlsx: weekly, in whole batches, with mean setups."""
    book = CalamineWorkbook.from_path(file)

    def sheet(name: str) -> list[dict[str, Any]]:
        header, *rows = book.get_sheet_by_name(name).to_python()
        return [dict(zip(map(str, header), row, strict=True)) for row in rows]

    scenario = sheet("SimulationInstance")[0]["SimulationInstanceId"]
    machines, demands = (
        [r for r in sheet(name) if r["SimulationInstanceId"] == scenario] for name in ("Capacity", "Demand")
    )
    first = min(row["ValidityDateFrom"] for row in machines)
    weeks = (max(row["ValidityDateTo"] for row in machines) - first).days // 7 + 1
    prices, headers = {row["MaterialId"]: row for row in sheet("MaterialCost")}, sheet("BOMHeader")
    setups, items = sheet("SetupMatrix"), {}
    for header in headers:
        name, price = header["MaterialId"], prices[header["MaterialId"]]
        item = items[name] = Item(
            header["MachineId"], header["ProductionTime"], price["InventoryHolding"] or 0
        )
        own = [row for row in setups if row["MaterialIdFrom"] == name]
        item.setup_time, item.setup_cost = (
            mean(row[key] or 0 for row in own) for key in ("SetupTime", "SetupCost")
        )
        item.backlog_cost, item.demand = price["Backorder"] or 0, [0] * weeks
    made_by = {header["BOMHeaderId"]: header["MaterialId"] for header in headers}
    for row in sheet("BOMItem"):
        if row["MaterialId"] in items:
            items[made_by[row["BOMHeaderId"]]].components[row["MaterialId"]] = row["Ratio"] or 1
    for row in demands:
        items[row["MaterialId"]].demand[(row["DeliveryDate"] - first).days // 7] += row["Quantity"]
    for item in items.values():
        item.demand = [_TABLET_BATCH * math.ceil(quantity / _TABLET_BATCH) for quantity in item.demand]
    capacities: dict[str, list[float]] = defaultdict(lambda: [0.0] * weeks)
    for row in machines:
        span = range(
            (row["ValidityDateFrom"] - first).days // 7, (row["ValidityDateTo"] - first).days // 7 + 1
        )
        for week in span:
            capacities[row["MachineId"]][week] = row["Capacity"] / len(span)
    return lot_sizing.in_stages(items, capacities, _TABLET_BATCH)


READERS: dict[str, Callable[..., Rows]] = {
    "jobshop": flexible_job_shop,
    "nowait": no_wait_shop,
    "blocking": blocking_shop,
    "crews": psplib,
    "tardiness": cicirello,
    "pigment": csplib_058,
    "lots": tempelmeier,
    "tablets": simonis,
}
