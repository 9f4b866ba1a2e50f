"""What it means for the builder and the checker to agree."""

import pytest

from domain.rules import check
from optimizer.encoding import to_plan


def is_shortfall(network, violation):
    """A missed mandate, or stock from the tables that is not drawn off. No plan need avoid these."""
    is_given = violation.rule == "storage" and all(map(network.is_fixed, violation.decisions))
    return is_given or violation.rule == "mandate"


def assert_agrees_with_checker(encoded, solution):
    verdict = check(encoded.network, to_plan(encoded, solution))
    assert [v for v in verdict.violations if not is_shortfall(encoded.network, v)] == []
    assert solution.rank[0] > 0 or verdict.valid
    assert solution.cost == pytest.approx(verdict.cost, rel=1e-7, abs=1e-4)
    return verdict
