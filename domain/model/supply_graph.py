"""The flow of material as a graph: product → process that draws it → products that it yields."""

from collections.abc import Iterable
from typing import Literal

import networkx as nx

from domain.model.tables import BomLine

Node = tuple[Literal["product", "process"], str]


def supply_graph(bom: Iterable[BomLine]) -> "nx.DiGraph[Node]":
    """Without the recycles, so it has no loop. Their products and processes are still nodes."""
    graph: nx.DiGraph[Node] = nx.DiGraph()
    for line in bom:
        product: Node = ("product", line.product)
        process: Node = ("process", line.process)
        if line.recycle:
            graph.add_nodes_from((product, process))
        else:
            graph.add_edge(*((product, process) if line.role == "input" else (process, product)))
    return graph


def downstream_first(graph: "nx.DiGraph[Node]", kind: Literal["product", "process"]) -> list[str]:
    """The products or the processes, each before everything that it is made from."""
    return [name for node_kind, name in reversed(list(nx.topological_sort(graph))) if node_kind == kind]
