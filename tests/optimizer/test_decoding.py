"""Holds the builder and the checker together: every individual decodes to a valid plan at the same cost."""

from random import Random

import numpy as np
import pytest

from domain.checker import check
from optimizer.classic.evolution import ClassicBench
from optimizer.classic.genetics import Individual
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, read_solution, to_plan
from optimizer.native import column
from tests.random_networks import FEATURES, random_network


def random_individual(rng, orders):
    sequence = rng.sample(range(orders.counts.orders), orders.counts.orders)
    choices = [rng.randrange(options) for options in column(orders.genes, "options")]
    return Individual(np.array(sequence, np.int32), np.array(choices, np.int32), 1, 1, 1, ())


def assert_agrees_with_checker(encoded, solution):
    verdict = check(encoded.network, to_plan(encoded, solution))
    missed_mandates = [violation for violation in verdict.violations if violation.rule == "mandate"]
    assert list(verdict.violations) == missed_mandates
    assert solution.rank[0] > 0 or not missed_mandates
    assert solution.cost == pytest.approx(verdict.cost, rel=1e-7, abs=1e-4)
    return verdict


def decode_and_check(network, seed, individuals=4):
    encoded = encode(network)
    orders = aggregate_orders(encoded)
    bench, rng = ClassicBench(encoded.problem, orders), Random(seed)
    for _ in range(individuals):
        _, cost = bench.evaluate(random_individual(rng, orders))
        assert_agrees_with_checker(encoded, read_solution(bench.schedule, cost))


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_alone(feature):
    for seed in range(8):
        decode_and_check(random_network(seed, [feature]), seed)


@pytest.mark.parametrize("seed", range(300))
def test_features_mixed(seed):
    decode_and_check(random_network(seed), seed)
