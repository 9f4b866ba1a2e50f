"""What an edit does to the rest of the network. A ripple names no facility and no routing."""

import heapq
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from domain.figures import fulfilment, is_due_in_horizon
from domain.live.as_run import planned_routing
from domain.live.campaign_changes import unused_name
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment, DeliverySchedule, Edit
from domain.live.model import LiveModel
from domain.live.ownership import products_touched
from domain.live.progress import first_starved_batch, has_started
from domain.live.rows import paused_facilities
from domain.live.upstream import Surplus, surplus, uses_of_inputs
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.promising.breaches import Breaches, broken_promises
from domain.rules.findings import quantity_tolerance
from domain.rules.timing import TimedCampaign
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


class PausedCampaign(Struct, frozen=True):
    """A campaign that keeps its start, but stands still for a while and so ends later."""

    campaign: str
    plant: str
    delay_hours: float


class Ripple(Struct, frozen=True):
    """The effects of an edit beyond what it changes itself."""

    plants: tuple[str, ...] = ()  # of the campaigns that are hit
    campaigns: tuple[StarvedCampaign, ...] = ()
    demands: tuple[DelayedDemand, ...] = ()
    upstream: tuple[Surplus, ...] = ()
    cost_change: float = 0.0  # of the edit itself
    projected_cost_change: float = 0.0  # once all that are hit have waited, capacity aside
    conflicts_left: int = 0  # open in the whole network once the edit is made
    paused: tuple[PausedCampaign, ...] = ()


class Projection(NamedTuple):
    """The plan as it would run if every starved campaign waited for its material."""

    hits: dict[tuple[str, str], StarvedCampaign]  # by campaign and product
    deliveries: dict[str, DeliverySchedule]
    cost: float
    breaches: Breaches


def ripple_of(model: LiveModel, edit: Edit) -> Ripple:
    """The ripple of an edit that has not been applied yet. The model stays as it is."""
    products, cost = products_touched(model.network, edit), model.cost
    before, uses = project(model, products), uses_of_inputs(model, edit)
    old_network, queues = model.network, model.schedule.on_facility
    stopped = {
        campaign.name: campaign for at in sorted(paused_facilities(edit.rows)) for campaign in queues[at]
    }
    with model.trial():
        model.apply(edit)
        network, cost_change, conflicts_left = model.network, model.cost - cost, len(model.conflicts)
        after = project(model, products_touched(network, edit), edit)
        upstream, paused = surplus(model, uses), tuple(_paused(model, stopped.values()))
    changed = {name for name, _ in before.deliveries.items() ^ after.deliveries.items()} | _new_demands(edit)
    demands = (network.demands[name] for name in sorted(changed & network.demands.keys()))
    delays = (_delay((old_network, before), (network, after), demand) for demand in demands)
    hits = tuple(hit for key, hit in after.hits.items() if _is_worse(hit, before.hits.get(key)))
    return Ripple(
        plants=tuple(dict.fromkeys(hit.plant for hit in hits)),
        campaigns=hits,
        demands=tuple(filter(None, delays)),
        upstream=upstream,
        cost_change=cost_change,
        projected_cost_change=after.cost - before.cost,
        conflicts_left=conflicts_left,
        paused=paused,
    )


def _paused(model: LiveModel, before: Iterable[TimedCampaign]) -> Iterator[PausedCampaign]:
    for was in before:
        now = model.schedule.campaigns.get(was.name)
        if now and now.campaign == was.campaign and now.end > was.end + TIME_TOLERANCE:
            yield PausedCampaign(now.name, model.network.plant_of(now.routing.routing), now.end - was.end)


def project(model: LiveModel, products: Iterable[str], cause: Edit | None = None) -> Projection:
    """Lets each starved campaign wait for its material, along the supply graph, and takes it all back."""
    network, hits = model.network, dict[tuple[str, str], StarvedCampaign]()
    rank = network.product_rank
    queue = sorted((rank.get(product, 0), product) for product in products if _starves(model, product))
    if not queue:
        return Projection(hits, model.deliveries.copy(), model.cost, broken_promises(model.schedule))
    seen, paths = {product for _, product in queue}, dict[str, tuple[str, ...]]()
    sources = _sources(model, cause or Edit())
    cut_from: dict[str, str] = {}  # the waiting rest of a running campaign goes by that campaign's name
    with model.trial():
        while queue:
            _, product = heapq.heappop(queue)
            for part, wait in waits(model.schedule, product, fixed_wait=True).items():
                campaign, name = model.schedule.campaigns[part], cut_from.get(part, part)
                if rest := _let_wait(model, campaign, product, wait):
                    cut_from[rest] = name
                path = paths.get(cut_from.get(wait.supplier, wait.supplier)) or sources.get(product, ())
                paths.setdefault(name, (*path, name))
                plant, delay = network.plant_of(campaign.routing.routing), None if wait.lost else wait.hours
                hits[name, product] = StarvedCampaign(
                    name, plant, product, wait.hour, wait.quantity, delay, path
                )
                for line in campaign.outputs:
                    sources.setdefault(line.product, paths[name])
                    if line.product not in seen:
                        seen.add(line.product)
                        heapq.heappush(queue, (rank[line.product], line.product))
        retime_deliveries(model, sorted(seen))
        return Projection(hits, model.deliveries.copy(), model.cost, broken_promises(model.schedule))


def _starves(model: LiveModel, product: str) -> bool:
    return bool(model.schedule.ledger(product).shortages)


def _sources(model: LiveModel, edit: Edit) -> dict[str, tuple[str, ...]]:
    """For each product, the edited campaign that yields it, or else one that draws it."""
    network, sources = model.network, dict[str, tuple[str, ...]]()
    for lines in (network.outputs, network.inputs):
        for change in edit.campaigns:
            if (assignment := change.after or change.before) and assignment.routing in network.routings:
                for line in lines[network.routings[assignment.routing].process]:
                    sources.setdefault(line.product, (change.campaign,))
    for campaign in (
        c for at in sorted(paused_facilities(edit.rows)) for c in model.schedule.on_facility[at]
    ):
        for line in campaign.outputs if campaign.name in model.displaced else ():
            sources.setdefault(line.product, (campaign.name,))
    return sources


def _let_wait(model: LiveModel, campaign: TimedCampaign, product: str, wait: Wait) -> str:
    """Of a campaign that has started, only the starved batches wait. Returns the name that they get."""
    network, assignment = model.network, Assignment.of(campaign.campaign)
    batches = without_lost_batches(campaign, product, wait.lost) if wait.lost else campaign.batches
    kept = first_starved_batch(model.schedule, campaign, product) if has_started(network, campaign) else 0
    if kept is None:
        return ""
    if not kept:
        delayed = replace(assignment, start_hour=campaign.start + wait.hours, batches=batches)
        model.put(campaign.name, delayed if batches else None)
        return ""
    model.put(campaign.name, replace(assignment, batches=kept))
    if batches <= kept:
        return ""
    name, routing = unused_name(model, campaign.name), planned_routing(network, campaign.routing)
    start = campaign.at(campaign.start + wait.hours).batch_starts[kept]
    model.put(name, Assignment((routing or campaign.routing).routing, start, batches - kept))
    return name


def _is_worse(hit: StarvedCampaign, known: StarvedCampaign | None) -> bool:
    if not known or hit.quantity > known.quantity + quantity_tolerance(known.quantity):
        return True
    if known.delay_hours is None:
        return False
    return hit.delay_hours is None or hit.delay_hours > known.delay_hours + TIME_TOLERANCE


def _new_demands(edit: Edit) -> set[str]:
    return {row.after["demand"] for row in edit.rows if row.table == "demands" and row.after}


def _delay(
    before: tuple[Network, Projection], after: tuple[Network, Projection], demand: Demand
) -> DelayedDemand | None:
    """None unless the demand is served later, or less, than before."""
    if not is_due_in_horizon(after[0], demand):
        return None
    name = demand.demand
    now, was = fulfilment(after[0], demand, after[1].deliveries.get(name, ())), (0.0, 0.0, 0.0)
    if old := before[0].demands.get(name):
        then = fulfilment(before[0], old, before[1].deliveries.get(name, ()))
        was = then.unmet, then.unmet + then.late, then.hours_late
    growth = (now.unmet - was[0], now.unmet + now.late - was[1], now.hours_late - was[2])
    if max(growth) <= quantity_tolerance(demand.quantity):
        return None
    hours = max(0.0, growth[2])
    return DelayedDemand(name, demand.product, now.due, now.delivered_hour, hours, now.late, now.unmet)
