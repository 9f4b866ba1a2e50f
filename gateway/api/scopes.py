"""A plant and a chain-planner model take the same requests. This tells the routes which one is meant."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path

from agents.actors.tokens import require_plants
from events.schema.commands import RefusedError
from events.store import bus
from gateway.api.context import TheApi, TheCaller

PLANT = "/plants/{plant:path}"  # a name may hold slashes
MODEL = "/chain/models/{model}"


@dataclass(frozen=True)
class PlantScope:
    """The plants that a request may change, and the agent that checks it."""

    plants: tuple[str, ...]
    subject: str  # of the agent that holds the model


FindScope = Callable[..., Awaitable[PlantScope]]


async def plant_scope(plant: str, api: TheApi, caller: TheCaller) -> PlantScope:
    require_plants(api.state, [plant])
    caller.require_planner_of([plant])
    return PlantScope((plant,), bus.plant_subject(plant))


async def model_scope(model: Annotated[int, Path()], api: TheApi, caller: TheCaller) -> PlantScope:
    caller.require_chain_planner()
    if model not in api.state.models:
        raise RefusedError("unknown", f"No chain-planner model {model} is open")
    plants = api.state.models[model].plants
    require_plants(api.state, plants)
    return PlantScope(plants, bus.CHAIN_PLANNER)


ThePlant = Annotated[PlantScope, Depends(plant_scope)]
SCOPES: dict[str, FindScope] = {PLANT: plant_scope, MODEL: model_scope}
