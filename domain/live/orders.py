"""Order promising: what is free, when more can be had, and booking an order with its chain."""

import math
from dataclasses import dataclass

from domain.explain.obstacles import Reason
from domain.live.chain_builder import AddedCampaign, ChainBuilder, Provision
from domain.live.changes import Promise, Time
from domain.live.conflicts import ConflictSizes, conflict_sizes, new_conflicts
from domain.live.edit import DeliverySchedule
from domain.live.errors import ChangeError, hour_of, require_known, require_within, valid_row
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Demand
from domain.model.validation import MAX_NUMBER
from domain.promising.available_to_promise import SpareStock
from domain.promising.firm_supply import starved_campaigns
from domain.rules.findings import figure, quantity_tolerance

_ATTEMPTS = 6
_PROMISE_PRIORITY = 10  # times the dearest other delay: for the methods that know only prices


@dataclass(frozen=True)
class ChainStep:
    """A campaign that an order needs."""

    campaign: str
    plant: str
    routing: str
    product: str
    quantity: float
    start_hour: float
    end_hour: float
    batches: int


@dataclass(frozen=True)
class Quote:
    """The answer to an inquiry: when the order can be had, by which campaigns, and what limits that."""

    due_hour: float
    hour: float | None  # None: not within the horizon
    from_stock: float  # free at the due time
    chain: tuple[ChainStep, ...]
    limits: tuple[Reason, ...]


def _release_forecasts(model: LiveModel, product: str) -> dict[str, DeliverySchedule]:
    """An order may take what a forecast was to get, since that is what a forecast is for."""
    forecasts = [row.demand for row in model.network.demands_for[product] if row.kind == "forecast"]
    released = {name: model.deliveries[name] for name in forecasts if name in model.deliveries}
    for name in released:
        model.deliver(name, ())
    return released


def _due_hour(model: LiveModel, product: str, field: str, due: Time) -> float:
    network = model.network
    require_known("product", product, network.products)
    if (hour := max(0.0, hour_of(network, field, due))) > network.horizon:
        raise ChangeError(f"{field} is {due!r}, after the horizon, {network.clock.text(network.horizon)}.")
    return hour


def _spare(model: LiveModel, product: str) -> SpareStock:
    return SpareStock(model.schedule, product, starved_campaigns(model.schedule))


def spare_stock(model: LiveModel, product: str, at: Time) -> tuple[float, SpareStock]:
    """The time in hours, and what no order or campaign needs."""
    hour = _due_hour(model, product, "at", at)
    with model.trial():
        _release_forecasts(model, product)
        return hour, _spare(model, product)


def quote(model: LiveModel, product: str, quantity: float, due: Time, make: bool = True) -> Quote:
    """The model stays as it is."""
    with model.trial():
        _release_forecasts(model, product)
        return _build(model, "inquiry", product, quantity, _due_hour(model, product, "due", due), make)


def _build(model: LiveModel, stem: str, product: str, quantity: float, due: float, make: bool) -> Quote:
    """Leaves the chain in the model. The checker has the last word on each attempt."""
    require_within("quantity", quantity, 1e-5, MAX_NUMBER)
    builder, by, limits = ChainBuilder(model, stem), due, list[Reason]()
    excused, from_stock = conflict_sizes(model.conflicts), builder.spare(product).at(due)
    for attempt in range(_ATTEMPTS):
        supply = builder.provide(product, quantity, by, make=make)
        limits += supply.limits
        if math.isinf(supply.hour):
            break
        if not (fault := _fault(model, excused, product, quantity, supply)):
            steps = tuple(_step(model, link) for link in builder.added)
            return Quote(due, supply.hour, min(quantity, from_stock), steps, tuple(dict.fromkeys(limits)))
        # Asked for a later hour, the stages line up more closely, which perishable material needs.
        builder.take_back()
        limits = [*supply.limits, fault]
        by = supply.hour if supply.hour > by + TIME_TOLERANCE else by + 6 * 2**attempt
    builder.take_back()
    hour = builder.spare(product).earliest(quantity, due)
    return Quote(
        due, hour if hour < math.inf else None, min(quantity, from_stock), (), tuple(dict.fromkeys(limits))
    )


def _fault(
    model: LiveModel, excused: ConflictSizes, product: str, quantity: float, supply: Provision
) -> Reason | None:
    if broken := new_conflicts(model, excused):
        return Reason(
            "material",
            f"An earlier chain would break the {broken[0].rule} rule.",
            broken[0].product or product,
        )
    if _spare(model, product).earliest(quantity, supply.hour) > supply.hour + TIME_TOLERANCE:
        return Reason("material", f"Some {product} would expire before the rest is made.", product)
    return None


def _step(model: LiveModel, link: AddedCampaign) -> ChainStep:
    network, campaign = model.network, model.schedule.campaigns[link.campaign]
    routing = campaign.routing.routing
    return ChainStep(
        campaign.name, network.plant_of(routing), routing, link.product,
        campaign.yielded(link.product), campaign.start, campaign.end, campaign.batches,
    )  # fmt: skip


def book_order(model: LiveModel, change: Promise) -> None:
    network, name, product = model.network, change.demand, change.product
    if not name or name != name.strip() or not name.isprintable():
        raise ChangeError(f"{name!r} cannot name a demand: use printable text without outer spaces.")
    if name in network.demands:
        raise ChangeError(f"There is already a demand called {name!r}.")
    due = _due_hour(model, product, "due", change.due)
    latest = due if change.latest is None else hour_of(network, "latest", change.latest)
    forecasts = _release_forecasts(model, product)
    hour = _build(model, name, product, change.quantity, due, change.make).hour
    if hour is None or hour > latest + TIME_TOLERANCE:
        when = (
            "within the horizon"
            if hour is None
            else f"before {network.clock.text(hour)} (hour {figure(hour)})"
        )
        raise ChangeError(f"{figure(change.quantity)} of {product} cannot be promised {when}.")
    dearest = max((row.late_cost for row in network.tables.demands if row.promised is None), default=1.0)
    late_cost = _PROMISE_PRIORITY * dearest if change.late_cost is None else change.late_cost
    cells = {"demand": name, "product": product, "quantity": change.quantity, "late_cost": late_cost}
    model.edit_row(row_edit("demands", None, valid_row(Demand, cells | {"due": hour, "promised": hour})))
    model.deliver(name, ((hour, change.quantity),))
    _net_forecasts(model, product, forecasts)


def _net_forecasts(model: LiveModel, product: str, released: dict[str, DeliverySchedule]) -> None:
    """Gives the forecasts back what is left. Each shrinks by what the order took from it."""
    for name, deliveries in released.items():
        taken = 0.0
        for hour, quantity in deliveries:
            left = min(quantity, SpareStock(model.schedule, product, {}).at(hour))
            left = quantity if quantity - left <= quantity_tolerance(0) / 4 else left
            taken += quantity - left
            if left > 0:
                model.deliver(name, (*model.deliveries.get(name, ()), (hour, left)))
        if taken:
            old = model.network.demands[name]
            model.edit_row(
                row_edit("demands", old, old.model_copy(update={"quantity": max(0.0, old.quantity - taken)}))
            )
