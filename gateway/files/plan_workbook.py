"""The plan as a formatted workbook. docs/plans.md describes its sheets."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import cast

from domain.model.network import Network
from domain.model.plan import Campaign
from gateway.files import plan_original
from gateway.files.plan_periods import closing_stocks, pooled_purchases, stock_periods
from gateway.files.xlsx import Alert, LineStyle, SheetColumn, Style, WorkbookWriter
from gateway.reports import tables
from gateway.reports.report import Report
from gateway.reports.wording import describe_network, describe_plan, describe_service, local_time, number

Line = tuple[str, LineStyle]
_MAX_FAULTS, _MAX_ALTERNATIVES = 50, 10
_FOLLOWS = "This follows from the plan. Edit the columns with a blue heading."
_STYLES: dict[str, Style] = {
    **dict.fromkeys(
        ("start", "end", "time", "due", "departure", "arrival", "order_by", "first_needed"), "time"
    ),
    **dict.fromkeys(("start_hour", "hour", "hold"), "hours"),
    **dict.fromkeys(("batches", "trips"), "count"),
    **dict.fromkeys(("quantity", "batch_size", "cost", "on_time", "late", "unmet", "hours_late"), "amount"),
    "reason": "prose",
}
_EDITING = (
    "Edit the columns with a blue heading. The grey ones follow from those.",
    "To move a campaign, change its start or its start_hour. Fixed campaigns must stay as they are.",
    "You may also change a campaign's batches or routing, add rows under new names, delete rows, and sort.",
    "Deliveries follow the campaigns that you change. Those of a product stay as typed once you edit any.",
)
_SIZES = "A blank batch_size is a full batch. The hold is the hours for which the output stays in its vessel."
_SUPPLIES = (
    "Edit shipments and purchase orders likewise; new ones need no name. An order arrives at its time."
)
_SAVING = (
    "Nothing here recalculates. Save, as xlsx or ods, and give the file to chainplan:",
    "    chainplan check NETWORK plan.xlsx",
    "    chainplan convert plan.xlsx updated.xlsx --network NETWORK",
    "    chainplan publish NETWORK plan.xlsx --data DIR",
)
_PARTIAL = "This shows other plants' campaigns by product, time and quantity only. It cannot be read back."


def plan_workbook(report: Report, plants: Collection[str] | None = None) -> bytes:
    """With `plants`, it names no facility or routing of the others."""
    network, book = report.network, WorkbookWriter()
    whole = plants is None
    book.lines("About", _about(report, whole))
    _add_campaigns(book, report, set(network.plants if plants is None else plants))
    _add_deliveries(book, report)
    _add_supplies(book, report, plants)
    readable = whole and book.complete
    _add_late_orders(book, report, with_reasons=whole)
    _add_stock(book, report)
    _add_purchases(book, report)
    _add_costs(book, report)
    original = plan_original.Original(start=network.clock.origin, plan=report.plan if readable else None)
    cells = ([cell] for cell in plan_original.original_cells(original))
    book.table(plan_original.SHEET, [_result(plan_original.COLUMN, "text")], cells, hidden=True)
    return book.content()


def _result(name: str, style: Style = "plain") -> SheetColumn:
    return SheetColumn(name, style=style, locked=_FOLLOWS)


def _about(report: Report, whole: bool) -> Iterator[Line]:
    network, summary = report.network, report.summary
    yield "Production plan", "title"
    yield (
        f"From {network.clock.text(0)} to {network.clock.text(network.horizon)}, "
        f"{network.settings.timezone} time: {describe_network(network)}.",
        "plain",
    )
    yield (
        f"{describe_plan(report.plan)} at a cost of {number(summary['cost'])}. "
        f"{describe_service(report.service)}",
        "plain",
    )
    yield from ((sentence, "plain") for sentence in (*summary["quality"], report.advice) if sentence)
    if not whole:
        yield _PARTIAL, "plain"
        return
    notes = {_SIZES: report.has_sizes_or_holds, _SUPPLIES: report.has_sites or report.has_suppliers}
    editing = [*_EDITING, *(note for note, applies in notes.items() if applies), *_SAVING]
    yield from _section("To change the plan", editing, "plain")
    yield from _section("Broken rules", summary["violations"], "alert")
    yield from _section("Conflicts in the data", summary["warnings"], "plain")


def _section(heading: str, lines: Collection[str], style: LineStyle) -> Iterator[Line]:
    if lines:
        yield from (("", "plain"), (heading, "heading"))
        yield from ((line, style) for line in list(lines)[:_MAX_FAULTS])
    if len(lines) > _MAX_FAULTS:
        yield f"and {len(lines) - _MAX_FAULTS:,} more", style


def _to_the_second(network: Network, hour: float) -> datetime | None:
    return local_time(network, hour) and network.clock.moment(hour).replace(tzinfo=None)


def _add_table(
    book: WorkbookWriter,
    network: Network,
    title: str,
    table: tables.Table,
    edited: Collection[str] = (),
    footer: Sequence[Sequence[object]] = (),
) -> None:
    """With what the network tells of its names. Only the `edited` columns are inputs."""
    names, rows = tables.annotated(network, table)
    own = {name: _STYLES.get(name, "text" if name in edited else "plain") for name in table.columns}
    columns = [
        SheetColumn(name, style=own[name]) if name in edited else _result(name, own.get(name, "plain"))
        for name in names
    ]
    book.table(title, columns, rows, footer)


def _add_campaigns(book: WorkbookWriter, report: Report, plants: set[str]) -> None:
    network = report.network

    def place(campaign: Campaign) -> tuple[str, float]:
        return network.plant_of(campaign.routing), campaign.start_hour

    own, others = [], []
    for campaign in sorted(report.plan.campaigns, key=place):
        row = tables.campaign_row(network, campaign)
        if row.plant in plants:
            exact = row._replace(start=_to_the_second(network, row.start_hour))
            own.append((*exact, _alternatives(network, row.routing, plants)))
        else:
            others.append(row)
    fields = tables.CampaignReportRow._fields
    edited = [
        "routing",
        "start",
        "start_hour",
        "batches",
        *(["batch_size", "hold"] * report.has_sizes_or_holds),
    ]
    follows = ("end", "product", "quantity")
    table = tables.Table((*fields, "other_routings"), own)
    table = table.only("campaign", "plant", *edited, *follows, "facilities", "fixed", "other_routings")
    _add_table(book, network, "Campaigns", table, ["campaign", *edited])
    if others:
        table = tables.Table(fields, others).only("campaign", "plant", "start", *follows)
        _add_table(book, network, "Other plants", table)


def _alternatives(network: Network, name: str, plants: set[str]) -> tuple[str, ...]:
    routings = network.routings_of[network.routings[name].process]
    names = (routing.routing for routing in routings if routing.routing != name and not routing.as_run_of)
    return tuple(other for other in names if network.plant_of(other) in plants)[:_MAX_ALTERNATIVES]


def _with_exact_dates(network: Network, table: tables.Table, date: str) -> tables.Table:
    """An edit is told by a date that differs from its hour, so these are not rounded to the minute."""
    hour, place = table.columns.index("hour"), table.columns.index(date)
    rows = [list(row) for row in table.rows]
    for row in rows:
        row[place] = _to_the_second(network, cast(float, row[hour]))
    return table._replace(rows=rows)


def _add_deliveries(book: WorkbookWriter, report: Report) -> None:
    edited = ("demand", "time", "hour", "quantity")
    table = _with_exact_dates(report.network, tables.deliveries(report), "time")
    _add_table(book, report.network, "Deliveries", table.only(*edited, "product", "due", "site"), edited)


def _add_supplies(book: WorkbookWriter, report: Report, plants: Collection[str] | None) -> None:
    """With `plants`, only what leaves or reaches their sites, or the stock that all share."""
    network = report.network

    def own(table: tables.Table, *columns: str) -> tables.Table:
        if plants is None:
            return table
        sites = {"", *(site for site, owner in network.site_owners.items() if owner in plants)}
        places = zip(table.rows, table.only(*columns).rows, strict=True)
        return table._replace(rows=[row for row, at in places if sites.intersection(at)])

    if report.has_sites:
        edited = ["shipment", "lane", "departure", "hour", "quantity"]
        table = _with_exact_dates(network, own(tables.shipments(report), "from_site", "to_site"), "departure")
        follows = ("product", "from_site", "to_site", "arrival", "trips", "cost", "fixed")
        _add_table(book, network, "Shipments", table.only(*edited, *follows), edited)
    if report.has_suppliers:
        edited = ["purchase", "supplier", "product", "site", "time", "hour", "quantity"]
        table = _with_exact_dates(network, own(tables.purchase_orders(report), "site"), "time")
        _add_table(book, network, "Purchase orders", table.only(*edited, "order_by", "cost", "fixed"), edited)


def _add_late_orders(book: WorkbookWriter, report: Report, *, with_reasons: bool) -> None:
    """A reason may name any plant's facilities."""
    table = tables.late_demands(report)
    none = [] if table.rows else [("No order is late.",)]
    shown = table if with_reasons else table.without("reason")
    _add_table(book, report.network, "Late orders", shown, footer=none)


def _add_stock(book: WorkbookWriter, report: Report) -> None:
    network, periods = report.network, stock_periods(report)
    stocks = tables.Table(("product", "site"), list(report.stock_levels))
    heads = tables.annotated(
        network, stocks if report.has_sites else stocks.only("product"), with_user_columns=False
    )
    rows = (
        (
            *head,
            network.stock(*point).initial_stock,
            *(Alert(stock) if low else stock for stock, low in closing_stocks(report, point, periods)),
        )
        for point, head in zip(report.stock_levels, heads.rows, strict=True)
    )
    columns = [
        *map(_result, heads.columns),
        *(_result(day, "amount") for day in ("opening", *periods.last_days)),
    ]
    legend = f"The stock at the end of each {periods.unit}. Red is below the safety stock."
    book.table("Stock", columns, rows, [(legend,)])


def _add_purchases(book: WorkbookWriter, report: Report) -> None:
    unit, bought = pooled_purchases(report)
    timed = (tables.just_in_time_row(report.network, row) for row in bought)
    ordered = sorted(timed, key=lambda row: row.order_by or datetime.min)
    rows = [(row.product, row.order_by, row.time, row.quantity, row.site) for row in ordered]
    table = tables.Table(("product", "order_by", "first_needed", "quantity", "site"), rows)
    legend = f"One row for each product and {unit}." if bought else "Nothing is bought."
    if report.has_suppliers:
        legend = f"Just in time, besides the purchase orders: {legend[0].lower()}{legend[1:]}"
    shown = table if report.has_sites else table.without("site")
    _add_table(book, report.network, "Purchases", shown, footer=[(legend,)])


def _add_costs(book: WorkbookWriter, report: Report) -> None:
    total = report.verdict.cost
    rows = [(term, cost, cost / (total or 1)) for term, cost in report.costs_by_size]
    columns = [_result("term"), _result("cost", "amount"), _result("share", "percent")]
    book.table(
        "Costs", columns, rows, [("total", total), (), *((line,) for line in report.summary["quality"])]
    )
