"""Routes that show the plan."""

import asyncio

import msgspec
from fastapi import APIRouter, Depends, Response

from agents.views import plan_view
from events import bus
from events.commands import ReportRevision, ShowModel
from events.facts import Json
from gateway.api.desk import TheCaller, TheDesk
from gateway.api.scopes import SCOPES, FindScope, Scope

router = APIRouter(tags=["plans"])


def _json(view: Json) -> Response:
    return Response(msgspec.json.encode(view), media_type="application/json")


@router.get("/plan", response_model=Json)
async def show_plan(desk: TheDesk, caller: TheCaller) -> Response:
    """The caller's plants under `campaigns`, and the others under `virtual`."""
    return _json(plan_view(desk.state, desk.replica.model(), set(filter(caller.plans, desk.state.plants))))


@router.get("/master-view", response_model=Json)
async def show_master_view(desk: TheDesk) -> Response:
    """Every plant as virtual facilities."""
    return _json(plan_view(desk.state, desk.replica.model(), ()))


def _add_routes(path: str, find_scope: FindScope) -> None:
    the_scope = Depends(find_scope)

    @router.get(f"{path}/model", response_model=Json)
    async def show_model(desk: TheDesk, caller: TheCaller, scope: Scope = the_scope) -> Response:
        """The model that the plant's agent, or the chain planner, holds."""
        return _json(await desk.ask(scope.subject, ShowModel(scope.plants), caller))


for _path, _find_scope in SCOPES.items():
    _add_routes(_path, _find_scope)


@router.get("/agents")
async def list_agents(desk: TheDesk, caller: TheCaller) -> Json:
    """Each agent's name, process and revision, once it has seen all that the gateway has."""
    caller.require_administrator()
    subjects = (bus.MASTER, bus.CHAIN_PLANNER, *map(bus.plant_subject, desk.state.plants))
    return {"agents": await asyncio.gather(*(desk.ask(to, ReportRevision(), caller) for to in subjects))}
