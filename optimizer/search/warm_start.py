"""Starting a search from an existing plan."""

import math
from collections import defaultdict
from dataclasses import replace

from domain.live import LiveModel, repair
from domain.live.repairs import fitted_plan
from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.network import Network
from domain.model.plan import Campaign, Plan
from domain.promising.breaches import broken_promises
from domain.rules import Verdict, check, may_be_inevitable
from domain.rules.findings import quantity_tolerance
from optimizer.builder.problem import EPS, PlannedLot
from optimizer.encoding import Encoded, rank_of
from optimizer.encoding.products import keep_by
from optimizer.jit import column, rows_from
from optimizer.options import SearchOptions
from optimizer.scope import Scope, Supply

# These a search sets right by itself, whatever part of the plan it may change.
_DERIVED_RULES = ("delivery", "complete", "mandate", "storage")
# Beyond this, the live repair takes longer than a search needs to make up for the compiled salvaging.
_MAX_REPAIRED_CONFLICTS = 100


def _can_run(network: Network, campaign: Campaign) -> bool:
    routing = network.routings[campaign.routing]
    has_size = routing.fewest_batches <= campaign.batches <= (routing.max_batches or math.inf)
    is_filled = campaign.batch_size is None or campaign.batch_size > 0
    return (has_size and is_filled) or campaign.campaign in network.fixed


def _usable(network: Network, plan: Plan) -> Plan:
    return Plan(
        campaigns=tuple(campaign for campaign in plan.campaigns if _can_run(network, campaign)),
        shipments=tuple(row for row in plan.shipments if row.quantity > 0),
        purchase_orders=tuple(row for row in plan.purchase_orders if row.quantity > 0),
        deliveries=plan.deliveries,
    )


def _faults(network: Network, plan: Plan) -> list[str]:
    """Of its decisions. They overfill a store only if the plan's deliveries do not relieve it."""
    found = check(network, plan.model_copy(update={"deliveries": ()})).violations
    faults = [violation for violation in found if violation.rule not in _DERIVED_RULES]
    if any(violation.rule == "storage" for violation in found) and (plan.deliveries or not network.demands):
        overfull = (violation for violation in check(network, plan).violations if violation.rule == "storage")
        faults += [v for v in overfull if not may_be_inevitable(network, v)]
    return [violation.message for violation in faults]


def _outside(network: Network, scope: Scope) -> set[Campaign | Supply]:
    return {*scope.untouchable(network), *scope.untouchable_supplies(network)}


def _repaired(network: Network, scope: Scope) -> Plan:
    """The starting plan after the live repair, unless that would change what lies outside the scope."""
    model = LiveModel(network, scope.start_from, keeps_fixed=True)
    if len(model.conflicts) > _MAX_REPAIRED_CONFLICTS:
        return scope.start_from
    model.apply(repair(model, scope.plants or None, scope.change_price or None).edit)
    plan = model.plan
    is_within = _outside(network, replace(scope, start_from=plan)) == _outside(network, scope)
    return plan if is_within else scope.start_from


def scope_of(network: Network, options: SearchOptions) -> Scope:
    """With the starting plan repaired. Refuses options that cannot apply to this network and plan."""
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
    if causes:
        raise InputError(Problem(cause=cause) for cause in causes)
    if plan is None:
        return Scope()
    window = options.window or (-math.inf, math.inf)
    scope = Scope(fitted_plan(network, plan), options.change_price, tuple(options.plants), window)
    if faults := _faults(network, scope.start_from):
        scope = replace(scope, start_from=_repaired(network, scope))
        if is_partial and _faults(network, scope.start_from):
            cause = "only a valid plan can be optimized in part, and no repair within that part was found"
            raise InputError([Problem(cause=f"{cause}. {faults[0]}")])
    return replace(scope, start_from=_usable(network, scope.start_from))


def _rank(network: Network, plan: Plan, verdict: Verdict, extra_cost: float = 0.0) -> tuple[float, ...]:
    """As the search ranks plans: rules, promises, service, cost, and then what is made."""
    limits = {name: keep_by(network, demand) + EPS for name, demand in network.demands.items()}
    in_time: dict[str, float] = defaultdict(float)
    for delivery in plan.deliveries:
        in_time[delivery.demand] += delivery.quantity * (delivery.hour <= limits[delivery.demand])
    missed = sum(
        limits[name] < math.inf and demand.quantity - in_time[name] > quantity_tolerance(demand.quantity)
        for name, demand in network.demands.items()
    )
    made = sum(campaign.volume for campaign in verdict.schedule.campaigns.values())
    made += sum(row.quantity for row in plan.shipments) + sum(row.quantity for row in plan.purchase_orders)
    breaches = broken_promises(verdict.schedule)
    return len(verdict.violations), *breaches, *rank_of(missed, verdict.cost + extra_cost, made)


class WarmStart:
    """The plan that a search starts from, as lots for the builder."""

    def __init__(self, encoded: Encoded) -> None:
        self._network, self._scope = encoded.network, encoded.scope
        self.is_valid = not _faults(self._network, self._scope.start_from)
        routings, lines = column(encoded.problem.routings), column(encoded.problem.lines)
        lots = encoded.changeable_lots(self._scope)

        def depth(lot: dict[str, float]) -> int:
            routing = routings[int(lot["routing"])]
            own = lines[routing["lines_from"] : routing["lines_to"]]
            return int(
                own["product"][(own["amount"] > 0) & ~own["is_recycle"]].max(
                    initial=-1 if len(own) else 1 << 30
                )
            )

        # Holds first and then upstream first, as salvaging needs them.
        self.lots = column(rows_from(PlannedLot, sorted(lots, key=lambda lot: (-depth(lot), lot["start"]))))

    def better_of(self, found: Plan, cost_with_changes: float) -> tuple[Plan, float]:
        """The plan found and its cost, unless the starting plan with its own deliveries is as good."""
        given, verdict = check(self._network, self._scope.start_from), check(self._network, found)
        is_usable = all(may_be_inevitable(self._network, violation) for violation in given.violations)
        found_rank = _rank(self._network, found, verdict, max(0.0, cost_with_changes - verdict.cost))
        if is_usable and _rank(self._network, self._scope.start_from, given) <= found_rank:
            return self._scope.start_from, given.cost
        return found, verdict.cost
