"""Routes for supervisors and load balancers. They need no key, and tell nothing of the plan."""

import asyncio
from collections.abc import Awaitable

import nats.errors
from fastapi import APIRouter
from fastapi.responses import JSONResponse

from events import bus
from events.commands import RefusedError, ReportRevision, Request
from events.errors import StoreError
from events.facts import Json
from gateway.api.desk import Desk, TheDesk

router = APIRouter(tags=["operations"])
_PATIENCE_SECONDS = 2


async def _comes(answer: Awaitable[object]) -> bool:
    try:
        await asyncio.wait_for(answer, _PATIENCE_SECONDS)
    except (TimeoutError, RefusedError, StoreError, nats.errors.Error):
        return False
    return True


async def log_answers(desk: Desk) -> bool:
    """And the gateway keeps up with it."""
    return await _comes(desk.follower.catch_up())


async def agent_answers(desk: Desk, subject: str) -> bool:
    request = Request(ReportRevision(), "agent:gateway", after=desk.state.revision)
    return await _comes(bus.ask(desk.cluster.connection, subject, request))


@router.get("/healthz")
async def show_health() -> Json:
    """Answers for as long as the gateway runs."""
    return {"alive": True}


@router.get("/readyz", response_model=Json, responses={503: {"description": "Not ready."}})
async def show_readiness(desk: TheDesk) -> JSONResponse:
    """503 while the log or the master does not answer, or the cluster is stopping."""
    log, master = await asyncio.gather(log_answers(desk), agent_answers(desk, bus.MASTER))
    ready = log and master and not desk.closing.is_set()
    return JSONResponse({"ready": ready, "log": log, "master": master}, 200 if ready else 503)
