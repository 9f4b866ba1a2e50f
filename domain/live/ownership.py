"""Which plants an edit belongs to, and which products it touches."""

from collections.abc import Iterable, Iterator

from domain.live.edit import Edit
from domain.live.rows import STRUCTURE, cells_in, paused_facilities
from domain.model.network import Network
from domain.model.tables import Downtime, Routing


def plants_touched(network: Network, edit: Edit, asking: str | None = None) -> tuple[str, ...]:
    """The plants whose tokens an edit needs, on the network before it or after it.

    A product's data belongs to the plants that make it, or else to those that draw it, or else to all.
    One of them is enough: the one that asks, if it is among them. A recipe belongs to every plant that
    runs it, and a changeover matrix to every plant that uses it.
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
    plants = {network.plant_of(routing) for routing in routings if routing in network.routings}
    plants.update(network.facilities[name].plant for name in facilities if name in network.facilities)
    plants.update(cells_in(edit.rows, "plant"), _running(network, named("process", "bom", "families")))
    # A campaign's actuals may correct the stock of what it drew, wherever that is made.
    is_actual = edit.campaigns or named("campaign", "closed_campaigns")
    reported = named("process", "batches", "routings", "closed_campaigns") if is_actual else []
    corrected = {line.product for process in reported for line in network.inputs[process]}
    corrected.update(named("product", "bom") if reported else ())
    # So may a repair that cuts a running campaign short, and a pause that began before hour 0.
    corrected.update(_products_of(network, _past_rewritten(network, edit)))
    for product in named("product", "demands", "products", "receipts"):
        processes = network.makers[product] or [r.process for r in network.tables.bom if r.product == product]
        owners = _running(network, processes) or set(network.plants)
        if product not in corrected:
            plants.update([asking] if asking and asking in owners else sorted(owners & plants or owners)[:1])
    return tuple(sorted(plants))


def products_touched(network: Network, edit: Edit) -> list[str]:
    """Those whose stock an edit may change, on the network before it or after it."""
    assignments = (a for change in edit.campaigns for a in (change.before, change.after) if a)
    # The edit may add or retire the routing, so the network need not know it.
    processes = {network.routings[a.routing].process for a in assignments if a.routing in network.routings}
    processes.update(cells_in((row for row in edit.rows if row.table in STRUCTURE), "process"))
    processes.update(routing.process for routing in _paused(network, edit))
    return sorted(
        {*_products_of(network, processes), *cells_in(edit.rows, "product")} & network.products.keys()
    )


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
