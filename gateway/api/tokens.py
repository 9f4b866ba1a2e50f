"""Routes that take, renew, release and revoke tokens."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from pydantic import Field

from agents.actors.tokens import hash_of, live_lease, new_secret
from events.schema.commands import ReleaseTokens, RenewTokens, RevokeToken, TakeTokens
from events.schema.payloads import Json
from events.store import bus
from gateway.api.bodies import Label, Reasoned, Retriable
from gateway.api.context import TheCaller, TheDesk
from gateway.api.scopes import PLANT, SCOPES, FindScope, Scope, ThePlant

router = APIRouter(tags=["tokens"])


class Taking(Retriable):
    ttl_seconds: Annotated[float, Field(gt=0, le=86_400)] = 300


class Renewal(Taking):
    token: Label


class Release(Retriable):
    token: Label


def _lease(answer: Json) -> Json:
    fact = answer["fact"]
    return {"revision": answer["revision"], "plants": fact["plants"], "expires": fact.get("expires")}


@router.get("/plants")
async def list_plants(api: TheDesk) -> Json:
    """Each plant, who holds its token, and the revision of its last change."""
    rows = []
    for plant, changed_at in api.state.changed_at.items():
        lease = live_lease(api.state, plant)
        holding = {"holder": lease and lease.holder, "expires": lease and lease.expires}
        rows.append({"plant": plant, "changed_at": changed_at, **holding})
    return {"plants": rows}


def _add_routes(path: str, find_scope: FindScope) -> None:
    the_scope = Depends(find_scope)

    @router.post(f"{path}/token")
    async def take_token(
        request: Request,
        api: TheDesk,
        caller: TheCaller,
        body: Taking | None = None,
        scope: Scope = the_scope,
    ) -> Json:
        """409 while it is held, even by the same user."""
        body = body or Taking()
        # A retry must get the same token, and only the caller's key can give it.
        token = hash_of(f"{request.headers['authorization']}\n{body.id}") if body.id else new_secret()
        command = TakeTokens(scope.plants, hash_of(token), body.ttl_seconds)
        return {"token": token} | _lease(await api.ask(bus.MASTER, command, caller, body.reason, id=body.id))

    @router.post(f"{path}/token/renew")
    async def renew_token(api: TheDesk, caller: TheCaller, body: Renewal, scope: Scope = the_scope) -> Json:
        command = RenewTokens(scope.plants, hash_of(body.token), body.ttl_seconds)
        return _lease(await api.ask(bus.MASTER, command, caller, body.reason, id=body.id))

    @router.post(f"{path}/token/release")
    async def release_token(api: TheDesk, caller: TheCaller, body: Release, scope: Scope = the_scope) -> Json:
        command = ReleaseTokens(scope.plants, hash_of(body.token))
        return _lease(await api.ask(bus.MASTER, command, caller, body.reason, id=body.id))


for _path, _find_scope in SCOPES.items():
    _add_routes(_path, _find_scope)


@router.post(f"{PLANT}/token/revoke")
async def revoke_token(
    api: TheDesk, caller: TheCaller, scope: ThePlant, body: Reasoned | None = None
) -> Json:
    caller.require_administrator()
    return _lease(
        await api.ask(bus.MASTER, RevokeToken(scope.plants[0]), caller, body.reason if body else "")
    )
