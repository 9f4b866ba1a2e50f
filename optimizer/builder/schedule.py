"""The state of a schedule being built, and the scratch space of the functions that build it."""

from typing import Any

import numpy as np

from optimizer.builder.problem import ProblemData, Step
from optimizer.jit import Record, Rows, column, empty_tables


class Totals(Record):
    """Sums over the schedule, kept up to date by every edit or pricing."""

    campaign_cost: float
    stock_cost: float
    shortfall: float  # of mandates and fixed campaigns' material, of promises, of service; before any cost
    volume: float  # made and bought by the campaigns that are not pinned
    broken: int  # campaigns that break a rule
    short: int  # products that break a rule
    kept: int  # campaigns that are as in the plan that the search started from


class CampaignRow(Record):
    """A campaign in the schedule, with what follows from its neighbours."""

    start: float
    end: float
    cost: float
    routing: int
    batches: int
    live_at: int  # its place in `live`; -1 once removed
    tolerated_from: int
    placed_in: int  # the move that chose its place on purpose
    fixed: bool
    pinned: bool
    linked_before: bool
    linked_after: bool
    broken: bool


class Track(Record):
    """A list sorted by start, inside a pool that it shares with others of its kind."""

    first: int
    length: int
    room: int


class Stack(Record):
    """How many rows of a table are in use, and how many it has."""

    length: int
    room: int


class OccupationRow(Record):
    """A campaign on a facility, with its setup and cleanup as if unlinked; or a downtime with a family."""

    start: float
    opens: float
    closes: float
    campaign: int  # -1 for a downtime
    routing: int
    family: int


class FlowSeries(Record):
    """`count` equal changes of stock, `step` hours apart."""

    start: float
    step: float
    amount: float
    held: float  # its share of the area under the stock curve
    count: int
    owner: int  # a campaign, or a kind from `problem`
    demand: int


class LedgerRun(Record):
    """Flows merged so that none overlaps another."""

    start: float
    step: float
    net: float
    before: float  # the level before its first change
    top: float  # the lowest level from its last change on
    count: int


class Stock(Record):
    """A product's last pricing, and the hours between which it has changed or awaits repair since."""

    cost: float
    shortfall: float
    changed_from: float
    changed_until: float
    changed_net: float
    pending_from: float
    pending_until: float
    short: bool
    stale: bool
    pending: bool


class Gap(Record):
    """Where a campaign would stand on one facility, and what it would need there."""

    position: int
    setup: float
    cleanup: float
    changeover: int
    shutdown: int
    previous: int
    following: int


class Share(Record):
    """What one demand is to get."""

    start: float  # the sort key
    free: float  # the units that are free by its last hour
    is_open: bool  # its quantity is still to be decided
    is_reserved: bool  # for its rank: no price may push it past `free`
    quantity: float
    demand: int


class JournalEntry(Record):
    """One undoable edit."""

    kind: int
    subject: int
    owner: int
    first: float
    second: float
    third: float
    was_short: bool


class ScheduleData(ProblemData):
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
    accounts: Rows[Track]  # by product
    flows: Rows[FlowSeries]
    flow_pool: Stack

    stocks: Rows[Stock]
    stale: Rows[int]
    stale_stack: Stack
    pending: Rows[int]
    pending_stack: Stack
    samples: Rows[float]  # space taken over time, by store and then by stored product
    journal: Rows[JournalEntry]
    journal_stack: Stack
    saved_samples: Rows[float]
    saved_stack: Stack

    gaps: Rows[Gap]
    neighbours: Rows[int]
    shares: Rows[Share]
    unmet: Rows[float]  # by demand, as of its product's last pricing
    overdue: Rows[float]  # likewise: quantity times hours past `keep_by`
    streams: Rows[FlowSeries]  # what the next ledger is merged from
    stream_stack: Stack
    ledger: Rows[LedgerRun]
    ledger_stack: Stack
    extras: Rows[FlowSeries]  # deliveries and adjustments of the product last priced
    extra_stack: Stack
    takers: Rows[FlowSeries]
    taker_stack: Stack
    stored: Rows[FlowSeries]
    stored_stack: Stack
    deliveries: Rows[FlowSeries]  # of all products, after `exact_cost`
    delivery_stack: Stack


def _max_batches(problem: ProblemData) -> int:
    """A bound on the batches of a plan: each facility running its quickest routing all the time."""
    routings, stations = column(problem.routings), column(problem.stations)
    quickest = np.full(problem.params.facilities, np.inf)
    np.minimum.at(quickest, stations["facility"][routings["stations_from"]], routings["cycle"])
    return int(np.sum(problem.params.horizon / quickest) + column(problem.pinned, "batches").sum())


def blank_tables(problem: ProblemData, workspace: type) -> dict[str, Rows[Any]]:
    """The problem's tables, and empty ones for the rest of a schedule. Room costs nothing until used."""
    params, routings = problem.params, column(problem.routings)
    demands, batches = len(column(problem.demands)), _max_batches(problem)
    campaigns = 1000 + params.pinned + min(batches, 20_000 + 200 * demands)
    stations = int(np.max(routings["stations_to"] - routings["stations_from"], initial=1))
    dated = len(column(problem.receipts)) + len(column(problem.targets))
    events = 10_000 + 8 * (demands + dated) + min(4 * batches, 4_000_000)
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
        "saved_stack": (params.samples * (8 * params.products + 1000), ["saved_samples"]),
        "stream_stack": (events, ["streams"]),
        "ledger_stack": (events, ["ledger"]),
        "extra_stack": (events, ["extras"]),
        "taker_stack": (events, ["takers"]),
        "stored_stack": (events, ["stored"]),
        "delivery_stack": (events, ["deliveries"]),
    }
    sizes = {name: room for room, names in stacks.values() for name in names} | {
        "timelines": params.facilities,
        "profiles": params.resources,
        "samples": params.samples * (params.stores + len(column(problem.store_members))),
        "gaps": stations,
        "neighbours": 2 * stations + 1,
        "shares": demands + 1,
        "unmet": demands,
        "overdue": demands,
        **dict.fromkeys(["accounts", "stocks", "stale", "pending"], params.products),
    }
    tables = empty_tables(workspace, sizes)
    for name, (room, _) in stacks.items():
        column(tables[name], "room")[0] = room
    return tables | problem.tables
