"""Whole runs of the portfolio method, on Ray."""

from itertools import pairwise

import pytest

from domain.model.errors import InputError
from domain.rules import check
from optimizer.methods import search
from optimizer.options import SearchOptions
from tests.domain.small import fixed, network
from tests.optimizer.portfolio.test_picking import MODELLED
from tests.random_networks import random_network

pytestmark = pytest.mark.usefixtures("ray_cluster")
LINES = [feature for feature in MODELLED if feature not in ("fixed", "mandates", "continuous")]


def run(net, should_stop=None, on_progress=None, **options):
    result = search(net, SearchOptions("portfolio", **{"workers": 1, **options}), on_progress, should_stop)
    verdict = check(net, result.plan)
    assert verdict.valid
    assert result.cost == pytest.approx(verdict.cost)
    return result


def test_the_programs_improve_a_short_search_whatever_the_workers():
    net = random_network(5, LINES)
    one, two = (run(net, evaluations=120, workers=count) for count in (1, 2))
    assert (one.plan, one.statistics, one.proof) == (two.plan, two.statistics, two.proof)
    assert one.evaluations == 120
    candidates, costs = one.statistics["candidates"], one.statistics["cost"]
    assert candidates["generated"] > candidates["kept"] > 0
    assert one.statistics["programs"]["earned"] > 0
    assert one.cost == costs["picked"] < costs["searched"]
    assert all(later.best_cost <= step.best_cost for step, later in pairwise(one.history))
    assert 0 < one.proof.least_cost <= one.cost
    assert one.proof.covers == f"among its {candidates['last']:,} candidate campaigns"


def test_a_stopped_run_returns_its_best_and_claims_nothing():
    seen = []
    result = run(random_network(5, LINES), lambda: len(seen) > 3, seen.append, seconds=3600)
    assert result.interrupted
    assert result.proof is None


def test_no_demand_gives_an_empty_plan():
    assert run(network(), seconds=0.3).plan.campaigns == ()


@pytest.mark.parametrize(
    ("net", "reason"),
    [
        (network(demand={"early_cost": 1}), "does not support early costs: 'D'"),
        (network(settings={"review_period": 0.0005}), "400,000 reviews"),
        (network(fixed=[fixed("A", "mix", 0, 3), fixed("B", "mix", 2, 3)]), "A and B both occupy mixer"),
    ],
)
def test_what_the_program_cannot_model_is_refused_with_the_reason(net, reason):
    with pytest.raises(InputError, match=reason):
        run(net, evaluations=10)
