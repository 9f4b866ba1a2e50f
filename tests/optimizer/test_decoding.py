"""Holds the builder and the checker together: every individual decodes to a valid plan at the same cost."""

import os
import subprocess
import sys
from random import Random

import numpy as np
import pytest

from optimizer.classic.evolution import ClassicWorker
from optimizer.classic.genetics import Individual
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode, read_solution
from optimizer.jit import column
from tests.optimizer.agreement import assert_agrees_with_checker
from tests.random_networks import FEATURES, NEW_RULES, mixed_network, random_network


def random_individual(rng, orders):
    sequence = rng.sample(range(orders.counts.orders), orders.counts.orders)
    choices = [rng.randrange(options) for options in column(orders.genes, "options")]
    return Individual(np.array(sequence, np.int32), np.array(choices, np.int32), 1, 1, 1, ())


def decode_and_check(network, seed, individuals=4):
    encoded = encode(network)
    orders = aggregate_orders(encoded)
    worker, rng = ClassicWorker(encoded.problem, orders), Random(seed)
    for _ in range(individuals):
        cost = worker.evaluate(random_individual(rng, orders))[1]
        assert_agrees_with_checker(encoded, read_solution(worker.schedule, cost))


@pytest.mark.parametrize("feature", [*FEATURES, *NEW_RULES, "inflows"])
def test_each_feature_alone(feature):
    for seed in range(8):
        decode_and_check(random_network(seed, [feature]), seed)


@pytest.mark.parametrize("seed", [*range(300), 487, 659, 694, 948])
def test_features_mixed(seed):
    decode_and_check(random_network(seed), seed)


@pytest.mark.parametrize("seed", [*range(150), 274, 441, 576])
def test_rules_of_the_floor_and_between_plants_mixed(seed):
    decode_and_check(mixed_network(seed, rules=NEW_RULES), seed)


def test_the_same_source_runs_interpreted_with_every_index_checked():
    script = (
        "from tests.optimizer.test_decoding import decode_and_check, mixed_network, random_network\n"
        "from tests.optimizer.test_walking import walk_and_check\n"
        "for seed in range(1, 7):\n"
        "    decode_and_check(random_network(seed), seed, individuals=1)\n"
        "    walk_and_check(random_network(seed), seed, evaluations=25)\n"
        "    walk_and_check(mixed_network(seed), seed, evaluations=15)\n"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
