"""Routes that show the plan."""

import asyncio

from fastapi import APIRouter, Depends, Response

from agents.views import plan_view
from events.schema.commands import ReportRevision, ShowModel
from events.schema.payloads import Json
from events.store import bus
from gateway.api.context import TheApi, TheCaller, json_response
from gateway.api.scopes import SCOPES, FindScope, PlantScope

router = APIRouter(tags=["plans"])


@router.get("/plan", response_model=Json)
async def show_plan(api: TheApi, caller: TheCaller) -> Response:
    """The caller's plants under `campaigns`, and the others under `virtual`."""
    return json_response(plan_view(api.state, api.replica.model(), caller.visible(api.state.plants)))


@router.get("/master-view", response_model=Json)
async def show_master_view(api: TheApi) -> Response:
    """Every plant as virtual facilities."""
    return json_response(plan_view(api.state, api.replica.model(), ()))


def _add_routes(path: str, find_scope: FindScope) -> None:
    the_scope = Depends(find_scope)

    @router.get(f"{path}/model", response_model=Json)
    async def show_model(api: TheApi, caller: TheCaller, scope: PlantScope = the_scope) -> Response:
        """The model that the plant's agent, or the chain planner, holds."""
        return json_response(await api.ask(scope.subject, ShowModel(scope.plants), caller))


for _path, _find_scope in SCOPES.items():
    _add_routes(_path, _find_scope)


@router.get("/agents")
async def list_agents(api: TheApi, caller: TheCaller) -> Json:
    """Each agent's name, process and revision, once it has seen all that the gateway has."""
    caller.require_administrator()
    subjects = (bus.MASTER, bus.CHAIN_PLANNER, *map(bus.plant_subject, api.state.plants))
    return {"agents": await asyncio.gather(*(api.ask(to, ReportRevision(), caller) for to in subjects))}
