"""What the Gantt chart draws of a schedule, on the board and in the report."""

from collections.abc import Collection
from typing import Any

from domain.model.calendar import Calendar, Span
from domain.model.network import Network
from domain.model.tables import Facility, Routing
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from gateway.reports.usage import closed_time

_ROUTING_FIELDS: tuple[str, ...] = (
    "routing",
    "process",
    "facilities",
    "batch_size",
    "cycle_time",
    "flow_time",
)
_ROUTING_FIELDS += ("first_cycles", "min_batches", "max_batches", "min_batch_size", "unit_time", "can_pause")


def gantt_data(schedule: Schedule, plants: Collection[str]) -> dict[str, Any]:
    """Of some plants. `PlanData` in the board's answers.d.ts has its shape."""
    network, frozen = schedule.network, schedule.network.settings.frozen_until
    campaigns = sorted(schedule.campaigns.values(), key=lambda campaign: campaign.order)
    closed: dict[tuple[Span, ...], int] = {}
    facilities = [_facility(network, row, closed) for row in network.tables.facilities if row.plant in plants]
    return {
        "origin": network.clock.origin.timestamp(),
        "timezone": network.settings.timezone,
        "horizon": network.horizon,
        "frozen": 0 if frozen is None else network.clock.hour(frozen),
        "plants": [{"plant": plant, "own": plant in plants} for plant in network.plants],
        "products": list(network.products),
        "units": {name: row.unit for name, row in network.products.items() if row.unit},
        "descriptions": {name: row.description for name, row in network.products.items() if row.description},
        "facilities": facilities,
        "closed": list(closed),
        "routings": [
            _routing(network, row)
            for row in network.tables.routings
            if network.plant_of(row.routing) in plants
        ],
        "campaigns": [
            _campaign(schedule, c) for c in campaigns if network.plant_of(c.routing.routing) in plants
        ],
    }


def _facility(network: Network, row: Facility, closed: dict[tuple[Span, ...], int]) -> dict[str, Any]:
    """Many facilities share their closed time, so each has only its place in `closed`."""
    stops = [(stop.start, stop.end, stop.overtime_cost, stop.pauses) for stop in network.stops[row.facility]]
    spans = tuple(closed_time(network, row.facility))
    place = {"closed": closed.setdefault(spans, len(closed))} if spans else {}
    return {"facility": row.facility, "plant": row.plant, "stops": stops} | place


def _routing(network: Network, row: Routing) -> dict[str, Any]:
    return {field: getattr(row, field) for field in _ROUTING_FIELDS} | {
        "plant": network.plant_of(row.routing),
        "frozen": max(0.0, network.frozen_until(row.process)),
        "stays": any(line.stays for line in network.outputs[row.process]),
    }


def _campaign(schedule: Schedule, campaign: TimedCampaign) -> dict[str, Any]:
    """Its spans are elapsed hours, which the pauses cut into."""
    placement, output = schedule.placement(campaign.name), campaign.outputs[0]
    held, opens, closes = placement.occupations.values(), placement.setup_start, placement.cleanup_end
    begin, finish = min(o.begin for o in held), max(o.finish for o in held)
    around = {
        "setup": campaign.start - opens,
        "hold": campaign.hold,
        "cleanup": closes - campaign.emptied,
        "release": campaign.release_time,
        "batch_size": campaign.campaign.batch_size,
        "changeovers": [
            (o.facility, opens - o.begin, o.finish - closes) for o in held if o.changeover or o.shutdown
        ],
        "pauses": Calendar(campaign.calendar.open_spans(begin, finish)).open_spans(begin, finish),
    }
    return {
        "campaign": campaign.name,
        "plant": schedule.network.plant_of(campaign.routing.routing),
        "routing": campaign.routing.routing,
        "start_hour": campaign.start,
        "end_hour": campaign.end,
        "batches": campaign.batches,
        "fixed": campaign.fixed,
        "product": output.product,
        "quantity": campaign.batch_quantity(output) * campaign.batches,
    } | {field: value for field, value in around.items() if value}
