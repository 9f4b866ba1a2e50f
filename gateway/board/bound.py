"""The lower bound of the live network, worked out on a Ray worker when someone first asks for it."""

import asyncio
import logging
from typing import Annotated

from fastapi import APIRouter, Depends, Request

from agents import workers
from domain.model.network import Network
from events.schema.payloads import Json
from gateway.api.context import TheApi
from gateway.reports.quality import quality

router = APIRouter(tags=["board"], prefix="/board")


class LatestBound:
    """Moving campaigns leaves the network, and so its bound, as it is. Any change of data ends it."""

    def __init__(self) -> None:
        self._network: Network | None = None
        self._task: asyncio.Task[float] | None = None

    def of(self, network: Network) -> float | None:
        """None until it is known. One worker runs at a time, however quickly the data changes."""
        if self._task and not self._task.done():
            return None
        if (
            self._task
            and self._network
            and (network is self._network or network.tables == self._network.tables)
        ):
            self._network = network
            return self._task.result()
        self._network, self._task = network, asyncio.create_task(_bound_or_zero(network))
        return None


async def _bound_or_zero(network: Network) -> float:
    try:
        return await workers.bound(network)
    except Exception:
        logging.getLogger(__name__).exception("Could not work out a lower bound")
        return 0.0


async def _latest(request: Request) -> LatestBound:
    latest: LatestBound = request.app.state.bound
    return latest


@router.get("/bound")
async def show_bound(api: TheApi, latest: Annotated[LatestBound, Depends(_latest)]) -> Json:
    """How good the live plan is. Answers at once: while `ready` is false, ask again."""
    model = api.replica.model()
    if (bound := latest.of(model.network)) is None:
        return {"ready": False}
    return {"ready": True} | quality(model.cost, bound, valid=not model.conflicts)
