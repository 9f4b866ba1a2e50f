"""Routes for supervisors and load balancers. They need no key, and tell nothing of the plan."""

import asyncio
from collections.abc import Awaitable

import nats.errors
from fastapi import APIRouter
from fastapi.responses import JSONResponse

from events.errors import StoreError
from events.schema.commands import RefusedError, ReportRevision, Request
from events.schema.payloads import Json
from events.store import bus
from gateway.api.context import ApiContext, TheApi

router = APIRouter(tags=["operations"])
_TIMEOUT_SECONDS = 2


async def _comes(answer: Awaitable[object]) -> bool:
    try:
        await asyncio.wait_for(answer, _TIMEOUT_SECONDS)
    except (TimeoutError, RefusedError, StoreError, nats.errors.Error):
        return False
    return True


async def log_answers(api: ApiContext) -> bool:
    """And the gateway keeps up with it."""
    return await _comes(api.follower.catch_up())


async def agent_answers(api: ApiContext, subject: str) -> bool:
    request = Request(ReportRevision(), "agent:gateway", after=api.state.revision)
    return await _comes(bus.ask(api.cluster.connection, subject, request))


@router.get("/healthz")
async def show_health() -> Json:
    """Answers for as long as the gateway runs."""
    return {"alive": True}


@router.get("/readyz", response_model=Json, responses={503: {"description": "Not ready."}})
async def show_readiness(api: TheApi) -> JSONResponse:
    """503 while the log or the master does not answer, or the cluster is stopping."""
    log, master = await asyncio.gather(log_answers(api), agent_answers(api, bus.MASTER))
    ready = log and master and not api.closing.is_set()
    return JSONResponse({"ready": ready, "log": log, "master": master}, 200 if ready else 503)
