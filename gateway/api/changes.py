"""Routes that change the plan, or take a change back."""

from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import Field

from agents.actors.tokens import hash_of
from events.schema.commands import ChangePlan, RefusedError
from events.schema.payloads import Json
from gateway.api.access import Caller
from gateway.api.bodies import Changes, Retriable, Revision, require_cause
from gateway.api.context import ApiContext, TheApi, TheCaller
from gateway.api.scopes import SCOPES, FindScope, PlantScope

router = APIRouter(tags=["changes"])


class WriteRequest(Retriable):
    """A write under a token that the caller holds."""

    token: Annotated[str | None, Field(description="A preview needs none.")] = None
    base_revision: Annotated[Revision | None, Field(description="Of the plan that the caller last read.")] = (
        None
    )
    preview: bool = False
    cause: Annotated[Revision | None, Field(description="The event that this answers.")] = None


class ChangeRequest(WriteRequest):
    """Changes that take effect together or not at all."""

    changes: Changes


class PlantUndoRequest(WriteRequest):
    """Takes back the change at `revision`."""

    revision: Revision


async def _write(
    api: ApiContext,
    caller: Caller,
    scope: PlantScope,
    body: WriteRequest,
    changes: tuple[Json, ...] = (),
    undoes: int | None = None,
) -> Json:
    require_cause(api.state, body.cause)
    token_hashes = () if body.token is None else (hash_of(body.token),)
    command = ChangePlan(scope.plants, changes, undoes, token_hashes, body.base_revision, body.preview)
    answer = await api.ask(scope.subject, command, caller, body.reason, id=body.id, cause=body.cause)
    return api.redaction(caller).outcome(answer) | {"preview": body.preview}


def _add_routes(path: str, find_scope: FindScope) -> None:
    the_scope = Depends(find_scope)

    @router.post(f"{path}/changes")
    async def change_plan(
        api: TheApi, caller: TheCaller, body: ChangeRequest, scope: PlantScope = the_scope
    ) -> Json:
        """All or nothing. 409 for a bad token or a change since `base_revision`; 422 for a broken rule."""
        if body.base_revision is None and body.token and not body.preview:
            raise RefusedError(
                "invalid", "body.base_revision: give the revision of the plan that you last read"
            )
        return await _write(api, caller, scope, body, changes=body.changes)

    @router.post(f"{path}/undo")
    async def undo_change(
        api: TheApi, caller: TheCaller, body: PlantUndoRequest, scope: PlantScope = the_scope
    ) -> Json:
        """A new event that takes back the one at `revision`."""
        return await _write(api, caller, scope, body, undoes=body.revision)


for _path, _find_scope in SCOPES.items():
    _add_routes(_path, _find_scope)
