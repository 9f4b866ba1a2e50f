"""What the agents can be asked over NATS. A command may be refused; only its event is stored."""

from typing import Literal
from uuid import uuid4

import msgspec

from events.schema import payloads
from events.schema.payloads import Json

PROTOCOL_VERSION = 1


class _Command(msgspec.Struct, frozen=True, tag_field="type"):
    """A request to an agent. Its tag is its `type` on the wire."""


class TakeTokens(_Command, frozen=True, tag="token.take"):
    """All of them or none, so that no two takers can each hold what the other waits for."""

    plants: tuple[str, ...]
    token_hash: str
    seconds: float


class RenewTokens(_Command, frozen=True, tag="token.renew"):
    """Extend leases that the user holds."""

    plants: tuple[str, ...]
    token_hash: str
    seconds: float


class ReleaseTokens(_Command, frozen=True, tag="token.release"):
    """Give back leases that the user holds."""

    plants: tuple[str, ...]
    token_hash: str


class RevokeToken(_Command, frozen=True, tag="token.revoke"):
    """End a lease, whoever holds it."""

    plant: str


class PublishPlan(_Command, frozen=True, tag="plan.publish"):
    """Replace the network and the plan, unless a plant has changed since `base_revision`."""

    published: payloads.PlanPublished
    token_hashes: tuple[str, ...] = ()
    base_revision: int | None = None
    scenario_revision: int | None = None


class ChangePlan(_Command, frozen=True, tag="plan.change"):
    """Either `changes`, or the revision to undo. A preview needs neither token nor base revision."""

    plants: tuple[str, ...]
    changes: tuple[Json, ...] = ()
    undoes: int | None = None
    token_hashes: tuple[str, ...] = ()
    base_revision: int | None = None
    preview: bool = False


class SubmitChanges(_Command, frozen=True, tag="plan.submit"):
    """Changes within `plants`, or the revision to undo. The chain planner takes the tokens needed."""

    plants: tuple[str, ...]
    changes: tuple[Json, ...]
    token_hashes: tuple[str, ...] = ()
    preview: bool = False
    undoes: int | None = None


class Inquire(_Command, frozen=True, tag="order.inquire"):
    """Quote the earliest time for an order, and reserve nothing."""

    product: str
    quantity: float
    due: float | str
    make: bool
    site: str = ""
    min_life: float = 0.0


class Propose(_Command, frozen=True, tag="proposal.make"):
    """Either `changes` to be resolved, or an agent's finished `edits`."""

    purpose: payloads.Purpose
    summary: str
    plants: tuple[str, ...]
    changes: tuple[Json, ...] = ()
    edits: tuple[payloads.StoredEdit, ...] = ()


class AcceptProposal(_Command, frozen=True, tag="proposal.accept"):
    """Commit an open proposal, if its figures still hold."""

    proposal: int
    token_hashes: tuple[str, ...] = ()


class RejectProposal(_Command, frozen=True, tag="proposal.reject"):
    """Close a proposal: a person rejects it, or its author withdraws it."""

    proposal: int
    withdraw: bool = False


class ReviewProposals(_Command, frozen=True, tag="proposal.review"):
    """Renew or withdraw each open proposal whose figures no longer hold."""


class Note(_Command, frozen=True, tag="note"):
    """Store an event whose payload the asker can state in full."""

    payload: (
        payloads.UserSaved
        | payloads.UserRemoved
        | payloads.AcceptanceSet
        | payloads.ModelOpened
        | payloads.ModelClosed
        | payloads.OptimizationStarted
        | payloads.OptimizationFinished
        | payloads.OptimizationCancelled
        | payloads.OptimizationFailed
        | payloads.ScenarioOpened
        | payloads.ScenarioChanged
        | payloads.ScenarioDiscarded
    )
    replace: bool = False


class TakeSnapshot(_Command, frozen=True, tag="snapshot.take"):
    """Store the state, so that a restart need not replay the whole log."""


class ReportRevision(_Command, frozen=True, tag="agent.revision"):
    """Tell how far the agent has followed the log."""


class ShowModel(_Command, frozen=True, tag="model.show"):
    """Show the agent's model, with these plants in full."""

    plants: tuple[str, ...]


class ImprovePlant(_Command, frozen=True, tag="plant.improve"):
    """Propose local improvements."""


class OfferRepairs(_Command, frozen=True, tag="plant.offer_repairs"):
    """One round of a chain repair: what the plant would do if the `agreed` edits were made."""

    plan_revision: int
    agreed: tuple[payloads.StoredEdit, ...]


class RepairChain(_Command, frozen=True, tag="chain.repair"):
    """Propose a repair within `plants`, or within all; with `apply`, commit it."""

    plants: tuple[str, ...] | None = None
    apply: bool = False
    change_price: float | None = None
    token_hashes: tuple[str, ...] = ()


class ReviewOptimization(_Command, frozen=True, tag="optimization.review"):
    """Compare a search's result with the present plan; with `accept`, publish it."""

    optimization: int
    accept: bool = False
    despite_clashes: bool = False
    token_hashes: tuple[str, ...] = ()
    base_revision: int | None = None


Command = (
    TakeTokens
    | RenewTokens
    | ReleaseTokens
    | RevokeToken
    | PublishPlan
    | ChangePlan
    | SubmitChanges
    | Inquire
    | Propose
    | AcceptProposal
    | RejectProposal
    | ReviewProposals
    | Note
    | TakeSnapshot
    | ReportRevision
    | ShowModel
    | ImprovePlant
    | OfferRepairs
    | RepairChain
    | ReviewOptimization
)


def only_reads(command: Command) -> bool:
    match command:
        case ChangePlan() | SubmitChanges():
            return command.preview
        case ReviewOptimization():
            return not command.accept
    return isinstance(command, Inquire | ReportRevision | ShowModel | OfferRepairs)


def new_id() -> str:
    return uuid4().hex


class Request(msgspec.Struct, frozen=True):
    """A command, with who asks and why. A retry has the same `id`."""

    command: Command
    user: str
    reason: str = ""
    cause: int | None = None
    id: str = msgspec.field(default_factory=new_id)
    after: int = 0  # the revision that the agent must have seen before it answers
    version: int = PROTOCOL_VERSION


RefusalKind = Literal["forbidden", "unknown", "conflict", "invalid", "unavailable", "failed"]


class RefusedError(Exception):
    """A request was not carried out. Its `kind` decides the HTTP status."""

    def __init__(self, kind: RefusalKind, message: str, details: Json | None = None) -> None:
        super().__init__(kind, message, details)
        self.kind, self.message, self.details = kind, message, details or {}

    def __str__(self) -> str:
        return self.message


class Reply(msgspec.Struct, frozen=True):
    """An agent's answer, or the details of its refusal."""

    answer: Json
    refusal: RefusalKind | None = None
    message: str = ""
