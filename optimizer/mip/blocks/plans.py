"""Turns a solution of the model into a plan, with tidy times and deliveries."""

import math
from collections import defaultdict
from collections.abc import Iterator

from domain.live import LiveModel
from domain.live.deliveries import retime_deliveries
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, fresh_names
from optimizer.mip.blocks.lots import BlockLot
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.program import Answer, Values
from optimizer.mip.promises import CheckedPlan
from optimizer.mip.time_limit import TimeLimit
from optimizer.mip.trimming import CampaignGroups, trimmed

_NOISE = 1e-7
_EARLIEST, _LATEST, _CHEAPEST = 1.0, -1.0, 0.0  # the price of each start hour


def _served_soonest(network: Network, plan: Plan) -> Plan:
    """Each delivery is wanted at its due time, and waits only for stock."""
    wishes = (
        row.model_copy(update={"hour": max(0.0, network.due(network.demands[row.demand]))})
        for row in plan.deliveries
    )
    model = LiveModel(network, Plan(campaigns=plan.campaigns, deliveries=tuple(wishes)))
    retime_deliveries(model, network.products)
    return model.plan


def idle_plan(network: Network) -> CheckedPlan:
    """Only the fixed campaigns. It is valid unless a mandate asks for more."""
    return CheckedPlan.of(network, _served_soonest(network, Plan(campaigns=tuple(network.fixed.values()))))


def best_plan(model: BlockModel, answer: Answer, limit: TimeLimit) -> CheckedPlan:
    """The cheapest of a few ways to time the answer's lots, trimmed. The checker decides."""
    network = model.network
    candidates = _candidates(model, answer)
    best, blocks = next(candidates)
    enough = answer.cost * (1 + 1e-9) if network.settings.review_period else -math.inf
    while not best.verdict.valid or best.breaches.promises or not (limit.is_over() or best.cost <= enough):
        if (other := next(candidates, None)) is None:
            break
        if other[0].beats(best, by=1e-9):
            best, blocks = other
    return CheckedPlan.of(network, trimmed(network, best.plan, timed=limit.allowed < math.inf, groups=blocks))


def _candidates(model: BlockModel, answer: Answer) -> Iterator[tuple[CheckedPlan, CampaignGroups]]:
    assert answer.values is not None
    network, has_reviews = model.network, model.network.settings.review_period
    usual = (_EARLIEST, _LATEST, _CHEAPEST) if has_reviews else (_LATEST, _EARLIEST, _CHEAPEST)
    timings = [dict.fromkeys(model.lots, price) for price in usual]
    if not has_reviews and (urgency := _urgency(model, answer.values)):
        timings.insert(1, urgency)
    for prices in timings:
        plan, blocks = _plan_of(model, _retimed(model, answer.values, prices))
        yield CheckedPlan.of(network, _served_soonest(network, plan)), blocks
        yield CheckedPlan.of(network, plan), blocks


def _urgency(model: BlockModel, values: Values) -> dict[BlockLot, float]:
    """What a lot gains by each hour that it starts sooner, where backorders wait for it.

    The model serves those at period ends, so it sees no lateness saved, and holding that is never paid.
    """
    network, settings = model.network, model.network.settings
    prices: defaultdict[BlockLot, float] = defaultdict(float)
    for stock in model.stocks:
        holding = stock.product.holding_cost * settings.weight_holding
        late = [
            (network.due(demand), hour, amount, demand.late_cost * settings.weight_late + holding)
            for shipments in stock.shipments.values()
            for demand, hour, quantity in shipments
            if hour > network.due(demand) and (amount := quantity.value(values)) > _NOISE
        ]
        for lot, each, _ in stock.yields if late else ():
            start, left = lot.start.value(values), each * lot.batches.value(values)
            end = start + lot.duration.value(values)
            for due, hour, amount, price in late:
                if due < end and start < hour and left > _NOISE:
                    prices[lot] += price * min(amount, left)
                    left -= amount
    return prices


def _retimed(model: BlockModel, values: Values, prices: dict[BlockLot, float]) -> Values:
    """Solves again with the whole numbers held, which also removes the solver's tolerances from the times."""
    starts = ((lot.start, price) for lot, price in prices.items() if lot.runs.value(values) > 0.5)
    nudges = [(variable, price) for start, price in starts for variable in start.factors]
    return model.program.with_costs([*enumerate(model.program.costs), *nudges]).polished(values)


def _required(block: list[list[BlockLot]], campaigns: dict[BlockLot, Campaign]) -> Iterator[tuple[str, int]]:
    """Each campaign of a block, with its part of the position's `min_batches`."""
    for lots in block:
        made = 0
        for lot in filter(campaigns.__contains__, lots):
            yield campaigns[lot].campaign, max(0, min(campaigns[lot].batches, lot.required - made))
            made += campaigns[lot].batches


def _plan_of(model: BlockModel, values: Values) -> tuple[Plan, CampaignGroups]:
    """The plan, and the campaigns of each of its blocks."""
    network = model.network
    planned = [lot for lot in model.planned_lots if lot.runs.value(values) > 0.5]
    names = fresh_names({*network.fixed, *network.closed})
    campaigns = {
        lot: Campaign(
            campaign=next(names),
            routing=lot.routing.routing,
            start_hour=round(lot.start.value(values), 9) + 0.0,
            batches=round(lot.batches.value(values)),
        )
        for lot in sorted(planned, key=lambda lot: lot.start.value(values))
    }
    deliveries = [
        Delivery(demand=demand.demand, hour=hour, quantity=round(amount, 9))
        for stock in model.stocks
        for shipments in stock.shipments.values()
        for demand, hour, quantity in shipments
        if (amount := quantity.value(values)) > _NOISE
    ]
    plan = Plan(campaigns=(*network.fixed.values(), *campaigns.values()), deliveries=tuple(deliveries))
    return plan, [dict(_required(block, campaigns)) for block in model.blocks]
