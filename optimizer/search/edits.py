"""The differences between two plans, as patches for the local search to try."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import LOT_FIELDS, ProblemData
from optimizer.jit import blank_rows, column
from optimizer.search.local.local_search import Edits, Lots
from optimizer.search.local.workspace import ADD, END_LOOSE, REMOVE, PatchRow

_MAX_STRETCHES = 40


def patch(removed: Lots, added: Lots, ending: int = END_LOOSE, allowed_rise: float = -1e-6) -> Edits:
    """By default kept only if it saves. The latest go in first, as they push the others earlier."""
    edits = column(blank_rows(PatchRow, len(removed) + len(added) + 1))
    for field in LOT_FIELDS:
        edits[field][:-1] = np.concatenate([removed[field], added[np.argsort(-added["start"])][field]])
    edits["kind"] = [REMOVE] * len(removed) + [ADD] * len(added) + [ending]
    edits["start"][-1] = allowed_rise
    return edits


def joined(patches: Iterable[Edits]) -> Edits:
    return np.concatenate([column(blank_rows(PatchRow, 0)), *patches])


def only_in(lots: Lots, others: Lots) -> Lots:
    known = set(others.tolist())
    return np.delete(lots, [position for position, lot in enumerate(lots.tolist()) if lot in known])


def main_lines(problem: ProblemData, lots: Lots) -> NDArray[Any]:
    """The first yield of each lot's routing. A hold has none, and gets some other routing's."""
    lines: NDArray[Any] = column(problem.lines).take(
        column(problem.routings, "lines_from")[lots["routing"]], mode="clip"
    )
    return lines


def stretch_patches(problem: ProblemData, removed: Lots, added: Lots) -> list[Edits]:
    """One for each stretch of time before and after which both sides have made as much of every product."""
    both = np.concatenate([removed, added])
    order = np.argsort(both["start"], kind="stable")
    lines = main_lines(problem, both)
    # An irrational factor for each product keeps one's lead from cancelling another's lag.
    full_sizes = column(problem.routings, "full_size")[both["routing"]]
    scales = np.divide(
        both["batch_size"], full_sizes, out=np.ones(len(both)), where=both["batch_size"] * full_sizes > 0
    )
    made = both["batches"] * scales * np.abs(lines["amount"]) * (2 + np.sin(lines["product"] + 1.0))
    lead = np.cumsum(np.where(order < len(removed), -made[order], made[order]))
    ends = np.flatnonzero(np.abs(lead) <= 1e-9 * made.sum()) + 1
    parts = np.split(order, ends[:: 1 + len(ends) // _MAX_STRETCHES])
    return [
        patch(both[part[part < len(removed)]], both[part[part >= len(removed)]])
        for part in parts
        if len(part)
    ]
