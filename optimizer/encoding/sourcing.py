"""The routings that can supply each stock point, the preferred one first, and those that draw from it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from optimizer.builder.problem import BUY, MAKE, SHIP
from optimizer.encoding.drafts import Drafts
from optimizer.encoding.supplies import is_worth_buying_ahead

Row = dict[str, Any]
# What a unit counts as where only the stock at hand can supply it, so that any lasting source comes first.
_STOCK_ONLY = 1e9
_HOP = 1e-3  # so that free lanes are taken by the shortest way


def _lines(drafts: Drafts, routing: Row) -> list[Row]:
    return drafts["lines"][routing["lines_from"] : routing["lines_to"]]


def _can_run(drafts: Drafts, routing: Row) -> bool:
    if routing["kind"] == BUY:
        product = drafts["products"][_lines(drafts, routing)[0]["product"]]
        if product["bought_from"] < math.inf and not is_worth_buying_ahead(product):
            return False
    latest = min(routing["latest_start"], routing["latest_end"])
    return bool(routing["min_batches"] <= routing["max_batches"] and routing["earliest_start"] <= latest)


def _candidates(drafts: Drafts) -> dict[int, list[Row]]:
    """By stock point. What comes back as a recycle is a source only where no process makes it otherwise."""
    primary: dict[int, list[Row]] = defaultdict(list)
    recycled: dict[int, list[Row]] = defaultdict(list)
    for number, routing in enumerate(drafts["routings"]):
        first_lines = {line["product"]: line for line in reversed(_lines(drafts, routing))}
        for product, line in first_lines.items() if _can_run(drafts, routing) else ():
            if (amount := line["amount"] - line.get("total_draw", 0.0)) > 0:
                option = {"routing": number, "amount": amount}
                (recycled if line.get("is_recycle") else primary)[product].append(option)
    for product, options in recycled.items():
        if all(drafts["routings"][option["routing"]]["kind"] != MAKE for option in primary[product]):
            primary[product] += options
    return primary


class _LandedCosts:
    """About what a unit costs at each stock point, by its cheapest way of making, buying and shipping."""

    def __init__(self, drafts: Drafts, candidates: dict[int, list[Row]]) -> None:
        self._drafts, products = drafts, drafts["products"]
        yielded = {
            line["product"]
            for row in drafts["routings"]
            if row["kind"] != SHIP
            for line in _lines(drafts, row)
            if line["amount"] > 0
        }
        self._lots: dict[int, float] = defaultdict(float)
        for product, quantity in self._takings():
            first = products[product]["sites_from"]
            self._lots[first] = max(self._lots[first], quantity)
        self.at = [
            _STOCK_ONLY if number in yielded or row["receipts_to"] > row["receipts_from"] else math.inf
            for number, row in enumerate(products)
        ]
        for first, end in sorted({(row["sites_from"], row["sites_to"]) for row in products}, reverse=True):
            before = None
            while before != (before := self.at[first:end]):
                for point in range(end - 1, first - 1, -1):
                    self.at[point] = min(
                        [self.at[point], *(self.of(point, option) for option in candidates[point])]
                    )

    def _takings(self) -> Iterator[tuple[int, float]]:
        yield from ((demand["product"], demand["quantity"]) for demand in self._drafts["demands"])
        for routing in self._drafts["routings"]:
            for line in _lines(self._drafts, routing):
                yield line["product"], -line["amount"] * routing["min_batches"]

    def of_inputs(self, routing: Row) -> float:
        """Of a full batch. A purchase just in time is free, but fills no truck."""
        products, is_made = self._drafts["products"], routing["kind"] == MAKE
        return math.fsum(
            -line["amount"] * self.at[line["product"]]
            for line in _lines(self._drafts, routing)
            if line["amount"] < 0
            and not line.get("is_recycle")
            and not (is_made and products[line["product"]]["bought_from"] < math.inf)
        )

    def of(self, point: int, option: Row) -> float:
        """With the fixed costs spread over the most that one taker wants."""
        routing, product = self._drafts["routings"][option["routing"]], self._drafts["products"][point]
        if routing["kind"] == BUY and product["bought_from"] < math.inf:
            return _STOCK_ONLY
        least = option["amount"] * routing["min_batches"] * routing["min_size"] / routing["full_size"]
        lot = max(self._lots[product["sites_from"]], least)
        fixed = sum(routing.get(cost, 0.0) for cost in ("campaign_cost", "setup_cost", "cleanup_cost"))
        trips = routing["trip_cost"] / min(lot, routing["load"]) + _HOP if routing["kind"] == SHIP else 0.0
        return float(
            (routing["batch_cost"] + self.of_inputs(routing)) / option["amount"] + fixed / lot + trips
        )


def _rank_by_landed_cost(drafts: Drafts, candidates: dict[int, list[Row]]) -> None:
    """The routings that make a product rank together. A lane from a site that never has any is dropped."""
    costs, routings = _LandedCosts(drafts, candidates), drafts["routings"]
    for routing in routings:
        inputs = costs.of_inputs(routing)
        routing["input_cost"] = (
            inputs if inputs < 1e-3 * _STOCK_ONLY * min(1e3, routing["full_size"]) else 0.0
        )
        routing["ships_stock_only"] = routing["kind"] == SHIP and inputs >= _STOCK_ONLY
    for point, options in candidates.items():
        kinds = {option["routing"]: routings[option["routing"]]["kind"] for option in options}
        landed = {option["routing"]: costs.of(point, option) for option in options}
        made = [number for number, kind in kinds.items() if kind == MAKE and landed[number] < _STOCK_ONLY]
        landed |= dict.fromkeys(made, min((landed[number] for number in made), default=0.0))
        options[:] = (o for o in options if kinds[o["routing"]] != SHIP or landed[o["routing"]] < math.inf)
        options.sort(key=lambda option: landed[option["routing"]])


def _add_usable(drafts: Drafts) -> None:
    """The routings that a search may use, by facility and by the product that they draw."""
    by_facility: dict[int, list[int]] = defaultdict(list)
    by_input: dict[int, list[dict[str, float]]] = defaultdict(list)
    for number in dict.fromkeys(option["routing"] for option in drafts["options"]):
        routing = drafts["routings"][number]
        for station in drafts["stations"][routing["stations_from"] : routing["stations_to"]]:
            by_facility[station["facility"]].append(number)
        for line in _lines(drafts, routing):
            if line["amount"] < 0:
                consumer = {
                    "routing": number,
                    "amount": line["total_draw"],
                    "transfer_time": -line.get("offset", 0.0),
                }
                by_input[line["product"]].append(consumer)
    for number, product in enumerate(drafts["products"]):
        product |= drafts.span("consumers", by_input[number])
    for number, facility in enumerate(drafts["facilities"]):
        facility |= drafts.span("usable", by_facility[number], "routings")


def add_options(drafts: Drafts) -> None:
    candidates, routings = _candidates(drafts), drafts["routings"]
    for options in candidates.values():
        options.sort(key=lambda option: routings[option["routing"]].get("campaign_cost", 0.0))
    if any(routing["kind"] in (SHIP, BUY) for routing in routings):
        _rank_by_landed_cost(drafts, candidates)
    for number, product in enumerate(drafts["products"]):
        product |= drafts.span("options", candidates[number])
    _add_usable(drafts)
