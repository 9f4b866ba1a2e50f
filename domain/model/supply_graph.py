"""The flow of material as a graph: product → process that draws it → products that it yields."""

from collections.abc import Iterable
from typing import Literal

import networkx as nx

from domain.model.tables import BomLine

Node = tuple[Literal["product", "process"], str]


def supply_graph(bom: Iterable[BomLine]) -> "nx.DiGraph[Node]":
    graph: nx.DiGraph[Node] = nx.DiGraph()
    for line in bom:
        product: Node = ("product", line.product)
        process: Node = ("process", line.process)
        graph.add_edge(*((product, process) if line.role == "input" else (process, product)))
    return graph


def downstream_first(graph: "nx.DiGraph[Node]", kind: Literal["product", "process"]) -> list[str]:
    """The products or the processes, each before everything that it is made from."""
    return [name for node_kind, name in reversed(list(nx.topological_sort(graph))) if node_kind == kind]
