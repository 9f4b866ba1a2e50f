"""Finding the campaigns and routings that a move works on."""

from optimizer.builder.ledger import WITH_TARGETS
from optimizer.builder.lots import (
    LotSpec,
    held,
    lot_for,
    lot_of,
    lot_yield,
    yield_of,
)
from optimizer.builder.problem import BatchFlow
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.supply import closing_stock
from optimizer.builder.tracks import position_after
from optimizer.jit import compiled
from optimizer.search.local.workspace import below, round_share


@compiled
def main_line(s: ScheduleData, routing_id: int) -> BatchFlow:
    return s.lines[s.routings[routing_id].lines_from]


@compiled
def quantity_of(s: ScheduleData, campaign_id: int, product_id: int) -> float:
    return lot_yield(s, lot_of(s, s.campaigns[campaign_id]), product_id)


@compiled
def lot_in_place_of(s: ScheduleData, campaign_id: int, routing_id: int, quantity: float) -> LotSpec:
    """So much of the campaign's product on a routing, held for as long."""
    old = s.campaigns[campaign_id]
    lot = lot_for(s, routing_id, main_line(s, old.routing).product, quantity)
    return held(s, lot, old.end + old.hold)


@compiled
def share_of(s: ScheduleData, quantity: float, share: float) -> float:
    """Whole batches round a quantity by themselves."""
    return round_share(quantity, share) if s.params.has_material_rules else quantity * share


@compiled
def any_routing(s: ScheduleData, product_id: int) -> int:
    product = s.products[product_id]
    return s.options[product.options_from + below(product.options_to - product.options_from)].routing


@compiled
def any_facility(s: ScheduleData, routing_id: int) -> int:
    routing = s.routings[routing_id]
    return s.stations[routing.stations_from + below(routing.stations_to - routing.stations_from)].facility


@compiled
def routing_on(s: ScheduleData, facility_id: int, product_id: int) -> int:
    """Any routing on the facility that yields the product, or -1."""
    facility, chosen, seen = s.facilities[facility_id], -1, 0
    for position in range(facility.routings_from, facility.routings_to):
        if yield_of(s, s.usable[position], product_id) > 0:
            seen += 1
            chosen = s.usable[position] if below(seen) == 0 else chosen
    return chosen


@compiled
def movable_at(s: ScheduleData, facility_id: int, position: int) -> int:
    """The campaign at a position of a timeline if a search may move it, else -1."""
    timeline = s.timelines[facility_id]
    if not timeline.first <= position < timeline.first + timeline.length:
        return -1
    campaign_id = s.occupations[position].campaign
    return -1 if campaign_id < 0 or s.campaigns[campaign_id].pinned else campaign_id


@compiled
def position_at(s: ScheduleData, facility_id: int, hour: float) -> int:
    """Of the last item on the timeline that starts by `hour`."""
    return position_after(s.occupations, s.timelines[facility_id], hour) - 1


@compiled
def lots_around(s: ScheduleData, product_id: int, hour: float) -> tuple[int, int]:
    """Of the product's movable lots: the last one over by `hour`, and the first that is not."""
    account, earlier = s.accounts[product_id], -1
    for position in range(account.first, account.first + account.length):
        flow = s.flows[position]
        if flow.owner >= 0 and flow.amount > 0 and not s.campaigns[flow.owner].pinned:
            if s.campaigns[flow.owner].end + s.lines[flow.line].release > hour:
                return earlier, flow.owner
            earlier = flow.owner
    return earlier, -1


@compiled
def closing_surplus(s: ScheduleData, product_id: int) -> float:
    """What arrives of the product and is never drawn, delivered or held as safety stock."""
    return closing_stock(s, product_id, WITH_TARGETS)


@compiled
def find_lot(s: ScheduleData, routing_id: int, start: float, batches: int, batch_size: float) -> int:
    """The movable campaign that is just so, or -1. Shipments and purchases may share an hour."""
    facility_id = s.stations[s.routings[routing_id].stations_from].facility
    position = position_at(s, facility_id, start)
    while position >= s.timelines[facility_id].first and s.occupations[position].start == start:
        campaign_id = movable_at(s, facility_id, position)
        if campaign_id >= 0:
            found = s.campaigns[campaign_id]
            if found.routing == routing_id and found.batches == batches and found.batch_size == batch_size:
                return campaign_id
        position -= 1
    return -1
