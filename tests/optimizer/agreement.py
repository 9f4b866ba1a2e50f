"""What it means for the builder and the checker to agree."""

import pytest

from domain.rules import check, may_be_inevitable
from optimizer.encoding import to_plan


def assert_agrees_with_checker(encoded, solution):
    verdict = check(encoded.network, to_plan(encoded, solution))
    assert [v for v in verdict.violations if not may_be_inevitable(encoded.network, v)] == []
    assert solution.rank[0] > 0 or verdict.valid
    assert solution.cost == pytest.approx(verdict.cost, rel=1e-7, abs=1e-4)
    return verdict
