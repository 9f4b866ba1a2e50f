"""Storage limits that the tables themselves break, or that leave no room for a batch or an order."""

import math
from collections.abc import Iterator

from domain.model.clock import TIME_TOLERANCE
from domain.model.draft import Draft, Entry, having, problem_at
from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.sites import EffectiveStock, StockPoint, stock_label
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.parts import DataConflicts, check_part
from domain.rules.schedule import Part, Schedule
from domain.rules.supplies import order_quantity
from domain.warnings.names import first_rows


def _stock_rows(draft: Draft) -> dict[StockPoint, tuple[str, Entry]]:
    rows = {(name, ""): ("products", entry) for entry, name in having(draft, "products", "product")}
    return rows | {
        (p, site): ("stocks", entry) for entry, p, site in having(draft, "stocks", "product", "site")
    }


def _named(stock: EffectiveStock) -> str:
    return stock_label(f"'{stock.product}'", stock.site and f"'{stock.site}'")


def overfull_storage(network: Network, draft: Draft) -> Iterator[Problem]:
    limited = dict.fromkeys(stock.product for stock in network.stocks if stock.max_stock is not None)
    parts: list[Part] = [("product", name) for name in limited]
    parts += [("store", name) for name, store in network.stores.items() if store.overflow_cost is None]
    if not parts:
        return
    schedule, conflicts, rows = Schedule.of_fixed(network), DataConflicts(network), _stock_rows(draft)
    for part in parts:
        broken = [
            violation for violation in check_part(schedule, part).violations if violation.rule == "storage"
        ]
        for excess in {v.site: v for v in reversed(conflicts.split(part, broken)[1])}.values():
            is_opening = (excess.hour or 0.0) <= TIME_TOLERANCE
            source = (
                "the opening stock is above the limit"
                if is_opening
                else "more arrives than any plan can draw off"
            )
            cause = f"{source}. {excess.message}"
            if excess.store:
                row = first_rows(draft, "stores", "store")[excess.store]
                yield Problem(table="stores", row=row, column="capacity", cause=cause)
            else:
                yield problem_at(*rows[excess.product, excess.site], "max_stock", cause)


def safety_stock_faults(network: Network, draft: Draft) -> Iterator[Problem]:
    for point, (table, entry) in _stock_rows(draft).items():
        stock = network.stock(*point)
        if stock.max_stock is not None and stock.safety_stock > stock.max_stock:
            cause = f"can never be reached: the max_stock of {_named(stock)} is {figure(stock.max_stock)}"
            yield problem_at(table, entry, "safety_stock", cause)
        if stock.safety_days and not stock.deficit_cost:
            yield problem_at(table, entry, "safety_days", "has no effect without a deficit_cost")


def _room_for(network: Network, stock: EffectiveStock) -> float:
    """The most of a product that can lie at a stock point."""
    room = math.inf if stock.max_stock is None else stock.max_stock
    if (store := network.stores.get(stock.store)) and store.overflow_cost is None and stock.space:
        room = min(room, store.capacity * (1 if store.tanks is None else store.tanks) / stock.space)
    return room


def _no_room(network: Network, point: StockPoint, quantity: float) -> str:
    """Why so much can never arrive at once, even if all its takers wait for it. Blank if it may."""
    stock = network.stock(*point)
    if quantity <= (room := _room_for(network, stock)) or network.lanes_from[point]:
        return ""
    taken = sum(demand.quantity for demand in network.demands_at[point])
    for line in network.uses[stock.product]:
        taken += sum(r.batch_quantity(line) + line.startup_loss for r in network.routings_of[line.process])
    if not taken or quantity <= room + taken + quantity_tolerance(quantity):
        return ""  # what nothing takes is not missed
    return (
        f"{figure(quantity)} of {_named(stock)}, but there is room for {figure(room)}, "
        f"and at most {figure(taken)} can be taken at once"
    )


def batches_without_room(network: Network, draft: Draft) -> Iterator[Problem]:
    if all(_room_for(network, stock) == math.inf for stock in network.stocks):
        return
    for entry, routing in zip(draft["routings"], network.tables.routings, strict=True):
        for line in () if routing.as_run_of else network.outputs[routing.process]:
            point = network.point(line.product, network.plant_of(routing.routing))
            if not line.stays and (fault := _no_room(network, point, line.fraction * routing.smallest_batch)):
                cause = f"'{routing.routing}' can never run: its smallest batch yields {fault}"
                yield problem_at("routings", entry, "batch_size", cause)
    for entry, offer in zip(draft["suppliers"], network.tables.suppliers, strict=True):
        if fault := _no_room(network, network.point(offer.product, offer.site), order_quantity(offer, 0.0)):
            yield problem_at("suppliers", entry, "min_quantity", f"the smallest order brings {fault}")
