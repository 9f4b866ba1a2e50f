"""Takes an export's tables into the live network, keeping what only the planners know."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from domain.live import LiveModel
from domain.live.as_run import own_routing, rows_about
from domain.live.breakdowns import pause_interrupted_work
from domain.live.calendar_changes import keep_progress, running_campaigns
from domain.live.deliveries import retime_deliveries
from domain.live.frozen_zone import fix_frozen
from domain.live.opening_stock import aged_lots
from domain.live.repairs import fitted_plan
from domain.live.rows import key_of
from domain.model.errors import InputError, Problem
from domain.model.network import Groups, Network
from domain.model.sites import stock_label
from domain.model.tables import (
    CLUSTER_TABLES,
    BomLine,
    Demand,
    FixedCampaign,
    Lot,
    Product,
    Receipt,
    Row,
    Settings,
    SiteStock,
    Tables,
)
from domain.model.validation import TIME_COLUMNS, Entry, find_problems, validate
from domain.rolling.demands import without_consumed
from domain.rolling.export import Export
from domain.rolling.open_receipts import joined_receipts, with_supplies_as_receipts
from domain.rules.findings import figure, quantity_tolerance

# What the roll has worked out stands, unless the export has the column.
_ROLLED_COLUMNS = {"products": "initial_stock", "stocks": "initial_stock", "facilities": "initial_family"}
_AGE_TABLES = ("products", "stocks", "lots")
_CALENDAR_TABLES = {"shifts", "holidays", "plants", "facilities"}
_A_FEW_ROWS = 3


def take_export(model: LiveModel, export: Export, used_receipts: Sequence[Receipt] = ()) -> LiveModel:
    """Hours in the export count from the model's start. The plan may be left with conflicts.

    `used_receipts` were booked and used up, although the export lists them as open.
    """
    if not (export.settings or export.tables):
        return model
    model = _with_started_shielded(model, export)
    network = model.network
    tables: dict[str, Any] = dict(network.tables) | {"settings": _settings(network, export.settings)}
    export, kept = with_supplies_as_receipts(network, export, 0.0), _kept_rows(network, export)
    tables["receipts"], replaced = joined_receipts(model.schedule, export)
    tables["fixed_shipments"] = [row for row in tables["fixed_shipments"] if row.shipment not in replaced]
    tables["fixed_purchases"] = [row for row in tables["fixed_purchases"] if row.purchase not in replaced]
    for table, rows in export.tables.items():
        if table not in (*CLUSTER_TABLES, "receipts"):
            fresh = _with_rolled_column(network, table, rows, export.columns[table])
            if table == "demands":
                stated, tables["consumed_forecasts"] = without_consumed(network, export.rows(table, Demand))
                fresh = _with_promises(network, stated)
            tables[table] = _together(network, table, fresh, kept.get(table, []))
    booked = used_receipts if "receipts" in export.columns else network.tables.booked_receipts
    counted = export.counted_stocks(network)
    tables["booked_receipts"] = [row for row in booked if network.point(row.product, row.site) not in counted]
    if "demands" in export.tables:
        tables["booked_deliveries"] = ()
    tables["lots"] = _lots(Network(Tables(**tables | {"lots": network.tables.lots})), export)
    try:
        validate(merged := Tables(**tables))
        # Stored lots may exceed the stock, so `validate` lets that pass. An export's may not.
        draft = {t: [Entry(n, vars(row)) for n, row in enumerate(tables[t], start=2)] for t in _AGE_TABLES}
        if problems := [problem for problem in find_problems(draft) if problem.table == "lots"]:
            raise InputError(problems)
    except InputError as error:
        raise InputError(map(export.placed, error.problems)) from None
    plan = model.plan
    supplies = {
        "shipments": tuple(row for row in plan.shipments if row.shipment not in replaced),
        "purchase_orders": tuple(row for row in plan.purchase_orders if row.purchase not in replaced),
    }
    merged_network = Network(merged)
    fresh_model = LiveModel(merged_network, fitted_plan(merged_network, plan.model_copy(update=supplies)))
    if export.tables.keys() & _CALENDAR_TABLES:
        keep_progress(fresh_model, running_campaigns(model))
    pause_interrupted_work(fresh_model)
    retime_deliveries(fresh_model, fresh_model.network.products)
    fix_frozen(fresh_model)
    return fresh_model


def _with_started_shielded(model: LiveModel, export: Export) -> LiveModel:
    """A campaign that has started runs to its end as it began, whatever becomes of its routing or recipe."""
    if not export.tables.keys() & {"routings", "bom"}:
        return model
    network, shielded = model.network, LiveModel(model.network, model.plan)
    exported = export.tables.get("routings", network.tables.routings)
    routings = {_as_it_runs(row) for row in exported}
    recipes = Groups((line.process, line) for line in export.rows("bom", BomLine))
    for name in sorted(network.started.keys() & model.campaigns.keys()):
        routing = network.routings[model.campaigns[name].routing]
        recipe = network.inputs[routing.process] + network.outputs[routing.process]
        if _as_it_runs(routing) not in routings or (
            recipes and Counter(recipe) != Counter(recipes[routing.process])
        ):
            own_routing(shielded, name)
    return shielded


def _as_it_runs(routing: Row) -> Row:
    """Without the cells that mean nothing to a campaign under way."""
    return routing.model_copy(update={"valid_from": None, "valid_until": None, "user_columns": ()})


def shrunk_tables(network: Network, export: Export) -> list[str]:
    """A sentence for each table of which the export leaves under half, as a failed ERP job would."""
    kept, found = _kept_rows(network, export), []
    kept["receipts"] = [row for row in network.tables.receipts if row.source]
    for table, rows in export.tables.items():
        live = len(getattr(network.tables, table)) - len(kept.get(table, ()))
        if table not in (*CLUSTER_TABLES, "lots") and len(rows) < min(live / 2, live - _A_FEW_ROWS):
            found.append(f"The export would shrink {table} from {live:,} rows to {len(rows):,}.")
    return found


def found_stock(network: Network, export: Export) -> Iterator[Problem]:
    """Warns where a count of a product that perishes is above the rolled stock, and gives no age."""
    aged = {network.point(row.product, row.site) for row in export.rows("lots", Lot)}
    counted = export.counted_stocks(network) - aged
    for table in ("products", "stocks"):
        for number, row in enumerate(export.tables.get(table, ()), start=2):
            assert isinstance(row, Product | SiteStock)
            point = row.product, row.site if isinstance(row, SiteStock) else ""
            if point not in counted or row.product not in network.products:
                continue
            rolled = network.stock(*point)
            more = row.initial_stock - rolled.initial_stock
            life = row.shelf_life if isinstance(row, Product) else rolled.shelf_life
            if more > quantity_tolerance(row.initial_stock) and life:
                stock = stock_label(f"'{row.product}'", point[1])
                cause = (
                    f"{figure(more)} more of {stock} than the plan has left unexpired, "
                    "which counts as new; give its age in a lots table"
                )
                yield export.placed(Problem(table=table, row=number, column="initial_stock", cause=cause))


def _settings(network: Network, given: Settings | None) -> Settings:
    """The reviews stay where they are, unless the export says when they fall."""
    if given is None or "review_start" in given.model_fields_set:
        return given or network.settings
    return given.model_copy(update={"review_start": network.settings.review_start})


def _with_promises(network: Network, rows: list[Demand]) -> list[Row]:
    """An ERP does not know what was promised here, nor the price that guards it."""

    def protected(row: Demand) -> Row:
        known = network.demands.get(row.demand)
        if not known or known.promised is None or known.product != row.product:
            return row
        promised = known.promised if row.promised is None else row.promised
        cells = {"promised": promised, "late_cost": max(row.late_cost, known.late_cost)}
        return row.model_copy(update=cells | {"site": row.site or known.site})

    return [protected(row) for row in rows]


def _lots(counted: Network, export: Export) -> list[Lot]:
    """The export's, and the rolled ages of the stocks that it gives none for, cut to their new stock."""
    given = export.rows("lots", Lot)
    rolled, stated = (
        {counted.point(r.product, r.site) for r in rows} for rows in (counted.tables.lots, given)
    )
    return given + [
        Lot(product=product, site=site, quantity=quantity, arrived=hour)
        for product, site in sorted(rolled - stated)
        if product in counted.products
        for hour, quantity in aged_lots(counted, product, site)
    ]


def _kept_rows(network: Network, export: Export) -> dict[str, list[Row]]:
    """Promised orders, what is under way, uncounted stock at sites, and the routings that hold actuals."""
    tables, hour = network.tables, network.clock.hour
    kept: dict[str, list[Row]] = {
        "demands": [row for row in tables.demands if row.promised is not None],
        "fixed": [row for row in tables.fixed if network.started[row.campaign] or _has_begun(network, row)],
        "downtimes": [r for r in tables.downtimes if not r.repeat and hour(r.start) < 0 < hour(r.end)],
        "stocks": [] if export.counts("stocks") else [row for row in tables.stocks if row.initial_stock],
    }
    for table, row in rows_about(network, [routing for routing in tables.routings if routing.as_run_of]):
        kept.setdefault(table, []).append(row)
    return kept


def _has_begun(network: Network, row: FixedCampaign) -> bool:
    """Or is past changing: it is setting up, or lies in a frozen zone."""
    routing = network.routings[row.routing]
    lead = max([routing.setup_time, *(line.transfer_time for line in network.inputs[routing.process])])
    begins = network.calendar(routing).before(network.clock.hour(row.start), lead)
    return begins < max(0.0, network.frozen_until(routing.process))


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
    own = {row_key(network, table, row): row for row in kept}
    keys = [row_key(network, table, row) for row in fresh]
    if table == "downtimes":
        own |= {row_key(network, table, row): row for row in network.tables.downtimes if row.pauses}
    if table in ("fixed", "downtimes"):  # the shop floor knows better than the export
        fresh = [own.get(name, row) for name, row in zip(keys, fresh, strict=True)]
    given = set(keys)
    return fresh + [row for row in kept if row_key(network, table, row) not in given]


def row_key(network: Network, table: str, row: Row) -> tuple[object, ...]:
    """What a live row and an exported one have in common. An ERP lists a breakdown as a plain downtime."""
    plain = row.model_copy(update={"pauses": False}) if table == "downtimes" else row
    return key_of(table, in_local_time(network, table, plain))


def in_local_time(network: Network, table: str, row: Row) -> Row:
    """So that a time is equal to itself, whether it is written in hours or as a date."""
    cells = ((column, getattr(row, column)) for column in TIME_COLUMNS.get(table, ()))
    clock = network.clock
    return row.model_copy(update={c: clock.moment(clock.hour(time)) for c, time in cells if time is not None})
