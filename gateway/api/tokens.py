"""Routes that take, renew, release and revoke tokens."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from pydantic import Field

from agents.actors.tokens import hash_of, live_lease, new_secret
from events.schema.commands import ReleaseTokens, RenewTokens, RevokeToken, TakeTokens
from events.schema.payloads import Json
from events.store import bus
from gateway.api.bodies import Label, Reasoned, Retriable
from gateway.api.context import TheApi, TheCaller
from gateway.api.scopes import PLANT, SCOPES, FindScope, PlantScope, ThePlant

router = APIRouter(tags=["tokens"])


class LeaseRequest(Retriable):
    """Asks for a lease."""

    ttl_seconds: Annotated[float, Field(gt=0, le=86_400)] = 300


class LeaseRenewal(LeaseRequest):
    """Extends a lease."""

    token: Label


class LeaseRelease(Retriable):
    """Ends a lease."""

    token: Label


def _lease(answer: Json) -> Json:
    payload = answer["fact"]
    return {"revision": answer["revision"], "plants": payload["plants"], "expires": payload.get("expires")}


@router.get("/plants")
async def list_plants(api: TheApi) -> Json:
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
        api: TheApi,
        caller: TheCaller,
        body: LeaseRequest | None = None,
        scope: PlantScope = the_scope,
    ) -> Json:
        """409 while it is held, even by the same user."""
        body = body or LeaseRequest()
        # A retry must get the same token, and only the caller's key can give it.
        token = hash_of(f"{request.headers['authorization']}\n{body.id}") if body.id else new_secret()
        command = TakeTokens(scope.plants, hash_of(token), body.ttl_seconds)
        return {"token": token} | _lease(await api.ask(bus.MASTER, command, caller, body.reason, id=body.id))

    @router.post(f"{path}/token/renew")
    async def renew_token(
        api: TheApi, caller: TheCaller, body: LeaseRenewal, scope: PlantScope = the_scope
    ) -> Json:
        command = RenewTokens(scope.plants, hash_of(body.token), body.ttl_seconds)
        return _lease(await api.ask(bus.MASTER, command, caller, body.reason, id=body.id))

    @router.post(f"{path}/token/release")
    async def release_token(
        api: TheApi, caller: TheCaller, body: LeaseRelease, scope: PlantScope = the_scope
    ) -> Json:
        command = ReleaseTokens(scope.plants, hash_of(body.token))
        return _lease(await api.ask(bus.MASTER, command, caller, body.reason, id=body.id))


for _path, _find_scope in SCOPES.items():
    _add_routes(_path, _find_scope)


@router.post(f"{PLANT}/token/revoke")
async def revoke_token(api: TheApi, caller: TheCaller, scope: ThePlant, body: Reasoned | None = None) -> Json:
    caller.require_administrator()
    return _lease(
        await api.ask(bus.MASTER, RevokeToken(scope.plants[0]), caller, body.reason if body else "")
    )
