"""Wherever the local search goes, the checker accepts the plan at the same cost."""

from random import Random

import pytest

from optimizer.search.genetic.crossover import crossover_patches
from optimizer.search.genetic.worker import finish, first_plan
from tests.optimizer.agreement import assert_agrees_with_checker
from tests.optimizer.solving import bench_for, walk
from tests.random_networks import FEATURES, NEW_RULES, mixed_network, random_network


def walk_and_check(network, seed, evaluations=400):
    encoded, worker = bench_for(network)
    first = first_plan(worker, None)
    hot = walk(worker, first.lots, seed, evaluations, temperature=500)
    wandered = worker.local_search.price(hot.lots)
    assert_agrees_with_checker(encoded, wandered)
    if not encoded.problem.params.stores:
        assert hot.rank == pytest.approx(wandered.rank, rel=1e-7, abs=1e-3)
        assert hot.best.rank <= (first.rank[0], first.cost + 1e-3)
    patches = crossover_patches(encoded.problem, Random(seed), first.lots, hot.lots)
    cold = walk(worker, first.lots, seed, evaluations, temperature=1, patches=patches)
    assert_agrees_with_checker(encoded, finish(worker, cold.best)[0])


@pytest.mark.parametrize("feature", [*FEATURES, *NEW_RULES, "inflows"])
def test_each_feature_alone(feature):
    for seed in range(4):
        walk_and_check(random_network(seed, [feature]), seed)


@pytest.mark.parametrize("seed", range(150))
def test_features_mixed(seed):
    walk_and_check(random_network(seed), seed)


@pytest.mark.parametrize("seed", range(100))
def test_rules_of_the_floor_and_between_plants_mixed(seed):
    walk_and_check(mixed_network(seed, rules=NEW_RULES), seed)


@pytest.mark.parametrize("draw", [random_network, mixed_network])
@pytest.mark.parametrize("seed", range(10))
def test_an_islands_log_replays_to_its_plan(seed, draw):
    _, worker = bench_for(draw(seed))
    start = first_plan(worker, None).lots
    walked = walk(worker, start, seed, 300, temperature=50)
    replayed = walk(worker, start, seed, 0, temperature=50, patches=walked.log)
    assert sorted(replayed.lots.tolist()) == sorted(walked.lots.tolist())
