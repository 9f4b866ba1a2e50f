"""A plan: what is made, shipped, bought and delivered, and when."""

import math
from collections.abc import Container, Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING, TypeVar

from domain.model.cells import Name
from domain.model.tables import Row

if TYPE_CHECKING:
    from domain.model.network import Network


class Campaign(Row):
    """So many batches of one routing, one after the other."""

    campaign: Name
    routing: Name
    start_hour: float
    batches: int
    batch_size: float | None = None  # None: the routing's
    hold: float = 0.0  # the hours after its end for which its output stays in its facilities


class Shipment(Row):
    """A quantity that leaves on a lane at `hour`. In a plan from outside it may have no name."""

    shipment: str = ""
    lane: Name
    hour: float
    quantity: float


class PurchaseOrder(Row):
    """A quantity that arrives from a supplier at `hour`. In a plan from outside it may have no name."""

    purchase: str = ""
    supplier: Name
    product: Name
    site: str = ""
    hour: float
    quantity: float


_Decision = TypeVar("_Decision", Shipment, PurchaseOrder)


class Delivery(Row):
    """A quantity that leaves the stock for a demand."""

    demand: Name
    hour: float
    quantity: float


class Plan(Row):
    """The decisions alone, the fixed ones included. Just-in-time purchases and cost follow from them."""

    campaigns: tuple[Campaign, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    shipments: tuple[Shipment, ...] = ()
    purchase_orders: tuple[PurchaseOrder, ...] = ()


def fixed_plan(network: "Network") -> Plan:
    """Only what the tables fix."""
    return Plan(
        campaigns=tuple(network.fixed.values()),
        shipments=tuple(network.fixed_shipments.values()),
        purchase_orders=tuple(network.fixed_purchases.values()),
    )


def fresh_names(taken: Container[str], prefix: str = "C") -> Iterator[str]:
    """For new campaigns; with the prefix S for shipments, and P for purchase orders."""
    return (name for number in count(1) if (name := f"{prefix}{number:04d}") not in taken)


def with_names(network: "Network", plan: Plan) -> Plan:
    """The plan with a name for each shipment and purchase order. One that equals a fixed one takes its."""
    if all(row.shipment for row in plan.shipments) and all(row.purchase for row in plan.purchase_orders):
        return plan
    used = {row.campaign for row in plan.campaigns} | {row.shipment for row in plan.shipments}
    used |= {row.purchase for row in plan.purchase_orders}
    used |= {*network.fixed_shipments, *network.fixed_purchases}
    shipments = _named(plan.shipments, "shipment", fresh_names(used, "S"), network.fixed_shipments)
    orders = _named(plan.purchase_orders, "purchase", fresh_names(used, "P"), network.fixed_purchases)
    return plan.model_copy(update={"shipments": shipments, "purchase_orders": orders})


def is_same_decision(one: _Decision, other: _Decision) -> bool:
    """Whether two shipments, or two purchase orders, differ at most by name and rounding."""
    return all(
        math.isclose(cell, vars(other)[column], rel_tol=1e-9, abs_tol=1e-6)
        if isinstance(cell, float | int)
        else cell == vars(other)[column]
        for column, cell in vars(one).items()
        if column not in ("shipment", "purchase")
    )


def _named(
    rows: tuple[_Decision, ...], column: str, fresh: Iterator[str], fixed: Mapping[str, _Decision]
) -> tuple[_Decision, ...]:
    taken = {getattr(row, column) for row in rows}
    missing = {name: row for name, row in fixed.items() if name not in taken}
    named = []
    for row in rows:
        if not (name := getattr(row, column)):
            name = next((n for n, firm in missing.items() if is_same_decision(row, firm)), "") or next(fresh)
            missing.pop(name, None)
        named.append(row.model_copy(update={column: name}))
    return tuple(named)
