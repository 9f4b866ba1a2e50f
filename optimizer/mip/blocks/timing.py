"""Continuous time on a line: each step follows the one before, within its window."""

import math
from itertools import pairwise

from domain.model.network import Network
from optimizer.mip.blocks.lots import BlockLot, FixedLot
from optimizer.mip.blocks.steps import BlockStep
from optimizer.mip.expressions import ONE, ZERO, Expression, ModelBuilder, total


def chain_steps(network: Network, rows: ModelBuilder, steps: list[BlockStep]) -> None:
    free = None
    for step in steps:
        window, idle = step.window, step.idle_window
        ready = step.lots[0].setup_start if step.lots else rows.number(-math.inf)
        rows.at_least(ready - step.hours_before, step.used * (window.opens - idle.opens) + idle.opens)
        if free is not None:
            rows.at_least(ready - step.hours_before, free)
        for lot, following in pairwise(step.lots):
            rows.at_least(following.setup_start, lot.setup_start + lot.work)
        free = (step.lots[-1].setup_start + step.lots[-1].work if step.lots else ready) + step.hours_after
        rows.at_most(free, step.used * (window.closes - idle.closes) + idle.closes)
        for lot in step.lots:
            if not isinstance(lot, FixedLot):
                _hold_back(network, rows, lot)


def _hold_back(network: Network, rows: ModelBuilder, lot: BlockLot) -> None:
    """Until the frozen zone ends, and until inputs drawn at hour 0 have arrived."""
    process, floor = lot.routing.process, lot.idle_window.opens
    transfer = max((line.transfer_time for line in network.inputs[process]), default=0.0)
    for moment, earliest in ((lot.setup_start, network.frozen_until(process)), (lot.start, transfer)):
        if earliest > lot.window.opens:
            rows.at_least(moment, lot.runs * (earliest - floor) + floor)


def limit_by_makespan(rows: ModelBuilder, steps: list[BlockStep], makespan: Expression) -> None:
    remaining = ZERO
    for step in reversed(steps):
        for lot in step.lots:
            rows.at_least(makespan, lot.setup_start + lot.work - (ONE - lot.runs) * step.idle_window.closes)
        # Implied, but it holds for fractions of lots too.
        remaining = rows.named(total([remaining, step.hours_before, *(lot.work for lot in step.lots)]))
        floor = min(0.0, step.idle_window.opens)
        rows.at_least(makespan, step.used * (step.window.opens - floor) + floor + remaining)
