"""The rules that a network's tables must keep among themselves, beyond the type of each cell."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from zoneinfo import ZoneInfo, available_timezones

import networkx as nx

from domain.model.clock import TIME_TOLERANCE, Clock
from domain.model.contradictions import contradictions, lots_above_stock
from domain.model.draft import Draft as Draft
from domain.model.draft import Entry as Entry
from domain.model.draft import having, problem_at
from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.limits import excesses
from domain.model.network import Network
from domain.model.supply_graph import supply_graph
from domain.model.tables import BomLine, Settings, Tables

# About 114 years. Beyond it lie dates typed without dashes, and calendars that take for ever to unroll.
MAX_HOURS = 1_000_000
MAX_BATCHES = 10_000_000
MAX_REVIEWS = 100_000
# Keeps every product of quantities, hours and prices finite.
MAX_NUMBER = 1e18
# Finding the nearest name scans all names, so a table full of wrong ones gets hints for the first only.
_MAX_HINTS = 20
_MAX_PROBLEMS = 10_000

KEYS = {
    "facilities": ("facility",),
    "products": ("product",),
    "routings": ("routing",),
    "demands": ("demand",),
    "fixed": ("campaign",),
    "families": ("process", "matrix"),
    "changeovers": ("matrix", "from_", "to"),
    "resources": ("resource",),
    "resource_use": ("routing", "resource", "during"),
    "targets": ("product", "start", "site"),
    "stores": ("store",),
    "blocks": ("block", "position"),
    "batches": ("process", "number"),
    "plants": ("plant",),
    "stocks": ("product", "site"),
    "depots": ("depot",),
    "lanes": ("lane",),
    "fixed_shipments": ("shipment",),
    "fixed_purchases": ("purchase",),
}
# (defining tables, their column): the columns that refer to it.
_REFERENCES = {
    ("facilities", "facility"): "routings.facilities downtimes.facility",
    ("products", "product"): (
        "bom.product demands.product receipts.product targets.product mandates.product lots.product "
        "stocks.product lanes.product suppliers.product fixed_purchases.product"
    ),
    ("bom", "process"): "routings.process families.process",
    ("routings", "routing"): (
        "fixed.routing resource_use.routing exclusions.routing exclusions.other blocks.routing"
    ),
    ("resources", "resource"): "resource_limits.resource resource_use.resource",
    ("stores", "store"): "products.store stocks.store",
    ("facilities", "plant"): "plants.plant depots.plant",
    ("shifts or holidays", "calendar"): "facilities.calendar plants.calendar suppliers.calendar",
    ("lanes", "lane"): "fixed_shipments.lane",
    ("changeovers", "matrix"): "facilities.matrix",
    ("facilities", "matrix"): "changeovers.matrix families.matrix",
}
TIME_COLUMNS = {
    "settings": ("horizon", "frozen_until", "review_start"),
    "products": ("frozen_until",),
    "demands": ("due", "deadline", "promised"),
    "routings": ("valid_from", "valid_until"),
    "holidays": ("start", "end"),
    "fixed_shipments": ("departure", "arrival"),
    "fixed_purchases": ("arrival",),
    "receipts": ("time", "aged_from"),
    "fixed": ("start", "aged_from"),
    "consumed_forecasts": ("due",),
    "downtimes": ("start", "end"),
    "resource_limits": ("start", "end"),
    "targets": ("start",),
    "mandates": ("by",),
    "batches": ("start", "end"),
    "lots": ("arrived",),
    "closed_campaigns": ("start", "end"),
    "booked_receipts": ("time", "aged_from"),
    "booked_deliveries": ("due", "deadline", "promised", "delivered"),
}


def validate(tables: Tables) -> None:
    """Raise an `InputError` that lists every problem of tables that did not come from files.

    Stored lots may exceed a stock that was corrected later, which `Network.opening_lots` allows for.
    """
    draft = {
        table: [Entry(number, vars(row)) for number, row in enumerate(rows, start=2)]
        for table, rows in tables
        if table != "settings"
    }
    problems = find_problems({**draft, "settings": [Entry(None, vars(tables.settings))]}, stored=True)
    if problems := problems or excesses(Network(tables)):
        raise InputError(problems)


def find_problems(draft: Draft, *, stored: bool = False) -> list[Problem]:
    checks = [_duplicates, _references, _processes, _loops, _routings, contradictions, _magnitudes, _times]
    checks += [] if stored else [lots_above_stock]
    return list(islice((problem for check in checks for problem in check(draft)), _MAX_PROBLEMS))


def _quoted(names: Iterable[object]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _is_given(cell: object) -> bool:
    return cell != ""


def _duplicates(draft: Draft) -> Iterator[Problem]:
    for table, columns in KEYS.items():
        first: dict[tuple[object, ...], Entry] = {}
        for entry, *key in having(draft, table, *columns):
            if (earlier := first.setdefault(tuple(key), entry)) is not entry:
                yield problem_at(
                    table,
                    entry,
                    columns[0],
                    f"{_quoted(filter(_is_given, key))} stands twice; see row {earlier.row}",
                )


def _references(draft: Draft) -> Iterator[Problem]:
    hints: dict[tuple[str, str], str] = {}
    for (home, kind), users in _REFERENCES.items():
        if any(table not in draft for table in home.split(" or ")):
            continue
        known = {name for table in home.split(" or ") for _, name in having(draft, table, kind)}
        for table, column in (user.split(".") for user in users.split()):
            for entry, cell in having(draft, table, column):
                for name in cell if isinstance(cell, tuple) else [cell]:
                    if name and name not in known:
                        if (kind, name) not in hints and len(hints) < _MAX_HINTS:
                            hints[kind, name] = did_you_mean(name, sorted(known))
                        hint = hints.get((kind, name), "")
                        yield problem_at(table, entry, column, f"there is no {kind} '{name}' in {home}{hint}")


def _processes(draft: Draft) -> Iterator[Problem]:
    # A row whose role is unreadable may be the output.
    settled = {name for entry, name in having(draft, "bom", "process") if entry.cells.get("role") != "input"}
    for entry, process in having(draft, "bom", "process"):
        if process not in settled:
            settled.add(process)
            yield problem_at("bom", entry, "role", f"process '{process}' has no output")


def _loops(draft: Draft) -> Iterator[Problem]:
    lines = [
        (entry, BomLine(process=process, product=product, role=role, fraction=1))
        for entry, process, product, role in having(draft, "bom", "process", "product", "role")
        if entry.cells.get("recycle") is False
    ]
    inputs = {(line.product, line.process): entry for entry, line in lines if line.role == "input"}
    graph = supply_graph(line for _, line in lines)
    for component in nx.strongly_connected_components(graph):
        if len(component) > 1:
            first = min(node for node in component if node[0] == "product")
            nodes = [edge[0] for edge in nx.find_cycle(graph.subgraph(component), first)]
            names = [name for _, name in (nodes if nodes[0][0] == "product" else nodes[1:] + nodes[:1])]
            cause = f"'{names[0]}' is made from itself, in the loop {' -> '.join([*names, names[0]])}"
            cause += "; if that is meant, mark one row of the loop as a recycle"
            yield problem_at("bom", inputs[names[0], names[1]], "product", cause)


def _routings(draft: Draft) -> Iterator[Problem]:
    plant_of = {facility: plant for _, facility, plant in having(draft, "facilities", "facility", "plant")}
    for entry, facilities in having(draft, "routings", "facilities"):
        if len(set(facilities)) < len(facilities):
            twice = sorted(name for name, count in Counter(facilities).items() if count > 1)
            yield problem_at("routings", entry, "facilities", f"lists {_quoted(twice)} twice")
        plants = {plant_of[name]: name for name in facilities if name in plant_of}
        if len(plants) > 1:
            where = ", ".join(f"'{name}' is in '{plant}'" for plant, name in plants.items())
            yield problem_at(
                "routings", entry, "facilities", f"a routing stays within one plant, but {where}"
            )
    for entry, least, most in having(draft, "routings", "min_batches", "max_batches"):
        if 0 < most < least:
            yield problem_at("routings", entry, "max_batches", f"{most} is below min_batches, {least}")
    for table, column in (
        ("routings", "min_batches"),
        ("routings", "max_batches"),
        ("fixed", "batches"),
        ("blocks", "min_batches"),
    ):
        for entry, batches in having(draft, table, column):
            if batches > MAX_BATCHES:
                yield problem_at(table, entry, column, f"a campaign has at most {MAX_BATCHES:,} batches")


def _magnitudes(draft: Draft) -> Iterator[Problem]:
    for table, entries in draft.items():
        times = TIME_COLUMNS.get(table, ())
        for entry in entries:
            for column, cell in entry.cells.items():
                if type(cell) is float and cell > MAX_NUMBER and column not in times:
                    yield problem_at(table, entry, column, f"{cell:g} is above the limit of {MAX_NUMBER:g}")
    for entry, tanks in having(draft, "stores", "tanks"):
        if tanks > MAX_NUMBER:
            yield problem_at("stores", entry, "tanks", f"is above the limit of {MAX_NUMBER:g}")


def _times(draft: Draft) -> Iterator[Problem]:
    settings = {key: value for entry in draft.get("settings", ()) for key, value in entry.cells.items()}
    zone = settings.get("timezone", "UTC")
    if not _is_time_zone(zone):
        hint = did_you_mean(zone, sorted(available_timezones())) or "; use a name such as Europe/Berlin"
        for entry, _ in having(draft, "settings", "timezone"):
            yield problem_at("settings", entry, "timezone", f"unknown time zone '{zone}'{hint}")
        zone = "UTC"
    for entry, start in having(draft, "settings", "start"):
        if not 1900 <= start.year <= 2200:
            yield problem_at("settings", entry, "start", "the year must be from 1900 to 2200")
            continue
        clock = Clock(Settings(start=start, horizon=0, timezone=zone))
        yield from _times_out_of_range(draft, clock)
        yield from _times_out_of_order(draft, clock)
        horizon = min(_hour(clock, settings.get("horizon", 0.0)), MAX_HOURS)
        for row, period in having(draft, "settings", "review_period"):
            if 0 < period < horizon / MAX_REVIEWS:
                yield problem_at("settings", row, "review_period", f"gives more than {MAX_REVIEWS:,} reviews")


def _is_time_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def _hour(clock: Clock, time: float | datetime) -> float:
    try:
        return clock.hour(time)
    except OverflowError:
        return float("inf")


def _times_out_of_range(draft: Draft, clock: Clock) -> Iterator[Problem]:
    for table, columns in TIME_COLUMNS.items():
        for column in columns:
            for entry, time in having(draft, table, column):
                if abs(_hour(clock, time)) > MAX_HOURS:
                    cause = f"more than {MAX_HOURS:,} hours from the start; write a date as 2027-03-01"
                    yield problem_at(table, entry, column, cause)


def _times_out_of_order(draft: Draft, clock: Clock) -> Iterator[Problem]:
    for entry, horizon in having(draft, "settings", "horizon"):
        if _hour(clock, horizon) <= 0:
            yield problem_at("settings", entry, "horizon", "must be after the start")
    for entry, arrived in having(draft, "lots", "arrived"):
        if _hour(clock, arrived) > TIME_TOLERANCE:
            yield problem_at(
                "lots", entry, "arrived", "is after the start; stock that is still to come is a receipt"
            )
    for table, first, last in (
        ("downtimes", "start", "end"),
        ("resource_limits", "start", "end"),
        ("demands", "due", "deadline"),
        ("holidays", "start", "end"),
        ("routings", "valid_from", "valid_until"),
        ("fixed_shipments", "departure", "arrival"),
    ):
        for entry, begin, end in having(draft, table, first, last):
            if _hour(clock, end) < _hour(clock, begin):
                yield problem_at(table, entry, last, f"{last} ({end}) is before {first} ({begin})")
