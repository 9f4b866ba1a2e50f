"""Order aggregation and chain generation: what the genes of an individual stand for."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import networkx as nx

from domain.model.supply_graph import supply_graph
from optimizer.builder.problem import DEMAND_BOOKING, TARGET_BOOKING, Problem, Product
from optimizer.encoding import Encoded
from optimizer.encoding.drafts import Drafts
from optimizer.jit import Record, Rows, Workspace, column

Need = dict[str, Any]


class Booking(Record):
    product: int
    kind: int
    hour: float
    last_hour: float
    quantity: float


class Order(Record):
    """Demands and targets for one product that are made together.

    An order without bookings is for a mandate or a fixed campaign, and is made whatever is in stock.
    """

    product: int
    quantity: float
    due: float
    worth: float  # what not making it would cost
    is_mandate: bool  # then `quantity` includes what other campaigns yield by then
    bookings_from: int
    bookings_to: int
    genes_from: int
    genes_to: int


class Gene(Record):
    """The choice of a routing for one product of an order's chain. An order's genes run downstream first."""

    product: int
    options: int


class Counts(Record):
    orders: int
    prebooked: int  # the first bookings, which the initial stock covers
    needs_care: bool


class Orders(Workspace):
    counts: Counts
    orders: Rows[Order]
    bookings: Rows[Booking]
    genes: Rows[Gene]


def _urgency(need: Need) -> tuple[float, float]:
    """Promises come first, by their promised time; then the rest by due time."""
    return need["promised_by"], need["hour"]


def _needs(problem: Problem, number: int) -> list[Need]:
    """The product's demands, and the rises of its safety stock to new heights, in the order of `_urgency`."""
    product, horizon = problem.products[number], problem.params.horizon
    needs = [
        {
            "kind": DEMAND_BOOKING,
            "hour": max(0.0, due),
            "last_hour": last,
            "quantity": quantity,
            "worth": price * quantity if keep_by == math.inf else math.inf,
            "promised_by": keep_by if is_promised else math.inf,
        }
        for quantity, due, last, price, keep_by, is_promised in column(problem.demands)[
            ["quantity", "due", "last_hour", "unmet_cost", "keep_by", "is_promised"]
        ][product.demands_from : product.demands_to].tolist()
        if quantity > 0 and last >= max(0.0, due)
    ]
    level = highest = 0.0
    for target in column(problem.targets)[product.targets_from : product.targets_to]:
        level += target["quantity"]
        if level > highest:
            rise = {
                "kind": TARGET_BOOKING,
                "hour": target["start"],
                "last_hour": horizon,
                "promised_by": math.inf,
                "quantity": level - highest,
            }
            needs.append(
                rise | {"worth": product.deficit_cost * (level - highest) * (horizon - target["start"])}
            )
            highest = level
    return sorted((need | {"product": number} for need in needs), key=_urgency)


class _Chains:
    def __init__(self, encoded: Encoded) -> None:
        self._encoded = encoded
        self._graph = supply_graph(encoded.network.tables.bom)
        self._names = list(encoded.products)
        products = column(encoded.problem.products)
        self._first_option = products["options_from"].tolist()
        self.options = (products["options_to"] - products["options_from"]).tolist()
        self.products = cache(self._products)

    def _products(self, product: int) -> list[int]:
        """The product and all that is made for it, downstream first."""
        numbers = self._encoded.products
        upstream = nx.ancestors(self._graph, ("product", self._names[product]))
        chain = {
            product,
            *(numbers[name] for kind, name in upstream if kind == "product" and name in numbers),
        }
        return sorted(number for number in chain if self.options[number])

    def scale(self, product: int) -> tuple[float, float]:
        """For the preferred chain: the quantity that brings every campaign to its minimum size, and what
        its campaigns cost whatever their size."""
        problem = self._encoded.problem
        per_unit: dict[int, float] = defaultdict(float, {product: 1.0})
        smallest = fixed_cost = 0.0
        for link in self.products(product):
            if per_unit[link]:
                option = problem.options[self._first_option[link]]
                routing, batches = problem.routings[option.routing], per_unit[link] / option.amount
                smallest = max(smallest, routing.min_batches / batches)
                fixed_cost += routing.setup_cost + routing.cleanup_cost + routing.campaign_cost
                lines = column(problem.lines)[["product", "amount"]][routing.lines_from : routing.lines_to]
                for drawn, amount in lines.tolist():
                    per_unit[drawn] += max(0.0, -amount) * batches
        return smallest, fixed_cost


def _aggregate(
    needs: list[Need], product: Product, smallest: float, fixed_cost: float
) -> Iterator[list[Need]]:
    """Needs join until the order is large enough, unless holding them costs more than their own chain."""
    group: list[Need] = []
    for need in needs:
        lacking, wait = (
            smallest - sum(n["quantity"] for n in group),
            need["hour"] - (group or [need])[0]["hour"],
        )
        holding = product.holding_cost * wait * need["quantity"]
        # More batches in a promise's chain would delay it.
        is_full = group and (lacking <= 0 or group[0]["promised_by"] < math.inf)
        if is_full or holding > fixed_cost or wait > product.shelf_life / 2:
            yield group
            group = []
        group.append(need)
    if group:
        yield group


def _covered_by_stock(needs: list[Need], product: Product, stock: float) -> int:
    for covered, need in enumerate(needs):
        stock -= need["quantity"]
        if stock < 0 or product.has_adjustments:
            return covered
    return len(needs)


def _unclaimed_stock(encoded: Encoded) -> dict[str, float]:
    network = encoded.network
    stock = {name: product.initial_stock for name, product in network.products.items()}
    for campaign in encoded.scope.untouchable(network):
        routing = network.routings[campaign.routing]
        for line in network.inputs[routing.process]:
            stock[line.product] -= routing.batch_quantity(line) * campaign.batches
    return stock


def _forced_orders(encoded: Encoded) -> Iterator[Need]:
    lacking: dict[str, Need] = {}
    for shortage in encoded.fixed_alone.shortages:
        order = lacking.setdefault(shortage.product, {"quantity": 0.0, "due": shortage.hour})
        order["quantity"] += shortage.quantity
    for name, number in encoded.products.items():
        if name in lacking:
            yield lacking[name] | {"product": number, "worth": math.inf, "is_mandate": False}
        for mandate in encoded.network.mandates[name]:
            if mandate.at_least:
                due = encoded.network.clock.hour(mandate.by)
                yield {
                    "product": number,
                    "quantity": mandate.at_least,
                    "due": due,
                    "worth": math.inf,
                    "is_mandate": True,
                }


def aggregate_orders(encoded: Encoded) -> Orders:
    """The orders stand in the sequence that the search starts from: forced ones first, then by `_urgency`."""
    problem, chains, drafts = encoded.problem, _Chains(encoded), Drafts()
    stock, groups = _unclaimed_stock(encoded), []
    for name, number in encoded.products.items():
        needs, product = _needs(problem, number), problem.products[number]
        if needs and chains.options[number]:
            covered = _covered_by_stock(needs, product, stock[name])
            drafts["bookings"] += needs[:covered]
            groups += list(_aggregate(needs[covered:], product, *chains.scale(number)))
    prebooked = len(drafts["bookings"])
    orders = sorted(
        (o for o in _forced_orders(encoded) if chains.options[o["product"]]), key=lambda o: o["due"]
    )
    for group in sorted(groups, key=lambda group: _urgency(group[0])):
        totals = {field: sum(need[field] for need in group) for field in ("quantity", "worth")}
        orders.append(
            {"product": group[0]["product"], "due": group[0]["hour"]}
            | totals
            | drafts.span("bookings", group)
        )
    for order in orders:
        genes = (
            {"product": link, "options": chains.options[link]} for link in chains.products(order["product"])
        )
        drafts["orders"].append(order | drafts.span("genes", genes))
    products = column(problem.products)
    needs_care = (products["has_adjustments"] & (products["bought_from"] == math.inf)).any() or len(
        column(problem.mandates)
    )
    drafts["counts"].append({"orders": len(orders), "prebooked": prebooked, "needs_care": bool(needs_care)})
    return drafts.finish(Orders)
