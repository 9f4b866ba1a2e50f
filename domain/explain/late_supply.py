"""Follows a late delivery back through the campaigns that supply it, to what holds up the first of them."""

from dataclasses import replace
from itertools import takewhile

from domain.explain.obstacles import Obstacles, Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Demand
from domain.rules.schedule import Schedule
from domain.rules.stock import Flow, pegging
from domain.rules.timing import DELIVERY, DRAW, TimedCampaign
from domain.scheduling.availability import bought_from


def late_supply(obstacles: Obstacles, demand: Demand) -> list[Reason]:
    """Empty if what the demand gets was there in time, or was bought."""
    schedule, due = obstacles.schedule, obstacles.schedule.network.due(demand)
    flows = _flows_to(schedule, demand.product, DELIVERY, demand.demand)
    last = max(flows, key=lambda flow: flow.arrived, default=None)
    if not last or last.arrived <= due + TIME_TOLERANCE:
        return []
    return _shortened(_held_up(obstacles, demand.product, last, last.arrived - due))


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
    name, routing, by = campaign.name, campaign.routing.routing, campaign.end - hours
    if campaign.fixed:
        message = f"Campaign {name}, which makes the {product}, is fixed at {when(campaign.start)}."
        return [Reason("fixed", message, product, routing, hour=campaign.start)]
    roll_back = obstacles.schedule.checkpoint()
    try:
        obstacles.schedule.remove(name)
        if (start := obstacles.last_start(campaign.at(0.0), by)) is None:
            return [obstacles.no_slot(campaign.at(0.0), product, by)]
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
        *_held_up(obstacles, product, flow, late),
    ]
