"""The stock accounts of a schedule, and the scratch space of the functions that follow and price them."""

from optimizer.builder.problem import ProblemData
from optimizer.builder.tracks import Stack, Track
from optimizer.jit import Record, Rows, Workspace, column


class FlowSeries(Record):
    """`count` equal changes of stock, `step` hours apart."""

    start: float
    step: float
    amount: float
    held: float  # its share of the area under the stock curve
    count: int
    owner: int  # a campaign, or a kind from `problem`
    demand: int
    line: int  # of a campaign's flow: its row in `lines`, or -1 for a start-up loss. In `issued`: the site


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


class Share(Record):
    """What one demand is to get."""

    start: float  # the sort key
    free: float  # the units that are free by its last hour
    is_open: bool  # its quantity is still to be decided
    is_reserved: bool  # for its rank: no price may push it past `free`
    quantity: float
    demand: int


class StockEvent(Record):
    """One arrival or taker of a product that is followed lot by lot."""

    start: float
    instant: float  # the start of the first event that is simultaneous with it
    quantity: float
    born: float
    until: float  # when an arrival is dumped, or a request stops waiting
    kind: int
    point: int
    owner: int
    demand: int
    rank: int  # among yields of campaigns with the same start
    line: int
    is_made: bool


class StockLot(Record):
    """What is left of one arrival, on a shelf or on the road."""

    left: float
    born: float
    expires: float
    owner: int  # the campaign or shipment that brings it
    following: int  # the next younger on its shelf, or -1
    is_made: bool


class ShelfState(Record):
    """A stock point's lots, linked from the oldest to the youngest, and what has come of taking them."""

    backlog: float  # what takers lacked, and later arrivals owe them
    forgiven: float
    early_cost: float
    restocked_at: float
    short_at: float
    lacking: float  # at the first shortage; 0 if there is none
    oldest: int
    youngest: int


class Playback(Record):
    """Notes on the product that was last followed lot by lot."""

    last_taken: float  # from the lots of the `watched` campaign
    watched: int
    served: int  # the first site of the product whose chosen deliveries are in `issued`, or -1
    kept_waiting: bool  # some request did not get its quantity at once


class LimitState(Record):
    """How a storage limit was last judged."""

    cost: float
    shortfall: float
    broken: bool
    stale: bool


class StockState(Workspace):
    """The flows of every stock point, and what was last worked out from them."""

    accounts: Rows[Track]  # by product
    flows: Rows[FlowSeries]
    flow_pool: Stack
    stocks: Rows[Stock]
    stale: Rows[int]
    stale_stack: Stack
    samples: Rows[float]  # space taken over time, by store and then by stored product
    saved_samples: Rows[float]
    saved_stack: Stack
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

    playback: Playback
    shelves: Rows[ShelfState]  # by product
    events: Rows[StockEvent]
    event_stack: Stack
    requests: Rows[StockEvent]
    request_stack: Stack
    waiting: Rows[int]  # requests, in `events`
    waiting_stack: Stack
    stock_lots: Rows[StockLot]
    stock_lot_stack: Stack
    cargo: Rows[StockLot]
    cargo_stack: Stack
    issued: Rows[FlowSeries]  # the deliveries and adjustments at all sites of one product
    issued_stack: Stack

    curves: Rows[Track]  # by product with a limit: its stock as last priced
    curve_runs: Rows[LedgerRun]
    curve_pool: Stack
    peaks: Rows[float]  # of the curves
    saved_runs: Rows[LedgerRun]
    saved_run_stack: Stack
    limit_states: Rows[LimitState]
    saved_states: Rows[LimitState]
    saved_state_stack: Stack
    stale_limits: Rows[int]
    stale_limit_stack: Stack


def stock_sizes(
    problem: ProblemData, batches: int
) -> tuple[dict[str, tuple[int, list[str]]], dict[str, int]]:
    """For a plan of so many batches: each stack's room and tables, and the rows of the other tables."""
    params, demands = problem.params, len(column(problem.demands))
    dated = len(column(problem.receipts)) + len(column(problem.targets))
    events = 10_000 + 8 * (demands + dated) + min(4 * batches, 4_000_000)
    limits = len(column(problem.limits))
    lots, runs = events * bool(column(problem.products, "by_lot").any()), 4 * events * (limits > 0)
    stacks = {
        "saved_stack": (params.samples * (8 * params.products + 1000), ["saved_samples"]),
        "stream_stack": (events, ["streams"]),
        "ledger_stack": (events, ["ledger"]),
        "extra_stack": (events, ["extras"]),
        "taker_stack": (events, ["takers"]),
        "stored_stack": (events, ["stored"]),
        "delivery_stack": (events, ["deliveries"]),
        "event_stack": (lots, ["events"]),
        "request_stack": (lots, ["requests"]),
        "waiting_stack": (lots, ["waiting"]),
        "stock_lot_stack": (lots, ["stock_lots"]),
        "cargo_stack": (lots, ["cargo"]),
        "issued_stack": (lots, ["issued"]),
        "curve_pool": (runs + 16 * params.products, ["curve_runs"]),
        "saved_run_stack": (runs + params.products, ["saved_runs"]),
        "saved_state_stack": (runs + 2 * params.products, ["saved_states"]),
        "stale_limit_stack": (limits, ["stale_limits"]),
    }
    return stacks, {
        "samples": params.samples * (params.stores + len(column(problem.store_members))),
        "shares": demands + 1,
        "unmet": demands,
        "overdue": demands,
        **dict.fromkeys(["accounts", "stocks", "stale", "shelves", "curves", "peaks"], params.products),
        "limit_states": limits,
    }
