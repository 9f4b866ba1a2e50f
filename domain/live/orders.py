"""Order promising: what is free, when more can be had, and booking an order with its chain."""

import math
from dataclasses import dataclass, replace

from domain.explain.obstacles import Reason
from domain.live.allocation import Allocation
from domain.live.chain import ChainLink, SupplyChain
from domain.live.chain_builder import ChainBuilder
from domain.live.chain_slots import ChainNeed, has_hard_limit
from domain.live.changes import Promise, Time
from domain.live.conflicts import ConflictSizes, conflict_sizes, new_conflicts
from domain.live.errors import ChangeError, hour_of, require_known, require_within, valid_row
from domain.live.forecasts import release_forecasts, restore_forecasts
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import stock_label
from domain.model.tables import Demand
from domain.model.validation import MAX_HOURS, MAX_NUMBER
from domain.promising.available_to_promise import SpareStock
from domain.promising.firm_supply import starved_campaigns
from domain.rules.findings import Violation, figure
from domain.rules.schedule import Schedule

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
    batch_size: float = 0.0
    hold: float = 0.0


@dataclass(frozen=True)
class ShipmentStep:
    """A shipment that an order needs."""

    shipment: str
    lane: str
    product: str
    quantity: float
    from_site: str
    to_site: str
    departure_hour: float
    arrival_hour: float


@dataclass(frozen=True)
class PurchaseStep:
    """A purchase order that an order needs."""

    purchase: str
    supplier: str
    product: str
    site: str
    quantity: float
    order_hour: float
    arrival_hour: float


@dataclass(frozen=True)
class Quote:
    """The answer to an inquiry: when the order can be had, what that takes, and what limits it."""

    due_hour: float
    hour: float | None  # None: not within the horizon
    from_stock: float  # free at the due time
    chain: tuple[ChainStep, ...]
    limits: tuple[Reason, ...]
    shipments: tuple[ShipmentStep, ...] = ()
    purchases: tuple[PurchaseStep, ...] = ()


def _need(network: Network, product: str, site: str, min_life: float, field: str, due: Time) -> ChainNeed:
    """Without its quantity. A product that lies at one site only needs no site."""
    require_known("product", product, network.products)
    require_within("min_life", min_life, 0, MAX_HOURS)
    sites = network.sites_of(product)
    if len(sites) > 1 or network.site(product, site):
        if site not in sites:
            fault = f"has no stock at {site!r}" if site else "is kept by site"
            raise ChangeError(f"{product} {fault}; give one of {', '.join(sites)} as the site.")
        sites = (site,)
    if 0 < (life := network.products[product].shelf_life) < min_life:
        raise ChangeError(f"min_life is {figure(min_life)}, but {product} keeps only {figure(life)} hours.")
    if (hour := max(0.0, hour_of(network, field, due))) > network.horizon:
        raise ChangeError(f"{field} is {due!r}, after the horizon, {network.clock.text(network.horizon)}.")
    return ChainNeed(product, sites[0], 0.0, hour, min_life)


def _spare(model: LiveModel, need: ChainNeed) -> SpareStock:
    schedule = model.schedule
    return SpareStock(schedule, need.product, starved_campaigns(schedule), need.site, need.min_life)


def spare_stock(
    model: LiveModel, product: str, at: Time, site: str = "", min_life: float = 0.0
) -> tuple[float, SpareStock]:
    """The time in hours, and what no order, campaign or shipment needs."""
    need = _need(model.network, product, site, min_life, "at", at)
    with model.trial():
        release_forecasts(model, *need.point, need.by)
        return need.by, _spare(model, need)


def quote(
    model: LiveModel,
    product: str,
    quantity: float,
    due: Time,
    make: bool = True,
    site: str = "",
    min_life: float = 0.0,
) -> Quote:
    """The model stays as it is."""
    need = replace(_need(model.network, product, site, min_life, "due", due), quantity=quantity)
    name = "inquiry"
    while name in model.network.demands:
        name += "+"
    with model.trial():
        return _build(model, name, need, make)[0]


def _build(model: LiveModel, name: str, need: ChainNeed, make: bool) -> tuple[Quote, Allocation]:
    """Leaves the chain in the model, and returns the deliveries that it has taken from forecasts."""
    require_within("quantity", need.quantity, 1e-5, MAX_NUMBER)
    excused = conflict_sizes(model.conflicts)
    released = release_forecasts(model, *need.point, need.by)
    found = _search(model, name, need, make, excused, released)
    if found.hour is None and released and has_hard_limit(model.network, *need.point):
        # There may be no room to keep a forecast's stock until the order is due.
        for forecast, deliveries in released.items():
            model.deliver(forecast, deliveries)
        return _search(model, name, need, make, excused, {}), {}
    return found, released


def _search(
    model: LiveModel, name: str, need: ChainNeed, make: bool, excused: ConflictSizes, released: Allocation
) -> Quote:
    """The checker has the last word on each attempt."""
    chain, due, attempt = SupplyChain(model, name), need.by, 0
    builder = ChainBuilder(chain)
    from_stock = min(need.quantity, builder.spare(need).at(due))
    limits: list[Reason] = []
    while attempt < _ATTEMPTS and need.by <= model.network.horizon:
        supply = builder.provide(need, make=make)
        if math.isinf(supply.hour):
            chain.take_back()
            if not builder.tighten(lacks_room=False):
                limits += supply.limits
                break
            continue
        broken = _broken(model, name, replace(need, by=supply.hour), excused, released)
        is_there = _spare(model, need).earliest(need.quantity, supply.hour) <= supply.hour + TIME_TOLERANCE
        if is_there and not broken:
            found = Quote(due, supply.hour, from_stock, (), tuple(dict.fromkeys(limits + supply.limits)))
            return _with_steps(found, model.schedule, chain.links)
        chain.take_back()
        limits = [*supply.limits, _fault(broken if is_there else None, need)]
        lacks_room = bool(is_there and broken and broken.rule == "storage")
        if lacks_room and builder.tighten(lacks_room=True):
            continue
        # Asked for a later hour, the stages line up more closely, which perishable material needs.
        later = supply.hour if supply.hour > need.by + TIME_TOLERANCE else need.by + 6 * 2**attempt
        need, attempt = replace(need, by=later), attempt + 1
    hour = builder.spare(need).earliest(need.quantity, due)
    is_kept = hour < math.inf and not _broken(model, name, replace(need, by=hour), excused, released)
    return Quote(due, hour if is_kept else None, from_stock, (), tuple(dict.fromkeys(limits)))


def _broken(
    model: LiveModel, name: str, need: ChainNeed, excused: ConflictSizes, released: Allocation
) -> Violation | None:
    """The first new conflict. Whether there is room shows only once the order has taken its part."""
    if not has_hard_limit(model.network, *need.point):
        return next(iter(new_conflicts(model, excused)), None)
    with model.trial():
        _enter(model, name, need, {}, released)
        return next(iter(new_conflicts(model, excused)), None)


def _fault(broken: Violation | None, need: ChainNeed) -> Reason:
    if not broken:
        return Reason("material", f"Some {need.product} would expire before the rest is made.", need.product)
    product = broken.product or need.product
    if broken.rule == "storage":
        place = f"in {broken.store}" if broken.store else f"for {stock_label(product, broken.site)}"
        return Reason("storage", f"There is too little room {place} to have it sooner.", product)
    return Reason("material", f"An earlier chain would break the {broken.rule} rule.", product)


def _with_steps(found: Quote, schedule: Schedule, links: list[ChainLink]) -> Quote:
    network, chain, shipments, purchases = schedule.network, [], [], []
    for name, product, *_ in links:
        if c := schedule.campaigns.get(name):
            times = c.start, c.end, c.batches, c.batch_size, c.hold
            chain.append(ChainStep(name, c.plant, c.routing.routing, product, c.yielded(product), *times))
        elif s := schedule.shipments.get(name):
            way = s.lane.from_, s.lane.to, s.departure, s.arrival
            shipments.append(ShipmentStep(name, s.lane.lane, product, s.quantity, *way))
        elif (p := schedule.purchase_orders[name]).offer:
            hours = network.order_by(p.offer, p.arrival), p.arrival
            purchases.append(PurchaseStep(name, p.offer.supplier, product, p.site, p.quantity, *hours))
    return replace(found, chain=tuple(chain), shipments=tuple(shipments), purchases=tuple(purchases))


def book_order(model: LiveModel, change: Promise) -> None:
    network, name = model.network, change.demand
    if not name or name != name.strip() or not name.isprintable():
        raise ChangeError(f"{name!r} cannot name a demand: use printable text without outer spaces.")
    if name in network.demands:
        raise ChangeError(f"There is already a demand called {name!r}.")
    need = _need(network, change.product, change.site, change.min_life, "due", change.due)
    need = replace(need, quantity=change.quantity)
    latest = need.by if change.latest is None else hour_of(network, "latest", change.latest)
    found, released = _build(model, name, need, change.make)
    if (hour := found.hour) is None or hour > latest + TIME_TOLERANCE:
        when = (
            "within the horizon"
            if hour is None
            else f"before {network.clock.text(hour)} (hour {figure(hour)})"
        )
        raise ChangeError(f"{figure(need.quantity)} of {stock_label(*need.point)} cannot be promised {when}.")
    dearest = max((row.late_cost for row in network.tables.demands if row.promised is None), default=1.0)
    cells: dict[str, object] = {
        "late_cost": _PROMISE_PRIORITY * dearest if change.late_cost is None else change.late_cost,
        "complete": change.complete,
        "priority": change.priority,
        "customer": change.customer,
    }
    _enter(model, name, replace(need, by=hour), cells, released)


def _enter(
    model: LiveModel, name: str, need: ChainNeed, cells: dict[str, object], released: Allocation
) -> None:
    """Adds the order with its delivery."""
    cells = cells | {"demand": name, "product": need.product, "site": need.site, "quantity": need.quantity}
    row = valid_row(Demand, cells | {"min_life": need.min_life, "due": need.by, "promised": need.by})
    model.edit_row(row_edit("demands", None, row))
    model.deliver(name, ((need.by, need.quantity),))
    restore_forecasts(model, *need.point, released)
