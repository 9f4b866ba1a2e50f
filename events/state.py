"""Everything that the log says at one revision. A snapshot is this, as JSON."""

from datetime import datetime
from typing import Literal

import msgspec

from events.facts import Json, ModelOpened, OptimizationFinished, OptimizationStarted, ProposalMade, UserSaved
from events.record import NO_HASH

# Raise this when `State` changes. Snapshots of other versions are then passed over, never converted.
STATE_VERSION = 1


class Lease(msgspec.Struct):
    holder: str
    token_hash: str
    expires: datetime
    granted: int


class Proposal(msgspec.Struct):
    """One that waits for a decision."""

    content: ProposalMade
    author: str
    cause: int | None


class Optimization(msgspec.Struct):
    request: OptimizationStarted
    user: str
    status: Literal["running", "finished", "accepted", "cancelled", "failed", "overtaken"] = "running"
    result: OptimizationFinished | None = None
    error: str = ""


class State(msgspec.Struct):
    revision: int = 0
    head: str = NO_HASH
    time: datetime | None = None

    settings: Json = {}
    tables: dict[str, list[Json]] = {}
    campaigns: dict[str, Json] = {}
    deliveries: list[Json] = []
    displaced: dict[str, Json] = {}  # where campaigns stood before a breakdown moved them
    cost: float = 0.0

    published_at: int = 0
    plan_revision: int = 0
    changed_at: dict[str, int] = {}  # by plant; holds every plant of the network
    undone: dict[int, int] = {}

    leases: dict[str, Lease] = {}
    users: dict[str, UserSaved] = {}
    proposals: dict[int, Proposal] = {}
    automatic: bool = False
    models: dict[int, ModelOpened] = {}
    optimizations: dict[int, Optimization] = {}
    # The server forgets message ids after two minutes, so the state remembers what each command did.
    commands: dict[str, dict[str, int]] = {}  # user → command id → revision

    @property
    def plants(self) -> tuple[str, ...]:
        return tuple(self.changed_at)
