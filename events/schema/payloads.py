"""What an event can say. The tags and field names are the stored format: add to them, never rename.

Payloads hold results, as plain rows of the tables, so a replay needs neither the rules nor the optimizer.
"""

from datetime import datetime
from typing import Any, Literal

import msgspec

Json = dict[str, Any]
Purpose = Literal["repair", "improvement"]
Role = Literal["viewer", "planner", "chain_planner", "administrator"]


class StoredEdit(msgspec.Struct, frozen=True, omit_defaults=True):
    """A row added (no `old`), removed (no `new`) or replaced. Columns at their default are left out."""

    table: str
    old: Json | None = None
    new: Json | None = None

    @property
    def row(self) -> Json:
        return self.new or self.old or {}


class _Payload(msgspec.Struct, frozen=True, omit_defaults=True, tag_field="type"):
    """What an event says. Its tag is its stored `type`."""


class Night(msgspec.Struct, frozen=True):
    """What makes a nightly run the same as an earlier one."""

    start: str
    export: str  # a hash of its files


class PlanPublished(_Payload, frozen=True, tag="plan.published"):
    """A network and its plan replace the present ones together. Both are names of stored objects."""

    network: str
    plan: str
    cost: float
    optimization: int | None = None
    overruled: tuple[str, ...] = ()  # the clashes that the user accepted it with
    scenario: int | None = None
    night: Night | None = None
    moved_promises: tuple[Json, ...] = ()  # each with its cause
    undoes: int | None = None  # the published plan that this one reverts
    nights: dict[int, Night | None] = {}  # the nightly runs that a revert brings back, or forgets (None)


class PlanChanged(_Payload, frozen=True, tag="plan.changed"):
    """Some rows of the plan or the network were edited."""

    plants: tuple[str, ...]
    changes: tuple[Json, ...]  # as they were asked for; only the edits are folded
    edits: tuple[StoredEdit, ...]
    ripple: Json
    cost: float
    undoes: int | None = None


class ProposalMade(_Payload, frozen=True, tag="proposal.made"):
    """A proposal is known by the revision of this event."""

    purpose: Purpose
    summary: str
    plants: tuple[str, ...]
    changes: tuple[Json, ...]
    edits: tuple[StoredEdit, ...]
    ripple: Json
    cost: float
    conflicts_open: int | None = None  # without it; the ripple says how many are left with it
    replaces: tuple[int, ...] = ()  # its earlier numbers, under which it had other figures


class ProposalAccepted(PlanChanged, frozen=True, kw_only=True, tag="proposal.accepted"):
    """A change of the plan that a proposal had offered."""

    proposal: int


class ProposalRejected(_Payload, frozen=True, tag="proposal.rejected"):
    """A person turned a proposal down."""

    proposal: int
    plants: tuple[str, ...]


class ProposalWithdrawn(ProposalRejected, frozen=True, tag="proposal.withdrawn"):
    """A proposal no longer applies."""


class TokenGranted(_Payload, frozen=True, tag="token.granted"):
    """The event's user holds the plants' tokens until they expire."""

    plants: tuple[str, ...]
    token_hash: str
    expires: datetime


class TokenRenewed(_Payload, frozen=True, tag="token.renewed"):
    """Leases were extended."""

    plants: tuple[str, ...]
    expires: datetime


class TokenReleased(_Payload, frozen=True, tag="token.released"):
    """The plants' tokens are free again."""

    plants: tuple[str, ...]


class TokenExpired(TokenReleased, frozen=True, tag="token.expired"):
    """A lease ran out."""


class TokenRevoked(TokenReleased, frozen=True, tag="token.revoked"):
    """An administrator ended a lease."""


class UserSaved(_Payload, frozen=True, tag="user.saved"):
    """A user was added, or given a new role and key."""

    name: str
    role: Role
    key_hash: str
    plants: tuple[str, ...] = ()


class UserRemoved(_Payload, frozen=True, tag="user.removed"):
    """A user's key no longer works."""

    name: str


class AcceptanceSet(_Payload, frozen=True, tag="acceptance.set"):
    """Whether the chain planner commits its repairs without a person."""

    automatic: bool


class ModelOpened(_Payload, frozen=True, tag="model.opened"):
    """A chain-planner model, known by the revision of this event."""

    name: str
    plants: tuple[str, ...]


class ModelClosed(_Payload, frozen=True, tag="model.closed"):
    """A chain-planner model is no longer in use."""

    model: int


class OptimizationStarted(_Payload, frozen=True, tag="optimization.started"):
    """An optimization is known by the revision of this event, and plans the network as it was then."""

    options: Json
    apply: bool = False


class OptimizationFinished(_Payload, frozen=True, tag="optimization.finished"):
    """A search has stored its plan, which waits to be accepted."""

    optimization: int
    plan: str
    cost: float
    evaluations: int


class OptimizationCancelled(_Payload, frozen=True, tag="optimization.cancelled"):
    """A search was stopped, or its result discarded."""

    optimization: int


class OptimizationFailed(_Payload, frozen=True, tag="optimization.failed"):
    """A search ended without a plan."""

    optimization: int
    error: str


class ScenarioOpened(_Payload, frozen=True, tag="scenario.opened"):
    """A scenario is known by the revision of this event. Its network and plan are stored objects."""

    name: str
    base_revision: int
    network: str
    plan: str
    cost: float


class ScenarioChanged(_Payload, frozen=True, tag="scenario.changed"):
    """A scenario has a new network and plan."""

    scenario: int
    follows: int  # the scenario's event before this one
    network: str
    plan: str
    cost: float
    request: Json  # as it was asked for; only the objects are folded


class ScenarioDiscarded(_Payload, frozen=True, tag="scenario.discarded"):
    """A scenario was closed without being promoted."""

    scenario: int


class SnapshotTaken(_Payload, frozen=True, tag="snapshot.taken"):
    """The name of a stored object that holds the state just before this event."""

    state: str
    state_version: int


Payload = (
    PlanPublished
    | PlanChanged
    | ProposalMade
    | ProposalAccepted
    | ProposalRejected
    | ProposalWithdrawn
    | TokenGranted
    | TokenRenewed
    | TokenReleased
    | TokenExpired
    | TokenRevoked
    | UserSaved
    | UserRemoved
    | AcceptanceSet
    | ModelOpened
    | ModelClosed
    | OptimizationStarted
    | OptimizationFinished
    | OptimizationCancelled
    | OptimizationFailed
    | ScenarioOpened
    | ScenarioChanged
    | ScenarioDiscarded
    | SnapshotTaken
)


def name_of(payload: Payload | type[Payload]) -> str:
    return str(payload.__struct_config__.tag)


def objects_of(payload: Payload) -> tuple[str, ...]:
    """The stored objects that a payload names."""
    match payload:
        case PlanPublished() | ScenarioOpened() | ScenarioChanged():
            return payload.network, payload.plan
        case OptimizationFinished():
            return (payload.plan,)
        case SnapshotTaken():
            return (payload.state,)
    return ()
