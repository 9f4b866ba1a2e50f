"""report.html: one file that loads nothing, and runs no script but its own."""

from base64 import b64encode
from datetime import datetime
from hashlib import sha256
from operator import itemgetter

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gateway.reports import tables
from gateway.reports.bundle import bundle, source
from gateway.reports.charts import chart_data, convergence
from gateway.reports.report import Report
from gateway.reports.wording import counted, describe_network, describe_plan, describe_search, number, percent

_STYLES = ("board/static/styles/gantt.css", "board/static/styles/charts.css", "reports/page_parts/report.css")
_SHARES = {"service_level", "time_below_target", "utilisation"}
_MAX_ROWS = 2000
_BESIDE = {"unit": "product", "site": "product", "description": "product", "customer": "demand", "fixed": ""}


def render_page(report: Report) -> str:
    environment = Environment(
        loader=PackageLoader("gateway.reports", "page_parts"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent, counted=counted, cell=_cell)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    style, script = "\n".join(map(source, _STYLES)), bundle("reports/page_parts/report.js")
    return environment.get_template("report.html.j2").render(
        report=report,
        size=describe_network(report.network),
        work=describe_plan(report.plan),
        costs=report.costs_by_size,
        curve=convergence(report.result.history) if report.result else None,
        search=describe_search(report.result) if report.result else "",
        tables=_tables(report),
        max_rows=_MAX_ROWS,
        data=chart_data(report),
        style=Markup(style),
        script=Markup(script),
        policy=f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'; "
        "base-uri 'none'; form-action 'none'",
    )


def _digest(text: str) -> str:
    return f"sha256-{b64encode(sha256(text.encode()).digest()).decode()}"


def _tables(report: Report) -> dict[str, tables.Table]:
    orders = ("purchase", "order_by", "supplier", "product", "site", "quantity", "time", "cost", "fixed")
    shipped = ("shipment", "departure", "from_site", "to_site", "product", "quantity", "trips", "arrival")
    found = {
        "late": tables.late_demands(report),
        "service": _worst_first(tables.service_by_product(report), "unmet", "late", "time_below_target"),
        "facilities": _worst_first(tables.facility_use(report), "utilisation"),
        "resources": tables.resource_use(report),
        "stores": tables.store_use(report),
        "shipments": tables.shipments(report).only(*shipped, "lane", "cost", "fixed"),
        "orders": tables.purchase_orders(report).only(*orders),
        "purchases": _purchase_totals(report),
        "shortages": tables.shortages(report),
    }
    return {name: _for_reading(report, table) for name, table in found.items()}


def _for_reading(report: Report, table: tables.Table) -> tables.Table:
    """Each label stands beside its name, and a column of labels that are all blank is left out."""
    table = tables.annotated(report.network, table, with_user_columns=False)
    columns = [column for column in table.columns if column not in _BESIDE]
    for label, name in _BESIDE.items():
        if label in table.columns and any(row[0] for row in table.only(label).rows):
            columns.insert(columns.index(name) + 1 if name in columns else len(columns), label)
    return table.only(*columns)


def _worst_first(table: tables.Table, *columns: str) -> tables.Table:
    key = itemgetter(*map(table.columns.index, columns))
    return table._replace(rows=sorted(table.rows, key=key, reverse=True))


def _purchase_totals(report: Report) -> tables.Table:
    rows = []
    for point, ledger in report.ledgers.items():
        if bought := ledger.purchases:
            times = (report.local(bought[0].hour), report.local(bought[-1].hour))
            rows.append((*point, sum(purchase.quantity for purchase in bought), *times))
    return tables.Table(("product", "site", "quantity", "first_needed", "last_needed"), rows)


def _cell(value: object, column: str = "") -> str:
    if isinstance(value, int | float):
        return percent(value) if column in _SHARES else number(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return "" if value is None else str(value)
