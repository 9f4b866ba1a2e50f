"""All products and stores. Their grids are cut where a known plan crosses a goal, and so price it well."""

import numpy as np

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Product, Store
from domain.rules.schedule import Schedule
from optimizer.encoding.products import is_always_there
from optimizer.mip.portfolio.columns import CandidateColumn, ColumnFlow, Hours, flows_of
from optimizer.mip.portfolio.grids import busy_hours, grid_of, thinned
from optimizer.mip.portfolio.products import EpochStock, add_product
from optimizer.mip.program import Program, TermList

_MAX_CROSSINGS, _STORE_BATCH_POINTS = 48, 8


def _changes(known: Schedule, product: Product) -> tuple[Hours, Hours]:
    """The hours at which the known plan's stock changes, and by how much."""
    hours, levels = np.array(known.ledger(product.product).levels).reshape(-1, 2).T
    return hours, np.diff(levels, prepend=0.0)


def _crossings(changes: list[tuple[Hours, Hours]], goal: float) -> Hours:
    hours, amounts = (np.concatenate(part) for part in zip(*changes, strict=True))
    order = np.argsort(hours, kind="stable")
    is_above = np.cumsum(amounts[order]) > goal
    return hours[order][np.diff(is_above, prepend=False)]


def _product_cuts(known: Schedule, product: Product) -> Hours:
    network, name = known.network, product.product
    changes = _changes(known, product)
    goals = {product.safety_stock, *(goal for _, goal in network.targets[name])}
    crossings = [_crossings([changes], goal) for goal in goals if goal and product.deficit_cost]
    sent = (known.deliveries.get(demand.demand) for demand in network.demands_for[name])
    caught_up = [max(delivery.hour for delivery in deliveries) for deliveries in sent if deliveries]
    return np.concatenate([thinned(network, crossings, _MAX_CROSSINGS), caught_up])


def _store_cuts(known: Schedule, store: Store, flows: dict[str, list[ColumnFlow]]) -> Hours:
    network, products = known.network, known.network.stored_in[store.store]
    changes = [(hours, amounts * p.space) for p in products for hours, amounts in [_changes(known, p)]]
    crossings = thinned(network, [_crossings(changes, store.capacity)], _MAX_CROSSINGS)
    moved = [flow for product in products for flow in flows[product.product]]
    dated = [network.due(demand) for p in products for demand in network.demands_for[p.product]]
    dated += [hour for product in products for hour, _ in network.receipts[product.product]]
    busy = busy_hours(network, moved, _STORE_BATCH_POINTS)
    return np.concatenate([crossings, busy, thinned(network, dated, _MAX_CROSSINGS // 2)])


def _add_store(
    program: Program, known: Schedule, store: Store, cuts: Hours, stocks: dict[str, EpochStock]
) -> None:
    """Each of the store's epochs is made up of whole epochs of each of its products."""
    network, grid = known.network, grid_of(known.network, [cuts], [])
    is_charged = grid.weight > 0
    since, weights = grid.since[is_charged], grid.weight[is_charged]
    rows: list[TermList] = [[] for _ in since]
    room = np.full(len(since), store.capacity)
    for product in network.stored_in[store.store]:
        if stock := stocks.get(product.product):
            within = np.searchsorted(since, stock.grid.since + TIME_TOLERANCE) - 1
            for level, hours, epoch in zip(stock.levels, stock.grid.weight, within, strict=True):
                if hours:
                    rows[epoch].append((level, product.space * hours / weights[epoch]))
        else:
            room -= product.space * np.cumsum(grid.spread(*_changes(known, product)))[is_charged]
    for row, hours, most in zip(rows, weights, room, strict=True):
        overflow = program.variable(store.overflow_price * network.settings.weight_overflow * hours)
        program.require([*row, (overflow, -1.0)], at_most=most)


def _charged_stores(network: Network) -> list[Store]:
    stores = network.stores.values() if network.settings.weight_overflow else ()
    return [store for store in stores if store.overflow_price and network.stored_in[store.store]]


def add_stocks(program: Program, known: Schedule, columns: list[CandidateColumn]) -> None:
    network = known.network
    flows, stores = flows_of(network, columns), _charged_stores(network)
    store_cuts = {store.store: _store_cuts(known, store, flows) for store in stores}
    is_partial = any(column.is_forced and not column.is_fixed for column in columns)
    stocks: dict[str, EpochStock] = {}
    for name, product in network.products.items():
        if is_always_there(network, name):
            too_soon = (f for f in flows[name] if f.hours[0] < product.purchase_lead - TIME_TOLERANCE)
            program.equate((flow.column.picked, 1.0) for flow in too_soon)
        elif not (is_partial and all(flow.column.is_forced for flow in flows[name])):
            cuts = np.concatenate([_product_cuts(known, product), store_cuts.get(product.store, [])])
            stocks[name] = add_product(program, known, product, flows[name], cuts)
    for store in stores:
        _add_store(program, known, store, store_cuts[store.store], stocks)
