"""Routes that promise orders."""

import math
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from domain.live.orders import spare_stock
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.promising.status import promise_statuses
from events.schema.commands import Inquire
from events.schema.payloads import Json
from events.store import bus
from gateway.api.actuals import submit
from gateway.api.bodies import Body, Label, Once
from gateway.api.context import TheApi, TheCaller

router = APIRouter(tags=["promises"])
_Moment = float | Label


class Inquiry(Body):
    """What is wanted, and when."""

    product: Annotated[str, Field(min_length=1)]
    quantity: Annotated[float, Field(gt=0)]
    due: _Moment = 0.0
    make: Annotated[bool, Field(description="Whether what is missing may be made, shipped or bought.")] = True
    site: Annotated[str, Field(description="Needed for a product that is kept at several sites.")] = ""
    min_life: Annotated[float, Field(ge=0, description="The hours of shelf life that must be left.")] = 0.0


class Confirmation(Inquiry, Once):
    """An order to promise."""

    demand: Label
    latest: Annotated[_Moment | None, Field(description="The last time that will do; else `due`.")] = None
    late_cost: Annotated[float | None, Field(ge=0)] = None
    complete: Annotated[bool, Field(description="Whether it goes in one delivery even if late.")] = False
    priority: Annotated[int | None, Field(ge=1, le=1_000_000)] = None
    customer: Annotated[str, Field(max_length=200)] = ""


def _dated(network: Network, hour: float | None) -> Json:
    """The date is rounded up to the second, so that it can be confirmed as it is."""
    date = None if hour is None else network.clock.moment(math.ceil(hour * 3600 - 1e-3) / 3600).isoformat()
    return {"hour": hour, "date": date}


def _stock_view(network: Network, product: str, site: str) -> Json:
    row, site = network.products[product], network.site(product, site or network.sites_of(product)[0])
    return {"product": product, "site": site, "unit": row.unit, "description": row.description}


@router.get("/availability")
async def show_availability(
    api: TheApi,
    product: str,
    at: str = "0",
    quantity: Annotated[float | None, Query(gt=0, le=1e18)] = None,
    site: str = "",
    min_life: float = 0.0,
) -> Json:
    """What nothing in the plan needs (null: any quantity can be bought), and when `quantity` is free."""
    model = api.replica.model()
    hour, spare = spare_stock(model, product, at, site, min_life)
    free, earliest = spare.at(hour), spare.earliest(quantity, hour) if quantity else math.inf
    first = _dated(model.network, earliest if earliest < math.inf else None)
    return {
        **_stock_view(model.network, product, site),
        "hour": hour,
        "free": free if free < math.inf else None,
        "earliest_hour": first["hour"],
        "earliest_date": first["date"],
    }


@router.post("/promises/inquiry")
async def inquire(api: TheApi, caller: TheCaller, body: Inquiry) -> Json:
    """The earliest time if what is missing is made, shipped or bought. It changes and reserves nothing."""
    caller.own_plants(api.state.plants)
    quote = await api.ask(bus.CHAIN_PLANNER, Inquire(**body.model_dump()), caller)
    for step in quote["chain"]:
        if not caller.plans(step["plant"]):
            del step["routing"]
    network, redaction, hour = api.replica.network(), api.redaction(caller), quote["hour"]
    return (
        quote
        | _dated(network, hour)
        | _stock_view(network, body.product, body.site)
        | {
            "quantity": body.quantity,
            "on_time": hour is not None and hour <= quote["due_hour"] + TIME_TOLERANCE,
            "limits": [redaction.reason(limit) for limit in quote["limits"]],
        }
    )


@router.post("/promises")
async def confirm(api: TheApi, caller: TheCaller, body: Confirmation) -> Json:
    """Books the order and its chain as one event. 422 if it can no longer be had by `latest`."""
    change = {"type": "promise"} | body.model_dump(exclude=set(Once.model_fields), exclude_none=True)
    outcome = await submit(api, caller, body, (change,))
    rows = (edit.get("new", {}) for edit in outcome["edits"] if edit["table"] == "demands")
    hour = next(row["promised"] for row in rows if row.get("demand") == body.demand)
    return outcome | {"demand": body.demand} | _dated(api.replica.network(), hour)


@router.get("/promises")
async def list_promises(api: TheApi, caller: TheCaller) -> Json:
    """The open ones, each with the cause if the plan does not keep it."""
    redaction = api.redaction(caller)
    rows = [asdict(status) for status in promise_statuses(api.replica.model().schedule)]
    for row in rows:
        row["cause"] = " ".join(redaction.reason(reason)["message"] for reason in row.pop("reasons"))
    return {"promises": rows}
