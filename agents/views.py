"""A live model as JSON: some plants in full, and the others as virtual facilities."""

from collections.abc import Collection
from dataclasses import asdict

from domain.live import Assignment, LiveModel
from domain.model.network import Network
from domain.rules import Violation
from events.schema.payloads import Json
from events.schema.rows import stored_row
from events.schema.state import State

# The messages of the other rules may name a facility or a routing.
_PUBLIC_RULES = ("stock", "delivery", "mandate", "resource", "horizon", "frozen")


def virtual_campaign(network: Network, name: str, booking: Assignment) -> Json:
    """Product, time and quantity."""
    routing = network.routings[booking.routing]
    size = routing.batch_size * booking.batches
    return {
        "campaign": name,
        "plant": network.plant_of(booking.routing),
        "start_hour": booking.start_hour,
        "end_hour": booking.start_hour + routing.duration(booking.batches),
        "outputs": [
            {"product": line.product, "quantity": line.fraction * size}
            for line in network.outputs[routing.process]
        ],
    }


def violation_view(violation: Violation, in_full: bool) -> Json:
    if in_full or violation.rule in _PUBLIC_RULES:
        return asdict(violation)
    message = f"The {violation.rule} rule is broken by {' and '.join(violation.campaigns)}."
    return asdict(violation) | {"message": message, "facility": ""}


def _conflicts(model: LiveModel, violations: list[Violation], plants: Collection[str]) -> list[Json]:
    owners = [model.plants_of(violation) for violation in violations]
    return [
        violation_view(violation, bool(own) and all(plant in plants for plant in own)) | {"plants": own}
        for violation, own in zip(violations, owners, strict=True)
    ]


def plan_view(state: State, model: LiveModel, plants: Collection[str]) -> Json:
    network = model.network
    campaigns, virtual = [], []
    for name, booking in sorted(model.campaigns.items(), key=lambda item: (item[1].start_hour, item[0])):
        if (plant := network.plant_of(booking.routing)) not in plants:
            virtual.append(virtual_campaign(network, name, booking))
            continue
        campaigns.append(
            {
                "campaign": name,
                "plant": plant,
                "routing": booking.routing,
                "start_hour": booking.start_hour,
                "end_hour": booking.start_hour + network.routings[booking.routing].duration(booking.batches),
                "batches": booking.batches,
                "fixed": name in network.fixed,
            }
        )
    return {
        "revision": state.plan_revision,
        "log_revision": state.revision,
        "start": network.settings.start.isoformat(),
        "timezone": network.settings.timezone,
        "horizon_hour": network.horizon,
        "cost": state.cost,
        "campaigns": campaigns,
        "virtual": virtual,
        "deliveries": [
            {"demand": demand, "hour": hour, "quantity": quantity}
            for demand, shipments in sorted(model.deliveries.items())
            for hour, quantity in shipments
        ],
        "conflicts": _conflicts(model, model.conflicts, plants),
        "warnings": _conflicts(model, model.warnings, plants),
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
    }
