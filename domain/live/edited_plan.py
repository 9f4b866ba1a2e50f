"""A plan that was edited by hand, set against the plan that it came from."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

from domain.live import LiveModel
from domain.live.deliveries import retime_deliveries
from domain.live.edit import SupplyTerms, terms_of
from domain.live.ownership import product_of
from domain.model.network import Groups, Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment

_Row = TypeVar("_Row", Campaign, Delivery, Shipment, PurchaseOrder)


def same_number(one: float, other: float) -> bool:
    """But for the rounding of a spreadsheet, which keeps 15 digits."""
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=1e-12)


def shifted(plan: Plan, hours: float) -> Plan:
    def later(rows: tuple[_Row, ...], column: str = "hour") -> tuple[_Row, ...]:
        return tuple(row.model_copy(update={column: getattr(row, column) + hours}) for row in rows)

    return Plan(
        campaigns=later(plan.campaigns, "start_hour"),
        deliveries=later(plan.deliveries),
        shipments=later(plan.shipments),
        purchase_orders=later(plan.purchase_orders),
    )


def unrounded(edited: Plan, original: Plan) -> Plan:
    """With the original's digits in the cells that were not changed, and its order if none was."""
    plan = Plan(
        campaigns=_with_digits(edited.campaigns, original.campaigns, "campaign"),
        deliveries=_with_digits(edited.deliveries, original.deliveries, "demand"),
        shipments=_with_digits(edited.shipments, original.shipments, "lane"),
        purchase_orders=_with_digits(edited.purchase_orders, original.purchase_orders, "product"),
    )
    return original if same_plan(plan, original) else plan


def _with_digits(rows: tuple[_Row, ...], originals: tuple[_Row, ...], key: str) -> tuple[_Row, ...]:
    numbers = Groups(
        ((getattr(row, key), column), cell)
        for row in originals
        for column, cell in vars(row).items()
        if isinstance(cell, float)
    )
    restored = []
    for row in rows:
        cells = {
            column: min(numbers[getattr(row, key), column], key=lambda was: abs(was - cell), default=cell)
            for column, cell in vars(row).items()
            if isinstance(cell, float)
        }
        restored.append(
            row.model_copy(update={c: was for c, was in cells.items() if same_number(getattr(row, c), was)})
        )
    return tuple(restored)


def same_plan(one: Plan, other: Plan) -> bool:
    """In whatever order, and whatever shipments and purchase orders are called."""
    return (
        set(one.campaigns) == set(other.campaigns)
        and _sent(one.deliveries) == _sent(other.deliveries)
        and _supplies(one) == _supplies(other)
    )


def _supplies(plan: Plan) -> Counter[SupplyTerms]:
    return Counter([*map(terms_of, plan.shipments), *map(terms_of, plan.purchase_orders)])


def _sent(deliveries: Iterable[Delivery]) -> list[tuple[str, float, float]]:
    return sorted((delivery.demand, delivery.hour, delivery.quantity) for delivery in deliveries)


def products_to_retime(network: Network, edited: Plan, original: Plan) -> list[str]:
    """Those that a changed decision makes, draws, ships or buys, unless their deliveries were edited too."""
    changed = set(edited.campaigns) ^ set(original.campaigns)
    processes = {network.routings[c.routing].process for c in changed if c.routing in network.routings}
    products = {line.product for name in processes for line in network.inputs[name] + network.outputs[name]}
    moved = (_supplies(edited) - _supplies(original)) + (_supplies(original) - _supplies(edited))
    products |= {product_of(network, terms) for terms in moved} & network.products.keys()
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
    return plan.model_copy(update={"deliveries": model.plan.deliveries}) if changed else plan, changed
