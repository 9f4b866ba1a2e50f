"""The program of block planning against enumeration and against the checker."""

import math
from itertools import permutations
from random import Random

import pytest

from domain.rules import check
from optimizer.mip.blocks.plans import best_plan
from optimizer.mip.blocks.sequencing import cheapest_cycle
from optimizer.mip.time_limit import TimeLimit
from tests.optimizer.blocks.cases import VARIANTS, drawn, model_of, solved
from tests.optimizer.blocks.enumeration import Enumeration

MIXES = (
    "flexible changeovers major_setup",
    "flexible makespan",
    "choice changeovers",
    "flexible continuous",
    "fixed changeovers required",
    "downtime flexible campaign_sizes",
    "shelf_life backorders",
)


@pytest.mark.parametrize(("seed", "variants"), list(enumerate(VARIANTS + MIXES)))
def test_the_optimum_is_that_of_trying_every_plan(seed, variants):
    network = drawn(seed, *variants.split(), tiny=True)
    least, result = Enumeration(network).least_cost(), solved(network)
    assert model_of(network).program.solve().cost == pytest.approx(least, abs=1e-4)
    verdict = check(network, result.plan)
    assert verdict.valid
    assert result.proof.least_cost - 1e-4 <= verdict.cost == result.cost <= least + 1e-6


def test_a_receipt_does_not_cover_a_draw_just_before_it():
    result = solved(drawn(13, "material", "flexible", tiny=True))
    assert result.cost == pytest.approx(result.proof.least_cost)


@pytest.mark.parametrize("seed", range(8))
def test_any_solution_is_a_valid_plan_and_costs_no_less_than_the_bound(seed):
    variants = Random(seed).sample([name for name in VARIANTS if name != "flexible"], 4)
    model = model_of(drawn(seed, *variants))
    answer = model.program.solve(mip_rel_gap=0.5)
    found = best_plan(model, answer, TimeLimit(math.inf))
    assert check(model.network, found.plan).violations == ()
    if "continuous" not in variants:
        assert answer.bound - 1e-4 <= found.cost <= answer.cost + 1e-4


def cycle_price(prices, order):
    return sum(prices[order[at - 1]][order[at]] for at in range(len(order)))


def test_a_few_families_get_the_cheapest_cycle_which_starts_after_its_dearest_changeover():
    rng = Random(1)
    prices = [[rng.randint(1, 99) for _ in range(6)] for _ in range(6)]
    order = cheapest_cycle(prices, lambda: False)
    assert cycle_price(prices, order) == min(cycle_price(prices, other) for other in permutations(range(6)))
    assert prices[order[-1]][order[0]] == max(prices[order[at - 1]][order[at]] for at in range(6))


def test_many_shades_are_put_from_light_to_dark():
    shades = Random(2).sample(range(100), 26)
    prices = [[new - old if new >= old else 200 + old - new for new in shades] for old in shades]
    assert [shades[index] for index in cheapest_cycle(prices, lambda: False)] == sorted(shades)
