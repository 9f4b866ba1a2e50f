"""Everything that the log says at one revision. A snapshot is this, as JSON."""

from datetime import datetime
from typing import Literal

import msgspec

from events.schema.payloads import (
    Json,
    ModelOpened,
    Night,
    OptimizationFinished,
    OptimizationStarted,
    ProposalMade,
    UserSaved,
)
from events.schema.record import NO_HASH

# Raise this when `State` changes. Snapshots of other versions are then passed over, never converted.
STATE_VERSION = 5
# The tables of a plan's named decisions, each with its naming column. Each is a field of `State`.
DECISION_TABLES = {"campaigns": "campaign", "shipments": "shipment", "purchase_orders": "purchase"}
PLAN_TABLES = (*DECISION_TABLES, "deliveries")


class Lease(msgspec.Struct):
    """Who holds a plant's token, until when, and from which revision."""

    holder: str
    token_hash: str
    expires: datetime
    granted: int


class OpenProposal(msgspec.Struct):
    """A proposal that waits for a decision."""

    content: ProposalMade
    author: str
    cause: int | None


class Optimization(msgspec.Struct):
    """A search of the live plan, and what has become of it."""

    request: OptimizationStarted
    user: str
    status: Literal["running", "finished", "accepted", "cancelled", "failed", "overtaken"] = "running"
    result: OptimizationFinished | None = None
    error: str = ""


class Scenario(msgspec.Struct):
    """A what-if copy of the network and the plan, by the names of its stored objects."""

    name: str
    user: str
    base_revision: int
    revision: int  # of its last change
    network: str
    plan: str
    cost: float
    status: Literal["open", "promoted", "discarded"] = "open"


class State(msgspec.Struct):
    """The fold of all events up to `revision`."""

    revision: int = 0
    head: str = NO_HASH
    time: datetime | None = None

    settings: Json = {}
    tables: dict[str, list[Json]] = {}
    campaigns: dict[str, Json] = {}
    shipments: dict[str, Json] = {}
    purchase_orders: dict[str, Json] = {}
    deliveries: dict[str, list[Json]] = {}  # by demand, so that an edit searches only a few
    displaced: dict[str, Json] = {}  # where campaigns stood before a breakdown moved them
    cost: float = 0.0

    published_at: int = 0
    plan_revision: int = 0
    changed_at: dict[str, int] = {}  # by plant; holds every plant of the network
    undone: dict[int, int] = {}  # revision → that of its undo or revert
    undo_stacks: dict[str, list[int]] = {}  # by user: their changes that still stand, latest last
    redo_stacks: dict[str, list[int]] = {}  # by user: their undos since their last other change

    leases: dict[str, Lease] = {}
    users: dict[str, UserSaved] = {}
    proposals: dict[int, OpenProposal] = {}
    automatic: bool = False
    models: dict[int, ModelOpened] = {}
    optimizations: dict[int, Optimization] = {}
    scenarios: dict[int, Scenario] = {}
    nights: dict[int, Night] = {}
    # The server forgets message ids after two minutes, so the state remembers what each command did.
    commands: dict[str, dict[str, int]] = {}  # user → command id → revision

    @property
    def delivery_rows(self) -> list[Json]:
        return [row for rows in self.deliveries.values() for row in rows]

    @property
    def plan_rows(self) -> dict[str, list[Json]]:
        """By table of the plan."""
        decisions = {table: list(getattr(self, table).values()) for table in DECISION_TABLES}
        return decisions | {"deliveries": self.delivery_rows}

    @property
    def plants(self) -> tuple[str, ...]:
        return tuple(self.changed_at)


def copy_of(state: State) -> State:
    """Its network and plan stay as they are while the log goes on. Rows are replaced, never altered."""
    return msgspec.structs.replace(
        state,
        settings=dict(state.settings),
        tables={table: list(rows) for table, rows in state.tables.items()},
        campaigns=dict(state.campaigns),
        shipments=dict(state.shipments),
        purchase_orders=dict(state.purchase_orders),
        deliveries={demand: list(rows) for demand, rows in state.deliveries.items()},
        displaced=dict(state.displaced),
    )
