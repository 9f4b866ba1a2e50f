"""Products with their demands, receipts, targets, mandates and stores."""

import math
from collections import defaultdict
from typing import Any

from domain.model import tables
from domain.model.network import Network
from domain.rules import Verdict
from domain.rules.findings import discount
from domain.rules.timing import ARRIVAL, TimedCampaign
from optimizer.builder.problem import EPS
from optimizer.encoding.drafts import Drafts, numbered


def is_always_there(network: Network, name: str) -> bool:
    """Bought, never in stock and never demanded: a draw need only wait for the purchase lead."""
    product = network.products[name]
    stocked = product.initial_stock or network.receipts[name] or product.safety_stock or network.targets[name]
    return network.is_bought(name) and not (stocked or network.demands_for[name] or network.mandates[name])


def _last_useful_hour(network: Network, demand: tables.Demand) -> float:
    """The deadline, or the hour from which lateness costs more than not delivering saves."""
    settings, due = network.settings, network.due(demand)
    last_hour = network.last_delivery_hour(demand)
    holding = network.products[demand.product].holding_cost * settings.weight_holding
    late, unmet = demand.late_cost * settings.weight_late, demand.unmet_cost * settings.weight_unmet
    if late == 0 or _is_promised(network, demand):
        return last_hour
    break_even = due + (unmet + holding * (network.horizon - due)) / (late + holding)
    if period := settings.review_period:
        break_even = network.reviewed(due) + period * math.floor((break_even - due) / period)
    return min(last_hour, max(break_even, due))


def _is_promised(network: Network, demand: tables.Demand) -> bool:
    """A promise for after the horizon binds no plan yet."""
    promised = network.promised_by(demand)
    return promised is not None and promised <= network.horizon + EPS


def keep_by(network: Network, demand: tables.Demand) -> float:
    """The hour by which delivering in full ranks before any cost; infinity if that is left to the prices."""
    due, last_hour = network.due(demand), network.last_delivery_hour(demand)
    if not demand.quantity or last_hour < max(0.0, due):
        return math.inf
    if _is_promised(network, demand):
        return min(max(0.0, network.promised_by(demand) or 0.0), last_hour)
    on_time = network.reviewed(due)
    can_be_on_time = network.settings.service_first and on_time > -EPS
    return min(max(0.0, due, on_time), last_hour) if can_be_on_time else math.inf


def _demand_row(network: Network, demand: tables.Demand) -> dict[str, float]:
    settings, due = network.settings, network.due(demand)
    factor = discount(network, due) if due <= network.horizon + EPS else 0.0
    hour = keep_by(network, demand)
    return {
        "keep_by": hour,
        "is_promised": _is_promised(network, demand) and hour < math.inf,
        "quantity": demand.quantity,
        "due": due,
        "last_hour": _last_useful_hour(network, demand),
        "late_cost": demand.late_cost * settings.weight_late * factor,
        "early_cost": demand.early_cost * settings.weight_early * factor,
        "unmet_cost": demand.unmet_cost * settings.weight_unmet * factor,
    }


def _receipts(network: Network, product: tables.Product) -> list[dict[str, float]]:
    by_hour: dict[float, float] = defaultdict(float)
    opening = network.opening_lots(product.product) if product.shelf_life else [(0.0, product.initial_stock)]
    for hour, quantity in [*opening, *network.receipts[product.product]]:
        by_hour[hour] += quantity
    return [{"start": hour, "quantity": quantity} for hour, quantity in by_hour.items() if quantity]


def _target_changes(network: Network, product: tables.Product) -> list[dict[str, float]]:
    if not product.deficit_cost * network.settings.weight_deficit:
        return []
    levels = {0.0: product.safety_stock} | {max(0.0, hour): q for hour, q in network.targets[product.product]}
    changes, previous = [], 0.0
    for hour, level in levels.items():
        if level != previous and hour <= network.horizon:
            changes.append({"start": hour, "quantity": level - previous})
        previous = level
    return changes


def _mandate_row(network: Network, mandate: tables.Mandate) -> dict[str, float]:
    by = network.clock.hour(mandate.by)
    made = sum(
        quantity
        for campaign in network.fixed.values()
        for _, kind, _, hour, quantity, _ in TimedCampaign(network, campaign).movements.get(
            mandate.product, ()
        )
        if kind == ARRIVAL and hour <= by + EPS
    )
    at_most = math.inf if mandate.at_most is None else max(mandate.at_most, made)
    return {"by": by, "at_least": mandate.at_least, "at_most": at_most}


def _product_row(
    drafts: Drafts, network: Network, name: str, fixed_alone: Verdict, lacking: float
) -> dict[str, Any]:
    product, settings, number = network.products[name], network.settings, len(drafts["products"])
    demands = [_demand_row(network, d) | {"product": number} for d in network.demands_for[name]]
    receipts, targets = _receipts(network, product), _target_changes(network, product)
    mandates = [_mandate_row(network, mandate) for mandate in network.mandates[name]]
    oldest = min([0.0, *(receipt["start"] for receipt in receipts)])
    perishes = product.shelf_life > 0 and oldest + product.shelf_life <= network.horizon + EPS
    is_bought = network.is_bought(name)
    has_adjustments = perishes or is_bought or lacking > 0
    # Bought only past the horizon is not bought at all, unless a fixed campaign draws that late.
    if is_bought and product.purchase_lead > max(
        [network.horizon, *(r.end for r in fixed_alone.runs.values())]
    ):
        is_bought, has_adjustments = False, perishes or lacking > 0
    return {
        "holding_cost": product.holding_cost * settings.weight_holding,
        "deficit_cost": product.deficit_cost * settings.weight_deficit,
        "scrap_cost": product.scrap_cost * settings.weight_scrap,
        "shelf_life": product.shelf_life if perishes else math.inf,
        "space": product.space,
        "bought_from": product.purchase_lead if is_bought else math.inf,
        "slack": 5e-7 + 1e-12 * sum(row["quantity"] for row in demands + receipts),
        "forgivable": lacking,
        "store": -1,
        "is_plain": not (has_adjustments or demands or targets or mandates),
        "has_adjustments": has_adjustments,
        "follows_lots": has_adjustments or any(demand["early_cost"] for demand in demands),
        "has_promises": any(demand["is_promised"] for demand in demands),
        "has_ranked_demands": any(demand["keep_by"] < math.inf for demand in demands),
        **drafts.span("demands", demands),
        **drafts.span("receipts", receipts),
        **drafts.span("targets", targets),
        **drafts.span("mandates", mandates),
    }


def add_products(drafts: Drafts, network: Network, numbers: dict[str, int], fixed_alone: Verdict) -> None:
    lacking: dict[str, float] = defaultdict(float)
    for shortage in fixed_alone.shortages:
        lacking[shortage.product] += shortage.quantity
    for name in numbers:
        drafts["products"].append(_product_row(drafts, network, name, fixed_alone, lacking[name]))
    weight = network.settings.weight_overflow
    stores = numbered(name for name, store in network.stores.items() if store.overflow_price * weight)
    for name, number in stores.items():
        members = [numbers[product] for product in numbers if network.products[product].store == name]
        for row, member in enumerate(members, len(stores) + len(drafts["store_members"])):
            drafts["products"][member] |= {"store": number, "sample_row": row, "is_plain": False}
        store = network.stores[name]
        prices = {"capacity": store.capacity, "overflow_cost": store.overflow_price * weight}
        drafts["stores"].append(prices | drafts.span("store_members", members, "members"))
