"""What is on the road or on order at the new start becomes scheduled receipts."""

from collections import defaultdict
from collections.abc import Iterator

from domain.model.network import Network
from domain.model.tables import Receipt, SupplierOffer
from domain.rolling.balance import is_past
from domain.rules.movements import ARRIVAL, TrackedMovement
from domain.rules.schedule import Schedule


def is_on_order(network: Network, offer: SupplierOffer | None, arrival: float, cut: float) -> bool:
    """Whether it had to be ordered before the cut, to arrive then."""
    return is_past(arrival, network.earliest_arrival(offer, cut) if offer else cut)


def committed_supplies(schedule: Schedule, cut: float) -> list[str]:
    """The shipments that have left by the cut, and the purchases that have been ordered."""
    network, orders = schedule.network, schedule.purchase_orders.values()
    departed = [name for name, shipment in schedule.shipments.items() if is_past(shipment.departure, cut)]
    return sorted(departed + [o.name for o in orders if is_on_order(network, o.offer, o.arrival, cut)])


def receipts_of(schedule: Schedule, name: str) -> list[Receipt]:
    """What a shipment or a purchase order brings. A shipment has a row for each age on board."""
    if order := schedule.purchase_orders.get(name):
        cells = {"product": order.product, "site": order.site, "quantity": order.quantity}
        return [Receipt(**cells, time=order.arrival, source="purchase", reference=name)]
    shipment = schedule.shipments[name]
    product, site = shipment.product, shipment.lane.to
    by_age = defaultdict[float | None, float](float)
    if not schedule.network.products[product].shelf_life:
        by_age[None] = shipment.received
    else:
        for move in schedule.ledger(product, site).movements:
            if move[5] == name and move[1] == ARRIVAL and isinstance(move, TrackedMovement):
                by_age[move.provenance.born] += move[4]
    shared = {"product": product, "site": site, "time": shipment.arrival, "source": "shipment"}
    return [
        Receipt.model_validate(shared | {"quantity": quantity, "aged_from": born, "reference": name})
        for born, quantity in by_age.items()
        if quantity > 0
    ]


def ordered_just_in_time(schedule: Schedule, cut: float) -> Iterator[Receipt]:
    """A just-in-time purchase that comes within its lead time has been ordered."""
    for product, row in schedule.network.products.items():
        for site, ledger in schedule.ledgers(product).items():
            for _, hour, quantity in ledger.purchases:
                if not is_past(hour, cut) and hour < cut + row.purchase_lead:
                    yield Receipt(product=product, site=site, quantity=quantity, time=hour)
