"""The model under the rules of the plant floor."""

import pytest

from domain.model.errors import InputError
from domain.model.features import features_of
from optimizer.mip.time_indexed.coverage import SUPPORTED, covers
from optimizer.mip.time_indexed.grid import HOUR, TimeGrid
from optimizer.options import Proof
from tests.domain.small import line, network
from tests.optimizer.exact.enumeration import cheapest
from tests.optimizer.exact.proving import MODELLED_RULES, mixed_tiny_networks, optimum, solved
from tests.optimizer.exact.state_task import kondili
from tests.random_networks import NEW_RULES, tiny_network, tiny_networks

WHOLE_HOURS = TimeGrid(HOUR, HOUR)
_NEEDS = {"max_idle": ["setups"], "recycles": ["stages"], "release": ["lateness"], "shifts": ["resources"]}


@pytest.mark.parametrize("rule", [rule for rule in MODELLED_RULES if rule != "batch_sizes"])
def test_each_rule_gives_the_cheapest_of_all_plans(rule, no_buying_ahead):
    for tiny in tiny_networks(3, [rule, *_NEEDS.get(rule, ["lateness"])], horizon=4):
        if rule == "recycles":  # half a unit may be left, and the enumeration delivers whole ones
            assert optimum(tiny) <= cheapest(tiny) + 1e-4
        else:
            assert optimum(tiny) == pytest.approx(cheapest(tiny), abs=1e-4)


@pytest.mark.parametrize(
    "others", [["unit_costs", "max_stock"], ["sizes", "tanks"], ["unit_times", "lateness"]]
)
def test_free_sizes_give_the_cheapest_of_all_plans(others):
    for tiny in tiny_networks(2, ["batch_sizes", *others], horizon=3):
        assert optimum(tiny) == pytest.approx(cheapest(tiny), abs=1e-4)


def test_with_mixed_rules_the_checker_agrees_and_cuts_remove_no_optimum():
    for tiny in mixed_tiny_networks(60, horizon=7):
        assert optimum(tiny) == pytest.approx(optimum(tiny, with_cuts=False), abs=1e-4)


def test_a_finer_grid_gains_nothing_where_the_proof_covers_every_plan():
    covered = [tiny for tiny in mixed_tiny_networks(150) if not covers(tiny, WHOLE_HOURS, spares_fixed=False)]
    assert len(covered) > 15
    for tiny in covered:
        assert optimum(tiny, HOUR // 3) == pytest.approx(optimum(tiny), abs=1e-4)


def test_kondilis_network_is_proven_at_its_published_profit():
    result = solved(kondili())
    assert 10 * 400 - result.cost == pytest.approx(2744.375)
    assert result.proof == Proof(result.cost)


def test_all_batches_of_a_campaign_have_one_size():
    paint = network(
        settings={"horizon": 6},
        product={"max_stock": 0},
        routing={"min_batch_size": 1, "campaign_cost": 5},
        demands=[
            {"demand": str(due), "product": "paint", "quantity": quantity, "due": due, "deadline": due}
            for due, quantity in ((2, 7), (4, 7), (6, 3))
        ],
    )
    result = solved(paint)
    assert [(c.start_hour, c.batches, c.batch_size) for c in result.plan.campaigns] == [(0, 2, 7), (4, 1, 3)]
    assert result.proof == Proof(10)


def test_a_batch_is_no_fuller_than_is_needed_even_if_that_is_free():
    paint = network(routing={"min_batch_size": 0, "batch_cost": 1}, demand={"quantity": 3.7})
    assert [campaign.batch_size for campaign in solved(paint).plan.campaigns] == [3.7]


def test_where_time_depends_on_size_the_proof_names_its_sizes():
    routing = {"min_batch_size": 2, "unit_time": 0.5, "unit_cost": 1}
    result = solved(network(settings={"horizon": 8}, routing=routing, demand={"quantity": 6, "due": 5}))
    assert result.cost == pytest.approx(6)
    assert "batches that are full, at their least size or a whole number of steps long" in result.proof.covers


@pytest.mark.parametrize(("life", "limit"), [(0, ""), (5, "without buying ahead what can expire")])
def test_the_safety_stock_of_a_bought_product_is_refilled_or_the_proof_says_so(life, limit):
    oil = {"product": "oil", "safety_stock": 4, "deficit_cost": 1, "purchase_lead": 2, "shelf_life": life}
    paint = network(settings={"horizon": 10}, products=[oil], bom=[line("mix", "oil", "input")])
    assert optimum(paint) == (40 if life else 8)
    assert covers(paint, WHOLE_HOURS, spares_fixed=False).split(" and ")[-1] == limit


@pytest.mark.parametrize("rule", [rule for rule in NEW_RULES if rule not in MODELLED_RULES])
def test_any_other_rule_is_declined_by_name(rule):
    tiny = tiny_network(1, [rule, "stages"])
    with pytest.raises(InputError) as refusal:
        solved(tiny)
    declined = features_of(tiny) - SUPPORTED
    assert declined
    assert all(f"does not support {feature.value}" in str(refusal.value) for feature in declined)


def test_opening_stock_above_its_limit_is_refused_with_the_reason():
    with pytest.raises(InputError, match="30 of paint is in stock, but its limit is 20"):
        solved(network(product={"initial_stock": 30, "max_stock": 20}))
