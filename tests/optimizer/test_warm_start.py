"""Starting from a plan: a valid one stays, and one with a fault changes little."""

import pytest

from domain.model.errors import InputError
from domain.model.tables import Downtime
from domain.rules import check
from gateway.synthetic import Size, generate
from optimizer.builder.schedule import ScheduleData, blank_tables
from optimizer.encoding import encode, to_plan
from optimizer.options import SearchOptions
from optimizer.scope import Scope
from optimizer.search.local.local_search import LocalSearch
from optimizer.search.warm_start import WarmStart, scope_of
from tests.optimizer.agreement import assert_agrees_with_checker
from tests.optimizer.solving import searched
from tests.random_networks import random_network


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
