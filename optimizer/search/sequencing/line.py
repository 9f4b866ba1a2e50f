"""One line of one stage, as a sequence of pieces that each end as late as their due times allow."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from optimizer.builder.problem import ANY_DAY, Problem
from optimizer.encoding.drafts import Drafts
from optimizer.jit import Record, Rows, Workspace, column
from optimizer.search.sequencing.shop import has_plain_facilities

_MAX_ARTICLES = 500


class Piece(Record):
    """The batches that one demand needs. An article's pieces stand in order of due time."""

    due: float
    hours: float
    holding: float  # for each hour that it is early
    article: int
    routing: int
    batches: int


class Switch(Record):
    hours: float
    cost: float


class Outline(Record):
    pieces: int
    articles: int  # as the first index of `switches`, it stands for the line's initial state
    opens: float


class Line(Workspace):
    outline: Outline
    pieces: Rows[Piece]
    switches: Rows[Switch]  # by article before, then article after


def _pieces(problem: Problem, product_id: int, article: int) -> Iterator[dict[str, Any]]:
    product = problem.products[product_id]
    option = problem.options[product.options_from]
    spare = float(column(problem.receipts, "quantity")[product.receipts_from : product.receipts_to].sum())
    for demand in column(problem.demands)[product.demands_from : product.demands_to]:
        spare -= demand["quantity"] * (demand["last_hour"] >= demand["due"])
        if (batches := math.ceil(-spare / option.amount - 1e-9)) > 0:
            spare += batches * option.amount
            hours = batches * problem.routings[option.routing].cycle
            holding = batches * option.amount * (product.holding_cost + demand["early_cost"])
            yield {
                "due": demand["due"],
                "hours": hours,
                "holding": holding,
                "article": article,
                "routing": option.routing,
                "batches": batches,
            }


def _switch(problem: Problem, old: int | None, new: int) -> dict[str, float]:
    if old == new:
        return {}
    routing = problem.routings[new]
    station = problem.stations[routing.stations_from]
    facility = problem.facilities[station.facility]
    state = (
        facility.initial_family
        if old is None
        else problem.stations[problem.routings[old].stations_from].family
    )
    row = problem.changeovers[facility.changeovers_from + state * facility.families + station.family]
    cleanup = 0.0 if old is None else problem.routings[old].cleanup
    return {
        "hours": cleanup + row.time + routing.setup,
        "cost": row.cost + routing.setup_cost + routing.cleanup_cost + routing.campaign_cost,
    }


def _is_one_divisible_line(problem: Problem) -> bool:
    """Each product has one routing, all on one facility, and a run may be cut anywhere at no loss."""
    products, routings = (
        column(problem.products),
        column(problem.routings)[column(problem.options, "routing")],
    )
    made = products["options_to"] > products["options_from"]
    lines = column(problem.lines)
    return bool(
        has_plain_facilities(problem)
        and len(set(column(problem.stations, "facility")[routings["stations_from"]].tolist())) == 1
        and len(routings)
        == made.sum()
        == len(set(column(problem.options, "routing").tolist()))
        <= _MAX_ARTICLES
        and not made[lines["product"][lines["amount"] < 0]].any()
        and (routings["can_link"] & (routings["min_batches"] == 1) & (routings["flow_time"] == 0)).all()
        and (column(problem.changeovers, "days") == ANY_DAY).all()
        and not any(len(column(table)) for table in (problem.learned, problem.targets, problem.mandates))
    )


def line_of(problem: Problem) -> Line | None:
    """None unless the network is such a line, with time enough for every demand."""
    if not _is_one_divisible_line(problem):
        return None
    products, drafts = column(problem.products), Drafts()
    made = np.flatnonzero(products["options_to"] > products["options_from"]).tolist()
    drafts["pieces"] = [
        piece for article, product in enumerate(made) for piece in _pieces(problem, product, article)
    ]
    routings = column(problem.options, "routing").tolist()
    drafts["switches"] = [_switch(problem, old, new) for old in [*routings, None] for new in routings]
    busy_until = opens = float(column(problem.routings, "earliest_start")[routings].max())
    for piece in sorted(drafts["pieces"], key=lambda piece: piece["due"]):
        if (busy_until := busy_until + piece["hours"]) > piece["due"] + 1e-9:
            return None
    drafts["outline"].append({"pieces": len(drafts["pieces"]), "articles": len(made), "opens": opens})
    has_choice = len(drafts["pieces"]) > 2 and any(switch.get("cost") for switch in drafts["switches"])
    return drafts.finish(Line) if has_choice else None
