"""Rounding by diving: one linear program, which HiGHS solves again from its last basis as bounds close in."""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from optimizer.mip.program import Program, Variable
from optimizer.search.lot_sizing.allowance import Allowance

Values = NDArray[np.float64]
Variables = NDArray[np.int64]
_WHOLE = 1e-6
_ROUNDED_SHARE = 0.15
_RISE, _HASTY_RISE = 0.8, 3.0  # mean costs of a setup, that each one rounded up may add
_MANY_SETUPS, _MANY_FRACTIONS = 1000, 100  # beyond both, speed counts for more than quality
_RETRIES, _UNDONE = 2, 12


@dataclass(frozen=True)
class DiveNode:
    """Bounds on the variables, and the relaxation's answer within them: None if it is of no use."""

    lower: Values
    upper: Values
    cost: float = math.inf
    values: Values | None = None


class Diver:
    """Every step gives up once the allowance is spent, or the cost reaches `cutoff`."""

    def __init__(self, program: Program, allowance: Allowance, negligible: float) -> None:
        self._solver = program.load(relaxed=True, presolve="off", simplex_dual_edge_weight_strategy=1)
        self.root, self._loaded = (
            DiveNode(np.array(program.lower), np.array(program.upper)) for _ in range(2)
        )
        self._allowance, self._size = allowance, program.entries
        self._costs, self._negligible = np.array(program.costs), negligible
        self.cutoff = math.inf
        self._patience = 10 * len(program.costs)  # iterations; the simplex method now and then stalls

    def restricted(
        self, node: DiveNode, variables: Variables, lower: Values, upper: Values, cutoff: float = math.inf
    ) -> DiveNode:
        """The node with new bounds on these variables, solved."""
        child, solver = DiveNode(node.lower.copy(), node.upper.copy()), self._solver
        child.lower[variables], child.upper[variables] = lower, upper
        # A dive that is nearly done is worth a little more than was allowed.
        left, step = self._allowance.left + 2000, 0.25 + self._size / 25_000
        if left <= 0:
            return child
        changed = np.flatnonzero((child.lower != self._loaded.lower) | (child.upper != self._loaded.upper))
        solver.changeColsBounds(
            len(changed), changed.astype(np.int32), child.lower[changed], child.upper[changed]
        )
        self._loaded, cutoff = child, min(cutoff, self.cutoff)
        solver.setOptionValue("objective_bound", cutoff)
        solver.setOptionValue("simplex_iteration_limit", min(int(left / step) + 1, self._patience))
        solver.setOptionValue("time_limit", solver.getRunTime() + self._allowance.seconds_left + 0.1)
        solver.run()
        self._allowance.spent += (
            4 + self._size / 700 + step * max(0, solver.getInfoValue("simplex_iteration_count")[1])
        )
        cost = solver.getObjectiveValue()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal or cost >= cutoff:
            return child
        return DiveNode(
            child.lower,
            child.upper,
            cost,
            np.array(solver.getSolution().col_value).clip(child.lower, child.upper),
        )

    def relaxation(self) -> DiveNode:
        none = np.zeros(0, np.int64)
        root = self.restricted(self.root, none, np.zeros(0), np.zeros(0))
        self._patience = 200 + self._patience // 30
        return root

    def _branch(self, node: DiveNode, variable: Variable, value: float, *, fix: bool) -> DiveNode:
        """The cheaper of rounding down and up. The nearer side is taken at once if it costs little."""
        one, low = np.array([variable]), np.floor([value])
        sides = [(low if fix else node.lower[one], low), (low + 1, low + 1 if fix else node.upper[one])]
        nearer, other = sides[::-1] if value % 1 > 0.5 else sides
        first = self.restricted(node, one, *nearer)
        if first.cost <= node.cost + self._negligible:
            return first
        second = self.restricted(node, one, *other, first.cost)
        return first if second.values is None else second

    def _without_slivers(self, node: DiveNode, setups: Variables) -> DiveNode | None:
        """Slivers of carry-over let many products run without a setup, and clash when rounded up."""
        assert node.values is not None
        slivers = setups[(self._costs[setups] <= 0) & (node.values[setups] < 0.5)]
        if node.values[slivers].sum() <= _WHOLE:
            return None
        child = self.restricted(node, slivers, node.lower[slivers], node.lower[slivers])
        return None if child.values is None else child

    def round_setups(self, node: DiveNode, setups: Variables) -> DiveNode:
        """Rounds up a share of the fractions at a time, largest first; fewer if that costs too much."""
        is_hasty = len(setups) > _MANY_SETUPS
        allowed_rise = (_HASTY_RISE if is_hasty else _RISE) * np.abs(self._costs[setups]).mean()
        while (values := node.values) is not None:
            parts = values[setups] - np.floor(values[setups] + _WHOLE)
            order = setups[np.argsort(-parts, kind="stable")[: (parts > _WHOLE).sum()]]
            if not len(order):
                break
            count = math.ceil(len(order) * _ROUNDED_SHARE)
            if is_hasty and len(order) > _MANY_FRACTIONS:
                if tidied := self._without_slivers(node, setups):
                    node = tidied
                    continue
                order, count = order[np.argsort(self._costs[order] <= 0, kind="stable")], 2 * count
            while count > 1:
                chosen, cutoff = order[:count], node.cost + count * allowed_rise
                child = self.restricted(node, chosen, np.ceil(values[chosen]), node.upper[chosen], cutoff)
                if child.values is not None:
                    break
                count //= 3
            node = child if count > 1 else self._branch(node, order[0], values[order[0]], fix=False)
        return node

    def round_sizes(self, node: DiveNode, sizes: Variables) -> DiveNode:
        """In the order given. One that turns fractional a second time is fixed, so that the dive ends.

        At a dead end the latest roundings are taken back, and the size that did not fit is rounded first.
        """
        rounded: list[Variable] = []
        retries = _RETRIES + len(sizes) // 100
        while node.values is not None:
            fractional = sizes[np.abs(node.values[sizes] - np.rint(node.values[sizes])) > _WHOLE]
            if not len(fractional):
                break
            size, value = fractional[0], node.values[fractional[0]]
            child = self._branch(node, size, value, fix=size in rounded)
            if child.values is None and retries:
                undone, rounded, retries = rounded[-_UNDONE:], rounded[:-_UNDONE], retries - 1
                earlier = DiveNode(node.lower.copy(), node.upper.copy(), -math.inf)
                earlier.lower[undone], earlier.upper[undone] = (
                    self.root.lower[undone],
                    self.root.upper[undone],
                )
                child = self._branch(earlier, size, value, fix=False)
            node = child
            rounded.append(size)
        return node

    def with_setups(self, node: DiveNode, setups: Variables, values: Values | None) -> DiveNode:
        """The node with its setups held at these values."""
        if values is None:
            return DiveNode(node.lower, node.upper)
        return self.restricted(node, setups, np.rint(values[setups]), np.rint(values[setups]))
