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
from gateway.reports.wording import counted, describe_network, describe_search, number, percent

_STYLES = ("board/static/styles/gantt.css", "board/static/styles/charts.css", "reports/page_parts/report.css")
_SHARES = {"service_level", "time_below_target", "utilisation"}
_MAX_ROWS = 2000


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
    return {
        "late": tables.late_demands(report),
        "service": _worst_first(tables.service_by_product(report), "unmet", "late", "time_below_target"),
        "facilities": _worst_first(tables.facility_use(report), "utilisation"),
        "resources": tables.resource_use(report),
        "purchases": _purchase_totals(report),
        "shortages": tables.shortages(report),
    }


def _worst_first(table: tables.Table, *columns: str) -> tables.Table:
    key = itemgetter(*map(table.columns.index, columns))
    return table._replace(rows=sorted(table.rows, key=key, reverse=True))


def _purchase_totals(report: Report) -> tables.Table:
    rows = []
    for product in report.network.products:
        if bought := report.verdict.schedule.ledger(product).purchases:
            times = (report.local(bought[0].hour), report.local(bought[-1].hour))
            rows.append((product, sum(purchase.quantity for purchase in bought), *times))
    return tables.Table(("product", "quantity", "first_needed", "last_needed"), rows)


def _cell(value: object, column: str = "") -> str:
    if isinstance(value, int | float):
        return percent(value) if column in _SHARES else number(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return "" if value is None else str(value)
