"""The plan as a formatted workbook. docs/plans.md describes its sheets."""

from collections.abc import Collection, Iterator
from datetime import datetime

from domain.model.network import Network
from domain.model.plan import Campaign
from gateway.files import plan_original
from gateway.files.plan_periods import closing_stocks, pooled_purchases, stock_periods
from gateway.files.xlsx import Alert, LineStyle, SheetColumn, Style, WorkbookWriter
from gateway.reports import tables
from gateway.reports.report import Report
from gateway.reports.wording import counted, describe_network, describe_service, local_time, number

Line = tuple[str, LineStyle]
_MAX_FAULTS, _MAX_ALTERNATIVES = 50, 10
_FOLLOWS = "This follows from the plan. Edit the columns with a blue heading, in Campaigns or Deliveries."
_EDITING = (
    "Edit the columns with a blue heading, in Campaigns and Deliveries. The grey ones follow from those.",
    "To move a campaign, change its start or its start_hour. Fixed campaigns must stay as they are.",
    "You may also change a campaign's batches or routing, add rows under new names, delete rows, and sort.",
    "Deliveries follow the campaigns that you change. Those of a product stay as typed once you edit any.",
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
        f"{counted(summary['campaigns'], 'campaign')} at a cost of {number(summary['cost'])}. "
        f"{describe_service(report.service)}",
        "plain",
    )
    yield from ((sentence, "plain") for sentence in (*summary["quality"], report.advice) if sentence)
    if not whole:
        yield _PARTIAL, "plain"
        return
    yield from _section("To change the plan", _EDITING, "plain")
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


def _add_campaigns(book: WorkbookWriter, report: Report, plants: set[str]) -> None:
    network = report.network

    def place(campaign: Campaign) -> tuple[str, float]:
        return network.plant_of(campaign.routing), campaign.start_hour

    own, others = [], []
    for campaign in sorted(report.plan.campaigns, key=place):
        row = tables.campaign_row(network, campaign)
        if row.plant not in plants:
            others.append((row.campaign, row.plant, row.start, row.end, row.product, row.quantity))
            continue
        when = (_to_the_second(network, row.start_hour), row.start_hour)
        follows = (row.end, row.product, row.quantity, row.facilities, row.fixed or None)
        spare = _alternatives(network, row.routing, plants)
        own.append((row.campaign, row.plant, row.routing, *when, row.batches, *follows, spare))
    end, product, quantity = _result("end", "time"), _result("product"), _result("quantity", "amount")
    columns = [
        SheetColumn("campaign", style="text"),
        _result("plant"),
        SheetColumn("routing", style="text"),
        SheetColumn("start", style="time"),
        SheetColumn("start_hour", style="hours"),
        SheetColumn("batches", style="count"),
        *(end, product, quantity, _result("facilities"), _result("fixed"), _result("other_routings")),
    ]
    book.table("Campaigns", columns, own)
    if others:
        head = [_result("campaign"), _result("plant"), _result("start", "time")]
        book.table("Other plants", [*head, end, product, quantity], others)


def _alternatives(network: Network, name: str, plants: set[str]) -> tuple[str, ...]:
    routings = network.routings_of[network.routings[name].process]
    names = (routing.routing for routing in routings if routing.routing != name and not routing.as_run_of)
    return tuple(other for other in names if network.plant_of(other) in plants)[:_MAX_ALTERNATIVES]


def _add_deliveries(book: WorkbookWriter, report: Report) -> None:
    network, rows = report.network, []
    for delivery in sorted(report.plan.deliveries, key=lambda delivery: delivery.hour):
        demand = network.demands[delivery.demand]
        when = (_to_the_second(network, delivery.hour), delivery.hour)
        due = report.local(network.due(demand))
        rows.append((delivery.demand, *when, delivery.quantity, demand.product, due))
    columns = [
        SheetColumn("demand", style="text"),
        SheetColumn("time", style="time"),
        SheetColumn("hour", style="hours"),
        SheetColumn("quantity", style="amount"),
        _result("product"),
        _result("due", "time"),
    ]
    book.table("Deliveries", columns, rows)


def _add_late_orders(book: WorkbookWriter, report: Report, *, with_reasons: bool) -> None:
    """A reason may name any plant's facilities."""
    names, rows = tables.late_demands(report)
    styles: dict[str, Style] = {"demand": "plain", "product": "plain", "due": "time", "reason": "prose"}
    columns = [
        _result(name, styles.get(name, "amount")) for name in names if with_reasons or name != "reason"
    ]
    none = [] if rows else [("No order is late.",)]
    book.table("Late orders", columns, (row[: len(columns)] for row in rows), none)


def _add_stock(book: WorkbookWriter, report: Report) -> None:
    periods = stock_periods(report)
    rows = (
        (
            name,
            report.network.products[name].initial_stock,
            *(Alert(stock) if low else stock for stock, low in closing_stocks(report, name, periods)),
        )
        for name in report.stock_levels
    )
    columns = [_result("product"), *(_result(day, "amount") for day in ("opening", *periods.last_days))]
    legend = f"The stock at the end of each {periods.unit}. Red is below the safety stock."
    book.table("Stock", columns, rows, [(legend,)])


def _add_purchases(book: WorkbookWriter, report: Report) -> None:
    unit, bought = pooled_purchases(report)
    products = report.network.products
    timed = sorted((row.hour - products[row.product].purchase_lead, row) for row in bought)
    rows = ((row.product, report.local(order), report.local(row.hour), row.quantity) for order, row in timed)
    times = (_result("order_by", "time"), _result("first_needed", "time"))
    legend = f"One row for each product and {unit}." if bought else "Nothing is bought."
    book.table("Purchases", [_result("product"), *times, _result("quantity", "amount")], rows, [(legend,)])


def _add_costs(book: WorkbookWriter, report: Report) -> None:
    total = report.verdict.cost
    rows = [(term, cost, cost / (total or 1)) for term, cost in report.costs_by_size]
    columns = [_result("term"), _result("cost", "amount"), _result("share", "percent")]
    book.table(
        "Costs", columns, rows, [("total", total), (), *((line,) for line in report.summary["quality"])]
    )
