import json

import pytest

import chainplan
from gateway.reports.quality import quality
from optimizer.options import Proof, SearchResult
from tests.domain.small import network, plan

WEAK = "too weak to tell how good this plan is."


@pytest.mark.parametrize(
    ("cost", "bound", "statement"),
    [
        (100, 100, "This plan is the best possible."),
        (0, 0, "This plan is the best possible."),
        (100.01, 100, "This plan is at most 0.1% above the best possible: no plan costs less than 100."),
        (104, 100, "This plan is at most 4% above the best possible: no plan costs less than 100."),
        (112.1, 100, "This plan is at most 13% above the best possible: no plan costs less than 100."),
        (3000, 1999.9, "This plan is at most 51% above the best possible: no plan costs less than 1,999."),
        (201, 100, f"The lower bound, 100, is {WEAK}"),
        (5, 0, f"The lower bound is {WEAK}"),
    ],
)
def test_a_statement_never_claims_more_than_is_proven(cost, bound, statement):
    assert quality(cost, bound)["quality"] == [statement]


def test_a_restricted_proof_says_what_it_covers():
    found = quality(150, 100, Proof(150, "with these blocks"))
    assert found["quality"][1:] == ["It is the best possible with these blocks."]
    assert (found["gap"], found["restricted_bound"]["gap"]) == (0.5, 0)


def test_a_plan_that_breaks_a_rule_has_no_gap():
    assert quality(100, 100, valid=False)["gap"] is None


def test_the_bound_is_saved_only_with_the_network_that_it_is_of(tmp_path):
    made = plan(("C", "mix", 0, 1), deliveries=[("D", 50, 10)])
    result = SearchResult(made, 12.0, 1, 1.0, (), lower_bound=10.0)
    for batch_cost, gap in ((12, pytest.approx(0.2)), (11, None)):
        chainplan.save_plan(tmp_path / "plan", network(routing={"batch_cost": batch_cost}, demand={}), result)
        assert json.loads((tmp_path / "plan/summary.json").read_text())["gap"] == gap
        assert ("at most 20% above" in (tmp_path / "plan/report.html").read_text()) == (gap is not None)
