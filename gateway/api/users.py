"""Routes for users and their keys."""

from fastapi import APIRouter

from agents.actors.tokens import hash_of, new_secret, require_plants
from events.schema.commands import Note, RefusedError
from events.schema.payloads import Json, Role, UserRemoved, UserSaved
from events.store import bus
from gateway.api.bodies import Label, Reasoned
from gateway.api.context import TheApi, TheCaller

ADMINISTRATOR = "admin"
router = APIRouter(tags=["users"])


class NewUser(Reasoned):
    """A user to add, or with `replace` to give a new role and key."""

    name: Label
    role: Role
    plants: tuple[str, ...] = ()
    replace: bool = False


def _shown(user: UserSaved) -> Json:
    return {"name": user.name, "role": user.role, "plants": user.plants}


def _require_ordinary(name: str) -> None:
    if name == ADMINISTRATOR:
        raise RefusedError(
            "invalid", f"{name} belongs to the data folder; delete admin.key there to renew its key"
        )
    if name.startswith(("agent:", "local:")) or name != name.strip() or not name.isprintable():
        raise RefusedError(
            "invalid", "A name is printable, has no outer spaces, and starts with neither agent: nor local:"
        )


@router.get("/me")
async def me(caller: TheCaller) -> Json:
    return _shown(caller.user)


@router.get("/users")
async def list_users(api: TheApi, caller: TheCaller) -> Json:
    caller.require_administrator()
    return {"users": [_shown(user) for user in api.state.users.values()]}


@router.post("/users")
async def add_user(api: TheApi, caller: TheCaller, body: NewUser) -> Json:
    """The answer holds the key, of which only a hash is kept. `replace` gives a user a new role and key."""
    caller.require_administrator()
    _require_ordinary(body.name)
    if (body.role == "planner") != bool(body.plants):
        raise RefusedError("invalid", "A planner needs plants, and no other role takes any")
    require_plants(api.state, body.plants)
    key = new_secret()
    user = UserSaved(body.name, body.role, hash_of(key), body.plants)
    answer = await api.ask(bus.MASTER, Note(user, replace=body.replace), caller, body.reason)
    return _shown(user) | {"key": key, "revision": answer["revision"]}


@router.delete("/users/{name:path}")
async def remove_user(api: TheApi, caller: TheCaller, name: str) -> Json:
    caller.require_administrator()
    _require_ordinary(name)
    return {"revision": (await api.ask(bus.MASTER, Note(UserRemoved(name)), caller))["revision"]}
