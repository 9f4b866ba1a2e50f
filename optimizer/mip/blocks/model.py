"""The whole integer program of block planning."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby

from domain.model.network import Network
from optimizer.mip.blocks.lines import BlockLine, period_ends
from optimizer.mip.blocks.lot_sizing import tighten_lots
from optimizer.mip.blocks.lots import BlockLot, FixedLot
from optimizer.mip.blocks.order import keep_order_across_openings, tighten_marks
from optimizer.mip.blocks.setups import add_setups
from optimizer.mip.blocks.steps import BlockStep, LineSteps
from optimizer.mip.blocks.stock import CheckpointStock, LotFlow, review_hours
from optimizer.mip.blocks.stock_costs import charge_stock, charge_store, charge_waiting, waiting_lots
from optimizer.mip.blocks.timeline import timeline
from optimizer.mip.blocks.timing import chain_steps, limit_by_makespan
from optimizer.mip.expressions import Expression, ModelBuilder
from optimizer.mip.program import Program
from optimizer.mip.promises import PromiseGoals

# With more lots than this, exact continuous holding slows the search more than it is worth.
_MAX_WAITING_LOTS = 40


class BlockModel:
    """Its cost is never above the checker's for a plan that follows the blocks."""

    def __init__(
        self, network: Network, lines: list[BlockLine], period: float, checkpoint: Callable[[Program], None]
    ) -> None:
        self.network, self._rows = network, ModelBuilder(checkpoint)
        self.program, self.period_ends = self._rows.program, period_ends(network, period)
        # By a period's start: for each line with several blocks, whether each is chosen.
        self.choices: defaultdict[float, list[list[Expression]]] = defaultdict(list)
        # Each block of each line and period, as its positions; of those, a lot for each opening.
        self.blocks: list[list[list[BlockLot]]] = []
        self.lines = [self._add_line(line) for line in lines]
        self.lots = [lot for steps in self.lines for step in steps for lot in step.lots]
        self.planned_lots = [lot for lot in self.lots if not isinstance(lot, FixedLot)]
        self.stocks = self._add_stocks()
        self._charge_stocks()
        self._charge_makespan()
        for stock in self.stocks:
            self._keep_mandates(stock)
            tighten_lots(self._rows, stock)
        for steps in self.lines:
            tighten_marks(self._rows, steps)
        offers = (
            (demand, [(o.hour, o.quantity.variable) for o in stock.shipments.get(demand.demand, ())])
            for stock in self.stocks
            for demand in network.demands_for[stock.product.product]
        )
        self.promises = PromiseGoals(self.program, network, offers)

    def _add_line(self, line: BlockLine) -> list[BlockStep]:
        network, rows = self.network, self._rows
        filled = LineSteps(network, rows, line, timeline(network, line.facilities, self.period_ends))
        steps = [step for step in filled.sequence if isinstance(step, BlockStep)]
        for start, chosen in filled.chosen.items() if len(line.blocks) > 1 else ():
            self.choices[start].append(chosen)
        for _, ranks in groupby(sorted(filled.lots), lambda rank: rank[:2]):
            self.blocks.append([filled.lots[rank] for rank in ranks])
        keep_order_across_openings(rows, list(filled.by_opening.values()))
        add_setups(network, rows, line.facilities, filled.sequence)
        chain_steps(network, rows, steps)
        return steps

    def _add_stocks(self) -> list[CheckpointStock]:
        network = self.network
        uses: defaultdict[tuple[str, str], list[LotFlow]] = defaultdict(list)
        for lot in self.lots:
            for (product, role), use in _uses_of(network, lot):
                uses[product, role].append(use)
        grid = review_hours(network) if network.settings.review_period else self.period_ends
        return [
            CheckpointStock(network, self._rows, name, uses[name, "output"], uses[name, "input"], grid)
            for name in network.products
        ]

    def _charge_stocks(self) -> None:
        network, rows = self.network, self._rows
        for stock in self.stocks:
            charge_stock(network, rows, stock)
        for store in network.stores:
            charge_store(network, rows, store, [s for s in self.stocks if s.product.store == store])
        if len(waiting := waiting_lots(network, self.stocks)) <= _MAX_WAITING_LOTS:
            for lot, yields in waiting.items():
                charge_waiting(network, rows, lot, yields)

    def _charge_makespan(self) -> None:
        if weight := self.network.settings.weight_makespan:
            makespan = self._rows.number()
            self._rows.charge(makespan, weight)
            for steps in self.lines:
                limit_by_makespan(self._rows, steps, makespan)

    def _keep_mandates(self, stock: CheckpointStock) -> None:
        for mandate in self.network.mandates[stock.product.product]:
            made = stock.made(self.network.clock.hour(mandate.by))
            self._rows.at_least(made, mandate.at_least)
            if mandate.at_most is not None:
                self._rows.at_most(made, mandate.at_most)


def _uses_of(network: Network, lot: BlockLot) -> list[tuple[tuple[str, str], LotFlow]]:
    process = lot.routing.process
    return [
        ((line.product, line.role), LotFlow(lot, lot.routing.batch_quantity(line), line.transfer_time))
        for line in network.inputs[process] + network.outputs[process]
    ]
