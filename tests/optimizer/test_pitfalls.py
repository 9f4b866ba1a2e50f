"""Inputs on which planners have been known to fail, for both the decoder and the local search."""

from datetime import datetime

import pytest

from domain.explain.lateness import explain_demands
from tests.domain.small import fixed, line, network, route, two_products
from tests.optimizer.solving import campaigns_of, decoded, searched

HELD = {"holding_cost": 0.1}


@pytest.fixture(params=[decoded, searched])
def solve(request):
    def solve_validly(net):
        plan, verdict = request.param(net)
        assert verdict.violations == ()
        return plan, verdict

    return solve_validly


def test_an_exact_multiple_of_the_batch_size_needs_no_extra_batch(solve):
    net = network(routing={"batch_size": 1.27, "batch_cost": 1}, demand={"quantity": 62.23, "due": 150})
    plan, verdict = solve(net)
    assert sum(campaign.batches for campaign in plan.campaigns) == 49
    assert verdict.cost == 49


def test_the_same_input_twice_adds_up(solve):
    net = network(
        demand={},
        products=[{"product": "base"}],
        facilities=[{"facility": "kettle", "plant": "south"}],
        bom=[line("mix", "base", "input"), line("mix", "base", "input"), line("boil", "base", "output")],
        routings=[route("boil", "kettle", batch_cost=1)],
    )
    plan, verdict = solve(net)
    assert sum(campaign.batches for campaign in plan.campaigns if campaign.routing == "boil") == 2
    assert verdict.cost == 2


@pytest.mark.parametrize("demand", [None, {"quantity": 0}])
def test_nothing_wanted_is_an_empty_plan(solve, demand):
    plan, verdict = solve(network(demand=demand))
    assert (plan.campaigns, plan.deliveries, verdict.cost) == ((), (), 0)


def test_a_demand_due_before_the_start_is_made_at_once(solve):
    plan, _ = solve(network(demand={"due": -30}, routing={"setup_time": 3}))
    assert campaigns_of(plan) == [("mix", 3, 1)]
    assert [(delivery.hour, delivery.quantity) for delivery in plan.deliveries] == [(5, 10)]


def test_a_demanded_product_that_nothing_makes_is_bought(solve):
    wanted = {"demand": "E", "product": "lids", "quantity": 7, "due": 20}
    _, verdict = solve(network(products=[{"product": "lids", "purchase_lead": 30}], demands=[wanted]))
    assert verdict.purchases == (("lids", 30, 7),)


@pytest.mark.parametrize(
    "obstacle",
    [
        {"downtimes": [{"facility": "mixer", "start": 0, "end": 120}]},
        {
            "downtimes": [{"facility": "mixer", "start": 0, "end": 12, "repeat": "daily"}],
            "resources": [{"resource": "crew", "capacity": 1}],
            "resource_limits": [
                {"resource": "crew", "start": 12, "end": 24, "repeat": "daily", "capacity": 0}
            ],
            "resource_use": [{"routing": "mix", "resource": "crew", "amount": 1}],
        },
    ],
    ids=["busy", "no shift with its crew"],
)
def test_the_free_alternative_is_used(solve, obstacle):
    spare = route("mix", "spare", routing="spare", campaign_cost=5)
    net = network(
        demand={}, facilities=[{"facility": "spare", "plant": "north"}], routings=[spare], **obstacle
    )
    plan, verdict = solve(net)
    assert [campaign.routing for campaign in plan.campaigns] == ["spare"]
    assert verdict.cost == 5


def test_a_running_fixed_campaign_is_not_planned_again(solve):
    plan, verdict = solve(network(product=HELD, demand={"quantity": 30}, fixed=[fixed("F", "mix", -5, 5)]))
    assert campaigns_of(plan) == [("mix", -5, 5)]
    assert verdict.costs["unmet"] == 0


def test_an_impossible_order_leaves_the_rest_planned_and_names_what_blocks_it(solve):
    net = two_products(
        "tinter",
        demand={},
        demands=[{"demand": "E", "product": "dye", "quantity": 10, "due": 50}],
        downtimes=[{"facility": "tinter", "start": 0, "end": 200}],
    )
    plan, verdict = solve(net)
    assert [(delivery.demand, delivery.hour) for delivery in plan.deliveries] == [("D", 50)]
    [explained] = explain_demands(net, plan, verdict)
    assert "tinter" in repr(explained.reasons)


def test_a_run_waits_for_the_end_of_the_weekend_stop_in_one_piece(solve):
    weekend = {"facility": "mixer", "start": "2027-01-09", "end": "2027-01-11", "repeat": "weekly"}
    net = network(
        settings={"frozen_until": "2027-01-08T20:00"},
        routing={"min_batches": 5},
        demand={"quantity": 50, "due": 125},
        downtimes=[weekend],
    )
    assert campaigns_of(solve(net)[0]) == [("mix", 168, 5)]


def test_a_changeover_of_twenty_minutes_takes_twenty_minutes(solve):
    net = network(
        facility={"matrix": "colour", "initial_family": "red"},
        changeovers=[{"matrix": "colour", "from": "red", "to": "*", "time": 1 / 3}],
        demand={"due": 0},
    )
    assert solve(net)[0].campaigns[0].start_hour == pytest.approx(1 / 3)


def test_a_night_stop_keeps_its_wall_clock_time_across_a_clock_change(solve):
    settings = {"start": "2027-03-26T00:00", "timezone": "Europe/Berlin", "frozen_until": "2027-03-28T23:00"}
    night = {"facility": "mixer", "start": "2027-03-26T22:00", "end": "2027-03-27T06:00", "repeat": "daily"}
    net = network(settings=settings, downtimes=[night], demand={"due": 0})
    assert net.clock.local(solve(net)[0].campaigns[0].start_hour) == datetime(2027, 3, 29, 6)
