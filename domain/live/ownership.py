"""Which plants an edit belongs to, and which products it touches."""

from collections.abc import Iterable, Iterator

from domain.live.edit import Edit, ShipmentTerms, SupplyTerms
from domain.live.rows import STRUCTURE, cells_in, paused_facilities
from domain.model.network import Network
from domain.model.tables import Downtime, Routing
from domain.rules.findings import Violation
from domain.rules.schedule import Schedule

_STOCK_DATA = ("demands", "products", "receipts", "stocks")


def plants_touched(network: Network, edit: Edit, asking: str | None = None) -> tuple[str, ...]:
    """The plants whose tokens an edit needs, on the network before it or after it.

    Of the owners of a stock's data or of a purchase order, one is enough: the one that asks, if it is among
    them. A shipment belongs to the site that sends it, a recipe to every plant that runs it, and a
    changeover matrix to every plant that uses it.
    """

    def named(column: str, *tables: str) -> list[str]:
        return cells_in((row for row in edit.rows if row.table in tables), column)

    routings = [b.routing for change in edit.campaigns for b in (change.before, change.after) if b]
    routings += cells_in(edit.rows, "routing")
    facilities = cells_in(edit.rows, "facility")
    facilities += [
        row["facilities"][0] for e in edit.rows for row in (e.before, e.after) if row and "facilities" in row
    ]
    matrices = named("matrix", "changeovers")
    facilities += (
        [name for name, row in network.facilities.items() if row.matrix in matrices] if matrices else []
    )
    if calendars := named("calendar", "shifts", "holidays"):
        facilities += [facility for facility, name in network.calendar_names.items() if name in calendars]
    if resources := named("resource", "resources"):
        routings += [row.routing for row in network.tables.resource_use if row.resource in resources]
    plants = {network.plant_of(routing) for routing in routings if routing in network.routings}
    plants.update(network.facilities[name].plant for name in facilities if name in network.facilities)
    plants.update(cells_in(edit.rows, "plant"), _running(network, named("process", "bom", "families")))
    # A campaign's actuals may correct the stock of what it drew, wherever that is made.
    is_actual = edit.campaigns or named("campaign", "closed_campaigns")
    reported = named("process", "batches", "routings", "closed_campaigns") if is_actual else []
    corrected = {line.product for process in reported for line in network.inputs[process]}
    corrected.update(named("product", "bom") if reported else ())
    corrected.update(line.product for process in reported for line in network.outputs[process])
    # So may a repair that cuts a running campaign short, and a pause that began before hour 0.
    corrected.update(_products_of(network, _past_rewritten(network, edit)))
    stock_data = [point for point in _points(edit, *_STOCK_DATA) if point[0] not in corrected]
    shared = [stock_owners(network, *point) for point in stock_data]
    shared += [buyers(network, *point) for point in _points(edit, "fixed_purchases", "suppliers")]
    shared += [supply_owners(network, terms) for terms in _supply_terms(edit)]
    shared += [_senders(network, lane) for lane in named("lane", "fixed_shipments")]
    shared += [
        stock_owners(network, s.product, s.site)
        for n in named("store", "stores")
        for s in network.stored_in[n]
    ]
    shared += [
        {network.site_owners[s]}
        for s in named("from", "lanes") + named("depot", "depots")
        if s in network.site_owners
    ]
    if not plants and not any(shared) and any(row.table in STRUCTURE for row in edit.rows):
        shared.append(set(network.plants))  # nobody uses it yet
    for owners in sorted(shared, key=lambda owners: len(owners) > 1):
        plants.update([asking] if asking and asking in owners else sorted(owners & plants or owners)[:1])
    return tuple(sorted(plants))


def stock_owners(network: Network, product: str, site: str = "") -> set[str]:
    """The owner of its site. Without one: the plants that make it, else those that draw it, else all."""
    if owner := network.site_owners.get(network.site(product, site)):
        return {owner}
    return _running(network, network.makers[product]) or _drawing(network, product) or set(network.plants)


def buyers(network: Network, product: str, site: str = "") -> set[str]:
    """The owner of the site that receives it. Without one: the plants that draw it, or else its owners."""
    drawing = set() if network.site(product, site) else _drawing(network, product)
    return drawing or stock_owners(network, product, site)


def supply_owners(network: Network, terms: SupplyTerms) -> set[str]:
    """Any of these plants may change a shipment or a purchase order."""
    if isinstance(terms, ShipmentTerms):
        return _senders(network, terms.lane)
    return buyers(network, terms.product, terms.site)


def plants_of_conflict(schedule: Schedule, conflict: Violation) -> list[str]:
    """Those of its campaigns, shipment and purchase order; without any, those that answer for its stock."""
    network = schedule.network
    plants = {schedule.campaigns[name].plant for name in conflict.campaigns if name in schedule.campaigns}
    if shipment := schedule.shipments.get(conflict.shipment):
        plants |= _senders(network, shipment.lane.lane)
    if order := schedule.purchase_orders.get(conflict.purchase):
        plants |= buyers(network, order.product, order.site)
    if plants:
        return sorted(plants)
    if conflict.rule != "storage" and not conflict.site:
        return sorted(_running(network, network.makers[conflict.product]))
    points = [(row.product, row.site) for row in network.stored_in[conflict.store]]
    points = points or [(conflict.product, conflict.site)]
    return sorted({plant for point in points for plant in stock_owners(network, *point)})


def product_of(network: Network, terms: SupplyTerms) -> str:
    """Blank if its lane has been retired."""
    if isinstance(terms, ShipmentTerms):
        return network.lanes[terms.lane].product if terms.lane in network.lanes else ""
    return terms.product


def products_touched(network: Network, edit: Edit) -> list[str]:
    """Those whose stock an edit may change, on the network before it or after it."""
    if any(row.table in ("shifts", "holidays", "plants", "stores") for row in edit.rows):
        return sorted(network.products)
    assignments = (a for change in edit.campaigns for a in (change.before, change.after) if a)
    # The edit may add or retire the routing, so the network need not know it.
    processes = {network.routings[a.routing].process for a in assignments if a.routing in network.routings}
    processes.update(cells_in((row for row in edit.rows if row.table in STRUCTURE), "process"))
    processes.update(routing.process for routing in _paused(network, edit))
    products = {*_products_of(network, processes), *cells_in(edit.rows, "product")}
    products.update(product_of(network, terms) for terms in _supply_terms(edit))
    products.update(network.lanes[n].product for n in cells_in(edit.rows, "lane") if n in network.lanes)
    return sorted(products & network.products.keys())


def _supply_terms(edit: Edit) -> list[SupplyTerms]:
    return [terms for change in edit.supplies for terms in (change.before, change.after) if terms]


def _points(edit: Edit, *tables: str) -> list[tuple[str, str]]:
    """The (product, site) of the edited rows of these tables."""
    rows = (row for e in edit.rows if e.table in tables for row in (e.before, e.after) if row)
    return list(dict.fromkeys((row["product"], row.get("site", "")) for row in rows))


def _senders(network: Network, lane: str) -> set[str]:
    return {network.site_owners[network.lanes[lane].from_]} if lane in network.lanes else set()


def _drawing(network: Network, product: str) -> set[str]:
    lines = (line for line in network.tables.bom if line.product == product and line.role == "input")
    return _running(network, (line.process for line in lines))


def _paused(network: Network, edit: Edit) -> list[Routing]:
    """The routings whose calendars an edit changes."""
    facilities = paused_facilities(edit.rows)
    return (
        [r for r in network.tables.routings if not facilities.isdisjoint(r.facilities)] if facilities else []
    )


def _past_rewritten(network: Network, edit: Edit) -> Iterator[str]:
    """The processes whose draws or yields an edit may move across hour 0."""
    for was in (change.before for change in edit.campaigns):
        if was and (routing := network.routings.get(was.routing)):
            lead = max((line.transfer_time for line in network.inputs[routing.process]), default=0.0)
            yield from [routing.process] if was.start_hour < lead else ()
    stops = (row.after or row.before for row in edit.rows if row.table == "downtimes")
    if any(network.clock.hour(Downtime.model_validate(stop).start) < 0 for stop in stops):
        yield from (routing.process for routing in _paused(network, edit))


def _products_of(network: Network, processes: Iterable[str]) -> set[str]:
    return {line.product for name in processes for line in network.inputs[name] + network.outputs[name]}


def _running(network: Network, processes: Iterable[str]) -> set[str]:
    return {network.plant_of(r.routing) for process in processes for r in network.routings_of[process]}
