"""Recombination: patches that give one plan a part of another."""

from collections.abc import Iterable
from random import Random

import networkx as nx
import numpy as np

from optimizer.builder.problem import ProblemData
from optimizer.jit import column
from optimizer.search.edits import joined, only_in, patch, stretch_patches
from optimizer.search.local.local_search import Edits, Lots

_WINDOWS = 12


def _groups_sharing_no_material(problem: ProblemData, routings: Iterable[int]) -> list[list[int]]:
    graph: nx.Graph[tuple[str, int]] = nx.Graph()
    for number in sorted(set(routings)):
        routing = problem.routings[number]
        for product in column(problem.lines, "product")[routing.lines_from : routing.lines_to].tolist():
            graph.add_edge(("routing", number), ("product", product))
    return [
        [number for kind, number in group if kind == "routing"] for group in nx.connected_components(graph)
    ]


def crossover_patches(problem: ProblemData, rng: Random, own: Lots, donor: Lots) -> Edits:
    """The donor's campaigns for each group of products that share no material, and for stretches of time."""
    removed, added = only_in(own, donor), only_in(donor, own)
    if not len(added):
        return joined([])
    groups = _groups_sharing_no_material(problem, [*removed["routing"].tolist(), *added["routing"].tolist()])
    patches = [
        patch(removed[np.isin(removed["routing"], group)], added[np.isin(added["routing"], group)])
        for group in groups
    ]
    patches += stretch_patches(problem, removed, added)
    for _ in range(_WINDOWS):
        since, until = sorted(rng.choices(added["start"].tolist(), k=2))
        taken, given = (
            lots[(lots["start"] >= since) & (lots["start"] <= until)] for lots in (removed, added)
        )
        patches.append(patch(taken, given))
    return joined(patches)
