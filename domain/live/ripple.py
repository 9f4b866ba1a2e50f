"""What an edit does to the rest of the network. A ripple names no facility and no routing."""

import heapq
from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from domain.live.deliveries import products_touched, retime_deliveries
from domain.live.edit import DeliverySchedule, Edit
from domain.live.model import LiveModel
from domain.live.upstream import Surplus, surplus, uses_of_inputs
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Demand
from domain.rules.findings import quantity_tolerance
from domain.scheduling.availability import Wait, waits, without_lost_batches


class StarvedCampaign(Struct, frozen=True):
    """A campaign that lacks a product, at once or because its own supplier must wait."""

    campaign: str
    plant: str
    product: str
    hour: float
    quantity: float
    delay_hours: float | None  # None: some of the quantity never comes
    path: tuple[str, ...]  # the campaigns that lead here, from the cause on


class DelayedDemand(Struct, frozen=True):
    """A demand that is served later, or less, once the campaigns that are hit have waited."""

    demand: str
    product: str
    due: float
    delivered_hour: float | None  # of its last delivery
    delay_hours: float
    late_quantity: float
    unmet_quantity: float


class Ripple(Struct, frozen=True):
    plants: tuple[str, ...] = ()  # of the campaigns that are hit
    campaigns: tuple[StarvedCampaign, ...] = ()
    demands: tuple[DelayedDemand, ...] = ()
    upstream: tuple[Surplus, ...] = ()
    cost_change: float = 0.0  # of the edit itself
    projected_cost_change: float = 0.0  # once all that are hit have waited, capacity aside
    conflicts_left: int = 0  # open in the whole network once the edit is made


class Projection(NamedTuple):
    hits: dict[tuple[str, str], StarvedCampaign]  # by campaign and product
    deliveries: dict[str, DeliverySchedule]
    cost: float


def ripple_of(model: LiveModel, edit: Edit) -> Ripple:
    """The ripple of an edit that has not been applied yet. The model stays as it is."""
    products, cost = products_touched(model.network, edit), model.cost
    before, uses = project(model, products), uses_of_inputs(model, edit)
    with model.trial():
        model.apply(edit)
        cost_change, conflicts_left = model.cost - cost, len(model.conflicts)
        after = project(model, products_touched(model.network, edit), edit)
        demands = model.network.demands
        upstream = surplus(model, uses)
        changed = sorted(
            {name for name, _ in before.deliveries.items() ^ after.deliveries.items()} | _new_demands(edit)
        )
        dues = {name: model.network.due(demands[name]) for name in changed if name in demands}
        dues = {name: due for name, due in dues.items() if due <= model.network.horizon}
    hits = tuple(hit for key, hit in after.hits.items() if _is_worse(hit, before.hits.get(key)))
    slips = (_slip(model, demands[name], due, before, after) for name, due in dues.items())
    return Ripple(
        plants=tuple(dict.fromkeys(hit.plant for hit in hits)),
        campaigns=hits,
        demands=tuple(slip for slip in slips if slip),
        upstream=upstream,
        cost_change=cost_change,
        projected_cost_change=after.cost - before.cost,
        conflicts_left=conflicts_left,
    )


def project(model: LiveModel, products: Iterable[str], cause: Edit | None = None) -> Projection:
    """Lets each starved campaign wait for its material, along the supply graph, and takes it all back."""
    network, hits = model.network, dict[tuple[str, str], StarvedCampaign]()
    rank = network.product_rank
    queue = sorted((rank.get(product, 0), product) for product in products if _starves(model, product))
    if not queue:
        return Projection(hits, model.deliveries.copy(), model.cost)
    seen, paths = {product for _, product in queue}, dict[str, tuple[str, ...]]()
    sources = _sources(model, cause or Edit())
    with model.trial():
        while queue:
            _, product = heapq.heappop(queue)
            for name, wait in waits(model.schedule, product, fixed_wait=True).items():
                campaign = model.schedule.campaigns[name]
                path = paths.get(wait.supplier) or sources.get(product, ())
                paths.setdefault(name, (*path, name))
                plant, delay = network.plant_of(campaign.routing.routing), None if wait.lost else wait.hours
                hits[name, product] = StarvedCampaign(
                    name, plant, product, wait.hour, wait.quantity, delay, path
                )
                _let_wait(model, name, product, wait)
                for line in campaign.outputs:
                    sources.setdefault(line.product, paths[name])
                    if line.product not in seen:
                        seen.add(line.product)
                        heapq.heappush(queue, (rank[line.product], line.product))
        retime_deliveries(model, sorted(seen))
        return Projection(hits, model.deliveries.copy(), model.cost)


def _starves(model: LiveModel, product: str) -> bool:
    return bool(model.schedule.ledger(product).shortages)


def _sources(model: LiveModel, edit: Edit) -> dict[str, tuple[str, ...]]:
    """For each product, the edited campaign that yields it, or else one that draws it."""
    network, sources = model.network, dict[str, tuple[str, ...]]()
    for lines in (network.outputs, network.inputs):
        for change in edit.campaigns:
            if (booking := change.after or change.before) and booking.routing in network.routings:
                for line in lines[network.routings[booking.routing].process]:
                    sources.setdefault(line.product, (change.campaign,))
    return sources


def _let_wait(model: LiveModel, name: str, product: str, wait: Wait) -> None:
    campaign = model.schedule.campaigns[name]
    batches = without_lost_batches(campaign, product, wait.lost) if wait.lost else campaign.batches
    delayed = replace(model.campaigns[name], start_hour=campaign.start + wait.hours, batches=batches)
    model.put(name, delayed if batches else None)


def _is_worse(hit: StarvedCampaign, known: StarvedCampaign | None) -> bool:
    if not known or hit.quantity > known.quantity + quantity_tolerance(known.quantity):
        return True
    if known.delay_hours is None:
        return False
    return hit.delay_hours is None or hit.delay_hours > known.delay_hours + TIME_TOLERANCE


def _new_demands(edit: Edit) -> set[str]:
    return {row.after["demand"] for row in edit.rows if row.table == "demands" and row.after}


def _service(demand: Demand, due: float, shipments: DeliverySchedule) -> tuple[float, float, float]:
    """The quantity that is unmet, the quantity that is late, and the lateness of the last delivery."""
    late = [(hour - due, quantity) for hour, quantity in shipments if hour > due + TIME_TOLERANCE]
    unmet = max(0.0, demand.quantity - sum(quantity for _, quantity in shipments))
    return unmet, sum(quantity for _, quantity in late), max((hours for hours, _ in late), default=0.0)


def _slip(
    model: LiveModel, demand: Demand, due: float, before: Projection, after: Projection
) -> DelayedDemand | None:
    name, network = demand.demand, model.network
    old = network.demands.get(name)
    was = _service(old, network.due(old), before.deliveries.get(name, ())) if old else (0.0, 0.0, 0.0)
    shipments = after.deliveries.get(name, ())
    unmet, late, hours = _service(demand, due, shipments)
    growth = (unmet - was[0], unmet + late - was[0] - was[1], hours - was[2])
    if max(growth) <= quantity_tolerance(demand.quantity):
        return None
    last = max((hour for hour, _ in shipments), default=None)
    return DelayedDemand(name, demand.product, due, last, max(0.0, growth[2]), late, unmet)
