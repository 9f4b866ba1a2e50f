"""What it means for the builder and the checker to agree."""

import pytest

from domain.rules import check
from optimizer.encoding import to_plan


def assert_agrees_with_checker(encoded, solution):
    verdict = check(encoded.network, to_plan(encoded, solution))
    missed_mandates = [violation for violation in verdict.violations if violation.rule == "mandate"]
    assert list(verdict.violations) == missed_mandates
    assert solution.rank[0] > 0 or not missed_mandates
    assert solution.cost == pytest.approx(verdict.cost, rel=1e-7, abs=1e-4)
    return verdict
