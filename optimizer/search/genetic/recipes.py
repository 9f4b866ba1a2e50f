"""A finishing step: the recipes along a line that need the cheapest changeovers, by shortest path."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from optimizer.builder.problem import ProblemData
from optimizer.jit import column
from optimizer.search.edits import joined, patch
from optimizer.search.local.local_search import Edits, Lots


class _Recipe(NamedTuple):
    position: int  # along the line
    routing: int
    batches: int
    family: int


def _stations(problem: ProblemData, routing: int) -> dict[int, int]:
    """The routing's family by facility."""
    row = problem.routings[routing]
    return dict(
        column(problem.stations)[["facility", "family"]][row.stations_from : row.stations_to].tolist()
    )


def _recipes(
    problem: ProblemData, facility: int, position: int, routing: int, batches: int
) -> Iterator[_Recipe]:
    """The campaign as it is, and the other ways to make as much of its product on the same facilities."""
    stations, line = _stations(problem, routing), problem.lines[problem.routings[routing].lines_from]
    yield _Recipe(position, routing, batches, stations[facility])
    product = problem.products[line.product]
    for other, amount in column(problem.options)[["routing", "amount"]][
        product.options_from : product.options_to
    ].tolist():
        other_stations, row = _stations(problem, other), problem.routings[other]
        size = max(int(row.min_batches), math.ceil(batches * line.amount / amount - 1e-9))
        if other != routing and other_stations.keys() == stations.keys() and size <= row.max_batches:
            yield _Recipe(position, other, size, other_stations[facility])


def _step_cost(problem: ProblemData, facility: int, old: _Recipe, new: _Recipe) -> float:
    row, routing = problem.facilities[facility], problem.routings[new.routing]
    cost = routing.campaign_cost + routing.batch_cost * new.batches
    if old.routing != new.routing or not routing.can_link:
        cost += problem.changeovers[row.changeovers_from + old.family * row.families + new.family].cost
        cost += routing.setup_cost + routing.cleanup_cost
    return cost


def _cheapest_recipes(problem: ProblemData, facility: int, state: int, lots: Lots) -> Lots:
    layers = [[_Recipe(-1, -1, 0, state)]]
    layers += [
        list(_recipes(problem, facility, k, int(lot["routing"]), int(lot["batches"])))
        for k, lot in enumerate(lots)
    ]
    if all(len(layer) == 1 for layer in layers):
        return lots
    graph: nx.DiGraph[_Recipe] = nx.DiGraph()
    for olds, news in pairwise(layers):
        graph.add_weighted_edges_from(
            (old, new, _step_cost(problem, facility, old, new)) for old in olds for new in news
        )
    end = _Recipe(len(lots), -1, 0, 0)
    graph.add_weighted_edges_from((last, end, 0.0) for last in layers[-1])
    chosen = lots.copy()
    for recipe in nx.dijkstra_path(graph, layers[0][0], end)[1:-1]:
        chosen["routing"][recipe.position], chosen["batches"][recipe.position] = (
            recipe.routing,
            recipe.batches,
        )
    return chosen


def recipe_patches(problem: ProblemData, lots: Lots) -> Edits:
    """A patch for each stretch of a line between downtimes that set its state. `lots` go by start."""
    patches, family_stops = [], column(problem.family_stops)
    stations = {routing: _stations(problem, routing) for routing in set(lots["routing"].tolist())}
    for facility in np.flatnonzero(column(problem.facilities, "families")).tolist():
        line = lots[np.array([facility in stations[routing] for routing in lots["routing"].tolist()], bool)]
        stops = family_stops[family_stops["facility"] == facility]
        states = [int(problem.facilities[facility].initial_family), *stops["family"].tolist()]
        stretches = np.searchsorted(stops["start"], line["start"]).tolist()
        for stretch, members in groupby(range(len(line)), stretches.__getitem__):
            old = line[list(members)]
            new = _cheapest_recipes(problem, facility, states[stretch], old)
            if (differs := old["routing"] != new["routing"]).any():
                patches.append(patch(old[differs], new[differs]))
    return joined(patches)
