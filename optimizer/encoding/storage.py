"""Stores and storage limits, with the excess that the tables bring on their own."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from domain.model.network import Groups, Network
from domain.model.sites import EffectiveStock, StockPoint
from domain.rules import Verdict
from domain.rules.findings import Violation
from domain.rules.least_stock import is_unavoidable
from domain.rules.movements import ARRIVAL
from domain.rules.storage import room_of
from optimizer.encoding.drafts import Drafts

# Of the hours at which a given excess could begin. At later ones a search tries in vain to avoid it.
_MAX_EXCUSED = 50


def _excused(
    fixed_alone: Verdict, members: list[EffectiveStock], given: Violation
) -> Iterator[dict[str, float]]:
    schedule, first, last = fixed_alone.schedule, given.hour or 0.0, given.until or 0.0
    moves = (move for stock in members for move in schedule.ledger(stock.product, stock.site).movements)
    hours = {first, *(move[3] for move in moves if move[1] == ARRIVAL and first <= move[3] <= last)}
    for hour in sorted(hours)[:_MAX_EXCUSED]:
        if is_unavoidable(schedule, replace(given, hour=hour)):
            yield {"start": hour, "quantity": given.amount}


def _add_limit(
    drafts: Drafts,
    fixed_alone: Verdict,
    members: dict[int, EffectiveStock],
    given: tuple[Violation, ...],
    limit: dict[str, Any],
) -> None:
    tank_size, slack = limit.get("tank_size", 0.0), 0.0
    for number, stock in members.items():
        row, space = drafts["products"][number], stock.space if limit["is_store"] else 1.0
        row |= {
            "shared_limit" if limit["is_store"] else "own_limit": len(drafts["limits"]),
            "is_plain": False,
        }
        row["is_limited"] = True
        slack += space * row["slack"]
        if not limit.get("overflow_cost"):
            row["max_stock"] = min(row["max_stock"], limit["room"] * (tank_size or 1.0) / space)
    excused = (row for excess in given for row in _excused(fixed_alone, list(members.values()), excess))
    drafts["limits"].append(
        limit
        | {"slack": 0.5 if tank_size else slack}
        | {"given_excess": sum(v.amount * (1 + (v.until or 0.0) - (v.hour or 0.0)) for v in given)}
        | drafts.span("limit_members", members, "members")
        | drafts.span("excused", excused)
    )


def add_storage(
    drafts: Drafts, network: Network, points: dict[StockPoint, int], fixed_alone: Verdict
) -> None:
    """A priced store without tanks is sampled. Every other limit is judged exactly."""
    found = (*fixed_alone.violations, *fixed_alone.warnings)
    given = Groups((v.store or (v.product, v.site), v) for v in found if v.rule == "storage")
    stocks = {number: network.stock(*point) for point, number in points.items()}
    for point, number in points.items():
        drafts["products"][number] |= {
            "store": -1,
            "own_limit": -1,
            "shared_limit": -1,
            "max_stock": math.inf,
        }
        if (room := stocks[number].max_stock) is not None:
            _add_limit(
                drafts, fixed_alone, {number: stocks[number]}, given[point], {"room": room, "is_store": False}
            )
    stored = Groups((stock.store, number) for number, stock in stocks.items() if stock.space)
    weight = network.settings.weight_overflow
    sampled = [
        name for name, row in network.stores.items() if row.overflow_price * weight and row.tanks is None
    ]
    for name, store in network.stores.items():
        price = {"overflow_cost": store.overflow_price * weight}
        if name in sampled:
            for row, member in enumerate(stored[name], len(sampled) + len(drafts["store_members"])):
                drafts["products"][member] |= {
                    "store": len(drafts["stores"]),
                    "sample_row": row,
                    "is_plain": False,
                }
            members = drafts.span("store_members", stored[name], "members")
            drafts["stores"].append({"capacity": store.capacity, **price, **members})
        elif stored[name] and (store.overflow_cost is None or price["overflow_cost"]):
            tank_size = 0.0 if store.tanks is None else store.capacity
            limit = {"room": room_of(store), "tank_size": tank_size, "is_store": True, **price}
            _add_limit(
                drafts, fixed_alone, {number: stocks[number] for number in stored[name]}, given[name], limit
            )
    drafts["storage"].append({"limits": len(drafts["limits"])})
