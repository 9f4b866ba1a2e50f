"""Holding, deficit and overflow: exact at reviews, and without reviews estimated from below."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.findings import discount, discounted_hours
from optimizer.mip.blocks.lots import BlockLot
from optimizer.mip.blocks.stock import CheckpointStock, review_hours
from optimizer.mip.expressions import Expression, ModelBuilder, total
from optimizer.mip.prices import holding_price
from optimizer.mip.stock import safety_stocks


def _judged(network: Network, changes: Iterable[float]) -> Iterator[tuple[float, float]]:
    """Each hour at which or from which a level is judged, and the discounted hours that it counts for."""
    if period := network.settings.review_period:
        yield from ((hour, period * discount(network, hour)) for hour in review_hours(network))
        return
    for start, end in pairwise(sorted({hour for hour in changes if 0 <= hour <= network.horizon})):
        yield start, discounted_hours(network, start, end)


def _limits(network: Network, stock: CheckpointStock, hour: float) -> tuple[Expression, Expression]:
    """The least and the most that the judged level can be."""
    following = bisect_right(stock.checkpoints, hour, key=lambda checkpoint: checkpoint.hour)
    if network.settings.review_period:
        return (stock.checkpoints[following - 1].level,) * 2
    return stock.checkpoints[following].least, stock.checkpoints[following].most


def charge_stock(network: Network, rows: ModelBuilder, stock: CheckpointStock) -> None:
    row, settings = stock.product, network.settings
    if not (row.holding_cost or row.deficit_cost):
        return
    targets = safety_stocks(network, row.product)
    for hour, span in _judged(network, [*(c.hour for c in stock.checkpoints), *(at for at, _ in targets)]):
        least, most = _limits(network, stock, hour)
        rows.charge_excess(least, holding_price(network, row) * span)
        target = [level for at, level in targets if at <= hour + TIME_TOLERANCE][-1]
        if target:
            rows.charge_excess(Expression(target) - most, row.deficit_cost * settings.weight_deficit * span)


def charge_store(network: Network, rows: ModelBuilder, name: str, stocks: list[CheckpointStock]) -> None:
    store = network.stores[name]
    for hour, span in _judged(network, (c.hour for stock in stocks for c in stock.checkpoints)):
        space = total(_limits(network, stock, hour)[0] * stock.product.space for stock in stocks)
        rows.charge_excess(
            space - store.capacity, store.overflow_price * network.settings.weight_overflow * span
        )


def waiting_lots(
    network: Network, stocks: Iterable[CheckpointStock]
) -> dict[BlockLot, list[tuple[CheckpointStock, float]]]:
    """The lots whose holding up to the next checkpoint `charge_waiting` can price, with their yields."""
    found: dict[BlockLot, list[tuple[CheckpointStock, float]]] = {}
    if not (network.settings.review_period or network.settings.discount):
        for stock in stocks:
            if stock.product.holding_cost and not stock.product.shelf_life:
                for lot, quantity, _ in stock.yields:
                    found.setdefault(lot, []).append((stock, quantity))
    return found


def charge_waiting(
    network: Network, rows: ModelBuilder, lot: BlockLot, yields: list[tuple[CheckpointStock, float]]
) -> None:
    """Makes continuous holding exact: each batch also waits from its yield to the next checkpoint."""
    summed = lot.summed_yield_hours(network.horizon)
    for stock, quantity in yields:
        hours = [checkpoint.hour for checkpoint in stock.checkpoints]
        counted = total((lot.at(b).yielded - lot.at(a).yielded) * b for a, b in pairwise(hours))
        price = holding_price(network, stock.product) * quantity
        rows.charge_excess(counted - summed, price)
