"""Promises rank before all cost, so a program is solved for them first: lexicographic optimization."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Demand
from domain.promising.breaches import Breaches, broken_promises
from domain.rules import Verdict, check
from optimizer.mip.program import Answer, Program, TermList, Variable


class CheckedPlan(NamedTuple):
    """A plan with the checker's verdict, and how far it falls short of its promises."""

    plan: Plan
    verdict: Verdict
    breaches: Breaches

    @classmethod
    def of(cls, network: Network, plan: Plan) -> "CheckedPlan":
        verdict = check(network, plan)
        return cls(plan, verdict, broken_promises(verdict.schedule))

    @property
    def cost(self) -> float:
        return self.verdict.cost

    def beats(self, other: "CheckedPlan", by: float = 0.0) -> bool:
        """By the rules, then the promises, then the cost, which must be lower `by` this share."""
        return self._rank(1 + by) < other._rank(1.0)

    def _rank(self, factor: float) -> tuple[int, bool, Breaches, float]:
        return len(self.verdict.violations), bool(self.verdict.warnings), self.breaches, self.cost * factor


def promised_hour(network: Network, demand: Demand) -> float | None:
    """None unless the demand is promised for a time within the horizon."""
    hour = network.promised_by(demand)
    return hour if hour is not None and hour <= network.horizon + TIME_TOLERANCE else None


def promise_limit(network: Network, breaches: Breaches) -> list[str]:
    """The words, if any, that confine a proof to the plans that keep the promises as well as this."""
    if all(promised_hour(network, demand) is None for demand in network.tables.demands):
        return []
    return ["no more promises broken" if breaches.promises else "every promise kept"]


class PromiseGoals:
    """The measures of `Breaches` as a program's terms. Each demand comes with its (hour, delivery)."""

    def __init__(
        self,
        program: Program,
        network: Network,
        demands: Iterable[tuple[Demand, list[tuple[float, Variable]]]],
    ) -> None:
        self._program = program
        self._goals: list[TermList] = [[], [], []]
        broken, unmet, late = self._goals
        for demand, deliveries in demands:
            if (promised := promised_hour(network, demand)) is not None and demand.quantity:
                broken.append((is_broken := program.binary(), 1.0))
                unmet.append((program.variable(), 1.0))
                late += [(sent, hour - promised) for hour, sent in deliveries if hour > promised]
                in_time = [(sent, 1.0) for hour, sent in deliveries if hour <= promised + TIME_TOLERANCE]
                program.require([*in_time, (is_broken, demand.quantity)], at_least=demand.quantity)
                program.equate([*((sent, 1.0) for _, sent in deliveries), unmet[-1]], demand.quantity)

    def keep_all(self) -> None:
        for is_broken, _ in self._goals[0]:
            self._program.upper[is_broken] = 0.0

    def keep_most(self, solve: Callable[[Program], Answer]) -> Answer | None:
        """Minimizes each measure in turn, and holds the program to it. None if nothing is promised.

        The answer is a solution of the program if there is one, and optimal if every step was.
        """
        found, is_optimal = None, True
        for goal in filter(None, self._goals):
            program = self._program.with_costs(goal)
            if (answer := solve(program)).values is None:
                return answer if found is None else Answer("stopped", found, 0.0, 0.0)
            found, is_optimal = program.polished(answer.values), is_optimal and answer.status == "optimal"
            if not any(found[is_broken] > 0.5 for is_broken, _ in self._goals[0]):
                self.keep_all()
                return Answer("optimal", found, 0.0, 0.0)
            self._program.require(goal, at_most=sum(found[variable] * factor for variable, factor in goal))
        return None if found is None else Answer("optimal" if is_optimal else "stopped", found, 0.0, 0.0)
