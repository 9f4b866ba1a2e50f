"""What the request bodies share."""

import json
from typing import Annotated, get_args

import msgspec
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, WithJsonSchema

from agents.actors.tokens import hash_of
from domain.live import Change
from events.schema.commands import RefusedError
from events.schema.payloads import Json
from events.schema.state import State

_MAX_CHANGES = 5000
Revision = Annotated[int, Field(ge=0, lt=2**63)]
ShownAt = Annotated[
    Revision | None, Field(description="Of the preview that was shown; 409 if the plan has changed since.")
]
Label = Annotated[str, Field(min_length=1, max_length=200)]
Sentence = Annotated[str, Field(max_length=2000)]


def _sendable(changes: tuple[Json, ...]) -> tuple[Json, ...]:
    """NaN would reach the agents as null, which means something else. They check the rest."""
    json.dumps(changes, allow_nan=False, ensure_ascii=False).encode()
    return changes


def schema_of(kinds: object) -> WithJsonSchema:
    """Documents a list of these kinds of change."""
    one = {"oneOf": list(msgspec.json.schema_components([kinds])[1].values())}
    return WithJsonSchema({"type": "array", "items": one, "minItems": 1, "maxItems": _MAX_CHANGES})


Changes = Annotated[
    tuple[Json, ...],
    Field(min_length=1, max_length=_MAX_CHANGES),
    AfterValidator(_sendable),
    schema_of(Change),
]


def require_types(changes: tuple[Json, ...], kinds: object) -> None:
    tags = [kind.__struct_config__.tag for kind in get_args(kinds)]
    for index, change in enumerate(changes):
        if change.get("type") not in tags:
            raise RefusedError("invalid", f"changes[{index}].type: expected one of {', '.join(tags)}")


def require_cause(state: State, cause: int | None) -> None:
    if cause is not None and not 0 < cause <= state.revision:
        raise RefusedError("invalid", f"body.cause: there is no revision {cause}")


class Body(BaseModel):
    """A request's JSON. Unknown fields are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Reasoned(Body):
    """A request with a reason for the audit trail."""

    reason: Annotated[Sentence, Field(description="Why; kept in the audit trail.")] = ""


class WithTokens(Reasoned):
    """A request that borrows the tokens that its caller does not show."""

    tokens: Annotated[
        tuple[Label, ...], Field(description="Tokens that the caller holds. The others needed must be free.")
    ] = ()

    @property
    def token_hashes(self) -> tuple[str, ...]:
        return tuple(map(hash_of, self.tokens))


class Retriable(Reasoned):
    """A request that is safe to send again."""

    id: Annotated[Label | None, Field(description="A retry with the same id takes effect once.")] = None


class Once(WithTokens, Retriable):
    """A request that borrows tokens, and is safe to send again."""


Price = Annotated[float | None, Field(ge=0, description="For each campaign that the search changes.")]


class Limits(Reasoned):
    """Of a search."""

    seconds: Annotated[float, Field(gt=0, le=86_400)] | None = None
    evaluations: Annotated[int, Field(ge=1, lt=2**62)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    workers: Annotated[int, Field(ge=1, le=256)] | None = None

    @property
    def options(self) -> Json:
        return self.model_dump(include={"seconds", "evaluations", "seed", "workers"}, exclude_none=True)
