"""Carries out a change of a shipment or a purchase order, or a report on one."""

from msgspec.structs import replace

from domain.live.campaign_changes import new_name
from domain.live.changes import (
    AddPurchase,
    AddShipment,
    CancelSupply,
    FixSupply,
    MoveSupply,
    ReportSupply,
    ResizeSupply,
    SupplyChange,
    UnfixSupply,
)
from domain.live.edit import PurchaseTerms, ShipmentTerms, SupplyTerms
from domain.live.errors import (
    MAX_QUANTITY,
    ChangeError,
    RuleViolationError,
    hour_of,
    require_known,
    require_positive,
    require_site,
    require_within,
)
from domain.live.model import LiveModel
from domain.live.opening_stock import reopen_receipt, replace_receipts
from domain.live.progress import is_under_way
from domain.live.rows import row_edit
from domain.model.network import Network
from domain.model.tables import FixedPurchase, FixedShipment
from domain.model.validation import MAX_HOURS
from domain.rules.findings import Violation, figure
from domain.rules.schedule import Schedule
from domain.scheduling.availability import spare_from
from domain.scheduling.timetables import last_arrival, last_departure, next_arrival, next_departure

_KIND = "shipment or purchase order"


def change_supply(model: LiveModel, change: SupplyChange) -> str:
    """Returns the shipment or purchase order whose time a refusal should advise on."""
    if isinstance(change, AddShipment | AddPurchase):
        return _add(model, change)
    name, network = change.supply, model.network
    require_known(_KIND, name, model.supplies)
    terms = model.supplies[name]
    if network.is_fixed(name) and not isinstance(change, FixSupply | UnfixSupply):
        raise _refusal(name, terms, "is fixed; unfix it first")
    if isinstance(change, UnfixSupply) and is_under_way(model.schedule, name):
        raise _refusal(name, terms, "is under way; report what happens to it with report_supply")
    match change:
        case MoveSupply():
            model.put_supply(name, replace(terms, hour=hour_of(network, "hour", change.hour)))
        case ResizeSupply():
            require_positive("quantity", change.quantity)
            model.put_supply(name, replace(terms, quantity=change.quantity))
        case CancelSupply():
            model.put_supply(name, None)
        case FixSupply() if not network.is_fixed(name):
            _set_fixed_row(model, name, terms)
        case UnfixSupply() if network.is_fixed(name):
            _set_fixed_row(model, name, None)
    return name


def reassign_supply(model: LiveModel, name: str, terms: SupplyTerms | None) -> None:
    """Replaces or removes a shipment or a purchase order. A fixed one stays fixed."""
    if model.network.is_fixed(name):
        _set_fixed_row(model, name, terms)
    model.put_supply(name, terms)


def report_supply(model: LiveModel, change: ReportSupply) -> None:
    """Fixes it as reported. What a roll has made a receipt goes by its old name."""
    name, tables = change.supply, model.network.tables
    rolled = {row.reference for row in tables.receipts + tables.booked_receipts} - {""}
    require_known(_KIND, name, model.supplies.keys() | rolled)
    if change.hours is not None and change.arrival is not None:
        raise ChangeError("Give hours or arrival, not both.")
    if (change.hours, change.arrival, change.received) == (None, None, None):
        raise ChangeError("A report needs hours, arrival or received.")
    if change.received is not None:
        require_within("received", change.received, 0, MAX_QUANTITY)
    terms = model.supplies.get(name)
    if isinstance(terms, ShipmentTerms):
        _report_shipment(model, change, terms)
    elif terms:
        quantity = terms.quantity if change.received is None else change.received
        reported = replace(terms, hour=_arrival(model.network, change, terms.hour), quantity=quantity)
        _set_fixed_row(model, name, reported if quantity else None)
        model.put_supply(name, reported if quantity else None)
    else:
        _report_receipts(model, change)


def allowed_hours(network: Network, terms: SupplyTerms, hour: float) -> tuple[float | None, float | None]:
    """The nearest that its lane or its supplier allows, on either side of an hour."""
    if isinstance(terms, ShipmentTerms):
        lane = network.lanes[terms.lane]
        return last_departure(network, lane, hour + lane.time), next_departure(network, lane, hour)
    offer = network.offer(terms.supplier, *network.point(terms.product, terms.site))
    return (last_arrival(network, offer, hour), next_arrival(network, offer, hour)) if offer else (None, None)


def nearby_hours(schedule: Schedule, terms: SupplyTerms, others: list[float]) -> list[float]:
    """Allowed hours for one that is outside the schedule, and `others`, the nearest to its own first."""
    network, wanted = schedule.network, [terms.hour]
    if isinstance(terms, ShipmentTerms):
        lane = network.lanes[terms.lane]
        wanted.append(spare_from(schedule.ledger(lane.product, lane.from_), terms.quantity))
        wanted += [short.hour - lane.time for short in schedule.ledger(lane.product, lane.to).shortages[:1]]
    else:
        wanted += [short.hour for short in schedule.ledger(terms.product, terms.site).shortages[:1]]
    hours = {h for hour in wanted for h in allowed_hours(network, terms, hour) if h is not None}
    return sorted(hours.union(others), key=lambda hour: (abs(hour - terms.hour), hour))


def _refusal(name: str, terms: SupplyTerms, fault: str) -> RuleViolationError:
    if isinstance(terms, ShipmentTerms):
        return RuleViolationError([Violation("fixed", f"Shipment {name} {fault}.", shipment=name)], name)
    return RuleViolationError([Violation("fixed", f"Purchase order {name} {fault}.", purchase=name)], name)


def _add(model: LiveModel, change: AddShipment | AddPurchase) -> str:
    network = model.network
    require_positive("quantity", change.quantity)
    if isinstance(change, AddShipment):
        require_known("lane", change.lane, network.lanes)
        name, hour = new_name(model, change.shipment, "shipment", "shipment"), change.departure
        model.put_supply(
            name, ShipmentTerms(change.lane, hour_of(network, "departure", hour), change.quantity)
        )
        return name
    require_known("product", change.product, network.products)
    require_site(network, change.product, change.site)
    point = network.point(change.product, change.site)
    require_known(
        f"supplier of {change.product!r}", change.supplier, [o.supplier for o in network.offers(*point)]
    )
    name = new_name(model, change.purchase, "purchase", "purchase order")
    arrival = hour_of(network, "arrival", change.arrival)
    model.put_supply(name, PurchaseTerms(change.supplier, *point, arrival, change.quantity))
    return name


def _set_fixed_row(model: LiveModel, name: str, terms: SupplyTerms | None, **reported: float | None) -> None:
    network = model.network
    old: FixedShipment | FixedPurchase | None = network.fixed_shipment_rows.get(name)
    old = old or next((row for row in network.tables.fixed_purchases if row.purchase == name), None)
    new: FixedShipment | FixedPurchase | None = None
    if isinstance(terms, ShipmentTerms):
        new = FixedShipment(
            shipment=name, lane=terms.lane, departure=terms.hour, quantity=terms.quantity, **reported
        )
    elif terms:
        new = FixedPurchase(
            purchase=name,
            supplier=terms.supplier,
            product=terms.product,
            site=terms.site,
            arrival=terms.hour,
            quantity=terms.quantity,
        )
    if old != new:
        table = "fixed_shipments" if isinstance(old or new, FixedShipment) else "fixed_purchases"
        model.edit_row(row_edit(table, old, new))


def _arrival(network: Network, change: ReportSupply, expected: float) -> float:
    if change.arrival is not None:
        return hour_of(network, "arrival", change.arrival)
    require_within("hours", change.hours or 0.0, -MAX_HOURS, MAX_HOURS)
    return hour_of(network, "the new arrival", expected + (change.hours or 0.0))


def _report_shipment(model: LiveModel, change: ReportSupply, terms: ShipmentTerms) -> None:
    timed = model.schedule.shipments[change.supply]
    arrival = _arrival(model.network, change, timed.arrival)
    received = timed.received if change.received is None else change.received
    if arrival <= timed.departure:
        raise ChangeError(f"Shipment {timed.name!r} would arrive before it has left.")
    if received > timed.quantity:
        raise ChangeError(f"received is {figure(received)}, more than shipment {timed.name!r} has loaded.")
    short = None if received == timed.quantity else received
    _set_fixed_row(model, timed.name, terms, arrival=arrival, received=short)


def _report_receipts(model: LiveModel, change: ReportSupply) -> None:
    for row in model.network.tables.booked_receipts:
        if row.reference == change.supply:
            reopen_receipt(model, row)
    network = model.network
    old = [row for row in network.tables.receipts if row.reference == change.supply]
    if len({(row.product, network.clock.hour(row.time)) for row in old}) > 1:
        raise ChangeError(f"{change.supply!r} comes in several receipts; change each with correct_receipt.")
    quantity = sum(row.quantity for row in old) if change.received is None else change.received
    arrival = _arrival(network, change, network.clock.hour(old[0].time))
    replace_receipts(model, old, old[0].model_copy(update={"time": arrival, "quantity": quantity}))
