"""Routes that download the plan and the tables."""

import asyncio

from fastapi import APIRouter, Response

from agents.views import plan_view
from gateway.api.context import TheApi, TheCaller
from gateway.board import archives

router = APIRouter(tags=["board"], prefix="/board")


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _attachment(content: bytes, name: str, media_type: str = "application/zip") -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=media_type, headers=headers)


@router.get("/plan.zip", response_class=Response)
async def download_plan(api: TheApi, caller: TheCaller) -> Response:
    """A chain planner gets the plan's whole folder; others their own plants, and the rest as virtual."""
    model = api.replica.model()
    if caller.plans_all:
        content = await asyncio.to_thread(archives.whole_plan_archive, model.network, model.plan)
    else:
        view = plan_view(api.state, model, caller.visible(api.state.plants))
        content = archives.plant_plan_archive(view)
    return _attachment(content, "plan.zip")


@router.get("/plan.xlsx", response_class=Response)
async def download_workbook(api: TheApi, caller: TheCaller) -> Response:
    """The plan as a workbook. Only a chain planner's is whole, and can be edited and read back."""
    model = api.replica.model()
    plants = None if caller.plans_all else caller.visible(api.state.plants)
    content = await asyncio.to_thread(archives.workbook, model.network, model.plan, plants)
    return _attachment(content, "plan.xlsx", _XLSX)


@router.get("/tables.zip", response_class=Response)
async def download_tables(api: TheApi, caller: TheCaller) -> Response:
    caller.require_chain_planner()
    return _attachment(await asyncio.to_thread(archives.network_archive, api.replica.network()), "tables.zip")
