"""Routes for shipments and purchase orders."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from agents.actors.tokens import require_plants
from agents.views import purchase_views, shipment_views
from domain.live.changes import ReportSupply, SupplyChange
from events.schema.payloads import Json
from gateway.api.actuals import Submission, submit
from gateway.api.bodies import Changes, require_types, schema_of
from gateway.api.context import ApiContext, TheApi, TheCaller, json_response
from gateway.api.refusals import require_known

router = APIRouter(tags=["shipments and purchase orders"])
Owner = Annotated[str | None, Query(description="Only those that this plant may change.")]


class SupplyChanges(Submission):
    """Changes and reports of shipments and purchase orders."""

    changes: Annotated[Changes, schema_of(SupplyChange | ReportSupply)]


def _chosen(
    api: ApiContext, rows: list[Json], product: str | None, site: str | None, plant: str | None
) -> list[Json]:
    network = api.replica.network()
    if product is not None:
        require_known("product", product, network.products)
        rows = [row for row in rows if row["product"] == product]
    if site is not None:
        require_known("site", site, network.site_owners)
        rows = [row for row in rows if site in (row.get("from"), row.get("to"), row.get("site"))]
    if plant is not None:
        require_plants(api.state, [plant])
        rows = [row for row in rows if plant in row["plants"]]
    return rows


@router.get("/shipments", response_model=Json)
async def list_shipments(
    api: TheApi, product: str | None = None, site: str | None = None, plant: Owner = None
) -> Response:
    """What to ship, in order of departure. `site` is either end."""
    rows = _chosen(api, shipment_views(api.replica.model()), product, site, plant)
    return json_response({"revision": api.state.plan_revision, "shipments": rows})


@router.get("/purchase-orders", response_model=Json)
async def list_purchase_orders(
    api: TheApi, product: str | None = None, site: str | None = None, plant: Owner = None
) -> Response:
    """What to order by when from whom, the most urgent first. Fixed orders are placed, and come last."""
    rows = _chosen(api, purchase_views(api.replica.model()), product, site, plant)
    return json_response({"revision": api.state.plan_revision, "purchase_orders": rows})


@router.post("/supplies")
async def change_supplies(api: TheApi, caller: TheCaller, body: SupplyChanges) -> Json:
    """All or nothing, under the tokens of the plants that own them. It takes those that are free."""
    require_types(body.changes, SupplyChange | ReportSupply)
    return await submit(api, caller, body, body.changes, body.preview)
