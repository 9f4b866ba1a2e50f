"""Turns some campaigns of a loaded schedule into a `Project`. All others stay where they are."""

import math
from functools import cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import EPS, LOT_FIELDS, PlannedLot
from optimizer.builder.schedule import ScheduleData
from optimizer.encoding.drafts import Drafts
from optimizer.jit import blank_rows, column
from optimizer.search.local.local_search import Lots
from optimizer.search.sequencing.activities import Project
from optimizer.search.sequencing.job_list import Choice
from optimizer.search.sequencing.precedences import MUST_HOLD, Draft, jobs_of, read_pegging
from optimizer.search.sequencing.routings import Routings, identities_of

Choices = NDArray[Any]
_FIRST_SLOT: Draft = {"start": -math.inf, "end": 0.0, "link": -1, "family": 0}
_LAST_SLOT: Draft = {"start": math.inf, "end": math.inf, "link": -1, "family": 0}


def lots_of(campaigns: NDArray[Any]) -> Lots:
    lots = column(blank_rows(PlannedLot, len(campaigns)))
    for field in LOT_FIELDS:
        lots[field] = campaigns[field]
    return lots


def movable_campaigns(s: ScheduleData) -> NDArray[Any]:
    """The numbers of those that are not pinned, by start."""
    live = column(s.live)[s.params.pinned : s.live_stack.length]
    in_order: NDArray[Any] = live[np.argsort(column(s.campaigns, "start")[live], kind="stable")]
    return in_order


def lasting_slots(
    s: ScheduleData, routings: Routings, facility: int, moving: set[int], since: float
) -> list[dict[str, Any]]:
    """What stays on a facility from `since` on, behind a first slot that holds its state then."""
    timeline, campaigns = column(s.timelines)[facility], column(s.campaigns)
    occupations = column(s.occupations)[timeline["first"] : timeline["first"] + timeline["length"]]
    slots = [_FIRST_SLOT | {"family": int(s.facilities[facility].initial_family)}]
    first = max(0, int(np.searchsorted(occupations["start"], since)) - 1)
    fields = ["start", "opens", "closes", "campaign", "routing", "family"]
    for start, opens, closes, campaign, routing, family in occupations[first:][fields].tolist():
        if campaign not in moving:
            end = float(campaigns["end"][campaign]) if campaign >= 0 else closes
            slot = {
                "start": start,
                "end": end,
                "setup": start - opens,
                "cleanup": closes - end,
                "family": family,
            }
            slot |= routings.link(routing) if campaign >= 0 and end >= 0 else {"link": -1}
            slot["end"] = max(end, -slot["cleanup"])
            slots = [slot | {"start": -math.inf}] if start < since else [*slots, slot]
    return [*slots, _LAST_SLOT]


class ProjectBuilder:
    """The project of some campaigns, and the way between its schedules and plans."""

    def __init__(
        self,
        s: ScheduleData,
        routings: Routings,
        moving: NDArray[Any],
        by_orders: bool,
    ) -> None:
        self._s, self._routings, self._drafts, self._by_orders = s, routings, Drafts(), by_orders
        campaigns = column(s.campaigns)
        self._staying = lots_of(campaigns[np.setdiff1d(movable_campaigns(s), moving)])
        first = float(campaigns["start"][moving].min())
        self._since = (
            first
            if len(self._staying) > len(moving) / 10 and self._staying["start"].min() < first
            else -math.inf
        )
        self._machine_numbers: dict[int, int] = {}
        self._resource_numbers: dict[int, int] = {}
        self._blocked_rows = cache(self._add_blocked)
        self._rows = read_pegging(s, routings, moving)
        jobs = jobs_of(self._rows, routings, by_orders)
        self._campaigns = np.array([campaign for job in jobs for campaign in job])
        self._add_activities(jobs)
        self._add_machines()
        self._add_successors_and_slots()
        self.project = self._finish()
        own = lots_of(campaigns[self._campaigns])
        self._identities = identities_of(s, np.concatenate([own, self._staying]))[: len(own)]
        self._mode_numbers = {
            (number, self._drafts["modes"][mode]["routing"]): mode
            for number, row in enumerate(self._drafts["activities"])
            for mode in range(row["modes_from"], row["modes_to"])
        }
        self._own = column(blank_rows(Choice, len(own)))
        self._own["start"], self._own["mode"] = own["start"], column(self.project.activities, "modes_from")

    def _add_blocked(self, routing: int) -> dict[str, int]:
        windows = self._routings.blocked(routing)
        return self._drafts.span("blocked", ({"start": start, "end": end} for start, end in windows))

    def _mode(self, campaign: int, routing: int) -> dict[str, Any]:
        row, drafts = self._rows[campaign], self._drafts
        mode, stations, held = self._routings.mode(routing, row.batches, row.batch_size)
        machines, resources = self._machine_numbers, self._resource_numbers
        # A shipment or a purchase competes with nothing, so it gets a machine of its own.
        needs = [
            {"machine": machines.setdefault(at, len(machines)), "family": family}
            for at, family in stations or [(-1 - campaign, 0)]
        ]
        uses = [
            {"resource": resources.setdefault(r, len(resources)), "amount": amount} for r, amount, _ in held
        ]
        return (
            mode
            | needs[0]
            | drafts.span("needs", needs)
            | drafts.span("uses", uses)
            | self._blocked_rows(self._routings.same_calendar(routing))
            | {"earliest_start": max(mode["earliest_start"], self._since)}
        )

    def _add_activities(self, jobs: list[list[int]]) -> None:
        drafts, numbers = self._drafts, {campaign: k for k, campaign in enumerate(self._campaigns.tolist())}
        for job_number, job in enumerate(jobs):
            activities = []
            for campaign in job:
                row = self._rows[campaign]
                alike = self._routings.alternatives(row.routing, row.batches, row.batch_size)
                arcs = [
                    arc | {"supplier": numbers[arc["supplier"]], "taker": numbers[campaign]}
                    for arc in row.arcs
                ]
                activities.append(
                    {"job": job_number, "release": row.release, "tail": 0.0}
                    | drafts.span("modes", [self._mode(campaign, routing) for routing in alike])
                    | drafts.span("arcs", arcs)
                    | drafts.span("dues", row.dues)
                )
            own_arcs = {"arcs_from": activities[0]["arcs_from"], "arcs_to": activities[-1]["arcs_to"]}
            drafts["jobs"].append(drafts.span("activities", activities) | own_arcs)

    def _add_machines(self) -> None:
        drafts, moving = self._drafts, set(self._rows)
        for facility in self._machine_numbers:
            slots, matrix = [_FIRST_SLOT, _LAST_SLOT], {}
            if facility >= 0:
                slots = lasting_slots(self._s, self._routings, facility, moving, self._since)
                row = self._s.facilities[facility]
                matrix = {"changeovers_from": row.changeovers_from, "families": row.families}
            numbered = enumerate(slots, len(drafts["slots"]))
            linked = (slot | {"before": k - 1, "after": k + 1} for k, slot in numbered)
            drafts["machines"].append(drafts.span("slots", linked) | matrix)

    def _add_successors_and_slots(self) -> None:
        drafts, slot = self._drafts, len(self._drafts["slots"])
        activities, successors = drafts["activities"], [list[int]() for _ in drafts["activities"]]
        for number, arc in enumerate(drafts["arcs"]):
            successors[arc["supplier"]].append(number)
        for row, own in zip(reversed(activities), reversed(successors), strict=True):
            modes = drafts["modes"][row["modes_from"] : row["modes_to"]]
            row |= drafts.span("successors", own) | {"slots_from": slot}
            slot += max(mode["needs_to"] - mode["needs_from"] for mode in modes)
            for arc in drafts["arcs"][row["arcs_from"] : row["arcs_to"]]:
                if arc["yield_share"] == 1 and arc["draw_share"] == 0:
                    tail = arc["min_lag"] + min(mode["hours"] for mode in modes) + row["tail"]
                    activities[arc["supplier"]]["tail"] = max(activities[arc["supplier"]]["tail"], tail)
        self.slot_count = slot

    def _profile(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """What is free of the resources without the moving campaigns, on steps that all of them share."""
        s, resources = self._s, list(self._resource_numbers)
        tracks = column(s.profiles)[resources]
        own = [column(s.steps)[track["first"] : track["first"] + track["length"]] for track in tracks]
        edges = [(row.start, row.end) for row in self._rows.values()]
        starts = np.unique(
            np.concatenate([[-math.inf, math.inf], *(steps["start"] for steps in own), *edges])
        )
        free = np.zeros((len(starts), len(resources)))
        for number, steps in enumerate(own):
            free[:, number] = steps["free"][np.searchsorted(steps["start"], starts, "right") - 1]
        for row in self._rows.values():
            working = self._routings.calendar(row.routing).open_spans(row.start, row.end)
            for resource, amount, holds_while_closed in self._routings.mode(
                row.routing, row.batches, row.batch_size
            )[2]:
                for span in [(row.start, row.end)] if holds_while_closed else working:
                    free[slice(*np.searchsorted(starts, span)), self._resource_numbers[resource]] += amount
        changes = np.concatenate([[True], (np.abs(np.diff(free, axis=0)) > EPS / 10).any(axis=1)])
        changes[-1] = True
        return starts[changes], free[changes].ravel()

    def _finish(self) -> Project:
        s, drafts = self._s, self._drafts
        starts, free = self._profile()
        drafts["step_starts"], drafts["capacities"] = starts.tolist(), free.tolist()
        live = column(s.campaigns)[np.setdiff1d(column(s.live)[: s.live_stack.length], self._campaigns)]
        prices = (
            sum(due["weight"] for due in drafts["dues"] if due["weight"] < MUST_HOLD) + s.params.makespan_cost
        )
        hours = max(1e-3, np.mean([mode["hours"] for mode in drafts["modes"]]))
        penalty = 10 * (prices + (s.totals.campaign_cost / s.live_stack.length + 1e-3) / hours)
        for due in drafts["dues"]:
            due["weight"] = min(due["weight"], penalty)
        sizes = {table: len(drafts[table]) for table in ("jobs", "activities", "machines", "slots")}
        drafts["size"].append(
            sizes
            | {
                "makespan_cost": s.params.makespan_cost,
                "least_makespan": live["end"][self._routings.is_made[live["routing"]]].max(initial=0.0),
                "penalty": penalty,
                "picks_modes": self._by_orders,
                "cost_of_an_hour": 0.2 * prices / len(drafts["machines"]) + 1e-9,
                "resources": len(self._resource_numbers),
                "steps": len(starts),
                "is_interrupted": bool(drafts["blocked"])
                or any(slot["end"] > 0 and slot["start"] < math.inf for slot in drafts["slots"]),
            }
        )
        changeovers = column(s.changeovers)
        if changeovers["is_forbidden"].any():
            changeovers = changeovers.copy()
            changeovers["cost"][changeovers["is_forbidden"]] = penalty * s.params.horizon
        return Project(drafts.finish(Project).tables | {"changeovers": cast(Any, changeovers)})

    def choices_in(self, lots: Lots) -> Choices:
        """How another plan runs the activities: a product's k-th campaign there stands for its k-th here."""
        choices, identities = self._own.copy(), identities_of(self._s, lots).tolist()
        theirs = dict(zip(identities, lots[["start", "routing"]].tolist(), strict=True))
        for number, identity in enumerate(self._identities.tolist()):
            if identity in theirs:
                start, routing = theirs[identity]
                choices["start"][number] = start
                choices["mode"][number] = self._mode_numbers.get((number, routing), choices["mode"][number])
        return choices

    def plan_of(self, choices: Choices) -> Lots | None:
        """None if a campaign would start later than it may."""
        modes = column(self.project.modes)[choices["mode"]]
        if (choices["start"] > modes["latest_start"] + EPS).any():
            return None
        moved = column(blank_rows(PlannedLot, len(choices)))
        for field in LOT_FIELDS:
            moved[field] = (choices if field in ("start", "hold") else modes)[field]
        return np.concatenate([self._staying, moved])
