"""Turns a solution of the model into a plan, with tidy times and deliveries."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from domain.live import LiveModel
from domain.live.deliveries import retime_deliveries
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, fresh_names
from domain.rules import check
from optimizer.mip.blocks.linear import Values
from optimizer.mip.blocks.lots import Lot
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.program import Answer

_CRUMB = 1e-7
_RETIMING_SECONDS = 5.0
_EARLIEST, _LATEST, _CHEAPEST = 1.0, -1.0, 0.0  # the price of each start hour


class Priced(NamedTuple):
    is_invalid: bool
    cost: float  # the checker's
    plan: Plan

    def beats(self, other: "Priced") -> bool:
        return (self.is_invalid, self.cost * (1 + 1e-9)) < (other.is_invalid, other.cost)


def _priced(network: Network, plan: Plan) -> Priced:
    verdict = check(network, plan)
    return Priced(not verdict.valid, verdict.cost, plan)


def _served_soonest(network: Network, plan: Plan) -> Plan:
    """Each delivery is wanted at its due time, and waits only for stock."""
    wishes = (
        row.model_copy(update={"hour": max(0.0, network.due(network.demands[row.demand]))})
        for row in plan.deliveries
    )
    model = LiveModel(network, Plan(campaigns=plan.campaigns, deliveries=tuple(wishes)))
    retime_deliveries(model, network.products)
    return model.plan


def idle_plan(network: Network) -> Priced:
    """Only the fixed campaigns. It is valid unless a mandate asks for more."""
    return _priced(network, _served_soonest(network, Plan(campaigns=tuple(network.fixed.values()))))


def best_plan(model: BlockModel, answer: Answer, is_late: Callable[[], bool]) -> Priced:
    """The cheapest of a few ways to time the answer's lots. The checker decides."""
    network = model.network
    candidates = _candidates(model, answer)
    best = _priced(network, next(candidates))
    is_exact = bool(network.settings.review_period)
    while best.is_invalid or not (is_late() or (is_exact and best.cost <= answer.cost * (1 + 1e-9))):
        if (plan := next(candidates, None)) is None:
            break
        if (other := _priced(network, plan)).beats(best):
            best = other
    return best


def _candidates(model: BlockModel, answer: Answer) -> Iterator[Plan]:
    assert answer.values is not None
    has_reviews = model.network.settings.review_period
    usual = (_EARLIEST, _LATEST, _CHEAPEST) if has_reviews else (_LATEST, _EARLIEST, _CHEAPEST)
    timings = [dict.fromkeys(model.lots, price) for price in usual]
    if not has_reviews and (urgency := _urgency(model, answer.values)):
        timings.insert(1, urgency)
    for prices in timings:
        plan = _plan_of(model, _retimed(model, answer.values, prices))
        yield _served_soonest(model.network, plan)
        yield plan


def _urgency(model: BlockModel, values: Values) -> dict[Lot, float]:
    """What a lot gains by each hour that it starts sooner, where backorders wait for it.

    The model serves those at period ends, so it sees no lateness saved, and holding that is never paid.
    """
    network, settings = model.network, model.network.settings
    prices: defaultdict[Lot, float] = defaultdict(float)
    for stock in model.stocks:
        holding = stock.product.holding_cost * settings.weight_holding
        late = [
            (network.due(demand), hour, amount, demand.late_cost * settings.weight_late + holding)
            for shipments in stock.shipments.values()
            for demand, hour, quantity in shipments
            if hour > network.due(demand) and (amount := quantity.value(values)) > _CRUMB
        ]
        for lot, each, _ in stock.yields if late else ():
            start, left = lot.start.value(values), each * lot.batches.value(values)
            end = start + lot.duration.value(values)
            for due, hour, amount, price in late:
                if due < end and start < hour and left > _CRUMB:
                    prices[lot] += price * min(amount, left)
                    left -= amount
    return prices


def _retimed(model: BlockModel, values: Values, prices: dict[Lot, float]) -> Values:
    """Solves again with the whole numbers held, which also removes the solver's tolerances from the times."""
    program = model.program.with_whole_numbers_of(values)
    program.costs = list(program.costs)
    for lot, price in prices.items():
        for variable in lot.start.factors if lot.runs.value(values) > 0.5 else ():
            program.costs[variable] += price
    found = program.solve(_RETIMING_SECONDS, relaxed=True).values
    return values if found is None else found


def _plan_of(model: BlockModel, values: Values) -> Plan:
    network = model.network
    planned = [lot for lot in model.planned_lots if lot.runs.value(values) > 0.5]
    names = fresh_names(network.fixed)
    campaigns = [
        Campaign(
            campaign=next(names),
            routing=lot.routing.routing,
            start_hour=round(lot.start.value(values), 9) + 0.0,
            batches=round(lot.batches.value(values)),
        )
        for lot in sorted(planned, key=lambda lot: lot.start.value(values))
    ]
    deliveries = [
        Delivery(demand=demand.demand, hour=hour, quantity=round(amount, 9))
        for stock in model.stocks
        for shipments in stock.shipments.values()
        for demand, hour, quantity in shipments
        if (amount := quantity.value(values)) > _CRUMB
    ]
    return Plan(campaigns=(*network.fixed.values(), *campaigns), deliveries=tuple(deliveries))
