"""Takes an export's tables into the live network, keeping what only the planners know."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from domain.live import LiveModel
from domain.live.as_run import rows_about
from domain.live.deliveries import retime_deliveries
from domain.live.rows import key_of
from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import FixedCampaign, Row, Settings, Tables
from domain.model.validation import TIME_COLUMNS, validate

# What the roll has worked out stands, unless the export has the column.
_ROLLED_COLUMNS = {"products": "initial_stock", "facilities": "initial_family", "demands": "promised"}
_OWN_TABLES = ("batches", "lots")


@dataclass(frozen=True)
class Export:
    """Any of the tables. Each replaces the live one."""

    settings: Settings | None = None
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # those that each file has
    places: Mapping[str, tuple[str, Sequence[int]]] = field(default_factory=dict)  # file and row numbers

    def placed(self, problem: Problem) -> Problem:
        """With its row as the file counts, titles and empty rows included."""
        file, numbers = self.places.get(problem.table, ("", ()))
        if problem.table in self.tables and problem.row and problem.row - 2 < len(numbers):
            return replace(problem, file=file, row=numbers[problem.row - 2])
        return problem


def take_export(model: LiveModel, export: Export) -> LiveModel:
    """Hours in the export count from the model's start. The plan may be left with conflicts."""
    network = model.network
    if not (export.settings or export.tables):
        return model
    tables: dict[str, Any] = dict(network.tables) | {"settings": export.settings or network.settings}
    kept = _kept_rows(network)
    for table, rows in export.tables.items():
        if table not in _OWN_TABLES:
            fresh = _with_rolled_column(network, table, rows, export.columns[table])
            tables[table] = _together(network, table, fresh, kept.get(table, []))
    try:
        validate(merged := Tables(**tables))
    except InputError as error:
        raise InputError(map(export.placed, error.problems)) from None
    return fitted(Network(merged), model.plan)


def _kept_rows(network: Network) -> dict[str, list[Row]]:
    """Promised orders, campaigns and breakdowns that are under way, and the routings that hold actuals."""
    tables, hour = network.tables, network.clock.hour
    kept: dict[str, list[Row]] = {
        "demands": [row for row in tables.demands if row.promised is not None],
        "fixed": [row for row in tables.fixed if network.started[row.campaign] or _has_begun(network, row)],
        "downtimes": [r for r in tables.downtimes if not r.repeat and hour(r.start) < 0 < hour(r.end)],
    }
    for table, row in rows_about(network, [routing for routing in tables.routings if routing.as_run_of]):
        kept.setdefault(table, []).append(row)
    return kept


def _has_begun(network: Network, row: FixedCampaign) -> bool:
    """Or is past changing: it is setting up, or lies in a frozen zone."""
    routing = network.routings[row.routing]
    lead = max([routing.setup_time, *(line.transfer_time for line in network.inputs[routing.process])])
    return network.clock.hour(row.start) - lead < max(0.0, network.frozen_until(routing.process))


def _with_rolled_column(
    network: Network, table: str, rows: Sequence[Row], columns: Sequence[str]
) -> list[Row]:
    column = _ROLLED_COLUMNS.get(table)
    if not column or column in columns:
        return list(rows)
    known = {key_of(table, row): getattr(row, column) for row in getattr(network.tables, table)}
    return [
        row.model_copy(update={column: known.get(key_of(table, row), getattr(row, column))}) for row in rows
    ]


def _together(network: Network, table: str, fresh: list[Row], kept: list[Row]) -> list[Row]:
    """The export's rows come first, so that a fault is reported with its row in the file."""
    own = {key_of(table, in_local_time(network, table, row)): row for row in kept}
    keys = [key_of(table, in_local_time(network, table, row)) for row in fresh]
    if table == "fixed":  # the shop floor knows better than the export
        fresh = [own.get(key, row) for key, row in zip(keys, fresh, strict=True)]
    given = set(keys)
    return fresh + [row for row in kept if key_of(table, in_local_time(network, table, row)) not in given]


def in_local_time(network: Network, table: str, row: Row) -> Row:
    """So that a time is equal to itself, whether it is written in hours or as a date."""
    cells = ((column, getattr(row, column)) for column in TIME_COLUMNS.get(table, ()))
    clock = network.clock
    return row.model_copy(update={c: clock.moment(clock.hour(time)) for c, time in cells if time is not None})


def fitted(network: Network, plan: Plan) -> LiveModel:
    """A plan on another network: without what that does not know, and with its fixed campaigns."""
    campaigns = {c.campaign: c for c in plan.campaigns if c.routing in network.routings} | network.fixed
    deliveries = tuple(row for row in plan.deliveries if row.demand in network.demands)
    model = LiveModel(network, Plan(campaigns=tuple(campaigns.values()), deliveries=deliveries))
    retime_deliveries(model, network.products)
    return model
