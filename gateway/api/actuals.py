"""Routes for actuals and master data. They take the tokens that they need, if those are free."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from domain.live.changes import Actual, MasterChange, ReportSupply
from domain.live.ownership import buyers
from domain.model.network import Network
from domain.model.tables import ClosedCampaign, Row
from events.schema.commands import SubmitChanges
from events.schema.payloads import Json
from events.schema.rows import stored_row
from events.store import bus
from gateway.api.access import Caller
from gateway.api.bodies import Changes, Once, require_types, schema_of
from gateway.api.context import ApiContext, TheApi, TheCaller

router = APIRouter(tags=["actuals and master data"])


class Submission(Once):
    """Changes that take the tokens that they need."""

    preview: Annotated[bool, Field(description="Show the effect, and change nothing.")] = False


class Actuals(Submission):
    """Reports from the shop floor, and of shipments and purchase orders that are late or short."""

    changes: Annotated[Changes, schema_of(Actual | ReportSupply)]


class MasterChanges(Submission):
    """Rows of master data to set or retire."""

    changes: Annotated[Changes, schema_of(MasterChange)]


async def submit(
    api: ApiContext, caller: Caller, body: Once, changes: tuple[Json, ...], preview: bool = False
) -> Json:
    command = SubmitChanges(caller.own_plants(api.state.plants), changes, body.token_hashes, preview)
    answer = await api.ask(bus.CHAIN_PLANNER, command, caller, body.reason, id=body.id)
    return api.redaction(caller).outcome(answer) | {"preview": preview}


@router.post("/actuals")
async def report_actuals(api: TheApi, caller: TheCaller, body: Actuals) -> Json:
    """Accepted even where they break the plan; the ripple shows the damage."""
    require_types(body.changes, Actual | ReportSupply)
    return await submit(api, caller, body, body.changes, body.preview)


@router.get("/closed-campaigns")
async def list_closed_campaigns(api: TheApi, caller: TheCaller) -> Json:
    """The campaigns of the caller's plants that recent nights have closed. They still take actuals."""
    network = api.replica.network()
    rows = (row for row in network.closed.values() if row.routing in network.routings)
    views = (_closed_view(network, row) for row in rows if caller.plans(network.plant_of(row.routing)))
    return {"campaigns": list(views)}


def _closed_view(network: Network, row: ClosedCampaign) -> Json:
    routing = network.routings[row.routing]
    product, size = network.outputs[routing.process][0].product, row.batch_size or routing.batch_size
    return {
        "campaign": row.campaign,
        "plant": network.plant_of(row.routing),
        "routing": row.routing,
        "product": product,
        "quantity": row.batches * network.batch_yield(routing, product) * (size / routing.batch_size),
        "batches": row.batches,
        "batch_size": size,
        "start_hour": network.clock.hour(row.start),
        "end_hour": network.clock.hour(row.end),
    }


@router.post("/master-data")
async def change_master_data(api: TheApi, caller: TheCaller, body: MasterChanges) -> Json:
    """`affected` lists the campaigns that are moved, altered or brought into conflict."""
    require_types(body.changes, MasterChange)
    return await submit(api, caller, body, body.changes, body.preview)


@router.get("/master-data")
async def show_master_data(api: TheApi, caller: TheCaller) -> Json:
    """All products, recipes and stocks, and the other rows that concern the caller's plants or no plant."""
    network, plants = api.replica.network(), caller.own_plants(api.state.plants)
    tables = network.tables
    facilities = [row for row in tables.facilities if row.plant in plants]
    matrices = {row.matrix for row in facilities}
    as_run = {row.process for row in tables.routings if row.as_run_of}
    routings = {
        r.routing: r for r in tables.routings if network.plant_of(r.routing) in plants and not r.as_run_of
    }
    sites = {site for site, owner in network.site_owners.items() if owner in plants}
    uses = [row for row in tables.resource_use if row.routing in routings]
    calendars = {network.calendar_names.get(row.facility) for row in facilities}
    hidden_calendars = set(network.calendar_names.values()) - calendars
    hidden_resources = {row.resource for row in tables.resource_use} - {row.resource for row in uses}
    shown: dict[str, Sequence[Row]] = {
        "facilities": facilities,
        "routings": list(routings.values()),
        "bom": [row for row in tables.bom if row.process not in as_run],
        "changeovers": [row for row in tables.changeovers if row.matrix in matrices],
        "families": [row for row in tables.families if row.matrix in matrices and row.process not in as_run],
        "products": tables.products,
        "shifts": [row for row in tables.shifts if row.calendar not in hidden_calendars],
        "holidays": [row for row in tables.holidays if row.calendar not in hidden_calendars],
        "plants": [row for row in tables.plants if row.plant in plants],
        "stocks": tables.stocks,
        "stores": tables.stores,
        "depots": tables.depots,
        "lanes": [row for row in tables.lanes if sites & {row.from_, row.to}],
        "suppliers": [
            r for r in tables.suppliers if not buyers(network, r.product, r.site).isdisjoint(plants)
        ],
        "resources": [row for row in tables.resources if row.resource not in hidden_resources],
        "resource_use": uses,
    }
    return {table: [stored_row(row) for row in rows] for table, rows in shown.items()}
