"""A network whose cost is its makespan, as a flexible job shop: operations, precedences and machines."""

from collections import defaultdict
from typing import Any

import numpy as np

from optimizer.builder.problem import ANY_DAY, Problem
from optimizer.encoding import Solution
from optimizer.encoding.drafts import Drafts
from optimizer.jit import Record, Rows, Workspace, column
from optimizer.search.local.local_search import Lots

_MAX_OPERATIONS = 3000
_MAKESPAN_SHARE = 0.9


class Operation(Record):
    earlier_from: int  # in `arcs`
    earlier_to: int
    later_from: int
    later_to: int
    choices_from: int
    choices_to: int


class Choice(Record):
    hours: float  # with setup and cleanup
    release: float
    setup: float
    machine: int
    routing: int
    batches: int


class Shop(Workspace):
    operations: Rows[Operation]
    arcs: Rows[int]
    choices: Rows[Choice]


def has_plain_facilities(problem: Problem) -> bool:
    """No calendars, shared resources or given campaigns, and one facility a routing."""
    routings = column(problem.routings)
    return (
        not (problem.params.pinned or problem.params.has_overtime or len(column(problem.stops)))
        and not (len(column(problem.uses)) or problem.params.change_price)
        and bool((routings["stations_to"] - routings["stations_from"] == 1).all())
        and bool(((routings["days"] == ANY_DAY) & (routings["latest_start"] == np.inf)).all())
    )


def _lines(problem: Problem, routing: int) -> list[tuple[int, float]]:
    row = problem.routings[routing]
    return list(column(problem.lines)[["product", "amount"]][row.lines_from : row.lines_to].tolist())


def _choices(problem: Problem, routing: int, batches: int) -> list[dict[str, Any]]:
    """The routings that make this campaign with the same material."""
    lines, choices = _lines(problem, routing), []
    product = problem.products[lines[0][0]]
    for other in column(problem.options, "routing")[product.options_from : product.options_to].tolist():
        row = problem.routings[other]
        if _lines(problem, other) == lines and row.min_batches <= batches <= row.max_batches:
            learning = min(batches, row.learning_to - row.learning_from)
            cycles = (batches - learning) * row.cycle + (
                problem.learned[row.learning_from + learning - 1] if learning else 0
            )
            choices.append(
                {
                    "hours": row.setup + row.flow_time + cycles + row.cleanup,
                    "release": max(0.0, row.frozen_until, row.earliest_start - row.setup),
                    "setup": row.setup,
                    "machine": problem.stations[row.stations_from].facility,
                    "routing": other,
                    "batches": batches,
                }
            )
    return choices


def _precedences(problem: Problem, lots: Lots) -> set[tuple[int, int]]:
    """Each campaign comes after those whose output it takes, oldest first."""
    shelves: dict[int, list[list[Any]]] = defaultdict(list)
    for number, product in enumerate(column(problem.products)):
        stock = column(problem.receipts, "quantity")[product["receipts_from"] : product["receipts_to"]].sum()
        shelves[number].append([-1, stock])
    arcs = set()
    for number, lot in enumerate(lots):
        for product_id, amount in _lines(problem, int(lot["routing"])):
            shelf, wanted = shelves[product_id], -amount * lot["batches"]
            if wanted < 0:
                shelf.append([number, -wanted])
            while wanted > 1e-9 and shelf:
                arcs.add((shelf[0][0], number))
                wanted, shelf[0][1] = wanted - shelf[0][1], shelf[0][1] - wanted
                if shelf[0][1] <= 1e-9:
                    shelf.pop(0)
    return {arc for arc in arcs if arc[0] >= 0}


def shop_of(problem: Problem, plan: Solution) -> Shop | None:
    """The plan's campaigns as operations, in their order; None if the network is no job shop."""
    lots, makespan_cost = plan.lots, problem.params.makespan_cost
    if not (makespan_cost and 1 < len(lots) <= _MAX_OPERATIONS and has_plain_facilities(problem)):
        return None
    choices = [_choices(problem, int(lot["routing"]), int(lot["batches"])) for lot in lots]
    if column(problem.facilities, "families").any() or not all(choices):
        return None
    latest_end = max(
        lot["start"] + max(choice["hours"] for choice in own) for lot, own in zip(lots, choices, strict=True)
    )
    if makespan_cost * latest_end < _MAKESPAN_SHARE * plan.cost:
        return None
    earlier, later, drafts = defaultdict(list), defaultdict(list), Drafts()
    for first, second in sorted(_precedences(problem, lots)):
        earlier[second].append(first)
        later[first].append(second)
    for number, own in enumerate(choices):
        arcs = drafts.span("arcs", earlier[number], "earlier") | drafts.span("arcs", later[number], "later")
        drafts["operations"].append(arcs | drafts.span("choices", own))
    return drafts.finish(Shop)
