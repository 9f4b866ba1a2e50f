"""Rows that no whole solution needs. Without them, a sliver of a setup could make a full lot."""

import math
from collections import defaultdict
from itertools import pairwise

from optimizer.mip.blocks.lots import MARGIN, FixedLot
from optimizer.mip.blocks.stock import CheckpointStock
from optimizer.mip.expressions import ZERO, Expression, ModelBuilder, total

# Both kinds of row grow with the square of the checkpoints.
_MAX_ASSIGNED = 40
_LOOK_BACK = 12


def tighten_lots(rows: ModelBuilder, stock: CheckpointStock) -> None:
    planned = [use for use in stock.yields if not isinstance(use.lot, FixedLot) and use.quantity]
    if not planned or not stock.shipments:
        return
    hours = [checkpoint.hour for checkpoint in stock.checkpoints]
    lots = dict.fromkeys(use.lot for use in planned)
    # By checkpoint: how many lots yield since the one before.
    active = [
        ZERO,
        *(total(lot.released(b).begun - lot.released(a).over for lot in lots) for a, b in pairwise(hours)),
    ]
    may_be_late = any(len(shipments) > 1 for shipments in stock.shipments.values())
    if len(hours) <= _MAX_ASSIGNED and (may_be_late or stock.product.shelf_life):
        _assign_demands(rows, stock, hours, active)
    sizes = {use.quantity for use in planned}
    _cover_demands(rows, stock, hours, active, sizes.pop() if len(sizes) == 1 else 0.0)


def _assign_demands(
    rows: ModelBuilder, stock: CheckpointStock, hours: list[float], active: list[Expression]
) -> None:
    """A demand takes from a span's yield only as far as a lot is set up in that span."""
    supplies = [stock.released(hour) for hour in hours]
    arrivals = [later - earlier for earlier, later in pairwise([ZERO, *supplies])]
    life = stock.product.shelf_life or math.inf
    taken: defaultdict[int, list[Expression]] = defaultdict(list)
    for shipments in stock.shipments.values():
        first, last = shipments[0], shipments[-1]
        fresh = [at for at, hour in enumerate(hours) if first.hour - life - MARGIN <= hour <= last.hour]
        shares = {at: rows.number() for at in fresh if arrivals[at]}
        for at, share in shares.items():
            taken[at].append(share)
            rows.at_most(share, active[at] * first.demand.quantity + arrivals[at].constant)
        rows.at_most(first.quantity, total(share for at, share in shares.items() if hours[at] <= first.hour))
        if first is not last:
            rows.at_most(total(shipment.quantity for shipment in shipments), total(shares.values()))
    for at, parts in taken.items():
        rows.at_most(total(parts), arrivals[at])


def _cover_demands(
    rows: ModelBuilder, stock: CheckpointStock, hours: list[float], active: list[Expression], batch: float
) -> None:
    """What is due by a checkpoint was made before a span, unless a lot is set up in it or a demand waits."""
    due: defaultdict[float, list[Expression]] = defaultdict(list)
    for shipments in stock.shipments.values():
        due[shipments[0].hour].append(Expression(shipments[0].demand.quantity))
        for _, hour, quantity in shipments:
            due[hour].append(quantity * -1.0)
    made, needs, excuses = [], [], []
    wanted, backlog = 0.0, ZERO
    for last, hour in enumerate(hours):
        change, supply = total(due[hour]), stock.released(hour)
        wanted, backlog = wanted + change.constant, rows.named(backlog + change) if change else backlog
        need, slope = _rounded(wanted - supply.constant, batch)
        made.append(rows.named(supply - supply.constant))
        needs.append(need)
        excuses.append(backlog * slope)
        cover = ZERO
        for at in range(last, max(-1, last - _LOOK_BACK), -1) if change.constant and need else ():
            cover += excuses[at]
            rows.at_least(made[at] + cover, need)
            cover += active[at] * max(0.0, need - needs[at - 1]) if at else ZERO


def _rounded(need: float, batch: float) -> tuple[float, float]:
    """A need in whole batches, and by how much each unit that is not delivered can lower it."""
    if need <= 0:
        return 0.0, 0.0
    last_part = need % batch if batch else 0.0
    if last_part < batch / 1000 or not batch:
        return need - last_part, 1.0
    return need - last_part + batch, batch / last_part
