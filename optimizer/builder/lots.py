"""A lot that is yet to be placed: its routing, its batches and their size, and what follows from them."""

import math
from typing import NamedTuple

from optimizer.builder.calendar import work_begin
from optimizer.builder.problem import MAKE, BatchFlow, RoutingRow
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.timing import campaign_end, duration
from optimizer.jit import compiled


class LotSpec(NamedTuple):
    """A campaign, shipment or purchase without a start. One of no batches finds no place."""

    routing: int
    batches: int
    batch_size: float  # 0 for full batches
    held_until: float  # its output stays in the vessel until then, wherever it starts


@compiled
def lot_spec(routing_id: int, batches: int, batch_size: float, held_until: float) -> LotSpec:
    """Compiled code makes every `LotSpec` here, where its fields get their declared types."""
    return LotSpec(routing_id, batches, batch_size, held_until)


@compiled
def lot_of(s: ScheduleData, campaign: CampaignRow) -> LotSpec:
    held_until = campaign.end + campaign.hold if s.routings[campaign.routing].stays else -math.inf
    return lot_spec(campaign.routing, campaign.batches, campaign.batch_size, held_until)


@compiled
def with_batches(lot: LotSpec, batches: int) -> LotSpec:
    return lot_spec(lot.routing, batches, lot.batch_size, lot.held_until)


@compiled
def held(s: ScheduleData, lot: LotSpec, until: float) -> LotSpec:
    """The lot held until then, if it has an output that stays."""
    return lot_spec(
        lot.routing, lot.batches, lot.batch_size, until if s.routings[lot.routing].stays else -math.inf
    )


@compiled
def is_variable(routing: RoutingRow) -> bool:
    return routing.min_size < routing.full_size or routing.kind != MAKE


@compiled
def scale_of(routing: RoutingRow, batch_size: float) -> float:
    """The factor on the routing's `lines`."""
    return batch_size / routing.full_size if batch_size > 0 else 1.0


@compiled
def lot_hours(s: ScheduleData, lot: LotSpec) -> float:
    return duration(s, s.routings[lot.routing], lot.batches, lot.batch_size)


@compiled
def lot_end(s: ScheduleData, lot: LotSpec, start: float) -> float:
    return campaign_end(s, s.routings[lot.routing], start, lot.batches, lot.batch_size)


@compiled
def start_ending_at(s: ScheduleData, lot: LotSpec, end: float) -> float:
    """The latest start from which all its batches have yielded by `end`."""
    return work_begin(s, s.routings[lot.routing], end, lot_hours(s, lot))


@compiled
def run_cost(routing: RoutingRow, batches: int, batch_size: float) -> float:
    """The run, transport or purchase term, before discount."""
    if batch_size == 0:
        return routing.campaign_cost + routing.batch_cost * batches
    cost = routing.campaign_cost
    if routing.trip_cost > 0:
        cost += routing.trip_cost * max(1, math.ceil((batch_size * (1 - 1e-9) - 1e-6) / routing.load))
    return cost + (routing.batch_cost + routing.unit_cost * (batch_size - routing.full_size)) * batches


@compiled
def fixed_cost_of(routing: RoutingRow) -> float:
    """What one more lot costs, whatever its size."""
    by_batch = routing.batch_cost - routing.unit_cost * routing.full_size if is_variable(routing) else 0.0
    return routing.setup_cost + routing.cleanup_cost + routing.campaign_cost + routing.trip_cost + by_batch


@compiled
def output_line(s: ScheduleData, routing_id: int, product_id: int) -> BatchFlow:
    """The routing's first line for the product, or else its last line."""
    routing = s.routings[routing_id]
    line_id = routing.lines_from
    while line_id < routing.lines_to - 1 and s.lines[line_id].product != product_id:
        line_id += 1
    return s.lines[line_id]


@compiled
def net_yield(line: BatchFlow) -> float:
    """Of a full batch, less what it draws of the same product."""
    return max(0.0, line.amount - line.total_draw)


@compiled
def yield_of(s: ScheduleData, routing_id: int, product_id: int) -> float:
    line = output_line(s, routing_id, product_id)
    return net_yield(line) if line.product == product_id else 0.0


@compiled
def lot_yield(s: ScheduleData, lot: LotSpec, product_id: int) -> float:
    return (
        lot.batches * yield_of(s, lot.routing, product_id) * scale_of(s.routings[lot.routing], lot.batch_size)
    )


@compiled
def allowed_batches(s: ScheduleData, routing_id: int, batches: int) -> int:
    return max(s.routings[routing_id].min_batches, min(s.routings[routing_id].max_batches, batches))


@compiled
def allowed_size(routing: RoutingRow, batch_size: float) -> float:
    """The least size from this one up that the routing allows, or else its largest."""
    if not is_variable(routing):
        return 0.0
    batch_size = min(max(batch_size, routing.min_size), routing.max_size)
    if routing.multiple > 0:
        batch_size = routing.multiple * max(1, math.ceil((batch_size - 1e-7) / routing.multiple))
    # Division leaves noise in the last digits, which a planner would read.
    rounded = math.floor(min(batch_size, 1e12) * 1e6 + 0.5) / 1e6
    if abs(rounded - batch_size) < 1e-13 * batch_size:
        batch_size = rounded
    return 0.0 if routing.kind == MAKE and batch_size >= routing.full_size else batch_size


@compiled
def sized(s: ScheduleData, routing_id: int, batches: int, full_batches: float) -> LotSpec:
    """So many batches, of the size at which they come to so many full ones."""
    routing = s.routings[routing_id]
    return lot_spec(
        routing_id, batches, allowed_size(routing, routing.full_size * full_batches / batches), -math.inf
    )


@compiled
def fewest_batches(s: ScheduleData, routing_id: int, full_batches: float) -> LotSpec:
    """The lot that comes to so many full batches, as far as one lot can."""
    routing = s.routings[routing_id]
    batches = math.ceil(min(1e9, full_batches * (routing.full_size / routing.max_size)) - 1e-9)
    return sized(s, routing_id, allowed_batches(s, routing_id, batches), full_batches)


@compiled
def lot_for(s: ScheduleData, routing_id: int, product_id: int, quantity: float) -> LotSpec:
    return fewest_batches(s, routing_id, quantity / yield_of(s, routing_id, product_id))
