from dataclasses import replace
from random import Random
from statistics import mean

import numpy as np
import pytest

from optimizer.classic.genetics import MUTATIONS, Breeder, exchange, insert, invert, move
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode
from tests.domain.small import network, route

SIZE = 40


@pytest.fixture(scope="module")
def breeder():
    demands = [{"demand": f"D{n}", "product": "paint", "quantity": 10, "due": 5 * n} for n in range(SIZE)]
    return Breeder(
        aggregate_orders(encode(network(demands=demands, routings=[route("mix", "mixer", routing="other")])))
    )


def changed_stretch(mutation, seed, reach=5):
    sequence = np.arange(SIZE)
    mutation(Random(seed), sequence, reach)
    assert sorted(sequence) == list(range(SIZE))
    changed = np.flatnonzero(sequence != np.arange(SIZE))
    return sequence[changed[0] : changed[-1] + 1] - changed[0]


@pytest.mark.parametrize("seed", range(30))
def test_each_mutation_has_its_shape_and_keeps_to_its_reach(seed):
    swapped, inverted, inserted, moved = (changed_stretch(m, seed) for m in (exchange, invert, insert, move))
    assert (swapped != np.arange(len(swapped))).sum() == 2
    assert inverted.tolist() == list(range(len(inverted)))[::-1]
    assert inserted[0] in (1, len(inserted) - 1)
    for rotated in (inserted, moved):
        assert rotated.tolist() == np.roll(np.arange(len(rotated)), -rotated[0]).tolist()
    assert max(len(inverted), len(inserted), len(moved)) <= 6


def test_recombination_takes_one_parents_head_and_the_others_order(breeder):
    mother = breeder.founder()
    father = replace(mother, sequence=mother.sequence[::-1], choices=mother.choices + 1, sequence_rate=3.0)
    child = breeder.recombine(Random(1), mother, father)
    cut = int((child.choices == 0).sum())
    assert 0 < cut < SIZE
    assert child.sequence.tolist() == [*range(cut), *range(SIZE - 1, cut - 1, -1)]
    assert child.sequence_rate == 2


def test_later_generations_mutate_the_sequence_or_the_choices_but_the_first_both(breeder):
    founder = breeder.founder()

    def changes(child):
        return bool((child.sequence != founder.sequence).any()), bool(child.choices.any())

    assert {changes(breeder.child(Random(seed), [])) for seed in range(20)} == {(True, True)}
    assert {changes(breeder.child(Random(seed), [founder])) for seed in range(20)} == {
        (True, False),
        (False, True),
    }


def test_parameters_adapt_as_calibrated(breeder):
    parent = replace(breeder.founder(), reach=10.0)
    children = [breeder.mutate(Random(seed), parent, both=False) for seed in range(3000)]
    assert mean(child.reach for child in children) == pytest.approx(12.5, rel=0.03)
    odds = dict(zip(MUTATIONS, np.mean([child.odds for child in children], axis=0), strict=True))
    assert min(odds[insert], odds[move]) > 0.25 > max(odds[exchange], odds[invert])
