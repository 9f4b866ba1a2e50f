"""Routes that read what the board shows. Each gives only the caller's plants in full."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from events.schema.commands import RefusedError
from events.schema.payloads import Json
from gateway.api.context import TheApi, TheCaller, json_response
from gateway.board import overview
from gateway.board.chain import campaign_chain, demand_chain
from gateway.board.gantt import gantt_data
from gateway.board.past import Past
from gateway.board.supply import sources, supply_graph_data
from gateway.board.trail import TrailFilter, trail

router = APIRouter(tags=["board"], prefix="/board")


async def _past(request: Request) -> Past:
    past: Past = request.app.state.past
    return past


ThePast = Annotated[Past, Depends(_past)]
At = Annotated[int | None, Query(ge=1, description="As it was at this revision.")]


@router.get("/status")
async def show_status(api: TheApi) -> Json:
    return {"revision": api.state.revision, "plan_revision": api.state.plan_revision}


@router.get("/gantt", response_model=Json)
async def show_gantt(api: TheApi, caller: TheCaller, past: ThePast, at: At = None) -> Response:
    state, model = await past.at(api, at)
    return json_response(gantt_data(state, model, caller.visible(state.plants)))


@router.get("/chain", response_model=Json)
async def show_chain(
    api: TheApi, caller: TheCaller, past: ThePast, campaign: str = "", demand: str = "", at: At = None
) -> Response:
    """Of one campaign, or else of one demand."""
    state, model = await past.at(api, at)
    plants = caller.visible(state.plants)
    if campaign in model.campaigns:
        return json_response(campaign_chain(model, plants, campaign))
    if demand in model.network.demands:
        return json_response(demand_chain(model, plants, demand))
    raise RefusedError("unknown", f"There is no campaign or demand called {campaign or demand!r}")


@router.get("/overview", response_model=Json)
async def show_overview(api: TheApi, caller: TheCaller) -> Response:
    return json_response(overview.overview(api.replica.model(), caller.visible(api.state.plants)))


@router.get("/stock", response_model=Json)
async def show_stock(api: TheApi, product: str, site: str = "") -> Response:
    """Without `site`, at one that is short, or else at the one that holds the most."""
    network = api.replica.network()
    if product not in network.products:
        raise RefusedError("unknown", f"There is no product called {product!r}")
    if site and site not in network.sites_of(product):
        raise RefusedError("unknown", f"{product!r} has no stock at {site!r}")
    return json_response(overview.stock_curve(api.replica.model(), product, site))


@router.get("/sources", response_model=Json)
async def show_sources(api: TheApi) -> Response:
    """The lanes and the offers on which a new shipment or purchase order can be planned."""
    return json_response(sources(api.replica.network()))


@router.get("/supply", response_model=Json)
async def show_supply(api: TheApi) -> Response:
    return json_response(supply_graph_data(api.replica.model()))


@router.get("/trail", response_model=Json)
async def show_trail(
    api: TheApi,
    caller: TheCaller,
    wanted: Annotated[TrailFilter, Depends()],
    before: Annotated[int | None, Query(ge=1)] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Events in words, newest first."""
    return json_response(
        {"events": await trail(api, caller, wanted, before or api.state.revision + 1, limit)}
    )
