"""Order aggregation and chain generation: what the genes of an individual stand for."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import networkx as nx

from optimizer.builder.lots import fixed_cost_of, scale_of
from optimizer.builder.problem import DEMAND_BOOKING, TARGET_BOOKING, ProblemData, RoutingRow
from optimizer.builder.stock_problem import ProductRow
from optimizer.classic.rough_cut import crowded_products
from optimizer.encoding import Encoded
from optimizer.encoding.drafts import Drafts
from optimizer.jit import Record, Rows, Workspace, column

Need = dict[str, Any]


class Booking(Record):
    """Stock that an order sets aside for a demand or a target."""

    product: int
    kind: int
    demand: int  # -1 for a target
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
    """The sizes of the tables of `Orders`."""

    orders: int
    prebooked: int  # the first bookings, which the initial stock covers
    needs_care: bool


class Orders(Workspace):
    """A network's needs, aggregated into the orders that individuals put in sequence."""

    counts: Counts
    orders: Rows[Order]
    bookings: Rows[Booking]
    genes: Rows[Gene]


def _urgency(need: Need) -> tuple[float, float]:
    """Promises come first, by their promised time; then the rest by due time."""
    return need["promised_by"], need["hour"]


def _needs(problem: ProblemData, number: int) -> list[Need]:
    """The product's demands, and the rises of its safety stock to new heights, in the order of `_urgency`."""
    product, horizon = problem.products[number], problem.params.horizon
    fields = ["quantity", "due", "last_hour", "unmet_cost", "keep_by", "is_promised"]
    rows = column(problem.demands)[fields][product.demands_from : product.demands_to].tolist()
    needs = [
        {
            "kind": DEMAND_BOOKING,
            "demand": demand,
            "hour": max(0.0, due),
            "last_hour": last,
            "quantity": quantity,
            "worth": price * quantity if keep_by == math.inf else math.inf,
            "promised_by": keep_by if is_promised else math.inf,
        }
        for demand, (quantity, due, last, price, keep_by, is_promised) in enumerate(
            rows, int(product.demands_from)
        )
        if quantity > 0 and last >= max(0.0, due)
    ]
    level = highest = 0.0
    for target in column(problem.targets)[product.targets_from : product.targets_to]:
        level += target["quantity"]
        if level > highest:
            rise = {
                "kind": TARGET_BOOKING,
                "demand": -1,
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


def _input_graph(problem: ProblemData) -> "nx.DiGraph[int]":
    """From each product to those that its routings draw."""
    options, drawn = (
        column(problem.options, "routing").tolist(),
        column(problem.lines)[["product", "amount"]].tolist(),
    )
    lines = column(problem.routings)[["lines_from", "lines_to"]].tolist()
    graph: nx.DiGraph[int] = nx.DiGraph()
    for product, (first, end) in enumerate(column(problem.products)[["options_from", "options_to"]].tolist()):
        graph.add_node(product)
        for routing in options[first:end]:
            graph.add_edges_from(
                (product, other) for other, amount in drawn[slice(*lines[routing])] if amount < 0
            )
    return graph


class _Chains:
    """For each product, what has to be made for it."""

    def __init__(self, encoded: Encoded) -> None:
        self._encoded = encoded
        self._graph = _input_graph(encoded.problem)
        products = column(encoded.problem.products)
        self._first_option = products["options_from"].tolist()
        self.options = (products["options_to"] - products["options_from"]).tolist()
        self.products, self.explosion = cache(self._products), cache(self._explode)

    def _products(self, product: int) -> list[int]:
        """The product and all that is made for it, downstream first."""
        chain = {product, *nx.descendants(self._graph, product)}
        return sorted(number for number in chain if self.options[number])

    def _explode(self, product: int) -> list[tuple[int, RoutingRow, float, float]]:
        """The preferred chain: each product, its routing, and its units and batches for one unit."""
        problem, chain = self._encoded.problem, []
        per_unit: dict[int, float] = defaultdict(float, {product: 1.0})
        for stage in self.products(product):
            if per_unit[stage]:
                option = problem.options[self._first_option[stage]]
                routing, batches = problem.routings[option.routing], per_unit[stage] / option.amount
                chain.append((stage, routing, per_unit[stage], batches))
                lines = column(problem.lines)[["product", "amount"]][routing.lines_from : routing.lines_to]
                for drawn, amount in lines.tolist():
                    per_unit[drawn] += max(0.0, -amount) * batches
        return chain

    def group(self, product: int, needs: list[Need], is_crowded: bool) -> list[list[Need]]:
        """The product's needs as orders."""
        chain = self.explosion(product)
        smallest = max(
            routing.min_batches * routing.min_size / routing.full_size / batches
            for _, routing, _, batches in chain
        )
        fixed_cost = sum(fixed_cost_of(routing) for _, routing, _, _ in chain)
        return list(
            _aggregate(needs, self._encoded.problem.products[product], smallest, fixed_cost, is_crowded)
        )


def _aggregate(
    needs: list[Need], product: ProductRow, smallest: float, fixed_cost: float, is_crowded: bool
) -> Iterator[list[Need]]:
    """Needs join until every campaign has its minimum size, unless holding them costs more than a chain.

    Where setups crowd a facility, they go on joining while all their holding costs less than that
    (part-period balancing).
    """
    group: list[Need] = []
    held = 0.0
    for need in needs:
        wait = need["hour"] - (group or [need])[0]["hour"]
        holding = product.holding_cost * wait * need["quantity"]
        is_large = sum(member["quantity"] for member in group) >= smallest
        is_full = is_large and not (is_crowded and held + holding < fixed_cost)
        # More batches in a promise's chain would delay it.
        is_promised = bool(group) and group[0]["promised_by"] < math.inf
        if is_full or is_promised or holding > fixed_cost or wait > product.shelf_life / 2:
            yield group
            group, held, holding = [], 0.0, 0.0
        group.append(need)
        held += holding
    if group:
        yield group


def _grouped(encoded: Encoded, chains: _Chains, needs: dict[int, list[Need]]) -> list[list[Need]]:
    groups = {product: chains.group(product, own, False) for product, own in needs.items() if own}
    quantities: dict[int, float] = defaultdict(float)
    lots: dict[int, int] = defaultdict(int)
    for product, orders in groups.items():
        for stage, _, per_unit, _ in chains.explosion(product):
            quantities[stage] += per_unit * sum(need["quantity"] for need in needs[product])
            lots[stage] += len(orders)
    crowded = crowded_products(encoded, quantities, lots)
    for product in groups:
        # Larger lots delay the orders behind them, which a deadline would turn into unmet demand.
        can_wait = all(need["last_hour"] >= encoded.network.horizon for need in needs[product])
        if can_wait and not crowded.isdisjoint(stage for stage, *_ in chains.explosion(product)):
            groups[product] = chains.group(product, needs[product], True)
    return sorted((group for own in groups.values() for group in own), key=lambda group: _urgency(group[0]))


def _covered_by_stock(needs: list[Need], product: ProductRow, stock: float) -> int:
    for covered, need in enumerate(needs):
        stock -= need["quantity"]
        if stock < 0 or product.has_adjustments:
            return covered
    return len(needs)


def _unclaimed_stock(encoded: Encoded) -> list[float]:
    problem = encoded.problem
    stock = [encoded.network.stock(*point).initial_stock for point in encoded.points]
    for number, batches, size in column(problem.pinned)[["routing", "batches", "batch_size"]].tolist():
        routing = problem.routings[number]
        for product, amount in column(problem.lines)[["product", "amount"]][
            routing.lines_from : routing.lines_to
        ].tolist():
            stock[product] += min(0.0, amount) * batches * scale_of(routing, size)
    return stock


def _forced_orders(encoded: Encoded) -> Iterator[Need]:
    lacking: dict[tuple[str, str], Need] = {}
    for shortage in encoded.fixed_alone.shortages:
        order = lacking.setdefault((shortage.product, shortage.site), {"quantity": 0.0, "due": shortage.hour})
        order["quantity"] += shortage.quantity
    ranges = column(encoded.problem.products)[["mandates_from", "mandates_to"]].tolist()
    mandates = column(encoded.problem.mandates)[["at_least", "by"]].tolist()
    for point, number in encoded.points.items():
        forced = {"product": number, "worth": math.inf}
        if point in lacking:
            yield lacking[point] | forced | {"is_mandate": False}
        for quantity, due in mandates[slice(*ranges[number])]:
            if quantity:
                yield forced | {"quantity": quantity, "due": due, "is_mandate": True}


def aggregate_orders(encoded: Encoded) -> Orders:
    """The orders stand in the sequence that the search starts from: forced ones first, then by `_urgency`."""
    problem, chains, drafts = encoded.problem, _Chains(encoded), Drafts()
    stock, uncovered = _unclaimed_stock(encoded), {}
    for number in encoded.points.values():
        needs, product = _needs(problem, number), problem.products[number]
        if needs and chains.options[number]:
            covered = _covered_by_stock(needs, product, stock[number])
            drafts["bookings"] += needs[:covered]
            uncovered[number] = needs[covered:]
    prebooked = len(drafts["bookings"])
    orders = sorted(
        (o for o in _forced_orders(encoded) if chains.options[o["product"]]), key=lambda o: o["due"]
    )
    for group in _grouped(encoded, chains, uncovered):
        totals = {field: sum(need[field] for need in group) for field in ("quantity", "worth")}
        orders.append(
            {"product": group[0]["product"], "due": group[0]["hour"]}
            | totals
            | drafts.span("bookings", group)
        )
    for order in orders:
        genes = (
            {"product": stage, "options": chains.options[stage]}
            for stage in chains.products(order["product"])
        )
        drafts["orders"].append(order | drafts.span("genes", genes))
    products = column(problem.products)
    is_adjusted = (products["has_adjustments"] & (products["bought_from"] == math.inf)).any()
    needs_care = is_adjusted or len(column(problem.mandates)) or problem.params.has_material_rules
    drafts["counts"].append({"orders": len(orders), "prebooked": prebooked, "needs_care": bool(needs_care)})
    return drafts.finish(Orders)
