"""Follows a late delivery back through the campaigns that supply it, to what holds up the first of them."""

import math
from collections import deque
from dataclasses import replace
from functools import partial
from itertools import takewhile

from domain.explain.obstacles import Obstacles, Reason
from domain.explain.stock_obstacles import no_room
from domain.explain.supply_obstacles import departure_days, late_purchase, no_departure
from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import stock_label
from domain.model.tables import Demand
from domain.rules.findings import figure
from domain.rules.schedule import Schedule
from domain.rules.stock import Flow, Shortage, pegging
from domain.rules.supplies import TimedShipment
from domain.rules.timing import ARRIVAL, DELIVERY, DEPARTURE, DRAW, TimedCampaign
from domain.scheduling.availability import bought_from, release_time
from domain.scheduling.slots import closed_blocks
from domain.scheduling.timetables import last_departure
from domain.scheduling.waiting import taker_of


def late_supply(obstacles: Obstacles, demand: Demand, by: float) -> list[Reason]:
    """Empty if what the demand gets was there by the hour, or was bought just in time."""
    flows = _flows_to(obstacles.schedule, demand.product, demand.site, DELIVERY, demand.demand)
    last = max(flows, key=lambda flow: flow.arrived, default=None)
    if not last or last.arrived <= by + TIME_TOLERANCE:
        return []
    return _shortened(_held_up(obstacles, demand.product, last, last.arrived - by))


def short_supply(obstacles: Obstacles, demand: Demand) -> list[Reason]:
    """The nearest shortage behind a demand's deliveries, and its cause. Empty if stock covers them all."""
    schedule = obstacles.schedule
    takers, seen = deque([(demand.product, demand.site, DELIVERY, demand.demand)]), {""}
    while takers:
        product, site, kind, name = takers.popleft()
        for shortage in schedule.ledger(product, site).shortages:
            if taker_of(shortage) == (kind, name):
                return _why_short(obstacles, shortage)
        for flow in _flows_to(schedule, product, site, kind, name):
            if flow.via in schedule.shipments and flow.via not in seen:
                takers.append((product, schedule.shipments[flow.via].lane.from_, DEPARTURE, flow.via))
            if flow.maker not in seen:
                maker = schedule.campaigns[flow.maker]
                takers += [(line.product, maker.plant, DRAW, maker.name) for line in maker.inputs]
            seen.update([flow.via, flow.maker])
    return []


def _why_short(obstacles: Obstacles, shortage: Shortage) -> list[Reason]:
    """What holds up the next arrival, or if none follows, what stands in the way of getting more."""
    schedule, site = obstacles.schedule, shortage.site
    product, hour, quantity, (kind, name) = (
        shortage.product,
        shortage.hour,
        shortage.quantity,
        taker_of(shortage),
    )
    taker = {DRAW: f"Campaign {name}", DEPARTURE: f"Shipment {name}", DELIVERY: "Its delivery"}[kind]
    when = schedule.network.clock.text(hour)
    message = f"{taker} lacks {figure(quantity)} of {stock_label(product, site)} at {when}."
    reasons = [
        Reason("material", message, product, hour=hour, site=site),
        *obstacles.losses(product, hour, site),
    ]
    for _, moved, _, arrives, amount, source in schedule.ledger(product, site).movements:
        if moved == ARRIVAL and arrives > hour + TIME_TOLERANCE:
            maker, via = (source, "") if source in schedule.campaigns else ("", source)
            flow = Flow(maker, arrives, kind, name, hour, amount, via)
            return reasons + _shortened(_held_up(obstacles, product, flow, arrives - hour))
    return reasons + obstacles.against_making(product, quantity, hour, site=site)


def _shortened(reasons: list[Reason]) -> list[Reason]:
    """On a deep chain, the stages between the first and the cause are told in one sentence."""
    stages = list(takewhile(lambda r: r.kind == "material" and (r.routing or r.shipment), reasons[:-1]))
    if len(stages) < 3:
        return reasons
    products = ", which waits for ".join(stock_label(stage.product, stage.site) for stage in stages[1:])
    return [stages[0], replace(stages[-1], message=f"That waits for {products}."), *reasons[len(stages) :]]


def _flows_to(schedule: Schedule, product: str, site: str, kind: int, taker: str) -> list[Flow]:
    ledger = schedule.ledger(product, site)
    return [
        f for f in pegging(ledger) if (f.kind, f.taker) == (kind, taker) and f.quantity > ledger.tolerance
    ]


def _held_up(obstacles: Obstacles, product: str, flow: Flow, hours: float) -> list[Reason]:
    """Why an arrival is not some hours earlier."""
    schedule, needed = obstacles.schedule, flow.arrived - hours
    when = schedule.network.clock.text
    if flow.via in schedule.shipments:
        return _late_shipment(obstacles, schedule.shipments[flow.via], needed)
    if flow.via:
        return [late_purchase(schedule.network, schedule.purchase_orders[flow.via], needed)]
    if not flow.maker:
        message = f"The receipt of {product} comes at {when(flow.arrived)}."
        return [Reason("material", message, product, hour=flow.arrived)]
    campaign, reasons = schedule.campaigns[flow.maker], []
    release = release_time(campaign, product)
    made = flow.arrived - release
    if release and made <= needed + TIME_TOLERANCE:
        message = (
            f"Campaign {campaign.name} has made the {product} by {when(made)}, "
            f"but it is released only {figure(release)} hours later."
        )
        reasons.append(Reason("release", message, product, hour=flow.arrived))
    paused, work = (
        _pauses(obstacles, campaign, product, made),
        campaign.calendar.working_hours(campaign.start, made),
    )
    if paused and paused[0].kind == "downtime" and campaign.start + work <= needed - release + TIME_TOLERANCE:
        return reasons + paused
    start = campaign.calendar.before(needed - release, work)
    ends_by = max(needed - release, campaign.at(start).end)
    return reasons + paused + _late_start(obstacles, campaign, product, ends_by, needed)


def _late_shipment(obstacles: Obstacles, shipment: TimedShipment, needed: float) -> list[Reason]:
    """Why a shipment does not arrive by an hour."""
    network, lane, when = obstacles.schedule.network, shipment.lane, obstacles.schedule.network.clock.text
    told = partial(Reason, product=lane.product, site=lane.from_, lane=lane.lane, shipment=shipment.name)
    opening = f"Shipment {shipment.name}, which brings the {lane.product} to {lane.to},"
    if shipment.arrival > shipment.departure + lane.time + TIME_TOLERANCE:
        return [
            told(
                "actuals", f"{opening} is reported late, for {when(shipment.arrival)}.", hour=shipment.arrival
            )
        ]
    if shipment.fixed:
        return [
            told(
                "fixed",
                f"{opening} is fixed to leave at {when(shipment.departure)}.",
                hour=shipment.departure,
            )
        ]
    if (leaves := last_departure(network, lane, needed)) is None:
        return [no_departure(network, lane, needed)]
    loads = _flows_to(obstacles.schedule, lane.product, lane.from_, DEPARTURE, shipment.name)
    last = max(loads, key=lambda flow: flow.arrived, default=None)
    if not last or last.arrived <= leaves + TIME_TOLERANCE:
        message = f"{opening} could leave at {when(leaves)}, but is planned for {when(shipment.departure)}."
        return [told("room", message, hour=leaves)]
    message = (
        f"To be early enough, shipment {shipment.name} must leave {lane.from_} for {lane.to} "
        f"by {when(leaves)}, but its {lane.product} is there only at {when(last.arrived)}."
    )
    days = (
        [departure_days(network, lane, needed)] if last.arrived <= needed - lane.time + TIME_TOLERANCE else []
    )
    further = _held_up(obstacles, lane.product, last, last.arrived - leaves)
    return [*days, told("material", message, hour=last.arrived), *further]


def _pauses(obstacles: Obstacles, campaign: TimedCampaign, product: str, until: float) -> list[Reason]:
    """The time that a campaign stands still before an hour. A downtime is named before a shift."""
    network, routing = obstacles.schedule.network, campaign.routing.routing
    lost = until - campaign.start - campaign.calendar.working_hours(campaign.start, until)
    blocks = [block for at in campaign.routing.facilities for block in closed_blocks(network, at)]
    blocks = [block for block in blocks if block.end > campaign.start and block.start < until]
    if lost <= TIME_TOLERANCE or not blocks:
        return []
    block = max(
        blocks, key=lambda b: (b.cause == "downtime", min(b.end, until) - max(b.start, campaign.start))
    )
    state = "closed" if block.cause == "shift" else "down"
    message = (
        f"Campaign {campaign.name}, which makes the {product}, stands still for {figure(lost)} hours: "
        f"{block.name} is {state} until {network.clock.text(block.end)}."
    )
    return [
        Reason(block.cause, message, product, routing, block.name, hour=block.end, plants=(campaign.plant,))
    ]


def _late_start(
    obstacles: Obstacles, campaign: TimedCampaign, product: str, by: float, needed: float
) -> list[Reason]:
    """Why a campaign does not start early enough to end by an hour, for a product that is `needed` then."""
    name, routing, when = campaign.name, campaign.routing.routing, obstacles.schedule.network.clock.text
    if campaign.routing.as_run_of:
        message = (
            f"By its actuals, campaign {name}, which makes the {product}, "
            f"runs from {when(campaign.start)} to {when(campaign.end)}."
        )
        return [Reason("actuals", message, product, hour=campaign.end)]
    if campaign.fixed:
        state = "is fixed at" if campaign.start >= 0 else "has been running since"
        message = f"Campaign {name}, which makes the {product}, {state} {when(campaign.start)}."
        return [Reason("fixed", message, product, routing, hour=campaign.start)]
    roll_back = obstacles.schedule.checkpoint()
    try:
        obstacles.schedule.remove(name)
        if (start := obstacles.last_start(campaign, by)) is None:
            return [obstacles.no_slot(campaign, product, by + release_time(campaign, product))]
        full = no_room(obstacles.schedule, campaign.at(start), product, needed, math.inf)
    finally:
        roll_back([name])
    if reasons := _late_input(obstacles, campaign, campaign.start - start):
        return reasons
    if full:
        return [full]
    message = (
        f"Campaign {name} has room and material to start at {when(start)}, "
        f"but is planned for {when(campaign.start)}."
    )
    return [Reason("room", message, product, routing, hour=start)]


def _late_input(obstacles: Obstacles, campaign: TimedCampaign, hours: float) -> list[Reason]:
    """The input that would be latest if the campaign started some hours earlier, and what holds that up."""
    schedule, latest = obstacles.schedule, []
    for product in dict.fromkeys(line.product for line in campaign.inputs):
        ledger = schedule.ledger(product, campaign.plant)
        flows = _flows_to(schedule, product, campaign.plant, DRAW, campaign.name)
        needed = sum(move[4] for move in ledger.movements if (move[1], move[5]) == (DRAW, campaign.name))
        if (
            schedule.network.is_bought_just_in_time(product)
            and needed > sum(f.quantity for f in flows) + ledger.tolerance
        ):
            drawn = {move[3] for move in campaign.movements[product]}
            first = min((p.hour for p in ledger.purchases if p.hour in drawn), default=None)
            if first is not None and first - hours < bought_from(schedule.network, product) - TIME_TOLERANCE:
                return obstacles.against_making(product, needed, first - hours)
        latest += [
            (flow.arrived - flow.taken + hours, product, flow)
            for flow in flows
            if flow.maker != campaign.name
        ]
    if not latest or max(latest)[0] <= TIME_TOLERANCE:
        return []
    late, product, flow = max(latest)
    when = schedule.network.clock.text
    source = f" from campaign {flow.maker}" if flow.maker else ""
    if flow.via:
        source = f" with {'shipment' if flow.via in schedule.shipments else 'purchase order'} {flow.via}"
    message = (
        f"To be early enough, campaign {campaign.name} needs {product} "
        f"at {when(flow.arrived - late)}, but it comes{source} at {when(flow.arrived)}."
    )
    return [
        Reason("material", message, product, campaign.routing.routing, hour=flow.arrived),
        *obstacles.losses(product, flow.arrived - late, campaign.plant),
        *_held_up(obstacles, product, flow, late),
    ]
