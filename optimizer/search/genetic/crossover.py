"""Recombination: patches that give one plan a part of another."""

from collections.abc import Iterable
from random import Random

import networkx as nx
import numpy as np

from optimizer.builder.problem import Problem
from optimizer.jit import blank_rows, column
from optimizer.search.local.local_search import Edits, Lots
from optimizer.search.local.workspace import ADD, END_LOOSE, REMOVE, Edit

_WINDOWS = 12


def patch(removed: Lots, added: Lots, ending: int = END_LOOSE) -> Edits:
    """Kept only if it makes the plan cheaper. The latest go in first, as they push the others earlier."""
    edits = column(blank_rows(Edit, len(removed) + len(added) + 1))
    for field in ("start", "routing", "batches"):
        edits[field][:-1] = np.concatenate([removed[field], added[np.argsort(-added["start"])][field]])
    edits["kind"] = [REMOVE] * len(removed) + [ADD] * len(added) + [ending]
    edits["start"][-1] = -1e-6
    return edits


def joined(patches: Iterable[Edits]) -> Edits:
    return np.concatenate([column(blank_rows(Edit, 0)), *patches])


def only_in(lots: Lots, others: Lots) -> Lots:
    known = set(others.tolist())
    return np.delete(lots, [position for position, lot in enumerate(lots.tolist()) if lot in known])


def _groups_sharing_no_material(problem: Problem, routings: Iterable[int]) -> list[list[int]]:
    graph: nx.Graph[tuple[str, int]] = nx.Graph()
    for number in sorted(set(routings)):
        routing = problem.routings[number]
        for product in column(problem.lines, "product")[routing.lines_from : routing.lines_to].tolist():
            graph.add_edge(("routing", number), ("product", product))
    return [
        [number for kind, number in group if kind == "routing"] for group in nx.connected_components(graph)
    ]


def crossover_patches(problem: Problem, rng: Random, own: Lots, donor: Lots) -> Edits:
    """The donor's campaigns for each group of products that share no material, and for stretches of time."""
    removed, added = only_in(own, donor), only_in(donor, own)
    if not len(added):
        return joined([])
    groups = _groups_sharing_no_material(problem, [*removed["routing"].tolist(), *added["routing"].tolist()])
    patches = [
        patch(removed[np.isin(removed["routing"], group)], added[np.isin(added["routing"], group)])
        for group in groups
    ]
    for _ in range(_WINDOWS):
        since, until = sorted(rng.choices(added["start"].tolist(), k=2))
        taken, given = (
            lots[(lots["start"] >= since) & (lots["start"] <= until)] for lots in (removed, added)
        )
        patches.append(patch(taken, given))
    return joined(patches)
