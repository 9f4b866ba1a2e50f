"""What an edit does to the rest of the network. A ripple names no facility and no routing."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from domain.figures import fulfilment, is_due_in_horizon
from domain.live.as_run import planned_routing
from domain.live.campaign_changes import unused_name
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment, DeliverySchedule, Edit
from domain.live.holds import lengthen_holds
from domain.live.model import LiveModel
from domain.live.options import assignment_at
from domain.live.ownership import product_of, products_touched
from domain.live.progress import first_starved_batch, has_started
from domain.live.rows import paused_facilities, supplies_in
from domain.live.supply_changes import reassign_supply
from domain.live.upstream import Surplus, surplus, uses_of_inputs
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.promising.breaches import Breaches, broken_promises
from domain.rules.findings import quantity_tolerance
from domain.rules.timing import TimedCampaign
from domain.scheduling.sizing import smaller_by
from domain.scheduling.waiting import Wait, waits


class StarvedCampaign(Struct, frozen=True):
    """A campaign that lacks a product, at once or because its own supplier must wait."""

    campaign: str
    plant: str
    product: str
    hour: float
    quantity: float
    delay_hours: float | None  # None: some of the quantity never comes
    path: tuple[str, ...]  # the campaigns, shipments and purchase orders that lead here, from the cause on
    site: str = ""


class StarvedShipment(Struct, frozen=True):
    """As `StarvedCampaign`, for a shipment that lacks its load at `site`. `plant` sends it."""

    shipment: str
    plant: str
    product: str
    hour: float
    quantity: float
    delay_hours: float | None
    path: tuple[str, ...]
    site: str


class OverfullStorage(Struct, frozen=True):
    """A store, or a product's stock at a site, that is above its limit."""

    store: str
    product: str
    site: str
    hour: float
    until: float
    excess: float  # at its peak; in tanks for a store that has tanks
    plants: tuple[str, ...]


_Hit = StarvedCampaign | StarvedShipment
_MAX_VISITS = 3  # to one product; only a recycle leads back to it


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

    plants: tuple[str, ...] = ()  # of the campaigns, shipments and stores that are hit
    campaigns: tuple[StarvedCampaign, ...] = ()
    demands: tuple[DelayedDemand, ...] = ()
    upstream: tuple[Surplus, ...] = ()
    cost_change: float = 0.0  # of the edit itself
    projected_cost_change: float = 0.0  # once all that are hit have waited, capacity aside
    conflicts_left: int = 0  # open in the whole network once the edit is made
    paused: tuple[PausedCampaign, ...] = ()
    starved_shipments: tuple[StarvedShipment, ...] = ()
    overfull: tuple[OverfullStorage, ...] = ()


class Projection(NamedTuple):
    """The plan as it would run if every starved campaign and shipment waited for its material."""

    hits: dict[tuple[str, str], _Hit]  # by name and product
    deliveries: dict[str, DeliverySchedule]
    cost: float
    breaches: Breaches
    overfull: list[OverfullStorage]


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
    overfull = tuple(
        full for full in after.overfull if not any(_covers(old, full) for old in before.overfull)
    )
    return Ripple(
        plants=tuple(
            dict.fromkeys([*(hit.plant for hit in hits), *(p for full in overfull for p in full.plants)])
        ),
        campaigns=tuple(hit for hit in hits if isinstance(hit, StarvedCampaign)),
        starved_shipments=tuple(hit for hit in hits if isinstance(hit, StarvedShipment)),
        overfull=overfull,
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
    """Lets each starved taker wait for its material, along the supply graph, and takes it all back."""
    rank = model.network.product_rank
    queue = sorted((rank.get(product, 0), product) for product in products if _starves(model, product))
    if not queue:
        return _projection(model, {})
    visits, drawn = Counter[str](), set[str]()
    with model.trial():
        spread = _Spread(model, _sources(model, cause or Edit()))
        while queue:
            _, product = heapq.heappop(queue)
            visits[product] += 1
            for campaign in spread.let_wait(product):
                drawn.update(line.product for line in campaign.inputs)
                for made in (line.product for line in campaign.outputs):
                    if visits[made] < _MAX_VISITS and (entry := (rank.get(made, 0), made)) not in queue:
                        heapq.heappush(queue, entry)
        for product in sorted(drawn):
            lengthen_holds(model, product, lambda _: True)
        retime_deliveries(model, sorted(visits))
        return _projection(model, spread.hits)


def _projection(model: LiveModel, hits: dict[tuple[str, str], _Hit]) -> Projection:
    overfull = [
        OverfullStorage(
            c.store, c.product, c.site, c.hour or 0.0, c.until or 0.0, c.amount, tuple(model.plants_of(c))
        )
        for c in model.conflicts
        if c.rule == "storage"
    ]
    return Projection(hits, model.deliveries.copy(), model.cost, broken_promises(model.schedule), overfull)


class _Spread:
    """Who has had to wait so far, and through whom."""

    def __init__(self, model: LiveModel, sources: dict[str, tuple[str, ...]]) -> None:
        self._model, self._sources = model, sources
        self._paths: dict[str, tuple[str, ...]] = {}
        self._cut_from: dict[str, str] = {}  # the waiting rest of a running campaign goes by that one's name
        self.hits: dict[tuple[str, str], _Hit] = {}

    def let_wait(self, product: str) -> list[TimedCampaign]:
        """Shipments first, leg by leg, since the campaigns at their ends wait for them. Returns those."""
        model = self._model
        lengthen_holds(model, product, lambda _: True)
        found = waits(model.schedule, product, fixed_wait=True)
        for _ in range(_MAX_VISITS * len(model.network.sites_of(product))):
            if not (late := {name: wait for name, wait in found.items() if name in model.supplies}):
                break
            first = min(late.values(), key=lambda wait: wait.hour)
            for name, wait in late.items():
                if wait.site == first.site:
                    self._delay_shipment(name, product, wait)
            found = waits(model.schedule, product, fixed_wait=True)
        starved = [model.schedule.campaigns[name] for name in found if name in model.campaigns]
        for campaign in starved:
            name = self._cut_from.get(campaign.name, campaign.name)
            if rest := _let_wait(model, campaign, product, found[campaign.name]):
                self._cut_from[rest] = name
            self._note(StarvedCampaign, name, campaign.plant, product, found[campaign.name])
            for line in campaign.outputs:
                self._sources.setdefault(line.product, self._paths[name])
        return starved

    def _delay_shipment(self, name: str, product: str, wait: Wait) -> None:
        model, terms = self._model, self._model.supplies[name]
        left = terms.quantity - wait.lost
        is_left = left > quantity_tolerance(terms.quantity)
        reassign_supply(
            model, name, replace(terms, hour=terms.hour + wait.hours, quantity=left) if is_left else None
        )
        self._note(StarvedShipment, name, model.network.site_owners[wait.site], product, wait)

    def _note(self, kind: type[_Hit], name: str, plant: str, product: str, wait: Wait) -> None:
        supplier = self._cut_from.get(wait.supplier, wait.supplier)
        path = self._paths.get(supplier) or self._sources.get(product, ())
        self._paths.setdefault(name, (*path, name))
        delay = None if wait.lost else wait.hours
        if known := self.hits.get((name, product)):
            total = None if delay is None or known.delay_hours is None else known.delay_hours + delay
            self.hits[name, product] = replace(known, delay_hours=total)
        else:
            self.hits[name, product] = kind(
                name, plant, product, wait.hour, wait.quantity, delay, path, wait.site
            )


def _starves(model: LiveModel, product: str) -> bool:
    return any(ledger.shortages for ledger in model.schedule.ledgers(product).values())


def _sources(model: LiveModel, edit: Edit) -> dict[str, tuple[str, ...]]:
    """For each product, the edited campaign that yields it or draws it, or else its edited supply."""
    network, sources = model.network, dict[str, tuple[str, ...]]()
    for lines in (network.outputs, network.inputs):
        for change in edit.campaigns:
            if (assignment := change.after or change.before) and assignment.routing in network.routings:
                for line in lines[network.routings[assignment.routing].process]:
                    sources.setdefault(line.product, (change.campaign,))
    for name in [*(change.supply for change in edit.supplies), *supplies_in(edit.rows)]:
        known = (
            t for change in edit.supplies if change.supply == name for t in (change.before, change.after) if t
        )
        if terms := model.supplies.get(name) or next(known, None):
            sources.setdefault(product_of(network, terms), (name,))
    for campaign in (
        c for at in sorted(paused_facilities(edit.rows)) for c in model.schedule.on_facility[at]
    ):
        for line in campaign.outputs if campaign.name in model.displaced else ():
            sources.setdefault(line.product, (campaign.name,))
    return sources


def _let_wait(model: LiveModel, campaign: TimedCampaign, product: str, wait: Wait) -> str:
    """Of a campaign that has started, only the starved batches wait. Returns the name that they get."""
    network, assignment = model.network, Assignment.of(campaign.campaign)
    smaller = smaller_by(campaign, wait.lost, campaign.drawn(product)) if wait.lost else campaign
    batches = smaller.batches if smaller else 0
    kept = first_starved_batch(model.schedule, campaign, product) if has_started(network, campaign) else 0
    if kept is None:
        return ""
    if not kept:
        model.put(campaign.name, assignment_at(smaller, campaign.start + wait.hours) if smaller else None)
        return ""
    model.put(campaign.name, replace(assignment, batches=kept))
    if batches <= kept:
        return ""
    name, routing = unused_name(model, campaign.name), planned_routing(network, campaign.routing)
    start = campaign.at(campaign.start + wait.hours).batch_starts[kept]
    model.put(
        name,
        replace(
            assignment,
            routing=(routing or campaign.routing).routing,
            start_hour=start,
            batches=batches - kept,
        ),
    )
    return name


def _covers(known: OverfullStorage, full: OverfullStorage) -> bool:
    """Whether an excess was there before, at least as large and as long."""
    return (
        (known.store, known.product, known.site) == (full.store, full.product, full.site)
        and known.hour - TIME_TOLERANCE <= full.hour
        and full.until <= known.until + TIME_TOLERANCE
        and full.excess <= known.excess + quantity_tolerance(known.excess)
    )


def _is_worse(hit: _Hit, known: _Hit | None) -> bool:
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
