"""Adds, changes and retires the rows of master data."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from domain.live.as_run import own_routing, rows_about
from domain.live.changes import MasterChange, SetRow
from domain.live.edit import Edit, PurchaseTerms, ShipmentTerms
from domain.live.errors import ChangeError, valid_row
from domain.live.model import LiveModel
from domain.live.opening_stock import count_stock
from domain.live.options import free_options, variants
from domain.live.ownership import supply_owners
from domain.live.rows import row_edit
from domain.model.errors import InputError
from domain.model.network import Groups, Network
from domain.model.tables import (
    ROW_MODELS,
    BomLine,
    Facility,
    Product,
    Resource,
    Routing,
    Row,
    SiteStock,
    TransportLane,
)
from domain.model.validation import validate
from domain.rules.campaign_rules import direct_cost
from domain.rules.supplies import TimedPurchase, TimedShipment

KEY_COLUMNS = {
    "routings": ("routing",),
    "facilities": ("facility",),
    "bom": ("process", "product", "role"),
    "changeovers": ("matrix", "from", "to"),
    "families": ("process", "matrix"),
    "products": ("product",),
    "shifts": ("calendar", "days", "from"),
    "holidays": ("calendar", "start"),
    "plants": ("plant",),
    "stocks": ("product", "site"),
    "stores": ("store",),
    "depots": ("depot",),
    "lanes": ("lane",),
    "suppliers": ("supplier", "product", "site"),
    "resources": ("resource",),
    "resource_use": ("routing", "resource", "during"),
}

_KEY_FORMS = {
    ("shifts", "days"): "weekdays, such as Mon|Tue",
    ("shifts", "from"): "a time of day, such as 06:00",
    ("holidays", "start"): "a date, or hours after the start",
    ("resource_use", "during"): "run, setup or all",
}


class Affected(NamedTuple):
    """A campaign, shipment or purchase order, and what a change of master data alters about it."""

    campaign: str
    plant: str
    effect: str
    kind: str = "campaign"


def change_master_data(model: LiveModel, change: MasterChange) -> None:
    """The caller asks `require_consistent` afterwards, since a row may need the one that follows it."""
    old = _rows_with_key(model.network, change.table, change.row)
    if isinstance(change, SetRow):
        _set(model, change, old)
    elif not old:
        raise no_such_row(change)
    elif isinstance(old[0], Routing):
        _retire_routings(model, [old[0]])
    elif isinstance(old[0], Facility):
        _retire_facility(model, old[0])
    else:
        _clear_away(model, old[0])
        for row in _rows_with_key(model.network, change.table, change.row):
            model.edit_row(row_edit(change.table, row, None))
    if change.table in ("suppliers", "products", "bom"):
        _cancel_orders_without_offer(model)


def _clear_away(model: LiveModel, row: Row) -> None:
    """Takes out what cannot stay without a row that is retired."""
    network = model.network
    if isinstance(row, Product | SiteStock):
        _count(model, row, 0.0)  # its lots go with it
    elif isinstance(row, TransportLane):
        shipments = (
            n for n, t in model.supplies.items() if isinstance(t, ShipmentTerms) and t.lane == row.lane
        )
        _cancel_supplies(model, list(shipments))
    elif isinstance(row, Resource):
        for table in ("resource_use", "resource_limits"):
            for use in (use for use in getattr(network.tables, table) if use.resource == row.resource):
                model.edit_row(row_edit(table, use, None))


def _count(model: LiveModel, row: Product | SiteStock, quantity: float) -> None:
    site = row.site if isinstance(row, SiteStock) else ""
    if site or row.product not in model.network.sited:
        count_stock(model, row.product, quantity, site)


def _cancel_orders_without_offer(model: LiveModel) -> None:
    """A fixed one stays, since it has been ordered."""
    network = model.network
    orders = ((name, terms) for name, terms in model.supplies.items() if isinstance(terms, PurchaseTerms))
    unsold = [name for name, terms in orders if not network.offer(terms.supplier, terms.product, terms.site)]
    _cancel_supplies(model, [name for name in unsold if not network.is_fixed(name)])


def _cancel_supplies(model: LiveModel, names: list[str]) -> None:
    for name in names:
        if model.network.is_fixed(name):
            raise ChangeError(f"The fixed shipment {name!r} still needs it; unfix it, or let it leave.")
        model.put_supply(name, None)


def moves_campaigns(change: MasterChange) -> bool:
    return not isinstance(change, SetRow) and change.table in ("routings", "facilities")


def no_such_row(change: MasterChange) -> ChangeError:
    key = ", ".join(repr(change.row[column]) for column in KEY_COLUMNS[change.table] if column in change.row)
    return ChangeError(f"The {change.table} table has no row {key}.")


def _rows_with_key(network: Network, table: str, cells: dict[str, Any]) -> list[Row]:
    """A column of the key that has a default may be left out."""

    def comparable(cell: object) -> object:
        if isinstance(cell, float | datetime):
            return round(network.clock.hour(cell), 4)
        return frozenset(cell) if isinstance(cell, tuple) else cell

    key = {}
    for column in KEY_COLUMNS[table]:
        name = "from_" if column == "from" else column
        field = ROW_MODELS[table].model_fields[name]
        try:
            cell = TypeAdapter(field.rebuild_annotation()).validate_python(cells.get(column, field.default))
            key[name] = comparable(cell)
        except (ValidationError, OverflowError):
            form = _KEY_FORMS.get((table, column), "text")
            raise ChangeError(
                f"A row of {table} is named by {', '.join(KEY_COLUMNS[table])}; give {column} as {form}."
            ) from None
    rows = getattr(network.tables, table)
    return [row for row in rows if all(comparable(getattr(row, name)) == cell for name, cell in key.items())]


def _set(model: LiveModel, change: SetRow, old: list[Row]) -> None:
    network = model.network
    new = valid_row(ROW_MODELS[change.table], (old[0].model_dump() if old else {}) | change.row)
    if isinstance(new, Facility):
        plants = [network.facilities[new.facility].plant] if old else network.plants
        if new.plant not in plants:
            raise ChangeError(
                f"Facility {new.facility!r} cannot go to {new.plant!r}: a facility stays in its plant, "
                "and a new plant comes with a whole network."
            )
    if isinstance(new, Routing):
        if new.as_run_of:
            raise ChangeError(f"Routing {new.routing!r} records actuals; report an actual instead.")
        if old and new.process != network.routings[new.routing].process:
            raise ChangeError(f"Routing {new.routing!r} keeps its process; add another, and retire this one.")
    if isinstance(new, TransportLane) and old:
        was = network.lanes[new.lane]
        if (was.product, was.from_, was.to) != (new.product, new.from_, new.to):
            raise ChangeError(
                f"Lane {new.lane!r} keeps its product and sites; add another, and retire this one."
            )
    for row in old[1:]:  # the same input may stand twice
        model.edit_row(row_edit(change.table, row, None))
    if isinstance(new, Product | SiteStock) and old and new.initial_stock != vars(old[0])["initial_stock"]:
        _count(model, new, new.initial_stock)
        old = _rows_with_key(model.network, change.table, change.row)
    if old[:1] != [new]:
        model.edit_row(row_edit(change.table, old[0] if old else None, new))


def shield_started(model: LiveModel, change: MasterChange) -> None:
    """A campaign that has started runs to its end as it began, whatever becomes of its routing or recipe."""
    network = model.network
    column = {"routings": "routing", "bom": "process"}.get(change.table)
    for name in network.started if column else ():
        assignment = model.campaigns.get(name)
        if assignment and getattr(network.routings[assignment.routing], str(column)) == change.row.get(
            str(column)
        ):
            own_routing(model, name)


def _retire_facility(model: LiveModel, facility: Facility) -> None:
    tables = model.network.tables
    if sum(row.plant == facility.plant for row in tables.facilities) == 1:
        raise ChangeError(
            f"Facility {facility.facility!r} is the last of its plant; publish a network without the plant."
        )
    _retire_routings(model, [row for row in tables.routings if facility.facility in row.facilities])
    for stop in tables.downtimes:
        if stop.facility == facility.facility:
            model.edit_row(row_edit("downtimes", stop, None))
    model.edit_row(row_edit("facilities", facility, None))


def _retire_routings(model: LiveModel, routings: list[Routing]) -> None:
    """Their campaigns go to the best free slot on another routing of the plant, or out of the plan."""
    names = {routing.routing for routing in routings}
    hit = sorted(
        (c for name in names for c in model.schedule.of_routing[name].values()), key=lambda c: c.order
    )
    for campaign in hit:
        if campaign.fixed:
            raise ChangeError(
                f"The fixed campaign {campaign.name!r} still needs it; unfix it, or let it finish."
            )
        model.put(campaign.name, None)
        others = [v for v in variants(model.schedule, campaign) if v.routing.routing not in names]
        options = [option for other in others for option in free_options(model.schedule, other)]
        if options:
            best = min(options, key=lambda o: (o.delay, abs(o.assignment.start_hour - campaign.start)))
            model.put(campaign.name, best.assignment)
    for name in [name for name, assignment in model.displaced.items() if assignment.routing in names]:
        del model.displaced[name]
    for table, row in list(rows_about(model.network, routings)):
        model.edit_row(row_edit(table, row, None))


def require_consistent(model: LiveModel) -> None:
    network = model.network
    try:
        validate(network.tables)
    except InputError as error:
        # A hint, or a row that the change did not give, may name another plant's facility or routing.
        causes = dict.fromkeys(
            f"{p.table}, {p.column}: {p.cause.partition('; ')[0]}." for p in error.problems
        )
        raise ChangeError(" ".join(list(causes)[:5])) from None
    for name, assignment in (model.campaigns | model.displaced).items():
        if assignment.routing not in network.routings:
            raise ChangeError(f"Campaign {name!r} still uses a routing that this would remove.")


def affected_campaigns(model: LiveModel, edit: Edit) -> list[Affected]:
    """The campaigns, shipments and orders that an edit, not yet applied, alters or brings into conflict."""
    before, schedule = dict(_profiles(model)), model.schedule
    plants = {name: campaign.plant for name, campaign in schedule.campaigns.items()}
    plants |= {name: min(supply_owners(model.network, terms)) for name, terms in model.supplies.items()}
    kinds = dict.fromkeys(schedule.shipments, "shipment") | dict.fromkeys(
        schedule.purchase_orders, "purchase"
    )
    with model.trial():
        model.apply(edit)
        after = dict(_profiles(model))
    found = []
    for name, old in before.items():
        new = after.get(name)
        effects = [aspect for aspect in old if new and new[aspect] != old[aspect]] if new else ["cancelled"]
        if effects:
            found.append(Affected(name, plants[name], ", ".join(effects), kinds.get(name, "campaign")))
    return sorted(found)


def _handling(line: BomLine) -> tuple[float, ...]:
    return line.transfer_time, line.release_time, line.startup_loss, line.stays


def _profiles(model: LiveModel) -> Iterator[tuple[str, dict[str, object]]]:
    schedule = model.schedule
    broken = Groups((name, c.rule) for c in model.conflicts + model.warnings for name in c.decisions)
    supplies: list[TimedShipment | TimedPurchase] = [
        *schedule.shipments.values(),
        *schedule.purchase_orders.values(),
    ]
    for supply in supplies:
        yield (
            supply.name,
            {"timing": supply.arrival, "cost": supply.price, "conflicts": set(broken[supply.name])},
        )
    for name, campaign in schedule.campaigns.items():
        placement = schedule.placement(name)
        yield (
            name,
            {
                "facilities": campaign.routing.facilities,
                "timing": sorted((held.begin, held.finish) for held in placement.occupations.values()),
                "material": sorted(
                    (r.product, campaign.batches * campaign.batch_quantity(r), *_handling(r))
                    for r in campaign.inputs + campaign.outputs
                ),
                "cost": direct_cost(model.network, campaign, placement),
                "conflicts": set(broken[name]),
            },
        )
