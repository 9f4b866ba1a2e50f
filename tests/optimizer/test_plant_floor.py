"""That the decoder and the moves make good use of the rules of the plant floor."""

import pytest

from tests.domain.small import fixed, line, network, route, two_products
from tests.optimizer.solving import campaigns_of, decoded, searched
from tests.optimizer.test_planning_rules import HELD, order

DAYS = [{"calendar": "days", "days": "Mon|Tue|Wed|Thu|Fri", "from": "08:00", "to": "16:00"}]


def two_stages(base=None, boil=None, stays=False, loss=0, **amendments):
    return network(
        products=[{"product": "base", **(base or HELD)}],
        facilities=[{"facility": "kettle", "plant": "north"}],
        bom=[line("mix", "base", "input", startup_loss=loss), line("boil", "base", "output", stays=stays)],
        routings=[route("boil", "kettle", **(boil or {}))],
        **amendments,
    )


def best(net, search=searched):
    plan, verdict = search(net)
    assert verdict.valid
    return plan, verdict


def of(plan, routing):
    return [campaign for campaign in plan.campaigns if campaign.routing == routing]


def test_batches_are_sized_to_the_need_and_take_less_time_for_it():
    plan, _ = best(network(routing={"min_batch_size": 2, "unit_time": 0.5}, demand={"quantity": 24}), decoded)
    [campaign] = plan.campaigns
    assert (campaign.batches, campaign.batch_size, campaign.start_hour) == (3, 8, 50 - 3 * 6)


def test_a_batch_is_made_smaller_where_a_full_one_fits_no_shift():
    routing = {"min_batch_size": 1, "unit_time": 1, "can_pause": False}
    net = network(routing=routing, facility={"calendar": "days"}, shifts=DAYS, demand={"quantity": 12})
    plan, verdict = best(net)
    assert verdict.cost == 0
    assert [campaign.batch_size for campaign in plan.campaigns] == [6, 6]


def test_a_vessel_is_held_until_its_last_taker():
    net = two_stages(stays=True, boil={"batch_size": 40, "min_batch_size": 5}, demand={"quantity": 30})
    [boil] = of(best(net, decoded)[0], "boil")
    assert (boil.start_hour, boil.batch_size, boil.hold) == (42, 30, 4)


def test_a_vessel_is_held_on_until_the_cleaner_is_free():
    net = two_stages(
        stays=True,
        boil={"cleanup_time": 1},
        demand={},
        resources=[{"resource": "cleaner", "capacity": 1}],
        resource_limits=[{"resource": "cleaner", "start": 0, "end": 60, "capacity": 0}],
        resource_use=[{"routing": "boil", "resource": "cleaner", "amount": 1, "during": "setup"}],
    )
    plan, verdict = best(net, decoded)
    assert verdict.cost == 0
    assert of(plan, "boil")[0].hold == 12


@pytest.mark.parametrize("search", [decoded, searched])
@pytest.mark.parametrize("takers", [[], [fixed("M", "mix", 30, 1)]])
def test_a_fixed_vessel_is_held_for_its_taker(search, takers):
    base, firm = {"scrap_cost": 5}, [fixed("B", "boil", -2, 1), *takers]
    net = two_stages(base, {"batch_cost": 9}, stays=True, demand={}, fixed=firm)
    plan, verdict = best(net, search)
    [boil], [mix] = of(plan, "boil"), of(plan, "mix")
    assert boil.hold == pytest.approx(mix.start_hour)
    assert verdict.cost == 9


def test_linked_campaigns_share_one_startup_loss():
    demands = [order("A", 10, 50), order("B", 10, 100)]
    net = two_stages(loss=3, boil={"batch_size": 30, "min_batch_size": 1, "unit_cost": 1}, demands=demands)
    assert best(net)[1].cost == pytest.approx(23)


def test_a_second_campaign_comes_within_max_idle_where_that_saves_its_setup():
    routing, demands = {"setup_cost": 100, "max_idle": 10}, [order("A", 10, 50), order("B", 10, 80)]
    plan, _ = best(network(routing=routing, product=HELD, demands=demands))
    assert campaigns_of(plan) == [("mix", 48, 1), ("mix", 60, 1)]


@pytest.mark.parametrize("due", [1, 100])
def test_what_cannot_wait_is_made_batch_by_batch_for_its_taker(due):
    boil = {"cycle_time": 1, "batch_size": 25, "min_batch_size": 1}
    plan, _ = best(two_stages({"max_stock": 0}, boil, demand={"quantity": 50, "due": due}), decoded)
    [mix] = of(plan, "mix")
    assert mix.start_hour == max(1, due - 10)
    assert [campaign.batch_size for campaign in of(plan, "boil")] == [10] * 5


def test_a_silo_is_kept_between_its_safety_stock_and_its_limit():
    base = {"initial_stock": 10, "safety_stock": 10, "deficit_cost": 1, "max_stock": 25}
    net = two_stages(base, {"cycle_time": 0.5}, demand={"quantity": 100})
    assert best(net, decoded)[1].cost == 0


def test_a_recycled_input_is_made_only_as_far_as_it_does_not_come_back():
    net = two_stages(boil={"min_batch_size": 1, "unit_cost": 1}, demand={"quantity": 40}, base={"space": 1})
    back = net.tables.bom[0].model_copy(update={"product": "base", "fraction": 0.8, "recycle": True})
    assert best(net.replace(bom=(*net.tables.bom, back)))[1].cost == pytest.approx(10 + 3 * 2)


def test_another_product_leads_round_a_forbidden_changeover():
    net = two_products(
        mixer={"matrix": "allergens", "initial_family": "nuts"},
        changeovers=[{"matrix": "allergens", "from": "nuts", "to": "mix", "forbidden": True}],
        demand={},
    )
    plan, verdict = best(net)
    assert [campaign.routing for campaign in plan.campaigns] == ["tint", "mix"]
    assert verdict.cost == 0
