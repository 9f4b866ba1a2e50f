"""The state of a schedule being built, and the scratch space of the functions that build it."""

from typing import Any

import numpy as np

from optimizer.builder.problem import MAKE, ProblemData, Step
from optimizer.builder.stock_state import StockState, stock_sizes
from optimizer.builder.tracks import Stack, Track
from optimizer.jit import Record, Rows, column, empty_tables


class Totals(Record):
    """Sums over the schedule, kept up to date by every edit or pricing."""

    campaign_cost: float
    stock_cost: float
    shortfall: float  # of mandates and fixed campaigns' material, of promises, of service; before any cost
    volume: float  # made and bought by the campaigns that are not pinned
    broken: int  # campaigns that break a rule, and resources that are overloaded
    short: int  # products that break a rule
    kept: int  # campaigns that are as in the plan that the search started from


class CampaignRow(Record):
    """A campaign in the schedule, with what follows from its neighbours."""

    start: float
    end: float
    batch_size: float  # as in `PlannedLot`
    scale: float  # the factor on its routing's `lines`
    hold: float
    begin: float  # of its earliest occupation
    finish: float  # of its latest
    cost: float
    routing: int
    batches: int
    live_at: int  # its place in `live`; -1 once removed
    tolerated_from: int
    hold_routing: int
    placed_in: int  # the move that chose its place on purpose
    fixed: bool
    pinned: bool
    linked_before: bool
    linked_after: bool
    draws_loss: bool
    broken: bool


class OccupationRow(Record):
    """A campaign on a facility, with its setup and cleanup as if unlinked; or a downtime with a family."""

    start: float
    opens: float
    closes: float
    campaign: int  # -1 for a downtime
    routing: int
    family: int


class Gap(Record):
    """Where a campaign would stand on one facility, and what it would need there."""

    position: int
    setup: float
    cleanup: float
    changeover: int
    shutdown: int
    previous: int
    following: int


class StockView(Record):
    """What planning has last put in the ledger."""

    set_aside: float  # the safety stock that its levels leave out


class JournalEntry(Record):
    """One undoable edit."""

    kind: int
    subject: int
    owner: int
    first: float
    second: float
    third: float
    was_short: bool


class ScheduleData(ProblemData, StockState):
    """A problem with campaigns on its facilities and flows in its stock accounts."""

    totals: Totals
    campaigns: Rows[CampaignRow]
    live: Rows[int]
    live_stack: Stack
    spare: Rows[int]
    spare_stack: Stack
    campaign_stack: Stack

    timelines: Rows[Track]  # by facility
    occupations: Rows[OccupationRow]
    occupation_pool: Stack
    profiles: Rows[Track]  # by resource
    steps: Rows[Step]
    step_pool: Stack
    overloaded: Rows[bool]  # by resource

    pending: Rows[int]
    pending_stack: Stack
    journal: Rows[JournalEntry]
    journal_stack: Stack

    viewed: StockView
    gaps: Rows[Gap]
    neighbours: Rows[int]


def _max_batches(problem: ProblemData) -> int:
    """A bound on the batches of a plan: each facility running its quickest routing all the time."""
    routings, stations = column(problem.routings), column(problem.stations)
    quickest = np.full(problem.params.facilities, np.inf)
    made = routings[routings["kind"] == MAKE]
    cycles = made["cycle"] - made["unit_time"] * (made["full_size"] - made["min_size"])
    np.minimum.at(quickest, stations["facility"][made["stations_from"]], cycles)
    return int(np.sum(problem.params.horizon / quickest) + column(problem.pinned, "batches").sum())


def blank_tables(problem: ProblemData, workspace: type) -> dict[str, Rows[Any]]:
    """The problem's tables, and empty ones for the rest of a schedule. Room costs nothing until used."""
    params, routings = problem.params, column(problem.routings)
    demands, batches = len(column(problem.demands)), _max_batches(problem)
    most = 20_000 + 200 * demands
    supplies = min(most, 1000 * int(np.sum(routings["kind"] != MAKE)))
    campaigns, batches = 1000 + params.pinned + min(batches, most) + supplies, batches + supplies
    stations = int(np.max(routings["stations_to"] - routings["stations_from"], initial=1))
    dated = len(column(problem.receipts)) + len(column(problem.targets))
    stock_stacks, stock_tables = stock_sizes(problem, batches)
    # A closure cuts each flow of the campaign that runs across it in two.
    closures = int(np.max(routings["closures_to"] - routings["closures_from"], initial=0))
    cuts = (
        int(params.facilities)
        * closures
        * int(np.max(routings["lines_to"] - routings["lines_from"], initial=0))
    )
    pauses = len(column(problem.closures)) * int(params.resources)
    stacks = {
        "campaign_stack": (campaigns, ["campaigns", "live", "spare"]),
        "occupation_pool": (
            4 * (campaigns * min(stations, 8) + params.family_stops) + 16 * params.facilities,
            ["occupations"],
        ),
        "step_pool": (
            8 * (len(column(problem.capacities)) + pauses) + 32 * campaigns * (params.resources > 0),
            ["steps"],
        ),
        "flow_pool": (32 * campaigns + 16 * (demands + dated + params.products + cuts), ["flows"]),
        "journal_stack": (16 * campaigns + 4 * (params.products + demands + dated), ["journal"]),
        **stock_stacks,
    }
    sizes = {name: room for room, names in stacks.values() for name in names} | {
        "timelines": params.facilities,
        "profiles": params.resources,
        "overloaded": params.resources,
        "gaps": stations,
        "neighbours": 2 * stations + 1,
        "pending": params.products,
        **stock_tables,
    }
    tables = empty_tables(workspace, sizes)
    for name, (room, _) in stacks.items():
        column(tables[name], "room")[0] = room
    return tables | problem.tables
