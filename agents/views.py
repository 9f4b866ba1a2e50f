"""A live model as JSON: some plants in full, and the others as virtual facilities."""

from collections.abc import Collection
from dataclasses import asdict
from functools import cache
from operator import itemgetter

from agents.redaction import hidden_plants, redact_violation
from domain.live import LiveModel
from domain.live.ownership import buyers
from domain.model.network import Network
from domain.rules import Violation
from domain.rules.supplies import TimedPurchase, TimedShipment
from domain.rules.timing import TimedCampaign
from events.schema.payloads import Json
from events.schema.rows import stored_row
from events.schema.state import State


def virtual_campaign(network: Network, timed: TimedCampaign) -> Json:
    """Product, time and quantity."""
    outputs = dict.fromkeys(line.product for line in timed.outputs)
    return _span(network, timed) | {
        "outputs": [{"product": product, "quantity": timed.yielded(product)} for product in outputs]
    }


def _span(network: Network, timed: TimedCampaign) -> Json:
    plant = network.plant_of(timed.routing.routing)
    return {"campaign": timed.name, "plant": plant, "start_hour": timed.start, "end_hour": timed.end}


def _product(network: Network, name: str) -> Json:
    row = network.products.get(name)
    return {"product": name, "unit": row.unit if row else "", "description": row.description if row else ""}


def _shipment(network: Network, timed: TimedShipment) -> Json:
    lane = timed.lane
    return {
        "shipment": timed.name,
        "lane": lane.lane,
        **_product(network, timed.product),
        "from": lane.from_,
        "to": lane.to,
        "departure_hour": timed.departure,
        "arrival_hour": timed.arrival,
        "quantity": timed.quantity,
        "received": timed.received,
        "trips": timed.trips,
        "fixed": timed.fixed,
        "plants": [network.site_owners[lane.from_]],
    }


def _purchase_order(network: Network, timed: TimedPurchase) -> Json:
    """A fixed order has been placed, so it has no time to order by."""
    offer = None if timed.fixed else timed.offer
    return {
        "purchase": timed.name,
        "supplier": timed.order.supplier,
        **_product(network, timed.product),
        "site": timed.site,
        "order_by_hour": network.order_by(offer, timed.arrival) if offer else None,
        "arrival_hour": timed.arrival,
        "quantity": timed.quantity,
        "fixed": timed.fixed,
    }


def shipment_views(model: LiveModel) -> list[Json]:
    """In order of departure."""
    network = model.network
    rows = (_shipment(network, timed) for timed in model.schedule.shipments.values())
    return sorted(rows, key=itemgetter("departure_hour", "shipment"))


def purchase_views(model: LiveModel) -> list[Json]:
    """The first to order first, then those that have been placed. Any of its `plants` may change one."""
    network = model.network
    owners = cache(lambda product, site: sorted(buyers(network, product, site)))
    rows = (
        _purchase_order(network, timed) | {"plants": owners(timed.product, timed.site)}
        for timed in model.schedule.purchase_orders.values()
    )
    return sorted(
        rows, key=lambda r: (r["fixed"], r["order_by_hour"] or 0.0, r["arrival_hour"], r["purchase"])
    )


def _conflict(model: LiveModel, violation: Violation, plants: Collection[str]) -> Json:
    owners = model.plants_of(violation)
    in_full = not hidden_plants(owners or model.network.plants, plants)
    return asdict(violation if in_full else redact_violation(violation)) | {"plants": owners}


def plan_view(state: State, model: LiveModel, plants: Collection[str]) -> Json:
    network = model.network
    campaigns, virtual = [], []
    for timed in sorted(model.schedule.campaigns.values(), key=lambda timed: timed.order):
        if (span := _span(network, timed))["plant"] in plants:
            own = {"routing": timed.routing.routing, "batches": timed.batches, "fixed": timed.fixed}
            campaigns.append(span | own | {"batch_size": timed.batch_size, "hold": timed.hold})
        else:
            virtual.append(virtual_campaign(network, timed))
    return {
        "revision": state.plan_revision,
        "log_revision": state.revision,
        "start": network.settings.start.isoformat(),
        "timezone": network.settings.timezone,
        "horizon_hour": network.horizon,
        "cost": state.cost,
        "campaigns": campaigns,
        "virtual": virtual,
        "shipments": shipment_views(model),
        "purchase_orders": purchase_views(model),
        "deliveries": [
            {"demand": demand, "hour": hour, "quantity": quantity}
            for demand, deliveries in sorted(model.deliveries.items())
            for hour, quantity in deliveries
        ],
        "conflicts": [_conflict(model, violation, plants) for violation in model.conflicts],
        "warnings": [_conflict(model, violation, plants) for violation in model.warnings],
    }


def model_view(state: State, model: LiveModel, plants: Collection[str]) -> Json:
    """The plan, and the tables that a planner of these plants works with."""
    network = model.network
    tables = network.tables
    return plan_view(state, model, plants) | {
        "plants": list(plants),
        "facilities": [stored_row(row) for row in tables.facilities if row.plant in plants],
        "routings": [stored_row(row) for row in tables.routings if network.plant_of(row.routing) in plants],
        "downtimes": [
            stored_row(row) for row in tables.downtimes if network.facilities[row.facility].plant in plants
        ],
        "demands": [stored_row(row) for row in tables.demands],
        "receipts": [stored_row(row) for row in tables.receipts],
        "stocks": [stored_row(row) for row in tables.stocks],
        "lanes": [stored_row(row) for row in tables.lanes],
        "suppliers": [stored_row(row) for row in tables.suppliers],
    }
