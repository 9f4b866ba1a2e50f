"""The tables of a plan's folder. docs/plans.md describes their columns."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from domain.figures import service_level
from domain.model.network import Network
from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.rules import Purchase
from domain.rules.supplies import TimedPurchase, TimedShipment
from domain.rules.timing import TimedCampaign
from gateway.reports.annotations import Annotations
from gateway.reports.report import Report
from gateway.reports.stock import DailyBalance
from gateway.reports.usage import FacilityUse, ResourceLoad, StoreLoad, store_load
from gateway.reports.wording import local_time

DELIVERY_COLUMNS = ("demand", "hour", "quantity", "product", "time", "due", "site")


class Table(NamedTuple):
    """A header and its rows."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    def only(self, *columns: str) -> "Table":
        """Those of the columns that it has, in this order."""
        places = [self.columns.index(column) for column in columns if column in self.columns]
        return Table([self.columns[at] for at in places], [[row[at] for at in places] for row in self.rows])

    def without(self, *columns: str) -> "Table":
        return self.only(*(column for column in self.columns if column not in columns))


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
    batch_size: float | None
    hold: float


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
        batch_size=campaign.batch_size,
        hold=campaign.hold,
    )


class ShipmentReportRow(NamedTuple):
    """A row of shipments.csv. Its `cost` is the price, before discount and weight."""

    lane: str
    hour: float
    quantity: float
    shipment: str
    product: str
    from_site: str
    to_site: str
    departure: datetime | None
    arrival: datetime | None
    trips: int
    cost: float
    fixed: str


def shipment_row(network: Network, shipment: Shipment) -> ShipmentReportRow:
    timed = TimedShipment(network, shipment)
    return ShipmentReportRow(
        lane=shipment.lane,
        hour=shipment.hour,
        quantity=shipment.quantity,
        shipment=shipment.shipment,
        product=timed.product,
        from_site=timed.lane.from_,
        to_site=timed.lane.to,
        departure=local_time(network, timed.departure),
        arrival=local_time(network, timed.arrival),
        trips=timed.trips,
        cost=round(timed.price, 6),
        fixed="yes" * timed.fixed,
    )


class PurchaseReportRow(NamedTuple):
    """A row of purchases.csv. Without a supplier it only reports what is bought just in time."""

    product: str
    hour: float
    quantity: float
    time: datetime | None
    supplier: str
    site: str
    order_by: datetime | None
    purchase: str = ""
    cost: float | None = None
    fixed: str = ""


def order_row(network: Network, order: PurchaseOrder) -> PurchaseReportRow:
    """A fixed order has been placed, so it has no time to order by."""
    timed = TimedPurchase(network, order)
    offer = None if timed.fixed else timed.offer
    return PurchaseReportRow(
        product=order.product,
        hour=order.hour,
        quantity=order.quantity,
        time=local_time(network, order.hour),
        supplier=order.supplier,
        site=order.site,
        order_by=local_time(network, network.order_by(offer, order.hour)) if offer else None,
        purchase=order.purchase,
        cost=round(timed.price, 6),
        fixed="yes" * timed.fixed,
    )


def just_in_time_row(network: Network, bought: Purchase) -> PurchaseReportRow:
    needed = local_time(network, bought.hour)
    lead = network.products[bought.product].purchase_lead
    order_by = local_time(network, bought.hour - lead) if lead else needed
    return PurchaseReportRow(*bought, needed, "", bought.site, order_by)


def campaigns(report: Report) -> Table:
    ordered = sorted(report.plan.campaigns, key=lambda campaign: campaign.start_hour)
    table = Table(CampaignReportRow._fields, [campaign_row(report.network, campaign) for campaign in ordered])
    return table if report.has_sizes_or_holds else table.without("batch_size", "hold")


def deliveries(report: Report) -> Table:
    rows = []
    for delivery in sorted(report.plan.deliveries, key=lambda delivery: delivery.hour):
        demand = report.network.demands[delivery.demand]
        times = (report.local(delivery.hour), report.local(report.network.due(demand)))
        rows.append((delivery.demand, delivery.hour, delivery.quantity, demand.product, *times, demand.site))
    return _sited(report, Table(DELIVERY_COLUMNS, rows))


def shipments(report: Report) -> Table:
    ordered = sorted(report.plan.shipments, key=lambda shipment: shipment.hour)
    return Table(ShipmentReportRow._fields, [shipment_row(report.network, shipment) for shipment in ordered])


def purchase_orders(report: Report) -> Table:
    """What is placed already, and then what to order, the most urgent first."""
    rows = [order_row(report.network, order) for order in report.plan.purchase_orders]
    rows.sort(key=lambda row: (row.order_by or datetime.min, row.hour))
    return Table(PurchaseReportRow._fields, rows)


def purchases(report: Report) -> Table:
    bought = sorted(report.verdict.purchases, key=lambda purchase: purchase.hour)
    columns, orders = purchase_orders(report)
    table = Table(columns, [*orders, *(just_in_time_row(report.network, row) for row in bought)])
    return table if report.has_suppliers or report.has_sites else table.only(*columns[:4])


def shortages(report: Report) -> Table:
    found = report.verdict.shortages
    rows = (_rounded((*row, report.local(row.hour), row.site, row.shipment)) for row in found)
    return _sited(report, _table("product hour quantity campaign demand time site shipment", rows))


def late_demands(report: Report) -> Table:
    rows = []
    for row in report.missed:
        demand = row.demand
        wanted = (demand.demand, demand.product, report.local(row.due), demand.quantity)
        got = (row.on_time, row.late, row.unmet, row.hours_late)
        rows.append(_rounded((*wanted, *got, report.reasons.get(demand.demand, ""), demand.site)))
    return _sited(
        report, _table("demand product due quantity on_time late unmet hours_late reason site", rows)
    )


def service_by_product(report: Report) -> Table:
    rows = []
    for (product, site), stock in report.stock_levels.items():
        served = service_level(report.fulfilments_at[product, site])
        if served.demands or stock.target:
            level = served.fill_rate if served.quantity else None
            quantities = (served.quantity, served.on_time, served.late, served.unmet)
            rows.append(_rounded((product, *quantities, level, *stock, site)))
    stock_columns = "mean_stock mean_target mean_shortfall time_below_target"
    return _sited(
        report, _table(f"product demand on_time late unmet service_level {stock_columns} site", rows)
    )


def daily_stock(report: Report) -> Table:
    dates = report.days.dates
    rows = [
        (product, dates[balance.day], *[round(cell, 6) if cell else 0 for cell in balance[1:]], site)
        for (product, site), balances in report.balances.items()
        for balance in balances
    ]
    return _sited(report, Table(("product", "date", *DailyBalance._fields[1:], "site"), rows))


def facility_use(report: Report) -> Table:
    table = Table(FacilityUse._fields, [_rounded(row) for row in report.facility_use])
    return table if any(row.stays for row in report.network.tables.bom) else table.without("hold_hours")


def resource_use(report: Report) -> Table:
    return Table(ResourceLoad._fields, [_rounded(row) for row in report.resource_load])


def store_use(report: Report) -> Table:
    return Table(StoreLoad._fields, [_rounded(row) for row in store_load(report.verdict.schedule)])


def _sited(report: Report, table: Table) -> Table:
    return table if report.has_sites else table.without("site", "shipment", "shipped")


def annotated(network: Network, table: Table, *, with_user_columns: bool = True) -> Table:
    """With the units, descriptions, customers and users' own columns that the network has."""
    # In the balances, `demand` is a quantity.
    is_balance = "closing_stock" in table.columns or "mean_stock" in table.columns
    columns = [f"{name}_" if is_balance and name == "demand" else name for name in table.columns]
    more = Annotations(network, columns, with_user_columns=with_user_columns)
    return Table([*table.columns, *more.columns], [more.added_to(row) for row in table.rows])


# No name here is that of a network's table. A new column goes last, for programs that count columns.
BY_FILE = {
    "campaigns.csv": campaigns,
    "deliveries.csv": deliveries,
    "shipments.csv": shipments,
    "purchases.csv": purchases,
    "shortages.csv": shortages,
    "late_demands.csv": late_demands,
    "service.csv": service_by_product,
    "daily_stock.csv": daily_stock,
    "facility_load.csv": facility_use,
    "resource_load.csv": resource_use,
    "store_load.csv": store_use,
}
