"""What the pegging asks of campaigns that may move: releases, due times, precedences, and their jobs."""

import math
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from optimizer.builder.schedule import ScheduleData
from optimizer.jit import column
from optimizer.search.sequencing.pegging import first_of_each, pegs_of
from optimizer.search.sequencing.routings import Routings

MUST_HOLD = math.inf  # the weight of a due time, until the project's penalty is known
Draft = dict[str, Any]


@dataclass
class MovingCampaign:
    """A campaign as it stands now, with drafts of its `Due` rows and of the precedences that lead to it."""

    start: float
    end: float
    routing: int
    batches: int
    batch_size: float
    release: float = 0.0
    dues: list[Draft] = field(default_factory=list)
    arcs: list[Draft] = field(default_factory=list)

    def point_of(self, hour: float) -> tuple[float, float]:
        """An hour as a share of the run, and the hours by which it lies outside the run."""
        if hour >= self.end - 1e-9:
            return 1.0, max(0.0, hour - self.end)
        if hour <= self.start:
            return 0.0, hour - self.start
        return (hour - self.start) / (self.end - self.start), 0.0


def free_to_move(s: ScheduleData, routings: Routings, candidates: NDArray[Any]) -> NDArray[Any]:
    """Without the vessels that are held for something that stays where it is."""
    candidates = candidates[routings.can_move[column(s.campaigns, "routing")[candidates]]]
    if not routings.stays.any() or not len(candidates):
        return candidates
    pegs = pegs_of(s, candidates)
    pegs = pegs[routings.stays[pegs["product"]]]
    while (held := np.isin(candidates, pegs["supplier"][~np.isin(pegs["taker"], candidates)])).any():
        candidates = candidates[~held]
    return candidates


def read_pegging(s: ScheduleData, routings: Routings, moving: NDArray[Any]) -> dict[int, MovingCampaign]:
    """By the campaign's number in the schedule. Of the pegs between two parties, the tightest counts."""
    rows = column(s.campaigns)[["start", "end", "routing", "batches", "batch_size"]][moving].tolist()
    campaigns = {number: MovingCampaign(*row) for number, row in zip(moving.tolist(), rows, strict=True)}
    pegs = pegs_of(s, moving)
    takers = np.where(pegs["taker"] >= 0, pegs["taker"], -1 - pegs["demand"]).astype(np.int64)
    _, pairs = np.unique((pegs["supplier"].astype(np.int64) << 32) + takers, return_inverse=True)
    waits, fields = (
        pegs["taken"] - pegs["supplied"],
        ["supplier", "taker", "demand", "product", "supplied", "taken"],
    )
    for (supplier_id, taker_id, demand, product, supplied, taken), longest_wait, last_taken, quantity in zip(
        pegs[fields][first_of_each(pairs, waits - 1e-9 * pegs["supplied"])].tolist(),
        waits[first_of_each(pairs, -waits)].tolist(),
        pegs["taken"][first_of_each(pairs, -pegs["taken"])].tolist(),
        np.bincount(pairs, pegs["quantity"]).tolist(),
        strict=True,
    ):
        supplier, taker = campaigns.get(supplier_id), campaigns.get(taker_id)
        spare_life, stays = (
            routings.spare_life(product, quantity, longest_wait),
            bool(routings.stays[product]),
        )
        if supplier and taker and supplier is not taker:
            (yield_share, release), (draw_share, ahead) = supplier.point_of(supplied), taker.point_of(taken)
            draw_share *= taker.end > taker.start
            life = max(0.0, spare_life + taken - supplied)
            # A longer life is left to the shift to the right.
            is_tight = life < supplier.end - supplier.start + taker.end - taker.start
            taker.arcs.append(
                {
                    "supplier": supplier_id,
                    "yield_share": yield_share,
                    "draw_share": draw_share,
                    "min_lag": release - ahead,
                    "max_lag": release - ahead + life if is_tight else math.inf,
                    "last_draw": ahead + last_taken - taken,
                    "stays": stays and bool(s.routings[supplier.routing].stays),
                }
            )
        elif taker and not supplier:
            taker.release = max(taker.release, taker.start - taken + supplied)
            if stays or spare_life < math.inf:
                latest = taker.start + (0.0 if stays else max(0.0, spare_life))
                taker.dues.append({"share": 0.0, "hour": latest, "weight": MUST_HOLD})
        elif supplier and not taker:
            share, release = supplier.point_of(supplied)
            dues = [(taken, MUST_HOLD)] if taker_id >= 0 else routings.dues(demand, quantity, supplied)
            supplier.dues += [{"share": share, "hour": hour - release, "weight": w} for hour, w in dues]
            if taker_id >= 0:
                supplier.release = max(supplier.release, supplier.start - max(0.0, spare_life))
    return campaigns


def jobs_of(campaigns: dict[int, MovingCampaign], routings: Routings, by_orders: bool) -> list[list[int]]:
    """Suppliers first. With `by_orders`, a supplier joins the earliest last stage that it serves.

    A precedence that closes a loop, as a recycle can, is dropped and left for the builder to judge.
    """

    def upstream_first(number: int) -> tuple[int, float]:
        return -routings.depth(campaigns[number].routing), campaigns[number].start

    in_order = sorted(campaigns, key=upstream_first)
    arcs = [(arc["supplier"], taker, arc) for taker in reversed(in_order) for arc in campaigns[taker].arcs]
    joined = [(taker, supplier) for supplier, taker, arc in arcs if arc["max_lag"] < math.inf or arc["stays"]]
    if by_orders:
        last_stages: dict[int, tuple[float, int]] = {}
        for supplier, taker, _ in arcs:
            own = last_stages.get(taker, (campaigns[taker].start, taker))
            last_stages[supplier] = min(own, last_stages.get(supplier, own))
        joined += [(last, supplier) for supplier, (_, last) in last_stages.items()]
    if not joined and all(upstream_first(supplier) < upstream_first(taker) for supplier, taker, _ in arcs):
        return [[number] for number in in_order]
    graph = nx.DiGraph([*joined, *(arc[:2] for arc in arcs)])
    graph.add_nodes_from(in_order)
    condensed = nx.condensation(graph)
    jobs = [
        sorted(condensed.nodes[job]["members"], key=upstream_first) for job in nx.topological_sort(condensed)
    ]
    placed = set()
    for number in (number for job in jobs for number in job):
        campaigns[number].arcs = [arc for arc in campaigns[number].arcs if arc["supplier"] in placed]
        placed.add(number)
    return jobs
