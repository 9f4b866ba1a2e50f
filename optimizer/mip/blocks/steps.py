"""Fills a line's timeline with the lots of its blocks, and chooses each period's block."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from domain.model.network import Network, Stop
from optimizer.mip.blocks.lines import BlockLine, Families, families_of, switch
from optimizer.mip.blocks.lots import BlockLot, FixedLot, most_batches
from optimizer.mip.blocks.timeline import FixedSlot, Item, Stretch, TimeWindow
from optimizer.mip.expressions import ONE, ZERO, Expression, ModelBuilder, total

# Period, block and position. A block's major setup comes before them all.
Rank = tuple[int, int, int]
_MAJOR_SETUP = (-1, -1)


class Branch(NamedTuple):
    """One of several blocks that compete for a stretch."""

    stretch: Stretch
    is_chosen: Expression


@dataclass
class BlockStep:
    """Neighbouring lots of one family, which share a changeover. Without lots, a block's major setup."""

    window: TimeWindow
    idle_window: TimeWindow
    used: Expression
    lots: tuple[BlockLot, ...] = ()
    families: Families = ()
    branch: Branch | None = None
    hours_before: Expression = ZERO
    hours_after: Expression = ZERO

    @property
    def most_hours_before(self) -> float:
        """At most one of its terms applies."""
        return self.hours_before.constant + max(self.hours_before.factors.values(), default=0.0)


class LineSteps:
    """`sequence` is in the order of time. A position has a lot in each opening that its block may use."""

    def __init__(self, network: Network, rows: ModelBuilder, line: BlockLine, items: list[Item]) -> None:
        self._network, self._rows, self._line = network, rows, line
        self.sequence: list[BlockStep | Stop] = []
        self.by_opening: defaultdict[int, list[tuple[Rank, Expression]]] = defaultdict(
            list
        )  # whether each runs
        # By a period's start: for each block, whether it runs.
        self.chosen: defaultdict[float, list[Expression]] = defaultdict(self._choices)
        self.lots: defaultdict[Rank, list[BlockLot]] = defaultdict(list)
        self._major_setups: defaultdict[int, list[Expression]] = defaultdict(list)
        for item in items:
            if isinstance(item, Stretch):
                self.sequence += self._fill(item)
            else:
                self.sequence.append(self._fixed_step(item) if isinstance(item, FixedSlot) else item)
        for period, start in {i.period: i.period_start for i in items if isinstance(i, Stretch)}.items():
            self._follow_choice(period, self.chosen[start])

    def _fixed_step(self, slot: FixedSlot) -> BlockStep:
        lot = FixedLot(self._rows, slot.campaign, slot.window)
        return BlockStep(lot.window, lot.window, ONE, (lot,), families_of(self._network, lot.routing))

    def _fill(self, stretch: Stretch) -> Iterator[BlockStep]:
        network, rows, windows = self._network, self._rows, (stretch.window, stretch.idle_window)
        if hours := network.settings.block_setup_time:
            done_here = rows.whole(1)
            self._major_setups[stretch.period].append(done_here)
            self.by_opening[stretch.opening].append(((stretch.period, *_MAJOR_SETUP), done_here))
            yield BlockStep(*windows, done_here, hours_before=done_here * hours)
        for number, is_chosen in enumerate(self.chosen[stretch.period_start]):
            branch = Branch(stretch, is_chosen) if len(self._line.blocks) > 1 else None
            lots = self._lots_in(stretch, number)
            for families, group in groupby(lots, lambda lot: families_of(network, lot.routing)):
                # Where even staying in a family is a changeover, each lot has its own.
                is_free = not any(switch(network, self._line.facilities, families, families))
                for sharing in [tuple(group)] if is_free else [(lot,) for lot in group]:
                    yield BlockStep(*windows, self._any_runs(sharing), sharing, families, branch)

    def _lots_in(self, stretch: Stretch, block: int) -> Iterator[BlockLot]:
        for index, (routing, required) in enumerate(self._line.blocks[block]):
            if most_batches(routing, stretch.window) >= routing.fewest_batches:
                lot = BlockLot(self._rows, routing, stretch.window, stretch.idle_window, stretch.period_start)
                lot.required = required
                self.lots[rank := (stretch.period, block, index)].append(lot)
                self.by_opening[stretch.opening].append((rank, lot.runs))
                yield lot

    def _any_runs(self, lots: tuple[BlockLot, ...]) -> Expression:
        if len(lots) == 1:
            return lots[0].runs
        used = self._rows.whole(1)
        self._rows.at_most(used, total(lot.runs for lot in lots))
        for lot in lots:
            self._rows.at_most(lot.runs, used)
        return used

    def _choices(self) -> list[Expression]:
        """A line may also stand idle. That needs no decision if a single block can be skipped whole."""
        blocks = self._line.blocks
        has_minimum = any(position.min_batches for block in blocks for position in block)
        if len(blocks) == 1 and not has_minimum and not self._network.settings.block_setup_time:
            return [ONE]
        return [self._rows.whole(1) for _ in blocks]

    def _follow_choice(self, period: int, chosen: list[Expression]) -> None:
        rows, blocks = self._rows, self._line.blocks
        rows.at_most(total(chosen), 1.0)
        if self._major_setups:
            rows.equal(total(self._major_setups[period]), total(chosen))
        for number, (block, is_chosen) in enumerate(zip(blocks, chosen, strict=True)):
            for index, position in enumerate(block):
                lots = self.lots[period, number, index]
                for lot in lots:
                    rows.at_most(lot.runs, is_chosen)
                if position.min_batches:
                    rows.at_least(total(lot.runs for lot in lots), is_chosen)
                    rows.at_least(total(lot.batches for lot in lots), is_chosen * position.min_batches)
