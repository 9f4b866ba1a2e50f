"""Starting from a plan: a valid one stays, and one with a fault changes little."""

from dataclasses import replace
from random import Random

import pytest

from domain.live.repairs import fitted_plan
from domain.model.errors import InputError
from domain.model.plan import Campaign
from domain.model.tables import Downtime
from domain.rules import check, may_be_inevitable
from gateway.synthetic import Size, generate
from optimizer.builder.schedule import ScheduleData, blank_tables
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, to_plan
from optimizer.options import SearchOptions
from optimizer.scope import Scope, name_of
from optimizer.search.genetic.worker import SearchWorker, adopt_plan
from optimizer.search.local.local_search import LocalSearch
from optimizer.search.warm_start import WarmStart, scope_of
from tests.optimizer.agreement import assert_agrees_with_checker
from tests.optimizer.solving import searched, walk
from tests.random_networks import NEW_RULES, mixed_network, random_network


@pytest.fixture(scope="module")
def made():
    return generate(Size.scaled(0.04, plants=3))


def salvaged(network, scope):
    encoded = encode(network, scope)
    solution = LocalSearch(ScheduleData(blank_tables(encoded.problem, ScheduleData))).salvage(
        WarmStart(encoded).lots
    )
    return to_plan(encoded, solution), assert_agrees_with_checker(encoded, solution)


def broken_down(network, campaign, hours):
    facility = network.routings[campaign.routing].facilities[0]
    stop = Downtime(facility=facility, start=campaign.start_hour, end=campaign.start_hour + hours)
    return network.replace(downtimes=(*network.tables.downtimes, stop))


def planned(network, plan):
    return [campaign for campaign in plan.campaigns if campaign.campaign not in network.fixed]


@pytest.mark.parametrize("seed", range(30))
def test_salvaging_leaves_a_valid_plan_as_it_is_and_makes_a_spoiled_one_valid(seed):
    network = random_network(seed)
    plan, verdict = searched(network)
    kept, same = salvaged(network, Scope(plan))
    assert set(kept.campaigns) == set(plan.campaigns)
    assert same.cost == pytest.approx(verdict.cost)
    for hit in planned(network, plan)[:2]:
        assert hit not in salvaged(broken_down(network, hit, 10), Scope(plan))[0].campaigns


@pytest.mark.parametrize("part", [None, "plants", "window"])
def test_one_breakdown_changes_few_campaigns_and_little_cost(made, part):
    hit = planned(made.network, made.witness)[-10]
    network = broken_down(made.network, hit, 8)
    parts = {"plants": (network.plant_of(hit.routing),), "window": (hit.start_hour / 2, network.horizon)}
    options = SearchOptions(start_from=made.witness, **({part: parts[part]} if part else {}))
    plan, verdict = salvaged(network, scope_of(network, options))
    assert 1 <= len(set(made.witness.campaigns) - set(plan.campaigns)) <= 3
    assert verdict.cost <= 1.02 * check(made.network, made.witness).cost


def test_a_fault_outside_the_chosen_part_is_refused(made):
    hit = planned(made.network, made.witness)[-10]
    options = SearchOptions(start_from=made.witness, window=(0, hit.start_hour / 2))
    with pytest.raises(InputError, match=f"no repair within that part.*{hit.campaign}"):
        scope_of(broken_down(made.network, hit, 8), options)


def decisions(plan):
    return {*plan.campaigns, *plan.shipments, *plan.purchase_orders}


def resumed(network, scope, evaluations=0):
    """The plan that a search adopts, or reaches from there."""
    encoded = encode(network, scope)
    worker, start = SearchWorker(encoded.problem, aggregate_orders(encoded)), WarmStart(encoded)
    solution = adopt_plan(worker, (start.lots, start.is_valid))
    if evaluations:
        solution = worker.local_search.price(walk(worker, solution.lots, 1, evaluations, 100).lots)
    plan = to_plan(encoded, solution)
    verdict = check(network, plan)
    assert [v for v in verdict.violations if not may_be_inevitable(network, v)] == []
    return plan, solution.cost - verdict.cost


def spoiled(network, plan, rng):
    """With some decisions at other times, of other sizes, held otherwise, or gone."""

    def changed(row):
        hour, size = ("start_hour", "batch_size") if hasattr(row, "hold") else ("hour", "quantity")
        changes = [
            {hour: getattr(row, hour) + rng.uniform(-30, 30)},
            {size: (getattr(row, size) or 10) * rng.uniform(0, 3)},
            {"hold": rng.uniform(-5, 40)} if hasattr(row, "hold") else {hour: network.horizon},
        ]
        update = changes[2] if network.is_fixed(name_of(row)) else rng.choice(changes)
        return row.model_copy(update=update) if rng.random() < 0.25 else row

    tables = ("campaigns", "shipments", "purchase_orders")
    rows = {
        table: tuple(changed(row) for row in getattr(plan, table) if rng.random() < 0.9) for table in tables
    }
    return plan.model_copy(update=rows)


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_under_every_rule_is_resumed_whole_and_changed_only_within_the_scope(seed):
    network = mixed_network(seed, rules=NEW_RULES)
    plan, _ = searched(network)
    kept, surcharge = resumed(network, scope_of(network, SearchOptions(start_from=plan, change_price=100)))
    assert decisions(kept) == decisions(plan)
    assert surcharge == pytest.approx(0, abs=1e-2)
    assert decisions(salvaged(network, Scope(plan))[0]) == decisions(plan)
    for part in ({"plants": network.plants[:1]}, {"window": (60, 200)}):
        scope = scope_of(network, SearchOptions(start_from=plan, **part))
        after = replace(scope, start_from=resumed(network, scope, 300)[0])
        assert set(after.untouchable(network)) == set(scope.untouchable(network))
        assert set(after.untouchable_supplies(network)) == set(scope.untouchable_supplies(network))


@pytest.mark.parametrize(
    ("hour", "is_inside"), [(60 - 1e-12, True), (200 + 1e-12, True), (59.999, False), (200.001, False)]
)
def test_a_start_rounded_past_the_edge_of_the_window_is_inside_it(hour, is_inside):
    network = mixed_network(1, rules=NEW_RULES)
    campaign = Campaign(campaign="new", routing=next(iter(network.routings)), start_hour=hour, batches=1)
    assert Scope(window=(60, 200)).may_move(network, campaign) is is_inside


@pytest.mark.parametrize("seed", range(25))
def test_a_spoiled_plan_under_every_rule_is_made_valid(seed):
    network, rng = mixed_network(seed, rules=NEW_RULES), Random(seed)
    plan, _ = searched(network)
    for _ in range(3):
        salvaged(network, Scope(fitted_plan(network, spoiled(network, plan, rng))))
    resumed(network, scope_of(network, SearchOptions(start_from=spoiled(network, plan, rng))), 100)
