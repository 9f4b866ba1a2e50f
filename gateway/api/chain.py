"""Routes of the chain planner: repairs across plants, automatic acceptance, and its models."""

from typing import Annotated

import msgspec
from fastapi import APIRouter
from pydantic import Field

from agents.actors.tokens import require_plants
from domain.live import Ripple
from events.schema.commands import Note, RepairChain
from events.schema.payloads import AcceptanceSet, Json, ModelClosed, ModelOpened
from events.store import bus
from gateway.api.bodies import Label, Reasoned, Revision, WithTokens
from gateway.api.context import TheApi, TheCaller
from gateway.api.scopes import model_scope

router = APIRouter(tags=["chain planner"], prefix="/chain")


class RepairRequest(WithTokens):
    """Asks for a repair across plants."""

    apply: bool = False
    model: Annotated[Revision | None, Field(description="Change only the plants of this model.")] = None
    change_price: Annotated[float | None, Field(ge=0, description="For each campaign disturbed.")] = None


class AcceptanceMode(Reasoned):
    """Turns automatic acceptance on or off."""

    automatic: bool


class NewModel(Reasoned):
    """Opens a chain-planner model."""

    name: Label
    plants: Annotated[tuple[str, ...], Field(min_length=1)]


@router.post("/repair")
async def repair_chain(api: TheApi, caller: TheCaller, body: RepairRequest | None = None) -> Json:
    """The repair, as a proposal. With `apply` it is committed; 409 if someone else holds a token."""
    caller.require_chain_planner()
    body = body or RepairRequest()
    plants = None if body.model is None else (await model_scope(body.model, api, caller)).plants
    command = RepairChain(plants, body.apply, body.change_price, body.token_hashes)
    answer = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason)
    if "fact" in answer:
        return api.redaction(caller).outcome(answer) | (
            {} if body.apply else {"revision": api.state.plan_revision}
        )
    nothing: Json = {
        "proposal": None,
        "summary": "nothing to change",
        "disturbed": 0,
        "cost": api.state.cost,
    }
    return (
        answer
        | nothing
        | {
            "plants": [],
            "changes": [],
            "edits": [],
            "ripple": msgspec.to_builtins(Ripple(conflicts_left=answer["conflicts_left"])),
        }
    )


@router.get("/acceptance")
async def show_acceptance(api: TheApi) -> Json:
    return {"automatic": api.state.automatic}


@router.put("/acceptance")
async def set_acceptance(api: TheApi, caller: TheCaller, body: AcceptanceMode) -> Json:
    """Whether the chain planner commits its repairs without waiting for a person."""
    caller.require_chain_planner()
    answer = await api.ask(bus.MASTER, Note(AcceptanceSet(body.automatic)), caller, body.reason)
    return {"automatic": body.automatic, "revision": answer["revision"]}


@router.get("/models")
async def list_models(api: TheApi, caller: TheCaller) -> Json:
    caller.require_chain_planner()
    return {"models": [{"model": n, "name": m.name, "plants": m.plants} for n, m in api.state.models.items()]}


@router.post("/models")
async def open_model(api: TheApi, caller: TheCaller, body: NewModel) -> Json:
    """A model of some plants, which takes tokens and changes as one plant does."""
    caller.require_chain_planner()
    require_plants(api.state, body.plants)
    opened = ModelOpened(body.name, tuple(dict.fromkeys(body.plants)))
    answer = await api.ask(bus.MASTER, Note(opened), caller, body.reason)
    return {"model": answer["revision"], "name": opened.name, "plants": opened.plants}


@router.delete("/models/{model}")
async def close_model(api: TheApi, caller: TheCaller, model: Revision) -> Json:
    caller.require_chain_planner()
    return {"revision": (await api.ask(bus.MASTER, Note(ModelClosed(model)), caller))["revision"]}
