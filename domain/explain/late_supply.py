"""Follows a late delivery back through the campaigns that supply it, to what holds up the first of them."""

from collections import deque
from dataclasses import replace
from itertools import takewhile

from domain.explain.obstacles import Obstacles, Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Demand
from domain.rules.findings import figure
from domain.rules.schedule import Schedule
from domain.rules.stock import Flow, Shortage, pegging
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW, TimedCampaign
from domain.scheduling.availability import bought_from


def late_supply(obstacles: Obstacles, demand: Demand, by: float) -> list[Reason]:
    """Empty if what the demand gets was there by the hour, or was bought."""
    flows = _flows_to(obstacles.schedule, demand.product, DELIVERY, demand.demand)
    last = max(flows, key=lambda flow: flow.arrived, default=None)
    if not last or last.arrived <= by + TIME_TOLERANCE:
        return []
    return _shortened(_held_up(obstacles, demand.product, last, last.arrived - by))


def short_supply(obstacles: Obstacles, demand: Demand) -> list[Reason]:
    """The nearest shortage behind a demand's deliveries, and its cause. Empty if stock covers them all."""
    schedule = obstacles.schedule
    takers, seen = deque([(demand.product, DELIVERY, demand.demand)]), set[str]()
    while takers:
        product, kind, name = takers.popleft()
        for shortage in schedule.ledger(product).shortages:
            if name == (shortage.demand if kind == DELIVERY else shortage.campaign):
                return _why_short(obstacles, shortage)
        for flow in _flows_to(schedule, product, kind, name):
            if flow.maker and flow.maker not in seen:
                seen.add(flow.maker)
                takers += [(line.product, DRAW, flow.maker) for line in schedule.campaigns[flow.maker].inputs]
    return []


def _why_short(obstacles: Obstacles, shortage: Shortage) -> list[Reason]:
    """What holds up the next arrival, or if none follows, what stands in the way of making more."""
    product, hour, quantity = shortage.product, shortage.hour, shortage.quantity
    taker = f"Campaign {shortage.campaign}" if shortage.campaign else "Its delivery"
    message = (
        f"{taker} lacks {figure(quantity)} of {product} at {obstacles.schedule.network.clock.text(hour)}."
    )
    reasons = [Reason("material", message, product, hour=hour), *obstacles.losses(product, hour)]
    for _, kind, _, arrives, amount, maker in obstacles.schedule.ledger(product).movements:
        if kind == ARRIVAL and arrives > hour + TIME_TOLERANCE:
            flow = Flow(maker, arrives, DRAW, shortage.campaign, hour, amount)
            return reasons + _shortened(_held_up(obstacles, product, flow, arrives - hour))
    return reasons + obstacles.against_making(product, quantity, hour)


def _shortened(reasons: list[Reason]) -> list[Reason]:
    """On a deep chain, the stages between the first and the cause are told in one sentence."""
    stages = list(takewhile(lambda reason: reason.kind == "material" and reason.routing, reasons[:-1]))
    if len(stages) < 3:
        return reasons
    products = ", which waits for ".join(stage.product for stage in stages[1:])
    return [stages[0], replace(stages[-1], message=f"That waits for {products}."), *reasons[len(stages) :]]


def _flows_to(schedule: Schedule, product: str, kind: int, taker: str) -> list[Flow]:
    ledger = schedule.ledger(product)
    return [
        f for f in pegging(ledger) if (f.kind, f.taker) == (kind, taker) and f.quantity > ledger.tolerance
    ]


def _held_up(obstacles: Obstacles, product: str, flow: Flow, hours: float) -> list[Reason]:
    """Why an arrival is not some hours earlier."""
    when = obstacles.schedule.network.clock.text
    if not flow.maker:
        message = f"The receipt of {product} comes at {when(flow.arrived)}."
        return [Reason("material", message, product, hour=flow.arrived)]
    campaign = obstacles.schedule.campaigns[flow.maker]
    paused = _pauses(obstacles, campaign, product, flow.arrived)
    needed, work = flow.arrived - hours, campaign.calendar.working_hours(campaign.start, flow.arrived)
    if paused and campaign.start + work <= needed + TIME_TOLERANCE:
        return paused
    start = campaign.calendar.before(needed, work)
    return paused + _late_start(obstacles, campaign, product, max(needed, campaign.at(start).end))


def _pauses(obstacles: Obstacles, campaign: TimedCampaign, product: str, until: float) -> list[Reason]:
    """The time that a campaign stands still before an hour."""
    network, routing = obstacles.schedule.network, campaign.routing.routing
    lost = until - campaign.start - campaign.calendar.working_hours(campaign.start, until)
    if lost <= TIME_TOLERANCE:
        return []
    _, opens, facility = max(
        (min(stop.end, until) - max(stop.start, campaign.start), stop.end, facility)
        for facility in campaign.routing.facilities
        for stop in network.stops[facility]
        if stop.pauses
    )
    message = (
        f"Campaign {campaign.name}, which makes the {product}, stands still for {figure(lost)} hours: "
        f"{facility} is down until {network.clock.text(opens)}."
    )
    return [
        Reason(
            "downtime", message, product, routing, facility, hour=opens, plants=(network.plant_of(routing),)
        )
    ]


def _late_start(obstacles: Obstacles, campaign: TimedCampaign, product: str, by: float) -> list[Reason]:
    """Why a campaign does not start early enough to end by an hour."""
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
            return [obstacles.no_slot(campaign, product, by)]
    finally:
        roll_back([name])
    if reasons := _late_input(obstacles, campaign, campaign.start - start):
        return reasons
    message = (
        f"Campaign {name} has room and material to start at {when(start)}, "
        f"but is planned for {when(campaign.start)}."
    )
    return [Reason("room", message, product, routing, hour=start)]


def _late_input(obstacles: Obstacles, campaign: TimedCampaign, hours: float) -> list[Reason]:
    """The input that would be latest if the campaign started some hours earlier, and what holds that up."""
    schedule, latest = obstacles.schedule, []
    for product in dict.fromkeys(line.product for line in campaign.inputs):
        flows = _flows_to(schedule, product, DRAW, campaign.name)
        needed = sum(move[4] for move in campaign.movements[product])
        if (
            schedule.network.is_bought(product)
            and needed > sum(f.quantity for f in flows) + schedule.ledger(product).tolerance
        ):
            drawn = {move[3] for move in campaign.movements[product]}
            first = min((p.hour for p in schedule.ledger(product).purchases if p.hour in drawn), default=None)
            if first is not None and first - hours < bought_from(schedule.network, product) - TIME_TOLERANCE:
                return obstacles.against_making(product, needed, first - hours)
        latest += [(flow.arrived - flow.taken + hours, product, flow) for flow in flows]
    if not latest or max(latest)[0] <= TIME_TOLERANCE:
        return []
    late, product, flow = max(latest)
    when = schedule.network.clock.text
    source = f" from campaign {flow.maker}" if flow.maker else ""
    message = (
        f"To be early enough, campaign {campaign.name} needs {product} "
        f"at {when(flow.arrived - late)}, but it comes{source} at {when(flow.arrived)}."
    )
    return [
        Reason("material", message, product, campaign.routing.routing, hour=flow.arrived),
        *obstacles.losses(product, flow.arrived - late),
        *_held_up(obstacles, product, flow, late),
    ]
