"""The rules and costs of one product at all its sites: stock, delivery, complete, mandate and storage."""

from collections.abc import Iterator

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Delivery
from domain.model.sites import stock_label
from domain.model.tables import Demand, Mandate
from domain.rules.findings import Findings, Violation, discount, figure, quantity_tolerance
from domain.rules.movements import DELIVERY, is_yield
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, Shortage
from domain.rules.stock_costs import charge_stock
from domain.rules.storage import above_max_stock


def check_product(schedule: Schedule, product: str) -> Findings:
    network, ledgers = schedule.network, schedule.ledgers(product)
    findings = Findings([_stock(network, short) for ledger in ledgers.values() for short in ledger.shortages])
    for demand in network.demands_for[product]:
        deliveries = schedule.deliveries.get(demand.demand, ())
        findings.violations += _delivery(network, demand, deliveries)
        if demand.complete:
            findings.violations += _complete(demand, deliveries)
        _charge_service(findings, network, demand, deliveries)
    for mandate in network.mandates[product]:
        findings.violations += _mandate(network, mandate, list(ledgers.values()))
    for site, ledger in ledgers.items():
        stock = network.stock(product, site)
        findings.violations += above_max_stock(schedule, stock, ledger)
        _charge_earliness(findings, network, ledger)
        charge_stock(findings, network, stock, ledger)
    return findings


def _stock(network: Network, shortage: Shortage) -> Violation:
    product, hour, quantity, campaign, demand = shortage
    site, shipment, row = shortage.site, shortage.shipment, network.products[product]
    taker = (
        f"Campaign {campaign}"
        if campaign
        else f"Shipment {shipment}"
        if shipment
        else f"The delivery of {demand}"
    )
    message = f"{taker} lacks {figure(quantity)} of {stock_label(product, site)}"
    if demand and row.shelf_life and (min_life := network.demands[demand].min_life):
        message += f" with {figure(min_life)} hours of shelf life left,"
    message += f" from {network.clock.text(hour)}"
    if network.is_bought_just_in_time(product):
        lead = network.clock.text(row.purchase_lead)
        message += (
            "; what is shipped must be bought ahead" if shipment else f"; none can be bought before {lead}"
        )
    return Violation(
        "stock",
        f"{message}.",
        (campaign,) if campaign else (),
        product=product,
        demand=demand,
        hour=hour,
        amount=quantity,
        site=site,
        shipment=shipment,
    )


def _complete(demand: Demand, deliveries: tuple[Delivery, ...]) -> Iterator[Violation]:
    sent, tolerance = sum(row.quantity for row in deliveries), quantity_tolerance(demand.quantity)
    if sent <= tolerance:
        return
    hours, lacking = [row.hour for row in deliveries if row.quantity > 0], demand.quantity - sent
    if lacking > tolerance:
        fault = f"gets only {figure(sent)} of {figure(demand.quantity)}"
    elif max(hours) - min(hours) > TIME_TOLERANCE:
        fault = f"is delivered in parts over {figure(max(hours) - min(hours))} hours"
    else:
        return
    message = f"Demand {demand.demand} must ship complete, but {fault}."
    yield Violation(
        "complete",
        message,
        product=demand.product,
        demand=demand.demand,
        hour=min(hours),
        amount=max(0.0, lacking),
    )


def _delivery(network: Network, demand: Demand, deliveries: tuple[Delivery, ...]) -> Iterator[Violation]:
    def broken(fault: str, hour: float | None, amount: float) -> Violation:
        message = f"Demand {demand.demand} {fault}."
        return Violation(
            "delivery", message, product=demand.product, demand=demand.demand, hour=hour, amount=amount
        )

    first, last = max(0.0, network.due(demand)), network.last_delivery_hour(demand)
    text = network.clock.text
    for delivery in deliveries:
        hour = delivery.hour
        if (outside := max(first - hour, hour - last)) > TIME_TOLERANCE:
            bound = f"before {text(first)}" if hour < first else f"after {text(last)}"
            yield broken(f"is delivered at {text(hour)}, but takes nothing {bound}", hour, outside)
        if delivery.quantity < 0:
            yield broken(f"has a negative delivery at {text(hour)}", hour, -delivery.quantity)
    excess = sum([delivery.quantity for delivery in deliveries]) - demand.quantity
    if excess > quantity_tolerance(demand.quantity):
        yield broken(
            f"gets {figure(excess)} more than the {figure(demand.quantity)} it asks for", None, excess
        )


def yields_until(ledger: Ledger, hour: float) -> dict[str, float]:
    """What each campaign yields from hour 0 up to an hour."""
    made: dict[str, float] = {}
    for move in ledger.movements:
        if is_yield(move) and move[3] <= hour + TIME_TOLERANCE:
            made[move[5]] = made.get(move[5], 0.0) + move[4]
    return made


def _mandate(network: Network, mandate: Mandate, ledgers: list[Ledger]) -> Iterator[Violation]:
    product, by = mandate.product, network.clock.hour(mandate.by)
    makers = {name: made for ledger in ledgers for name, made in yields_until(ledger, by).items()}
    made, tolerance = sum(makers.values()), ledgers[0].tolerance
    opening = f"The plan makes {figure(made)} of {product} by {network.clock.text(by)}; the mandate"
    if made < mandate.at_least - tolerance:
        message = f"{opening} asks for at least {figure(mandate.at_least)}."
        yield Violation("mandate", message, product=product, hour=by, amount=mandate.at_least - made)
    if mandate.at_most is not None and made > mandate.at_most + tolerance:
        message = f"{opening} allows at most {figure(mandate.at_most)}."
        names = tuple(sorted(makers))
        yield Violation("mandate", message, names, product=product, hour=by, amount=made - mandate.at_most)


def hours_late(network: Network, due: float, delivered: float) -> float:
    return max(0.0, network.reviewed(delivered) - network.reviewed(due))


def _charge_service(
    findings: Findings, network: Network, demand: Demand, deliveries: tuple[Delivery, ...]
) -> None:
    due = network.due(demand)
    if due > network.horizon + TIME_TOLERANCE:
        return
    worth, unmet = discount(network, due), demand.quantity
    for delivery in deliveries:
        unmet -= delivery.quantity
        findings.charge(
            "late", demand.late_cost * delivery.quantity * hours_late(network, due, delivery.hour) * worth
        )
    if unmet > quantity_tolerance(demand.quantity):
        findings.charge("unmet", demand.unmet_cost * unmet * worth)


def _charge_earliness(findings: Findings, network: Network, ledger: Ledger) -> None:
    for flow in ledger.flows:
        if flow.kind == DELIVERY and flow.maker and (demand := network.demands[flow.taker]).early_cost:
            due = network.due(demand)
            hours = max(0.0, due - flow.born)
            findings.charge("early", demand.early_cost * flow.quantity * hours * discount(network, due))
