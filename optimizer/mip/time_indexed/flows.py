"""The two building blocks of the model: a flow through time, and a running total."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from optimizer.mip.program import Program, Term, Variable
from optimizer.mip.stock import add_balance
from optimizer.mip.time_indexed.grid import FOREVER, Tick

Changes = defaultdict[Tick, list[Term]]
Place = tuple[str, ...]  # a routing that runs, a routing that waits for a link, or a facility's state


class FlowNode(NamedTuple):
    """A place at a tick. `detail` tells apart the nodes whose futures differ."""

    place: Place
    detail: Hashable
    tick: Tick


class Arc(NamedTuple):
    """It has several tails or heads where a routing takes or frees several facilities, all at one tick."""

    variable: Variable
    tails: Sequence[FlowNode]
    heads: Sequence[FlowNode]


class FlowNetwork:
    """One unit for each facility, which passes through all that the facility does."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.arcs: list[Arc] = []
        self._waits: defaultdict[tuple[Place, Hashable], set[Tick]] = defaultdict(set)

    def waiting(self, place: Place, detail: Hashable, tick: Tick) -> FlowNode:
        """A node from which the flow may pass for free to the later ones of its place and detail."""
        self._waits[place, detail].add(tick)
        return FlowNode(place, detail, tick)

    def arc(
        self,
        tails: Sequence[FlowNode],
        heads: Sequence[FlowNode],
        cost: float = 0.0,
        *,
        is_forced: bool = False,
    ) -> Arc:
        self.arcs.append(Arc(self.program.variable(cost, float(is_forced), 1.0, integer=True), tails, heads))
        return self.arcs[-1]

    def conserve(self) -> None:
        """Call it once all arcs are there."""
        for (place, detail), moments in self._waits.items():
            for tail, head in pairwise(FlowNode(place, detail, tick) for tick in sorted(moments)):
                self.arcs.append(Arc(self.program.variable(upper=1.0), [tail], [head]))
        balances: defaultdict[FlowNode, list[Term]] = defaultdict(list)
        for variable, tails, heads in self.arcs:
            for node in tails:
                balances[node].append((variable, -1.0))
            for node in heads:
                balances[node].append((variable, 1.0))
        for terms in balances.values():
            self.program.equate(terms)


class RunningTotal:
    """A variable for the level after each tick that changes it. No level is negative."""

    def __init__(
        self,
        program: Program,
        changes: Mapping[Tick, list[Term]],
        given: Mapping[Tick, float] | None = None,
        *,
        is_count: bool = False,
    ) -> None:
        given = given or {}
        self.ticks = [-FOREVER, *sorted({*changes, *given})]
        levels = [program.variable(upper=0.0), *(program.variable(integer=is_count) for _ in self.ticks[1:])]
        self.levels = dict(zip(self.ticks, levels, strict=True))
        later = self.ticks[1:]
        add_balance(
            program, levels[1:], (changes.get(t, ()) for t in later), (given.get(t, 0.0) for t in later)
        )

    def at(self, tick: Tick) -> Variable:
        return self.levels[self.ticks[bisect_right(self.ticks, tick) - 1]]


def hold(changes: Changes, first: Tick, until: Tick, term: Term) -> None:
    """Let a term count in a total from one tick until another."""
    changes[first].append(term)
    changes[until].append((term[0], -term[1]))
