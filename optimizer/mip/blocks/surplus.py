"""Takes out the batches that a solution makes only because they cost nothing."""

from dataclasses import replace

import numpy as np

from optimizer.mip.blocks.linear import Values, total
from optimizer.mip.blocks.lots import Lot
from optimizer.mip.blocks.model import BlockModel
from optimizer.mip.blocks.watch import Watch
from optimizer.mip.program import Answer, Variable

_NUDGE = 1e-4  # the price of a batch or a lot


def without_surplus(model: BlockModel, answer: Answer, watch: Watch) -> Answer:
    assert answer.values is not None
    values, spare = answer.values, _spare_lots(model, answer.values)
    if not spare or watch.is_over():
        return answer
    sizes = {v: round(values[v]) for lot in model.planned_lots for v in _decisions(lot)}
    program = model.program.with_fixed(sizes)
    program.costs = list(program.costs)
    for variable in (variable for lot in spare for variable in _decisions(lot)):
        program.lower[variable] = 0.0
        program.costs[variable] += _NUDGE
    found = program.solve(
        watch.seconds_left / 2, start=dict(enumerate(values)), should_stop=watch.is_over, mip_max_nodes=20
    ).values
    if found is None or np.dot(model.program.costs, found - values) > 1e-9 * answer.cost + 1e-7:
        return answer
    return replace(answer, values=found)


def _decisions(lot: Lot) -> list[Variable]:
    return [lot.runs.variable, lot.batches.variable]


def _spare_lots(model: BlockModel, values: Values) -> set[Lot]:
    """Those that run, and whose every product has a batch more than is delivered."""
    spare = {lot for lot in model.planned_lots if lot.runs.value(values) > 0.5}
    for stock in model.stocks:
        sent = total(row.quantity for rows in stock.shipments.values() for row in rows)
        surplus = (stock.supply(model.network.horizon) - sent).value(values)
        spare -= {lot for lot, quantity, _ in stock.yields if quantity > surplus + 1e-6}
    return spare
