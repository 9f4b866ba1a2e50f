"""The rules and costs of one shipment or purchase order: fixed, shipment, purchase, horizon and days."""

import math
from collections.abc import Iterator

from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import is_same_decision
from domain.model.sites import stock_label
from domain.rules.findings import Findings, Rule, Violation, discount, figure, quantity_tolerance, wrong_day
from domain.rules.schedule import Schedule
from domain.rules.stock_costs import charged_hours
from domain.rules.supplies import TimedPurchase, TimedShipment

_Fault = tuple[Rule, str, float]  # with the end of its sentence, and its size


def check_shipment(schedule: Schedule, name: str) -> Findings:
    network, timed, findings = schedule.network, schedule.shipments.get(name), Findings()
    if (firm := network.fixed_shipments.get(name)) and not (timed and is_same_decision(timed.shipment, firm)):
        message = (
            f"Shipment {name} is fixed: {figure(firm.quantity)} must leave on {firm.lane} "
            f"at {network.clock.text(firm.hour)}."
        )
        findings.violations.append(Violation("fixed", message, hour=firm.hour, shipment=name))
    if timed:
        findings.violations += shipment_violations(network, timed)
    if timed and timed.quantity > 0:
        findings.charge("transport", timed.price * discount(network, timed.departure))
        holding = network.stock(timed.product, timed.lane.from_).holding_cost * timed.quantity
        findings.charge("holding", holding * charged_hours(network, timed.departure, timed.arrival))
    return findings


def check_purchase(schedule: Schedule, name: str) -> Findings:
    network, timed, findings = schedule.network, schedule.purchase_orders.get(name), Findings()
    if (firm := network.fixed_purchases.get(name)) and not (timed and is_same_decision(timed.order, firm)):
        message = (
            f"Purchase order {name} is fixed: {figure(firm.quantity)} of "
            f"{stock_label(firm.product, firm.site)} must arrive from {firm.supplier} "
            f"at {network.clock.text(firm.hour)}."
        )
        findings.violations.append(Violation("fixed", message, hour=firm.hour, purchase=name))
    if timed:
        findings.violations += purchase_violations(network, timed)
        findings.charge("purchase", timed.price * discount(network, timed.arrival))
    return findings


def shipment_violations(network: Network, timed: TimedShipment) -> Iterator[Violation]:
    """The rules that a shipment breaks by its own hour and size. They do not bind a fixed one."""
    for rule, fault, amount in () if timed.fixed else _shipment_faults(network, timed):
        yield Violation(
            rule,
            f"Shipment {timed.name} on {timed.lane.lane} {fault}.",
            product=timed.product,
            hour=timed.departure,
            amount=amount,
            site=timed.lane.from_,
            shipment=timed.name,
        )


def purchase_violations(network: Network, timed: TimedPurchase) -> Iterator[Violation]:
    """The rules that a purchase order breaks by its own hour and size. They do not bind a fixed one."""
    for rule, fault, amount in () if timed.fixed else _purchase_faults(network, timed):
        yield Violation(
            rule,
            f"Purchase order {timed.name} for {stock_label(timed.product, timed.site)} {fault}.",
            product=timed.product if timed.product in network.products else "",
            hour=timed.arrival,
            amount=amount,
            site=timed.site,
            purchase=timed.name,
        )


def _shipment_faults(network: Network, timed: TimedShipment) -> Iterator[_Fault]:
    if timed.quantity <= 0:
        yield "shipment", "needs a quantity above 0", -timed.quantity
    if timed.departure < -TIME_TOLERANCE:
        yield "horizon", f"leaves {figure(-timed.departure)} hours before the start", -timed.departure
    if (over := timed.arrival - network.horizon) > TIME_TOLERANCE:
        yield "horizon", f"arrives {figure(over)} hours after the horizon", over
    yield from _day(network, "leave", timed.departure, timed.lane.start_days)


def _purchase_faults(network: Network, timed: TimedPurchase) -> Iterator[_Fault]:
    offer, supplier, quantity, text = timed.offer, timed.order.supplier, timed.quantity, network.clock.text
    if not offer:
        lacks_site = timed.product in network.sited and not timed.site
        yield "purchase", "names no site" if lacks_site else f"names {supplier}, who does not offer it", 0.0
        return
    if (early := (first := network.earliest_arrival(offer)) - timed.arrival) > TIME_TOLERANCE:
        fault = f"arrives at {text(timed.arrival)}, but {supplier} cannot deliver before {text(first)}"
        yield "purchase", fault, early
    if (over := timed.arrival - network.horizon) > TIME_TOLERANCE:
        yield "purchase", f"arrives {figure(over)} hours after the horizon", over
    tolerance = quantity_tolerance(abs(quantity))
    if quantity <= 0:
        yield "purchase", "needs a quantity above 0", -quantity
    elif (lacking := offer.min_quantity - quantity) > tolerance:
        fault = f"is of {figure(quantity)}, but {supplier} sells at least {figure(offer.min_quantity)}"
        yield "purchase", fault, lacking
    if offer.multiple and (odd := abs(math.remainder(quantity, offer.multiple))) > tolerance:
        fault = f"is of {figure(quantity)}, but {supplier} sells only multiples of {figure(offer.multiple)}"
        yield "purchase", fault, odd
    yield from _day(network, "arrive", timed.arrival, offer.delivery_days)


def _day(network: Network, verb: str, hour: float, days: tuple[Weekday, ...]) -> Iterator[_Fault]:
    if fault := wrong_day(network, verb, hour, days):
        yield "days", fault, 0.0
