"""A plan that was edited by hand, set against the plan that it came from."""

import math
from collections.abc import Iterable

from domain.live import LiveModel
from domain.live.deliveries import retime_deliveries
from domain.model.network import Groups, Network
from domain.model.plan import Campaign, Delivery, Plan


def same_number(one: float, other: float) -> bool:
    """But for the rounding of a spreadsheet, which keeps 15 digits."""
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=1e-12)


def shifted(plan: Plan, hours: float) -> Plan:
    return Plan(
        campaigns=tuple(c.model_copy(update={"start_hour": c.start_hour + hours}) for c in plan.campaigns),
        deliveries=tuple(d.model_copy(update={"hour": d.hour + hours}) for d in plan.deliveries),
    )


def unrounded(edited: Plan, original: Plan) -> Plan:
    """With the original's digits in the rows that were not changed, and its order if none was."""
    campaigns = {campaign.campaign: campaign for campaign in original.campaigns}
    deliveries = Groups((delivery.demand, delivery) for delivery in original.deliveries)

    def campaign(row: Campaign) -> Campaign:
        was = campaigns.get(row.campaign)
        if was and same_number(row.start_hour, was.start_hour):
            return row.model_copy(update={"start_hour": was.start_hour})
        return row

    def delivery(row: Delivery) -> Delivery:
        timed = (was for was in deliveries[row.demand] if same_number(row.hour, was.hour))
        return next((was for was in timed if same_number(row.quantity, was.quantity)), row)

    plan = Plan(
        campaigns=tuple(map(campaign, edited.campaigns)), deliveries=tuple(map(delivery, edited.deliveries))
    )
    return original if same_plan(plan, original) else plan


def same_plan(one: Plan, other: Plan) -> bool:
    """In whatever order."""
    return set(one.campaigns) == set(other.campaigns) and _sent(one.deliveries) == _sent(other.deliveries)


def _sent(deliveries: Iterable[Delivery]) -> list[tuple[str, float, float]]:
    return sorted((delivery.demand, delivery.hour, delivery.quantity) for delivery in deliveries)


def products_to_retime(network: Network, edited: Plan, original: Plan) -> list[str]:
    """Those that a changed campaign makes or draws, unless their deliveries were edited too."""
    changed = set(edited.campaigns) ^ set(original.campaigns)
    processes = {network.routings[c.routing].process for c in changed if c.routing in network.routings}
    products = {line.product for name in processes for line in network.inputs[name] + network.outputs[name]}
    now, before = (
        Groups((network.demands[d.demand].product, d) for d in plan.deliveries if d.demand in network.demands)
        for plan in (edited, original)
    )
    return sorted(product for product in products if _sent(now[product]) == _sent(before[product]))


def with_retimed_deliveries(network: Network, plan: Plan, products: list[str]) -> tuple[Plan, list[str]]:
    """Also the demands whose deliveries changed. The plan's names must all be known."""
    if not any(network.demands_for[product] for product in products):
        return plan, []
    model = LiveModel(network, plan)
    before = model.deliveries.copy()
    retime_deliveries(model, products)
    changed = [name for name in network.demands if model.deliveries.get(name) != before.get(name)]
    return Plan(campaigns=plan.campaigns, deliveries=model.plan.deliveries) if changed else plan, changed
