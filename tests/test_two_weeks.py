"""Two weeks of promises, breakdowns, actuals, exports and quiet nights, audited at every step."""

import pytest

from benchmarks.two_weeks import Fortnight
from gateway.examples import example_path
from gateway.files import read_network
from tests.optimizer.solving import searched

SEARCH_NIGHTS = (2, 3, 8)  # the others only repair, since each search starts its worker anew
NEWS = (
    "promises",
    "breakdowns under a running campaign",
    "late actuals",
    "short yields",
    "actuals for a closed campaign",
    "exports that list promises",
)


@pytest.mark.parametrize("example", ["bottling", "coatings"])
def test_the_plan_tells_the_truth_for_two_weeks(ray_cluster, example):
    # A breakdown can put a mandate out of any plan's reach.
    network = read_network(example_path(example)).replace(mandates=())
    run = Fortnight(network, searched(network)[0], seed=1, evaluations=3000)
    run.live(SEARCH_NIGHTS)
    assert run.faults == []
    assert all(run.counts[kind] for kind in NEWS), run.counts
    assert all(run.broken.values()) and len(run.broken) < run.counts["promises"] / 2
    # The days before have left a repaired plan, so a quiet night's search may still find a saving.
    assert all(cost < 0 or (changed < 0.1 and cost < 0.01) for changed, cost in run.quiet_nights)
