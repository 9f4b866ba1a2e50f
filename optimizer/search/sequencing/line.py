"""Consecutive campaigns of one facility as sublots, each for one taker and due when that one needs it.

Hours here are working hours, so that pauses need no further care.
"""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import PlannedLot, Window
from optimizer.builder.schedule import ScheduleData
from optimizer.encoding.drafts import Drafts
from optimizer.jit import Record, Rows, Workspace, column, rows_from
from optimizer.search.local.local_search import Lots
from optimizer.search.sequencing.pegging import first_of_each, pegs_of
from optimizer.search.sequencing.project_builder import lasting_slots
from optimizer.search.sequencing.routings import Routings

_MAX_SUBLOTS_OF_A_CAMPAIGN = 30


class Sublot(Record):
    """Some batches of an article, which is a routing and a batch size. They stand in their order of time."""

    release: float
    due: float  # of its end
    hours: float
    cleanup: float
    holding: float  # for each hour that it is early
    article: int
    batches: int


class Switch(Record):
    """What lies between the runs of two articles."""

    hours: float
    lead: float  # the part of them that belongs to the second
    cost: float


class LineSize(Record):
    """The lengths of a line's tables, and the time that its neighbours leave it."""

    sublots: int
    articles: int  # as an article, it stands for what stays before and after the sublots
    downtimes: int
    opens: float
    closes: float


class LineProblem(Workspace):
    """All that the annealing of a line reads."""

    size: LineSize
    sublots: Rows[Sublot]
    switches: Rows[Switch]  # by article before, then article after
    blocked: Rows[Window]


class LineBuilder:
    """The problem of consecutive campaigns that use one facility alone, and the way back to campaigns."""

    def __init__(self, s: ScheduleData, routings: Routings, facility: int, moving: NDArray[Any]) -> None:
        self._s, self._routings, self._facility = s, routings, s.facilities[facility]
        campaigns = column(s.campaigns)[moving]
        self._articles = list(dict.fromkeys(campaigns[["routing", "batch_size"]].tolist()))
        self._calendar = routings.calendar(self._articles[0][0])
        pegs, drafts = pegs_of(s, moving), Drafts()
        in_order = [
            sublot
            for number, row in zip(
                moving.tolist(),
                campaigns[["start", "routing", "batches", "batch_size"]].tolist(),
                strict=True,
            )
            for sublot in self._sublots(pegs[pegs["supplier"] == number], pegs[pegs["taker"] == number], *row)
        ]
        by_article = sorted(range(len(in_order)), key=lambda position: in_order[position]["article"])
        self.order = np.argsort(by_article)  # the sublots as they run now
        before, after = lasting_slots(s, routings, facility, set(moving.tolist()), campaigns["start"][0])[:2]
        opens, closes = self._worked(before["end"]), self._worked(min(after["start"], s.params.horizon))
        drafts["sublots"] = [in_order[position] for position in by_article]
        for sublot in drafts["sublots"]:
            sublot["release"] = sublot["release"] if sublot["release"] > opens + 1e-9 else -math.inf
        ends = [self._end_of(routing) for routing, _ in self._articles]
        drafts["switches"] = [self._switch(old, new) for old in [*ends, before] for new in [*ends, after]]
        blocked = [
            (self._worked(start), self._worked(end)) for start, end in routings.blocked(self._articles[0][0])
        ]
        drafts["blocked"] = [
            {"start": start, "end": end} for start, end in blocked if end > opens and start < closes
        ]
        sizes = {"sublots": len(in_order), "articles": len(ends), "downtimes": len(drafts["blocked"])}
        drafts["size"].append(sizes | {"opens": opens, "closes": closes})
        self.line = drafts.finish(LineProblem)

    def _worked(self, hour: float) -> float:
        return self._calendar.working_hours(0.0, hour)

    def _end_of(self, routing: int) -> dict[str, Any]:
        """An article in the terms of a slot."""
        mode, stations, _ = self._routings.mode(routing, 1, 0.0)
        return mode | {"family": stations[0][1], "fixed_cost": float(self._s.routings[routing].campaign_cost)}

    def _switch(self, old: dict[str, Any], new: dict[str, Any]) -> dict[str, float]:
        if old["link"] == new["link"] >= 0:
            return {}
        facility, hours, cost = self._facility, 0.0, 0.0
        if new["family"]:
            row = int(facility.changeovers_from + old["family"] * facility.families + new["family"])
            hours, cost, is_forbidden = column(self._s.changeovers)[["time", "cost", "is_forbidden"]][
                row
            ].tolist()
            hours += is_forbidden * float(self._s.params.horizon)  # so it never fits
        lead = hours + new.get("setup", 0.0)
        cost += new.get("link_saving", 0.0) + new.get("fixed_cost", 0.0)
        return {"hours": old.get("cleanup", 0.0) + lead, "lead": lead, "cost": cost}

    def _sublots(
        self,
        served: NDArray[Any],
        drawn: NDArray[Any],
        start: float,
        routing: int,
        batches: int,
        batch_size: float,
    ) -> Iterator[dict[str, Any]]:
        """A campaign is cut where its taker changes, if it can be cut anywhere at no loss."""
        mode, article = self._routings.mode(routing, batches, batch_size)[0], self._routings.article(routing)
        begins, cycle = self._worked(start), mode["hours"] / batches
        supplied, taken = (
            self._all_worked(served[field] - article.release_time) for field in ("supplied", "taken")
        )
        yielding = np.clip(np.round((supplied - begins) / cycle).astype(int) - 1, 0, batches - 1)
        needed, there = (self._all_worked(drawn[field]) for field in ("taken", "supplied"))
        drawing = np.clip(np.round((needed + article.transfer_time - begins) / cycle), 0, batches - 1)
        cuts = []
        if article.is_divisible and len(served):
            firsts = first_of_each(yielding, taken)
            takers = np.where(served["taker"] >= 0, served["taker"], -1 - served["demand"])[firsts]
            cuts = yielding[firsts][1:][np.diff(takers) != 0].tolist()
        for first, end in pairwise([0, *cuts[:: 1 + len(cuts) // _MAX_SUBLOTS_OF_A_CAMPAIGN], batches]):
            own = (first <= yielding) & (yielding < end)
            slack = (taken - supplied)[own].min() if own.any() and not article.keeps_stock else 0.0
            advance = (needed - there)[(first <= drawing) & (drawing < end)].min(initial=math.inf)
            early = column(self._s.demands, "early_cost")[served["demand"][own & (served["taker"] < 0)]]
            yield {
                "release": max(self._worked(mode["earliest_start"]), begins + first * cycle - advance),
                "due": min(
                    begins + end * cycle + slack, self._worked(min(mode["latest_start"], 1e9)) + mode["hours"]
                ),
                "hours": (end - first) * cycle,
                "cleanup": mode["cleanup"],
                "holding": (end - first) * article.holding
                + float(early @ served["quantity"][own & (served["taker"] < 0)]),
                "article": self._articles.index((routing, batch_size)),
                "batches": end - first,
            }

    def _all_worked(self, hours: NDArray[Any]) -> NDArray[Any]:
        return np.array([self._worked(hour) for hour in hours.tolist()]) if self._calendar.closed else hours

    def campaigns_of(self, slots: NDArray[Any]) -> Lots:
        """Sublots of one article that follow without a break are one campaign."""
        sublots, lots = column(self.line.sublots)[slots["sublot"]], list[dict[str, float]]()
        runs = zip(slots["start"].tolist(), sublots[["article", "batches", "hours"]].tolist(), strict=True)
        for article, run in groupby(runs, lambda pair: pair[1][0]):
            (routing, batch_size), end = self._articles[article], -math.inf
            for start, (_, batches, hours) in run:
                if start > end + 1e-9 or not self._routings.article(routing).is_divisible:
                    hour = self._calendar.next_open(self._calendar.after(0.0, start))
                    lots.append({"start": hour, "routing": routing, "batches": 0, "batch_size": batch_size})
                lots[-1]["batches"] += batches
                end = start + hours
        return column(rows_from(PlannedLot, lots))
