"""Routes that follow material: pegging, the BOM, and batches. They name no facility and no routing."""

import asyncio
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query

from agents.actors.replica import model_of
from domain.model.network import Network
from domain.rolling.balance import is_past
from domain.tracing.batches import Batch, batches_of, find_batch
from domain.tracing.explosion import explode, where_used
from domain.tracing.pegging import Peg, Tracer
from events.schema.commands import RefusedError
from events.schema.payloads import Json
from events.store.replay import recover
from gateway.api.context import ApiContext, TheApi
from gateway.api.refusals import require_known

router = APIRouter(tags=["tracing"])


@router.get("/pegging")
async def show_pegging(api: TheApi, demand: str | None = None, campaign: str | None = None) -> Json:
    """Down to stock and purchases; for a campaign also up to the demands that it serves."""
    model = api.replica.model()
    tracer = Tracer(model.schedule)
    if demand is not None and campaign is None:
        require_known("demand", demand, model.network.demands)
        return {"sources": tracer.sources_of_demand(demand), "uses": []}
    if campaign is None or demand is not None:
        raise RefusedError("invalid", "query: give either a demand or a campaign")
    require_known("campaign", campaign, model.campaigns)
    return {"sources": tracer.sources(campaign), "uses": tracer.uses(campaign)}


@router.get("/bom/explosion")
async def show_explosion(
    api: TheApi, product: str, quantity: Annotated[float, Query(gt=0, le=1e18)] = 1
) -> Json:
    require_known("product", product, api.replica.network().products)
    return {"lines": explode(api.replica.network(), product, quantity)}


@router.get("/bom/where-used")
async def show_where_used(api: TheApi, product: str) -> Json:
    require_known("product", product, api.replica.network().products)
    return {"lines": where_used(api.replica.network(), product)}


def _batch_view(network: Network, batch: Batch) -> Json:
    times = {side: network.clock.moment(getattr(batch, side)).isoformat() for side in ("start", "end")}
    return batch._asdict() | times | {"number": batch.label}


@router.get("/batches")
async def list_batches(api: TheApi, campaign: str) -> Json:
    model = api.replica.model()
    require_known("campaign", campaign, model.campaigns)
    return {"batches": [_batch_view(model.network, batch) for batch in batches_of(model.schedule, campaign)]}


def _rolls(api: ApiContext) -> Iterator[tuple[int, float]]:
    """The revision and new start of each night, but for those that a plan with an earlier start replaced."""
    clock, next_start = api.replica.network().clock, 0.0
    for at, night in sorted(api.state.nights.items(), reverse=True):
        if not is_past(next_start, start := clock.hour(datetime.fromisoformat(night.start))):
            yield at, start
            next_start = start


async def _links_then(api: ApiContext, batch: Batch, hour: float, side: str) -> list[Peg]:
    """In the last plan that still held the hour, since a roll leaves only stock behind."""
    model = api.replica.model()
    if rolled_at := min((at for at, start in _rolls(api) if is_past(hour, start)), default=None):
        model = await asyncio.to_thread(model_of, await recover(api.follower.log, at=rolled_at - 1))
    elif batch.state == "closed":
        return []
    if batch.campaign not in model.campaigns:
        return []
    tracer = Tracer(model.schedule)
    return (tracer.sources if side == "sources" else tracer.uses)(batch.campaign, batch.batch)


@router.get("/batches/trace")
async def trace_batch(api: TheApi, number: str) -> Json:
    """What went into a batch and what it goes into, as planned on the day that it was made."""
    model = api.replica.model()
    if not (batch := find_batch(model.schedule, number)):
        raise RefusedError("unknown", f"There is no batch '{number}'")
    return _batch_view(model.network, batch) | {
        "sources": await _links_then(api, batch, batch.start, "sources"),
        "uses": await _links_then(api, batch, batch.end, "uses"),
    }
