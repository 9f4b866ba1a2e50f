"""What the Gantt chart draws: some plants in full, and the others as virtual facilities."""

from collections.abc import Collection

from agents.views import plan_view
from domain.figures import fulfilments
from domain.live import LiveModel
from domain.model.network import Network
from domain.model.tables import Facility, Routing
from domain.rules.schedule import Schedule
from events.schema.payloads import Json
from events.schema.state import State

_ROUTING_FIELDS = {"routing", "process", "facilities", "batch_size", "cycle_time", "flow_time"}
_ROUTING_FIELDS |= {"first_cycles", "min_batches", "max_batches"}


def gantt_data(state: State, model: LiveModel, plants: Collection[str]) -> Json:
    network, view = model.network, plan_view(state, model, plants)
    frozen = network.settings.frozen_until
    return {
        **{field: view[field] for field in ("revision", "cost", "conflicts", "warnings", "timezone")},
        "origin": network.clock.origin.timestamp(),
        "horizon": network.horizon,
        "frozen": 0 if frozen is None else network.clock.hour(frozen),
        "plants": [{"plant": plant, "own": plant in plants} for plant in network.plants],
        "products": list(network.products),
        "facilities": [_facility(network, row) for row in network.tables.facilities if row.plant in plants],
        "routings": [
            _routing(network, row)
            for row in network.tables.routings
            if network.plant_of(row.routing) in plants
        ],
        "campaigns": [row | _occupation(model.schedule, row["campaign"]) for row in view["campaigns"]]
        + [row | row["outputs"][0] for row in view["virtual"]],
        "demands": [
            {"demand": o.demand.demand, "product": o.demand.product, "quantity": o.demand.quantity}
            | {"due": o.due, "late": o.late, "unmet": o.unmet, "hours_late": o.hours_late}
            for o in fulfilments(network, model.plan)
        ],
    }


def _facility(network: Network, row: Facility) -> Json:
    stops = [(stop.start, stop.end, stop.overtime_cost) for stop in network.stops[row.facility]]
    return {"facility": row.facility, "plant": row.plant, "stops": stops}


def _routing(network: Network, row: Routing) -> Json:
    return {field: getattr(row, field) for field in _ROUTING_FIELDS} | {
        "plant": network.plant_of(row.routing),
        "frozen": max(0.0, network.frozen_until(row.process)),
    }


def _occupation(schedule: Schedule, name: str) -> Json:
    timed, placement = schedule.campaigns[name], schedule.placement(name)
    output, held = timed.outputs[0], placement.occupations.values()
    return {
        "product": output.product,
        "quantity": output.fraction * timed.routing.batch_size * timed.batches,
        "setup": timed.start - placement.setup_start,
        "cleanup": placement.cleanup_end - timed.end,
        "changeovers": [(o.facility, o.changeover, o.shutdown) for o in held if o.changeover or o.shutdown],
    }
