"""The model alone, and the whole method without a clock."""

import math
from random import Random

import pytest

from domain.rules import check
from optimizer.mip.exact import solve
from optimizer.mip.time_indexed.grid import HOUR, TimeGrid, ticks
from optimizer.mip.time_indexed.model import ExactModel
from optimizer.mip.time_indexed.tightening import tighten
from optimizer.options import SearchOptions
from tests.random_networks import TINY_FEATURES, tiny_networks

MODELLED_RULES = (
    "shifts", "no_pause", "batch_sizes", "unit_times", "unit_costs", "max_idle", "validity", "release",
    "recycles", "forbidden", "priorities", "max_stock", "hard_stores", "tanks", "complete", "netting",
    "cover",
)  # fmt: skip


def mixed_tiny_networks(number, horizon=5):
    """Each with some of the older features and some of the rules that the model takes."""
    for seed in range(number):
        rng = Random(seed)
        features = rng.sample(TINY_FEATURES, 2 + seed % 7) + rng.sample(MODELLED_RULES, 2 + seed % 4)
        yield from tiny_networks(1, [*features, *["batch_sizes"] * (seed % 2)], horizon)


def solved(given, report=lambda _: None, should_stop=lambda: False, **options):
    # Without a limit on the seconds, the course does not depend on the machine.
    result = solve(
        given, SearchOptions(method="exact", **(options or {"evaluations": 1000})), report, should_stop
    )
    verdict = check(given, result.plan)
    assert (verdict.violations, verdict.cost) == ((), result.cost)
    assert result.history[-1].best_cost == result.cost
    return result


def optimum(network, step=HOUR, *, with_cuts=True):
    """Of a network in whole hours; infinite if there is no plan. The checker must agree with the model."""
    model = ExactModel(network, TimeGrid(step, HOUR), ticks(network.horizon))
    if with_cuts:
        tighten(model, lambda: False)
    answer = model.program.solve()
    if answer.status == "infeasible":
        return math.inf
    verdict = check(network, model.plan_of(model.polished(answer.values)))
    assert (answer.status, verdict.violations, verdict.warnings) == ("optimal", (), ())
    assert verdict.cost == pytest.approx(answer.cost, abs=1e-4, rel=1e-9)
    return verdict.cost
