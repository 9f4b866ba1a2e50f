"""Replication and self-adapting mutation, with the paper's calibrated settings."""

from dataclasses import dataclass, replace
from random import Random

import numpy as np
from numpy.typing import NDArray

from optimizer.classic.orders import Orders
from optimizer.jit import column

Genes = NDArray[np.int32]

RECOMBINED_SHARE = 0.7
# Each parameter changes by its step, upward with its chance: the reach grows by a quarter on average.
_RATE_STEP, _RATE_RISES = 0.3, 0.5
_REACH_STEP, _REACH_RISES = 0.5, 0.75
_ODDS_STEP, _ODDS_RISE = 0.1, (0.45, 0.45, 0.55, 0.55)


@dataclass(frozen=True)
class Individual:
    """A sequence of orders, their routings, and the mutation parameters that it hands down."""

    sequence: Genes  # of orders
    choices: Genes  # of a routing, by gene
    sequence_rate: float
    choice_rate: float
    reach: float
    odds: tuple[float, ...]  # of the mutations, in the order of MUTATIONS


def _within_reach(rng: Random, position: int, reach: int, size: int) -> int:
    other = rng.randint(max(0, position - reach), min(size - 1, position + reach) - 1)
    return other + (other >= position)


def exchange(rng: Random, sequence: Genes, _reach: int) -> None:
    first, second = rng.sample(range(len(sequence)), 2)
    sequence[[first, second]] = sequence[[second, first]]


def invert(rng: Random, sequence: Genes, reach: int) -> None:
    position = rng.randrange(len(sequence))
    low, high = sorted((position, _within_reach(rng, position, reach, len(sequence))))
    sequence[low : high + 1] = sequence[low : high + 1][::-1].copy()


def _shift(rng: Random, sequence: Genes, reach: int, as_block: bool) -> None:
    source = rng.randrange(len(sequence))
    target = _within_reach(rng, source, reach, len(sequence))
    length = rng.randint(1, abs(source - target)) if as_block else 1
    stretch = sequence[min(source, target) : max(source, target) + 1]
    stretch[:] = np.roll(stretch, length if target < source else -length)


def insert(rng: Random, sequence: Genes, reach: int) -> None:
    _shift(rng, sequence, reach, as_block=False)


def move(rng: Random, sequence: Genes, reach: int) -> None:
    _shift(rng, sequence, reach, as_block=True)


MUTATIONS = (exchange, invert, insert, move)


def _adapt(rng: Random, value: float, step: float, chance_to_rise: float) -> float:
    return value * (1 + step if rng.random() < chance_to_rise else 1 - step)


class Breeder:
    """Makes the individuals of one set of orders."""

    def __init__(self, orders: Orders) -> None:
        self._orders = int(orders.counts.orders)
        self._options = column(orders.genes, "options")
        self._first_genes = column(orders.orders, "genes_from")
        self._free_genes = np.flatnonzero(self._options > 1)

    def founder(self) -> Individual:
        """By due time, on the preferred routings."""
        sequence, choices = np.arange(self._orders, dtype=np.int32), np.zeros(len(self._options), np.int32)
        return Individual(sequence, choices, 1.0, 1.0, self._orders, (1 / len(MUTATIONS),) * len(MUTATIONS))

    def recombine(self, rng: Random, mother: Individual, father: Individual) -> Individual:
        cut = rng.randrange(self._orders)
        head, first_gene = mother.sequence[:cut], self._first_genes[cut]
        missing = np.ones(self._orders, bool)
        missing[head] = False
        return Individual(
            sequence=np.concatenate([head, father.sequence[missing[father.sequence]]]),
            choices=np.concatenate([mother.choices[:first_gene], father.choices[first_gene:]]),
            sequence_rate=(mother.sequence_rate + father.sequence_rate) / 2,
            choice_rate=(mother.choice_rate + father.choice_rate) / 2,
            reach=(mother.reach + father.reach) / 2,
            odds=tuple((one + other) / 2 for one, other in zip(mother.odds, father.odds, strict=True)),
        )

    def _adapted(self, rng: Random, parent: Individual) -> Individual:
        odds = [_adapt(rng, odd, _ODDS_STEP, rise) for odd, rise in zip(parent.odds, _ODDS_RISE, strict=True)]
        return replace(
            parent,
            sequence_rate=min(
                self._orders, max(1.0, _adapt(rng, parent.sequence_rate, _RATE_STEP, _RATE_RISES))
            ),
            choice_rate=min(self._orders, max(1.0, _adapt(rng, parent.choice_rate, _RATE_STEP, _RATE_RISES))),
            reach=min(self._orders, max(1.0, _adapt(rng, parent.reach, _REACH_STEP, _REACH_RISES))),
            odds=tuple(odd / sum(odds) for odd in odds),
        )

    def mutate(self, rng: Random, parent: Individual, both: bool) -> Individual:
        """Changes the sequence or the choices, with equal chance, or both."""
        child = self._adapted(rng, parent)
        sequence, choices = child.sequence.copy(), child.choices.copy()
        reorders = rng.random() < 0.5
        if (both or reorders or not len(self._free_genes)) and self._orders > 1:
            for mutation in rng.choices(MUTATIONS, child.odds, k=round(child.sequence_rate)):
                mutation(rng, sequence, round(child.reach))
        if (both or not reorders or self._orders == 1) and len(self._free_genes):
            for _ in range(round(child.choice_rate)):
                gene = self._free_genes[rng.randrange(len(self._free_genes))]
                choices[gene] = (choices[gene] + rng.randrange(1, self._options[gene])) % self._options[gene]
        return replace(child, sequence=sequence, choices=choices)

    def child(self, rng: Random, survivors: list[Individual]) -> Individual:
        """Without survivors, a member of the first generation."""
        if not survivors:
            return self.mutate(rng, self.founder(), both=True)
        recombines = len(survivors) > 1 and self._orders > 0 and rng.random() < RECOMBINED_SHARE
        replica = self.recombine(rng, *rng.sample(survivors, 2)) if recombines else rng.choice(survivors)
        return self.mutate(rng, replica, both=False)
