"""The model alone, without the search or a clock."""

import math

import pytest

from domain.rules import check
from optimizer.mip.exact.grid import HOUR, TimeGrid, ticks
from optimizer.mip.exact.model import ExactModel
from optimizer.mip.exact.tightening import tighten


def optimum(network, step=HOUR, *, with_cuts=True):
    """Of a network in whole hours; infinite if there is no plan. The checker must agree with the model."""
    model = ExactModel(network, TimeGrid(step, HOUR), ticks(network.horizon))
    if with_cuts:
        tighten(model, lambda: False)
    answer = model.program.solve()
    if answer.status == "infeasible":
        return math.inf
    verdict = check(network, model.plan_of(answer.values))
    assert (answer.status, verdict.violations, verdict.warnings) == ("optimal", (), ())
    assert verdict.cost == pytest.approx(answer.cost, abs=1e-4, rel=1e-9)
    return verdict.cost
