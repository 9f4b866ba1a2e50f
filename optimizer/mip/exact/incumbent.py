"""The best plan so far, and the bound on those that could beat it."""

import math

from domain.model.network import Network
from domain.model.plan import Plan, fixed_plan
from domain.promising.breaches import Breaches
from optimizer.bound.faults import warn_of_bound
from optimizer.mip.promises import CheckedPlan
from optimizer.mip.time_limit import SolveMonitor
from optimizer.options import Proof, SearchResult, proves


class IncumbentPlan:
    """It begins as the fixed campaigns alone."""

    def __init__(self, network: Network, monitor: SolveMonitor) -> None:
        self._network, self._monitor = network, monitor
        self.best = CheckedPlan.of(network, fixed_plan(network))
        self.unavoidable = Breaches()  # of promises, by any plan of the model
        self._bound = -math.inf

    @property
    def keeps_rules(self) -> bool:
        return not (self.best.verdict.violations or self.best.verdict.warnings)

    @property
    def has_plan(self) -> bool:
        """Whether the best plan is one of those that the model compares by cost."""
        return self.keeps_rules and self.best.breaches <= self.unavoidable

    @property
    def is_proven(self) -> bool:
        return self.has_plan and proves(self._bound, self.best.cost)

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def offer(self, plan: Plan) -> CheckedPlan:
        checked = CheckedPlan.of(self._network, plan)
        if not self.best.beats(checked):
            self.best = checked
            self._monitor.note(checked.cost)
        return checked

    def result(self, covers: str) -> SearchResult:
        cost, monitor = self.best.cost, self._monitor
        end = monitor.report(cost)
        # With a price on the makespan, the model holds only the plans that could beat this one.
        is_in_model = self.has_plan and not (covers or self._network.settings.weight_makespan)
        if is_in_model and self._bound > cost * (1 + 1e-4) + 0.01:
            warn_of_bound(f"of the exact method, {self._bound:,.2f}, is above the cost of a valid plan")
            self._bound = -math.inf
        least = cost if self.is_proven else max(0.0, self._bound)
        proof = Proof(least, covers) if self.has_plan and self._bound > -math.inf else None
        history = (*(step for step in monitor.history if (step.best_cost or 0.0) >= cost), end)
        return SearchResult(
            self.best.plan, cost, end.evaluations, end.seconds, history, monitor.interrupted, proof=proof
        )
