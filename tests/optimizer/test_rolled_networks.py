"""What a nightly roll leaves in a network, in the integer programs: promises, aged stock, shifted reviews."""

import pytest

from domain.model.errors import InputError
from domain.promising.breaches import broken_promises
from domain.rules import check
from optimizer.methods import optimize
from optimizer.mip.blocks.lines import period_ends
from optimizer.options import SearchOptions
from tests.domain.small import line, network, two_products

PROGRAMS = ["exact", "blocks"]
SHORT = {"horizon": 12, "block_period": 2}


def solved(net, method):
    result = optimize(net, SearchOptions(method=method, evaluations=500, workers=1))
    verdict = check(net, result.plan)
    assert (verdict.violations, verdict.cost) == ((), pytest.approx(result.cost))
    return result, broken_promises(verdict.schedule)


def order(name, product="paint", **cells):
    return {"demand": name, "product": product, "quantity": 10, "due": 2} | cells


@pytest.mark.parametrize("method", PROGRAMS)
def test_a_promise_ranks_before_any_price(method):
    rivals = [order("promised", promised=2, late_cost=0, unmet_cost=0), order("dear", "dye", late_cost=1e7)]
    result, breaches = solved(two_products(settings=SHORT, demands=rivals), method)
    assert (breaches.promises, result.cost) == (0, pytest.approx(1e7))
    assert result.proof.covers.endswith("every promise kept")
    assert result.lower_bound < result.cost


@pytest.mark.parametrize("method", PROGRAMS)
def test_a_promise_that_no_plan_keeps_is_broken_as_little_as_can_be(method):
    free = {"promised": 2, "late_cost": 0, "unmet_cost": 0}
    net = network(settings=SHORT, routing={"batch_cost": 1}, demands=[order(name, **free) for name in "AB"])
    result, breaches = solved(net, method)
    assert (breaches, result.cost) == ((1, 0, 20), 2)
    assert result.proof.covers.endswith("no more promises broken")


@pytest.mark.parametrize("method", [*PROGRAMS, "portfolio"])
def test_old_stock_expires_by_its_age_and_reviews_count_from_their_start(method, request):
    if method == "portfolio":
        request.getfixturevalue("ray_cluster")
    net = network(
        settings={"horizon": 12, "review_period": 4, "review_start": -3},
        product={"initial_stock": 30, "shelf_life": 20, "scrap_cost": 1, "holding_cost": 0.5},
        routing={"batch_cost": 7},
        lots=[{"product": "paint", "quantity": 10, "arrived": hour} for hour in (-30, -17)],
        demands=[order("D", quantity=20, due=9, deadline=9)],
    )
    result, _ = solved(net, method)
    assert result.cost == pytest.approx(20 + 0.5 * 4 * (20 + 10) + 7)
    assert result.proof.least_cost == pytest.approx(result.cost)


@pytest.mark.parametrize("method", [*PROGRAMS, "portfolio"])
def test_at_equal_cost_nothing_needless_is_made_or_bought(method, request):
    if method == "portfolio":
        request.getfixturevalue("ray_cluster")
    net = network(
        settings={"horizon": 12},
        products=[{"product": "oil"}],
        bom=[line("mix", "oil", "input")],
        demands=[order("A"), order("B", due=3)],
    )
    plan = solved(net, method)[0].plan
    assert sum(campaign.batches for campaign in plan.campaigns) == 2
    assert sum(purchase.quantity for purchase in check(net, plan).purchases) == 20


def test_a_block_with_a_least_size_runs_only_when_it_is_needed():
    block = [{"block": "B", "position": 1, "routing": "mix", "min_batches": 2}]
    net = network(settings={"horizon": 60, "block_period": 10}, demand={}, blocks=block)
    assert [campaign.batches for campaign in solved(net, "blocks")[0].plan.campaigns] == [2]


def test_block_periods_stay_where_they_were_before_a_roll():
    assert period_ends(network(settings={"horizon": 100, "review_start": -24}), 40) == [16, 56, 96, 100]


@pytest.mark.parametrize("method", [*PROGRAMS, "portfolio"])
def test_what_a_program_does_not_model_is_declined_by_name(method):
    pause = {"facility": "mixer", "start": 1, "end": 2, "pauses": True}
    with pytest.raises(InputError, match="service before cost") as refusal:
        solved(network(settings={"service_first": True}, downtimes=[pause]), method)
    assert ("downtimes that pause work: 'mixer'" in str(refusal.value)) == (method != "exact")
