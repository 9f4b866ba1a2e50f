"""The rules that a network's tables must keep among themselves, beyond the type of each cell."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import networkx as nx

from domain.model.clock import TIME_TOLERANCE, Clock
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


class Entry(NamedTuple):
    """A row's readable cells by field name. One that could not be read is left out."""

    row: int | None
    cells: Mapping[str, Any]


# The rows of each table; of settings, one a key. A table that could not be read is left out.
Draft = Mapping[str, Sequence[Entry]]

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
# (defining table, its column): the columns that refer to it.
_REFERENCES = {
    ("facilities", "facility"): "routings.facilities downtimes.facility",
    ("products", "product"): (
        "bom.product demands.product receipts.product targets.product mandates.product lots.product"
    ),
    ("bom", "process"): "routings.process families.process",
    ("routings", "routing"): (
        "fixed.routing resource_use.routing exclusions.routing exclusions.other blocks.routing"
    ),
    ("resources", "resource"): "resource_limits.resource resource_use.resource",
    ("stores", "store"): "products.store",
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
    "fixed": ("start",),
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
    checks = [_duplicates, _references, _processes, _loops, _routings, _contradictions, _magnitudes, _times]
    checks += [] if stored else [_lots_above_stock]
    return list(islice((problem for check in checks for problem in check(draft)), _MAX_PROBLEMS))


def _at(table: str, entry: Entry, column: str, cause: str) -> Problem:
    if table == "settings":
        column, cause = "value", f"{column}: {cause}"
    return Problem(table=table, row=entry.row, column=column.removesuffix("_"), cause=cause)


def _having(draft: Draft, table: str, *columns: str) -> Iterator[tuple[Any, ...]]:
    """(entry, cell, cell, ...) for each row in which all these cells are known."""
    for entry in draft.get(table, ()):
        cells = [entry.cells.get(column) for column in columns]
        if None not in cells:
            yield entry, *cells


def _quoted(names: Iterable[object]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _duplicates(draft: Draft) -> Iterator[Problem]:
    for table, columns in KEYS.items():
        first: dict[tuple[object, ...], Entry] = {}
        for entry, *key in _having(draft, table, *columns):
            if (earlier := first.setdefault(tuple(key), entry)) is not entry:
                yield _at(table, entry, columns[0], f"{_quoted(key)} stands twice; see row {earlier.row}")


def _references(draft: Draft) -> Iterator[Problem]:
    hints: dict[tuple[str, str], str] = {}
    for (home, kind), users in _REFERENCES.items():
        if home not in draft:
            continue
        known = {name for _, name in _having(draft, home, kind)}
        for table, column in (user.split(".") for user in users.split()):
            for entry, cell in _having(draft, table, column):
                for name in cell if isinstance(cell, tuple) else [cell]:
                    if name and name not in known:
                        if (kind, name) not in hints and len(hints) < _MAX_HINTS:
                            hints[kind, name] = did_you_mean(name, sorted(known))
                        hint = hints.get((kind, name), "")
                        yield _at(table, entry, column, f"there is no {kind} '{name}' in {home}{hint}")


def _processes(draft: Draft) -> Iterator[Problem]:
    # A row whose role is unreadable may be the output.
    settled = {name for entry, name in _having(draft, "bom", "process") if entry.cells.get("role") != "input"}
    for entry, process in _having(draft, "bom", "process"):
        if process not in settled:
            settled.add(process)
            yield _at("bom", entry, "role", f"process '{process}' has no output")


def _loops(draft: Draft) -> Iterator[Problem]:
    lines = [
        (entry, BomLine(process=process, product=product, role=role, fraction=1))
        for entry, process, product, role in _having(draft, "bom", "process", "product", "role")
        if not entry.cells.get("recycle")
    ]
    inputs = {(line.product, line.process): entry for entry, line in lines if line.role == "input"}
    graph = supply_graph(line for _, line in lines)
    for component in nx.strongly_connected_components(graph):
        if len(component) > 1:
            first = min(node for node in component if node[0] == "product")
            nodes = [edge[0] for edge in nx.find_cycle(graph.subgraph(component), first)]
            names = [name for _, name in (nodes if nodes[0][0] == "product" else nodes[1:] + nodes[:1])]
            cause = f"'{names[0]}' is made from itself, in the loop {' -> '.join([*names, names[0]])}"
            yield _at("bom", inputs[names[0], names[1]], "product", cause)


def _routings(draft: Draft) -> Iterator[Problem]:
    plant_of = {facility: plant for _, facility, plant in _having(draft, "facilities", "facility", "plant")}
    for entry, facilities in _having(draft, "routings", "facilities"):
        if len(set(facilities)) < len(facilities):
            twice = sorted(name for name, count in Counter(facilities).items() if count > 1)
            yield _at("routings", entry, "facilities", f"lists {_quoted(twice)} twice")
        plants = {plant_of[name]: name for name in facilities if name in plant_of}
        if len(plants) > 1:
            where = ", ".join(f"'{name}' is in '{plant}'" for plant, name in plants.items())
            yield _at("routings", entry, "facilities", f"a routing stays within one plant, but {where}")
    for entry, least, most in _having(draft, "routings", "min_batches", "max_batches"):
        if 0 < most < least:
            yield _at("routings", entry, "max_batches", f"{most} is below min_batches, {least}")
    for table, column in (
        ("routings", "min_batches"),
        ("routings", "max_batches"),
        ("fixed", "batches"),
        ("blocks", "min_batches"),
    ):
        for entry, batches in _having(draft, table, column):
            if batches > MAX_BATCHES:
                yield _at(table, entry, column, f"a campaign has at most {MAX_BATCHES:,} batches")


def _contradictions(draft: Draft) -> Iterator[Problem]:
    for entry, family, price, pauses in _having(draft, "downtimes", "family", "overtime_cost", "pauses"):
        if family and price:
            yield _at("downtimes", entry, "overtime_cost", "give a family or an overtime_cost, not both")
        if pauses and (family or price):
            yield _at("downtimes", entry, "pauses", "a downtime that pauses has no family or overtime_cost")
    for entry, routing, other in _having(draft, "exclusions", "routing", "other"):
        if routing == other:
            yield _at("exclusions", entry, "other", f"routing '{routing}' cannot be excluded with itself")
    for entry, least, most in _having(draft, "mandates", "at_least", "at_most"):
        if most < least:
            yield _at("mandates", entry, "at_most", f"{most:g} is below at_least, {least:g}")


def _lots_above_stock(draft: Draft) -> Iterator[Problem]:
    """Names the row with which a product's lots pass its initial stock."""
    stocks = {name: stock for _, name, stock in _having(draft, "products", "product", "initial_stock")}
    for _, name in _having(draft, "stocks", "product"):
        stocks.pop(name, None)
    totals: dict[str, float] = {}
    for entry, product, quantity in _having(draft, "lots", "product", "quantity"):
        total = totals[product] = totals.get(product, 0.0) + quantity
        if product in stocks and total > stocks[product] * (1 + 1e-9) + 1e-6:
            cause = (
                f"the lots of '{product}' add up to {total:.12g}, "
                f"more than its initial_stock of {stocks.pop(product):.12g}"
            )
            yield _at("lots", entry, "quantity", cause)


def _magnitudes(draft: Draft) -> Iterator[Problem]:
    for table, entries in draft.items():
        times = TIME_COLUMNS.get(table, ())
        for entry in entries:
            for column, cell in entry.cells.items():
                if type(cell) is float and cell > MAX_NUMBER and column not in times:
                    yield _at(table, entry, column, f"{cell:g} is above the limit of {MAX_NUMBER:g}")


def _times(draft: Draft) -> Iterator[Problem]:
    settings = {key: value for entry in draft.get("settings", ()) for key, value in entry.cells.items()}
    zone = settings.get("timezone", "UTC")
    if not _is_time_zone(zone):
        hint = did_you_mean(zone, sorted(available_timezones())) or "; use a name such as Europe/Berlin"
        for entry, _ in _having(draft, "settings", "timezone"):
            yield _at("settings", entry, "timezone", f"unknown time zone '{zone}'{hint}")
        zone = "UTC"
    for entry, start in _having(draft, "settings", "start"):
        if not 1900 <= start.year <= 2200:
            yield _at("settings", entry, "start", "the year must be from 1900 to 2200")
            continue
        clock = Clock(Settings(start=start, horizon=0, timezone=zone))
        yield from _times_out_of_range(draft, clock)
        yield from _times_out_of_order(draft, clock)
        horizon = min(_hour(clock, settings.get("horizon", 0.0)), MAX_HOURS)
        for row, period in _having(draft, "settings", "review_period"):
            if 0 < period < horizon / MAX_REVIEWS:
                yield _at("settings", row, "review_period", f"gives more than {MAX_REVIEWS:,} reviews")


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
            for entry, time in _having(draft, table, column):
                if abs(_hour(clock, time)) > MAX_HOURS:
                    cause = f"more than {MAX_HOURS:,} hours from the start; write a date as 2027-03-01"
                    yield _at(table, entry, column, cause)


def _times_out_of_order(draft: Draft, clock: Clock) -> Iterator[Problem]:
    for entry, horizon in _having(draft, "settings", "horizon"):
        if _hour(clock, horizon) <= 0:
            yield _at("settings", entry, "horizon", "must be after the start")
    for entry, arrived in _having(draft, "lots", "arrived"):
        if _hour(clock, arrived) > TIME_TOLERANCE:
            yield _at(
                "lots", entry, "arrived", "is after the start; stock that is still to come is a receipt"
            )
    for table, first, last in (
        ("downtimes", "start", "end"),
        ("resource_limits", "start", "end"),
        ("demands", "due", "deadline"),
    ):
        for entry, begin, end in _having(draft, table, first, last):
            if _hour(clock, end) < _hour(clock, begin):
                yield _at(table, entry, last, f"{last} ({end}) is before {first} ({begin})")
