"""Turns some campaigns of a loaded schedule into a `Project`. All others stay where they are."""

import math
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import EPS, PlannedLot
from optimizer.builder.schedule import ScheduleData
from optimizer.encoding.drafts import Drafts
from optimizer.jit import blank_rows, column
from optimizer.search.local.local_search import Lots
from optimizer.search.sequencing.activities import Project
from optimizer.search.sequencing.job_list import Choice
from optimizer.search.sequencing.pegging import first_of_each, pegs_of
from optimizer.search.sequencing.routings import Routings, identities_of

Choices = NDArray[Any]
_HARD = math.inf  # the weight of a due time that must hold, until the penalty is known


def lots_of(campaigns: NDArray[Any]) -> Lots:
    lots = column(blank_rows(PlannedLot, len(campaigns)))
    for field in ("start", "routing", "batches"):
        lots[field] = campaigns[field]
    return lots


def lasting_slots(
    s: ScheduleData, routings: Routings, facility: int, moving: set[int], since: float
) -> list[dict[str, Any]]:
    """What stays on a facility from `since` on, behind a first slot that holds its state then."""
    timeline, campaigns = column(s.timelines)[facility], column(s.campaigns)
    occupations = column(s.occupations)[timeline["first"] : timeline["first"] + timeline["length"]]
    slots = [
        {"start": -math.inf, "end": 0.0, "link": -1, "family": int(s.facilities[facility].initial_family)}
    ]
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
    return [*slots, {"start": math.inf, "end": math.inf, "link": -1, "family": 0}]


class ProjectBuilder:
    """The project of some campaigns, and the way between its schedules and plans."""

    def __init__(
        self,
        s: ScheduleData,
        routings: Routings,
        moving: NDArray[Any],
        staying: NDArray[Any],
        by_orders: bool,
    ) -> None:
        self._by_orders = by_orders
        self._s, self._routings, self._drafts = s, routings, Drafts()
        campaigns = column(s.campaigns)
        self._staying = lots_of(campaigns[staying])
        first = float(campaigns["start"][moving].min())
        self._since = first if (self._staying["start"] < first).any() else -math.inf
        self._rows = {
            number: self._activity(*row)
            for number, row in zip(
                moving.tolist(),
                campaigns[["start", "end", "routing", "batches"]][moving].tolist(),
                strict=True,
            )
        }
        self._machine_numbers: dict[int, int] = {}
        self._resource_numbers: dict[int, int] = {}
        self._blocked_rows = cache(self._add_blocked)
        arcs = self._read_pegs(pegs_of(s, moving))
        jobs = self._jobs(arcs)
        self._campaigns = np.array([campaign for job in jobs for campaign in job])
        self._add_machines_and_activities(jobs, arcs)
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

    @staticmethod
    def _activity(start: float, end: float, routing: int, batches: int) -> dict[str, Any]:
        return {
            "start": start,
            "hours": end - start,
            "routing": routing,
            "batches": batches,
            "release": 0.0,
            "arcs": [],
            "dues": [],
        }

    def _read_pegs(self, pegs: NDArray[Any]) -> list[dict[str, Any]]:
        """Notes releases and due times, and returns the arcs between moving campaigns."""
        takers = np.where(pegs["taker"] >= 0, pegs["taker"], -1 - pegs["demand"]).astype(np.int64)
        _, pairs = np.unique((pegs["supplier"].astype(np.int64) << 32) + takers, return_inverse=True)
        slack = pegs["taken"] - pegs["supplied"]
        tightest = pegs[first_of_each(pairs, slack - 1e-9 * pegs["supplied"])]
        longest_waits, quantities = slack[first_of_each(pairs, -slack)], np.bincount(pairs, pegs["quantity"])
        lives, arcs = self._routings.shelf_lives, []
        fields = ["supplier", "taker", "demand", "product", "supplied", "taken"]
        for peg, longest_wait, quantity in zip(
            tightest[fields].tolist(), longest_waits, quantities, strict=True
        ):
            supplier_id, taker_id, demand, product, supplied, taken = peg
            supplier, taker = self._rows.get(supplier_id), self._rows.get(taker_id)
            share = (supplied - supplier["start"]) / supplier["hours"] if supplier else 0.0
            share = 1.0 if share > 1 - 1e-9 else share
            if supplier and taker:
                transfer = max(0.0, taker["start"] - taken)
                life = lives[product] - longest_wait + taken - supplied
                is_tight = life < supplier["hours"] + taker["hours"]
                arcs.append(
                    {
                        "supplier": supplier_id,
                        "taker": taker_id,
                        "yield_share": share,
                        "draw_share": max(0.0, taken - taker["start"]) / taker["hours"],
                        "min_lag": transfer,
                        # A longer life is left to the shift to the right.
                        "max_lag": transfer + max(0.0, life) if is_tight else math.inf,
                    }
                )
            elif taker:
                taker["release"] = max(taker["release"], taker["start"] - taken + supplied)
            elif supplier:
                dues = [(taken, _HARD)] if taker_id >= 0 else self._routings.dues(demand, quantity, supplied)
                supplier["dues"] += [
                    {"share": share, "hour": hour, "weight": weight} for hour, weight in dues
                ]
        return arcs

    def _first_orders(self, arcs: list[dict[str, Any]]) -> list[tuple[int, int]]:
        """Pairs each supplier with the earliest last stage that it serves. The arcs go downstream first."""
        last_stages: dict[int, tuple[float, int]] = {}
        for arc in arcs:
            own = last_stages.get(arc["taker"], (self._rows[arc["taker"]]["start"], arc["taker"]))
            last_stages[arc["supplier"]] = min(own, last_stages.get(arc["supplier"], own))
        return [(last, supplier) for supplier, (_, last) in last_stages.items()]

    def _jobs(self, arcs: list[dict[str, Any]]) -> list[list[int]]:
        def upstream_first(campaign: int) -> tuple[int, float]:
            return -self._routings.depth(self._rows[campaign]["routing"]), self._rows[campaign]["start"]

        tight = [(arc["taker"], arc["supplier"]) for arc in arcs if arc["max_lag"] < math.inf]
        if self._by_orders:
            tight += self._first_orders(
                sorted(arcs, key=lambda arc: upstream_first(arc["supplier"]), reverse=True)
            )
        if not tight:
            return [[campaign] for campaign in sorted(self._rows, key=upstream_first)]
        graph = nx.DiGraph([*tight, *((arc["supplier"], arc["taker"]) for arc in arcs)])
        graph.add_nodes_from(self._rows)
        jobs = nx.condensation(graph)
        return [sorted(jobs.nodes[job]["members"], key=upstream_first) for job in nx.topological_sort(jobs)]

    def _add_blocked(self, facilities: tuple[int, ...], routing: int) -> dict[str, int]:
        windows = self._routings.blocked(routing)
        return self._drafts.span(
            "blocked", ({"start": a, "end": b} for a, b in windows if b > self._since - 1e3)
        )

    def _mode(self, routing: int, batches: int) -> dict[str, Any]:
        mode, stations, held = self._routings.mode(routing, batches)
        machines, resources, drafts = self._machine_numbers, self._resource_numbers, self._drafts
        needs = [
            {"machine": machines.setdefault(at, len(machines)), "family": family} for at, family in stations
        ]
        uses = [
            {"resource": resources.setdefault(r, len(resources)), "amount": amount} for r, amount, _ in held
        ]
        blocked = self._blocked_rows(*self._routings.calendar_key(routing))
        return (
            mode
            | needs[0]
            | drafts.span("needs", needs)
            | drafts.span("uses", uses)
            | blocked
            | {"earliest_start": max(mode["earliest_start"], self._since)}
        )

    def _add_machines_and_activities(self, jobs: list[list[int]], arcs: list[dict[str, Any]]) -> None:
        drafts, numbers = self._drafts, {campaign: k for k, campaign in enumerate(self._campaigns.tolist())}
        for arc in arcs:
            self._rows[arc["taker"]]["arcs"].append(
                arc | {end: numbers[arc[end]] for end in ("supplier", "taker")}
            )
        for job_number, job in enumerate(jobs):
            activities = []
            for row in (self._rows[campaign] for campaign in job):
                alike = self._routings.alternatives(row["routing"], row["batches"])
                activities.append(
                    {"job": job_number, "release": row["release"], "tail": 0.0}
                    | drafts.span("modes", [self._mode(routing, row["batches"]) for routing in alike])
                    | drafts.span("arcs", row["arcs"])
                    | drafts.span("dues", row["dues"])
                )
            own_arcs = {"arcs_from": activities[0]["arcs_from"], "arcs_to": activities[-1]["arcs_to"]}
            drafts["jobs"].append(drafts.span("activities", activities) | own_arcs)
        for facility in self._machine_numbers:
            slots, first = (
                lasting_slots(self._s, self._routings, facility, set(numbers), self._since),
                len(drafts["slots"]),
            )
            linked = (slot | {"before": k - 1, "after": k + 1} for k, slot in enumerate(slots, first))
            matrix = self._s.facilities[facility]
            drafts["machines"].append(
                drafts.span("slots", linked)
                | {"changeovers_from": matrix.changeovers_from, "families": matrix.families}
            )
        self._add_successors_and_slots()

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
        rows = [self._rows[campaign] for campaign in self._campaigns.tolist()]
        edges = column(s.campaigns)[["start", "end"]][self._campaigns].tolist()
        starts = np.unique(
            np.concatenate([[-math.inf, math.inf], *(steps["start"] for steps in own), *edges])
        )
        free = np.zeros((len(starts), len(resources)))
        for number, steps in enumerate(own):
            free[:, number] = steps["free"][np.searchsorted(steps["start"], starts, "right") - 1]
        for row, (start, end) in zip(rows, edges, strict=True):
            working = self._routings.calendar(row["routing"]).open_spans(start, end)
            for resource, amount, holds_while_closed in self._routings.mode(row["routing"], row["batches"])[
                2
            ]:
                for first, last in [(start, end)] if holds_while_closed else working:
                    free[
                        np.searchsorted(starts, first) : np.searchsorted(starts, last),
                        self._resource_numbers[resource],
                    ] += amount
        changes = np.concatenate([[True], (np.abs(np.diff(free, axis=0)) > EPS / 10).any(axis=1)])
        changes[-1] = True
        return starts[changes], free[changes].ravel()

    def _finish(self) -> Project:
        s, drafts = self._s, self._drafts
        starts, free = self._profile()
        drafts["step_starts"], drafts["capacities"] = starts.tolist(), free.tolist()
        live = column(s.campaigns)[np.setdiff1d(column(s.live)[: s.live_stack.length], self._campaigns)]
        prices = (
            sum(due["weight"] for due in drafts["dues"] if due["weight"] < _HARD) + s.params.makespan_cost
        )
        hours = np.mean([mode["hours"] for mode in drafts["modes"]])
        penalty = 10 * (prices + (s.totals.campaign_cost / s.live_stack.length + 1e-3) / hours)
        for due in drafts["dues"]:
            due["weight"] = min(due["weight"], penalty)
        sizes = {table: len(drafts[table]) for table in ("jobs", "activities", "machines", "slots")}
        drafts["size"].append(
            sizes
            | {
                "makespan_cost": s.params.makespan_cost,
                "least_makespan": live["end"].max(initial=0.0),
                "penalty": penalty,
                "picks_modes": self._by_orders,
                "cost_of_an_hour": 0.2 * prices / len(drafts["machines"]) + 1e-9,
                "resources": len(self._resource_numbers),
                "steps": len(starts),
                "is_interrupted": bool(drafts["blocked"])
                or any(slot["end"] > 0 and slot["start"] < math.inf for slot in drafts["slots"]),
            }
        )
        return Project(drafts.finish(Project).tables | {"changeovers": s.changeovers})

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
        moved["start"], moved["routing"], moved["batches"] = (
            choices["start"],
            modes["routing"],
            modes["batches"],
        )
        return np.concatenate([self._staying, moved])
