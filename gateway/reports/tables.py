"""The tables of a plan's folder. docs/plans.md describes their columns."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from domain.figures import service_level
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.rules.timing import TimedCampaign
from gateway.reports.report import Report
from gateway.reports.stock import DailyBalance
from gateway.reports.usage import FacilityUse, ResourceLoad
from gateway.reports.wording import local_time

DELIVERY_COLUMNS = ("demand", "hour", "quantity", "product", "time", "due")


class Table(NamedTuple):
    """A header and its rows."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


def _table(columns: str, rows: Iterable[Sequence[object]]) -> Table:
    return Table(columns.split(), list(rows))


def _rounded(cells: Iterable[object]) -> list[object]:
    """Without the noise of floating-point sums."""
    return [round(cell, 6) if isinstance(cell, float) else cell for cell in cells]


class CampaignReportRow(NamedTuple):
    """A row of campaigns.csv."""

    campaign: str
    routing: str
    start_hour: float
    batches: int
    plant: str
    product: str
    quantity: float
    start: datetime | None
    end: datetime | None
    facilities: tuple[str, ...]
    co_products: tuple[str, ...]
    fixed: str


def campaign_row(network: Network, campaign: Campaign) -> CampaignReportRow:
    timed, start = TimedCampaign(network, campaign), campaign.start_hour
    main, *others = timed.outputs
    return CampaignReportRow(
        campaign=campaign.campaign,
        routing=campaign.routing,
        start_hour=start,
        batches=campaign.batches,
        plant=network.plant_of(campaign.routing),
        product=main.product,
        quantity=round(timed.batch_quantity(main) * timed.batches, 6),
        start=local_time(network, start),
        end=local_time(network, timed.end),
        facilities=timed.routing.facilities,
        co_products=tuple(line.product for line in others),
        fixed="yes" * timed.fixed,
    )


def campaigns(report: Report) -> Table:
    ordered = sorted(report.plan.campaigns, key=lambda campaign: campaign.start_hour)
    return Table(CampaignReportRow._fields, [campaign_row(report.network, campaign) for campaign in ordered])


def deliveries(report: Report) -> Table:
    rows = []
    for delivery in sorted(report.plan.deliveries, key=lambda delivery: delivery.hour):
        demand = report.network.demands[delivery.demand]
        times = (report.local(delivery.hour), report.local(report.network.due(demand)))
        rows.append((delivery.demand, delivery.hour, delivery.quantity, demand.product, *times))
    return Table(DELIVERY_COLUMNS, rows)


def purchases(report: Report) -> Table:
    bought = sorted(report.verdict.purchases, key=lambda purchase: purchase.hour)
    return _table("product hour quantity time", ((*row, report.local(row.hour)) for row in bought))


def shortages(report: Report) -> Table:
    rows = (_rounded((*row, report.local(row.hour))) for row in report.verdict.shortages)
    return _table("product hour quantity campaign demand time", rows)


def late_demands(report: Report) -> Table:
    rows = []
    for row in report.missed:
        demand = row.demand
        wanted = (demand.demand, demand.product, report.local(row.due), demand.quantity)
        got = (row.on_time, row.late, row.unmet, row.hours_late)
        rows.append(_rounded((*wanted, *got, report.reasons.get(demand.demand, ""))))
    return _table("demand product due quantity on_time late unmet hours_late reason", rows)


def service_by_product(report: Report) -> Table:
    rows = []
    for product, stock in report.stock_levels.items():
        served = service_level(report.fulfilments_for[product])
        if served.demands or stock.target:
            level = served.fill_rate if served.quantity else None
            quantities = (served.quantity, served.on_time, served.late, served.unmet)
            rows.append(_rounded((product, *quantities, level, *stock)))
    stock_columns = "mean_stock mean_target mean_shortfall time_below_target"
    return _table(f"product demand on_time late unmet service_level {stock_columns}", rows)


def daily_stock(report: Report) -> Table:
    dates = report.days.dates
    rows = [
        (product, dates[balance.day], *[round(cell, 6) if cell else 0 for cell in balance[1:]])
        for product, balances in report.balances.items()
        for balance in balances
    ]
    return Table(("product", "date", *DailyBalance._fields[1:]), rows)


def facility_use(report: Report) -> Table:
    return Table(FacilityUse._fields, [_rounded(row) for row in report.facility_use])


def resource_use(report: Report) -> Table:
    return Table(ResourceLoad._fields, [_rounded(row) for row in report.resource_load])


# No name here is that of a network's table.
BY_FILE = {
    "campaigns.csv": campaigns,
    "deliveries.csv": deliveries,
    "purchases.csv": purchases,
    "shortages.csv": shortages,
    "late_demands.csv": late_demands,
    "service.csv": service_by_product,
    "daily_stock.csv": daily_stock,
    "facility_load.csv": facility_use,
    "resource_load.csv": resource_use,
}
