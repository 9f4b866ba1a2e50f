"""Starting a search from an existing plan."""

import math

from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.network import Network
from domain.model.plan import Campaign, Plan
from domain.rules import Verdict, check
from optimizer.builder.problem import Lot
from optimizer.encoding import Encoded
from optimizer.jit import column, rows_from
from optimizer.options import SearchOptions
from optimizer.scope import Scope

# These a search sets right by itself, whatever part of the plan it may change.
_DERIVED_RULES = ("delivery", "mandate")


def _can_run(network: Network, campaign: Campaign) -> bool:
    routing = network.routings.get(campaign.routing)
    return routing is not None and routing.fewest_batches <= campaign.batches <= (
        routing.max_batches or math.inf
    )


def _faults_of_campaigns(network: Network, plan: Plan) -> list[str]:
    verdict = check(network, Plan(campaigns=plan.campaigns))
    return [violation.message for violation in verdict.violations if violation.rule not in _DERIVED_RULES]


def scope_of(network: Network, options: SearchOptions) -> Scope:
    """Refuses options that cannot apply to this network and plan."""
    plan, is_partial = options.start_from, bool(options.plants or options.window)
    causes = [
        f"there is no plant '{p}'{did_you_mean(p, network.plants)}"
        for p in options.plants
        if p not in network.plants
    ]
    if plan is None and (is_partial or options.change_price):
        causes.append("chosen plants, a time window and a price for changes need a plan to start from")
    if options.window and not options.window[0] < options.window[1]:
        causes.append("the time window must end after it starts")
    if plan is not None and is_partial and (faults := _faults_of_campaigns(network, plan)):
        causes.append(f"only a valid plan can be optimized in part, and this one is not. {faults[0]}")
    if causes:
        raise InputError(Problem(cause=cause) for cause in causes)
    if plan is None:
        return Scope()
    usable = {c.campaign: c for c in plan.campaigns if _can_run(network, c)} | network.fixed
    start_from = Plan(campaigns=tuple(usable.values()), deliveries=plan.deliveries)
    return Scope(
        start_from, options.change_price, tuple(options.plants), options.window or (-math.inf, math.inf)
    )


def _rank(verdict: Verdict, extra_cost: float = 0.0) -> tuple[int, float]:
    return len(verdict.violations), verdict.cost + extra_cost


class WarmStart:
    def __init__(self, encoded: Encoded) -> None:
        self._network, self._scope = encoded.network, encoded.scope
        self.is_valid = not _faults_of_campaigns(self._network, self._scope.start_from)
        routings, lines = column(encoded.problem.routings), column(encoded.problem.lines)
        lots = [
            {"start": c.start_hour, "routing": encoded.routings[c.routing], "batches": c.batches}
            for c in self._scope.movable(self._network)
        ]

        def depth(lot: dict[str, float]) -> int:
            routing = routings[int(lot["routing"])]
            own = lines[routing["lines_from"] : routing["lines_to"]]
            return int(own["product"][own["amount"] > 0].max(initial=-1))

        # Upstream first, as salvaging needs them.
        self.lots = column(rows_from(Lot, sorted(lots, key=lambda lot: (-depth(lot), lot["start"]))))

    def better_of(self, found: Plan, cost_with_changes: float) -> tuple[Plan, float]:
        """The plan found and its cost, unless the starting plan with its own deliveries is as good."""
        given, verdict = check(self._network, self._scope.start_from), check(self._network, found)
        is_usable = all(violation.rule == "mandate" for violation in given.violations)
        if is_usable and _rank(given) <= _rank(verdict, max(0.0, cost_with_changes - verdict.cost)):
            return self._scope.start_from, given.cost
        return found, verdict.cost
