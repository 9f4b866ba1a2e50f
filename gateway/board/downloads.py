"""Routes that download the plan and the tables."""

import asyncio

from fastapi import APIRouter, Response

from agents.views import plan_view
from gateway.api.desk import TheCaller, TheDesk
from gateway.board import archives

router = APIRouter(tags=["board"], prefix="/board")


def _archive(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/zip", headers=headers)


@router.get("/plan.zip", response_class=Response)
async def download_plan(desk: TheDesk, caller: TheCaller) -> Response:
    """A chain planner gets the plan's whole folder; others their own plants, and the rest as virtual."""
    model = desk.replica.model()
    if caller.plans_all:
        content = await asyncio.to_thread(archives.whole_plan_archive, model.network, model.plan)
    else:
        view = plan_view(desk.state, model, set(filter(caller.plans, desk.state.plants)))
        content = archives.plant_plan_archive(view)
    return _archive(content, "plan.zip")


@router.get("/tables.zip", response_class=Response)
async def download_tables(desk: TheDesk, caller: TheCaller) -> Response:
    caller.require_chain_planner()
    return _archive(await asyncio.to_thread(archives.network_archive, desk.replica.network()), "tables.zip")
