"""A network's tables, indexed by name and with times in hours."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from domain.model import tables as rows
from domain.model.calendar import ALWAYS_OPEN, Calendar, Span
from domain.model.clock import TIME_TOLERANCE, Clock
from domain.model.cover import cover_targets
from domain.model.netting import Consumption, consumption, net_demands
from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.model.shifts import closed_spans, days_off, shift_spans
from domain.model.sites import EffectiveStock, StockPoint, site_owners, stock_points
from domain.model.supply_graph import downstream_first, supply_graph

T = TypeVar("T")


class Stop(NamedTuple):
    """One occurrence of a downtime, or of an overtime shift."""

    start: float
    end: float
    family: str
    overtime_cost: float
    pauses: bool

    @property
    def blocks(self) -> bool:
        """Whether no campaign may occupy the facility meanwhile."""
        return not (self.overtime_cost or self.pauses)


class Limit(NamedTuple):
    """One occurrence of a resource limit."""

    start: float
    end: float
    capacity: float


class Groups(dict[Any, tuple[T, ...]]):
    """Rows by name. A name without rows has an empty tuple."""

    def __init__(self, pairs: Iterable[tuple[Hashable, T]] = ()) -> None:
        lists: dict[Hashable, list[T]] = {}
        for name, row in pairs:
            lists.setdefault(name, []).append(row)
        super().__init__({name: tuple(group) for name, group in lists.items()})

    def __missing__(self, name: Hashable) -> tuple[T, ...]:
        return ()


_SOURCES: dict[str, set[str]] = {}
_SITED = ("stocks", "lanes")
_DEMAND = ("demands", *_SITED)
_STOCK = (
    "products",
    "bom",
    "routings",
    "facilities",
    "receipts",
    "targets",
    "suppliers",
    "fixed_purchases",
    *_DEMAND,
)
_OPENING_HOURS = ("facilities", "plants", "shifts", "holidays", "downtimes")


def _index_of(*sources: str) -> Callable[[Callable[[Any], T]], "cached_property[T]"]:
    """A lazy index that `Network.replace` keeps while its source tables stay the same."""

    def register(build: Callable[[Any], T]) -> "cached_property[T]":
        _SOURCES[build.__name__] = {"settings", *sources}
        return cached_property(build)

    return register


class Network:
    """Immutable. Takes tables that `domain.model.validation` has passed."""

    def __init__(self, tables: rows.Tables) -> None:
        self.tables = tables
        self.settings = tables.settings
        self.clock = Clock(tables.settings)
        self.horizon = self.clock.horizon
        # Names like formulas that its CSV files hold unguarded. A plan's files must spell them the same way.
        self.bare_names: frozenset[str] = frozenset()

    def __reduce__(self) -> tuple[type["Network"], tuple[rows.Tables]]:
        return Network, (self.tables,)

    def replace(self, **changed_tables: object) -> "Network":
        network = Network(self.tables.model_copy(update=changed_tables))
        for name, sources in _SOURCES.items():
            if name in vars(self) and sources.isdisjoint(changed_tables):
                vars(network)[name] = vars(self)[name]
        return network

    @_index_of("facilities")
    def facilities(self) -> dict[str, rows.Facility]:
        return {row.facility: row for row in self.tables.facilities}

    @_index_of("facilities")
    def plants(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.plant for row in self.tables.facilities))

    @_index_of("products")
    def products(self) -> dict[str, rows.Product]:
        return {row.product: row for row in self.tables.products}

    @_index_of("routings")
    def routings(self) -> dict[str, rows.Routing]:
        return {row.routing: row for row in self.tables.routings}

    @_index_of("routings")
    def routings_of(self) -> Groups[rows.Routing]:
        """By process."""
        return Groups((row.process, row) for row in self.tables.routings)

    @_index_of("bom")
    def inputs(self) -> Groups[rows.BomLine]:
        """By process. A product may stand twice."""
        return Groups((row.process, row) for row in self.tables.bom if row.role == "input")

    @_index_of("bom")
    def outputs(self) -> Groups[rows.BomLine]:
        """By process."""
        return Groups((row.process, row) for row in self.tables.bom if row.role == "output")

    @_index_of("bom")
    def makers(self) -> Groups[str]:
        """The processes that yield each product. A product without any is bought."""
        return Groups(dict.fromkeys((r.product, r.process) for r in self.tables.bom if r.role == "output"))

    @_index_of("bom")
    def uses(self) -> Groups[rows.BomLine]:
        """The input lines by product."""
        return Groups((row.product, row) for row in self.tables.bom if row.role == "input")

    @_index_of("bom")
    def staying(self) -> frozenset[str]:
        """The products that some process leaves in its vessel."""
        return frozenset(row.product for row in self.tables.bom if row.stays and row.role == "output")

    @_index_of("bom")
    def primary_makers(self) -> Groups[str]:
        """`makers` without those that yield the product only as a recycle."""
        made = (row for row in self.tables.bom if row.role == "output" and not row.recycle)
        return Groups(dict.fromkeys((row.product, row.process) for row in made))

    @_index_of("bom")
    def product_rank(self) -> dict[str, int]:
        """Each product ranks after everything that it is made from, recycles aside."""
        ordered = reversed(downstream_first(supply_graph(self.tables.bom), "product"))
        return {product: rank for rank, product in enumerate(ordered)}

    @_index_of("demands")
    def stated_demands(self) -> dict[str, rows.Demand]:
        """The table's own rows. An edit starts from these, so that no forecast is netted twice."""
        return {row.demand: row for row in self.tables.demands}

    @_index_of(*_DEMAND)
    def consumption(self) -> list[Consumption]:
        """Which order uses up how much of which forecast. Empty without a `forecast_window`."""
        return consumption(self)

    @_index_of(*_DEMAND)
    def demands(self) -> dict[str, rows.Demand]:
        """What is to be planned: the orders, and what they leave of each forecast."""
        return net_demands(self.stated_demands, self.consumption)

    @_index_of(*_DEMAND)
    def demands_at(self) -> Groups[rows.Demand]:
        """`demands_for` by (product, site)."""
        ordered = (row for group in self.demands_for.values() for row in group)
        return Groups((self.point(row.product, row.site), row) for row in ordered)

    @_index_of(*_DEMAND)
    def demands_for(self) -> Groups[rows.Demand]:
        """By product, in the order in which they are served at one instant."""
        ordered = sorted(self.demands.values(), key=lambda row: (self.due(row), row.demand))
        return Groups((row.product, row) for row in ordered)

    @_index_of("receipts")
    def receipts(self) -> Groups[tuple[float, float]]:
        """(hour of arrival, quantity) by product, in time order."""
        timed = [(r.product, (max(0.0, self.clock.hour(r.time)), r.quantity)) for r in self.tables.receipts]
        return Groups(sorted(timed))

    @_index_of("receipts", *_SITED)
    def receipts_at(self) -> Groups[tuple[float, float]]:
        """`receipts` by (product, site)."""
        return Groups(
            sorted(
                (self.point(r.product, r.site), (max(0.0, self.clock.hour(r.time)), r.quantity))
                for r in self.tables.receipts
            )
        )

    @_index_of("receipts")
    def receipt_rows(self) -> Groups[rows.Receipt]:
        """By product."""
        return Groups((row.product, row) for row in self.tables.receipts)

    @_index_of(*_SITED)
    def sited(self) -> frozenset[str]:
        """The products that have a stock at each site."""
        return frozenset([row.product for row in self.tables.stocks] + [r.product for r in self.tables.lanes])

    @_index_of(*_STOCK)
    def _site_stocks(self) -> dict[StockPoint, EffectiveStock]:
        return stock_points(self)

    @_index_of("products")
    def _single_stocks(self) -> dict[str, EffectiveStock]:
        return {name: EffectiveStock.of(row) for name, row in self.products.items()}

    @_index_of(*_STOCK)
    def _sites(self) -> Groups[str]:
        return Groups(self._site_stocks.keys())

    @property
    def stocks(self) -> list[EffectiveStock]:
        """Every stock point, product by product."""
        return [self.stock(product, site) for product in self.products for site in self.sites_of(product)]

    @_index_of(*_STOCK, "depots")
    def site_owners(self) -> dict[str, str]:
        """For every site, the plant whose token covers it. A plant owns itself."""
        return site_owners(self, (site for _, site in self._site_stocks))

    @_index_of("lanes")
    def lanes(self) -> dict[str, rows.TransportLane]:
        return {row.lane: row for row in self.tables.lanes}

    @_index_of("lanes")
    def lanes_from(self) -> Groups[rows.TransportLane]:
        """By (product, site)."""
        return Groups(((row.product, row.from_), row) for row in self.tables.lanes)

    @_index_of("lanes")
    def lanes_to(self) -> Groups[rows.TransportLane]:
        """By (product, site)."""
        return Groups(((row.product, row.to), row) for row in self.tables.lanes)

    @_index_of("suppliers")
    def suppliers(self) -> Groups[rows.SupplierOffer]:
        """The table's rows by product. `offers` tells which of them apply."""
        return Groups((row.product, row) for row in self.tables.suppliers)

    @_index_of("suppliers", "shifts", "holidays")
    def _working_days(self) -> dict[str, Calendar]:
        named = {row.calendar for row in self.tables.suppliers if row.calendar}
        return {
            name: Calendar(days_off(self.clock, self.shifts[name], self.holidays[name])) for name in named
        }

    @_index_of("fixed_shipments")
    def fixed_shipment_rows(self) -> dict[str, rows.FixedShipment]:
        return {row.shipment: row for row in self.tables.fixed_shipments}

    @_index_of("fixed_shipments")
    def fixed_shipments(self) -> dict[str, Shipment]:
        return {
            name: Shipment(shipment=name, lane=r.lane, hour=self.clock.hour(r.departure), quantity=r.quantity)
            for name, r in self.fixed_shipment_rows.items()
        }

    @_index_of("fixed_purchases")
    def fixed_purchases(self) -> dict[str, PurchaseOrder]:
        return {
            row.purchase: PurchaseOrder(
                hour=self.clock.hour(row.arrival), **row.model_dump(exclude={"arrival"})
            )
            for row in self.tables.fixed_purchases
        }

    @_index_of("fixed")
    def vessel_ages(self) -> dict[str, float]:
        """By fixed campaign, the hour from which its output that stays has aged, where that is given."""
        return {
            row.campaign: self.clock.hour(row.aged_from)
            for row in self.tables.fixed
            if row.aged_from is not None
        }

    @_index_of("fixed")
    def fixed(self) -> dict[str, Campaign]:
        return {
            row.campaign: Campaign(
                campaign=row.campaign,
                routing=row.routing,
                start_hour=self.clock.hour(row.start),
                batches=row.batches,
                batch_size=row.batch_size,
            )
            for row in self.tables.fixed
        }

    @_index_of("shifts")
    def shifts(self) -> Groups[rows.Shift]:
        """By calendar."""
        return Groups((row.calendar, row) for row in self.tables.shifts)

    @_index_of("holidays")
    def holidays(self) -> Groups[rows.Holiday]:
        """By calendar."""
        return Groups((row.calendar, row) for row in self.tables.holidays)

    @_index_of("facilities", "plants")
    def calendar_names(self) -> dict[str, str]:
        """By facility that has a calendar: its own, or else its plant's."""
        of_plant = {row.plant: row.calendar for row in self.tables.plants}
        named = {name: row.calendar or of_plant.get(row.plant, "") for name, row in self.facilities.items()}
        return {facility: name for facility, name in named.items() if name}

    @_index_of(*_OPENING_HOURS)
    def stops(self) -> Groups[Stop]:
        """By facility, in order of start. They may overlap."""
        stops = [
            (row.facility, Stop(start, end, row.family, row.overtime_cost, row.pauses))
            for row in self.tables.downtimes
            for start, end in self.clock.spans(row.start, row.end, row.repeat)
        ]
        stops += [
            (facility, Stop(start, end, "", shift.overtime_cost, False))
            for facility, name in self.calendar_names.items()
            for shift in self.shifts[name]
            if shift.overtime_cost
            for start, end in shift_spans(self.clock, shift)
            if end > 0 and start < self.horizon
        ]
        return Groups(sorted(stops, key=lambda pair: pair[1].start))

    @_index_of("downtimes")
    def family_stops(self) -> Groups[Stop]:
        """The stops that change a facility's state, by facility and in order of start."""
        return Groups((at, stop) for at, stops in self.stops.items() for stop in stops if stop.family)

    @_index_of("facilities", "plants", "shifts", "holidays")
    def _off_shift(self) -> dict[str, list[Span]]:
        """By calendar."""
        named = set(self.calendar_names.values())
        return {name: closed_spans(self.clock, self.shifts[name], self.holidays[name]) for name in named}

    @_index_of("downtimes")
    def _pauses(self) -> Groups[Span]:
        return Groups((at, stop[:2]) for at, stops in self.stops.items() for stop in stops if stop.pauses)

    @_index_of(*_OPENING_HOURS)
    def _calendars(self) -> dict[Hashable, Calendar]:
        """Filled by `opening_hours`: under the facilities, and under what closes them, which many share."""
        return {}

    @_index_of("lots", *_SITED)
    def _lots(self) -> Groups[tuple[float, float]]:
        aged = (
            (self.point(r.product, r.site), (min(0.0, self.clock.hour(r.arrived)), r.quantity))
            for r in self.tables.lots
        )
        return Groups(sorted(aged, reverse=True))

    @_index_of("exclusions")
    def excluded(self) -> Groups[str]:
        """By routing, the routings that may not run at the same time."""
        pairs = [(row.routing, row.other) for row in self.tables.exclusions]
        return Groups(dict.fromkeys(pairs + [(other, routing) for routing, other in pairs]))

    @_index_of("products", *_SITED)
    def stored_in(self) -> Groups[EffectiveStock]:
        """By store."""
        return Groups((row.store, row) for row in self.stocks if row.store)

    @_index_of("products", "stocks")
    def stores_of(self) -> Groups[str]:
        """By product."""
        stated: list[rows.Product | rows.SiteStock] = [*self.tables.products, *self.tables.stocks]
        return Groups(dict.fromkeys((row.product, row.store) for row in stated if row.store))

    @_index_of("resources")
    def resources(self) -> dict[str, rows.Resource]:
        return {row.resource: row for row in self.tables.resources}

    @_index_of("resource_limits")
    def limits(self) -> Groups[Limit]:
        """By resource, in order of start. They may overlap."""
        limits = [
            (row.resource, Limit(start, end, row.capacity))
            for row in self.tables.resource_limits
            for start, end in self.clock.spans(row.start, row.end, row.repeat)
        ]
        return Groups(sorted(limits))

    @_index_of("resource_use")
    def resource_use(self) -> Groups[rows.ResourceUse]:
        """By routing."""
        return Groups((row.routing, row) for row in self.tables.resource_use)

    @_index_of(*_STOCK)
    def targets_at(self) -> Groups[tuple[float, float]]:
        """(hour, safety stock from then on) by (product, site), in time order; days of cover included."""
        stated = Groups(
            sorted(
                (self.point(r.product, r.site), (self.clock.hour(r.start), r.quantity))
                for r in self.tables.targets
            )
        )
        stated.update(cover_targets(self, stated))
        return stated

    @_index_of(*_STOCK)
    def targets(self) -> Groups[tuple[float, float]]:
        """`targets_at` by product, for the products without sites."""
        single = ((product, steps) for (product, site), steps in self.targets_at.items() if not site)
        return Groups((product, step) for product, steps in single for step in steps)

    @_index_of("products", "stocks")
    def covered(self) -> frozenset[str]:
        """The products whose safety stock is given in days of cover, and so follows the demands."""
        stated: list[rows.Product | rows.SiteStock] = [*self.tables.products, *self.tables.stocks]
        return frozenset(row.product for row in stated if row.safety_days)

    @_index_of("stores")
    def stores(self) -> dict[str, rows.Store]:
        return {row.store: row for row in self.tables.stores}

    @_index_of("mandates")
    def mandates(self) -> Groups[rows.Mandate]:
        """By product."""
        return Groups((row.product, row) for row in self.tables.mandates)

    @_index_of("batches")
    def started(self) -> Groups[rows.StartedBatch]:
        """By campaign of the plan."""
        return Groups((row.campaign, row) for row in self.tables.batches if row.state != "closed")

    @_index_of("closed_campaigns")
    def closed(self) -> dict[str, rows.ClosedCampaign]:
        """No new campaign may take one of these names, since actuals may still come for them."""
        return {row.campaign: row for row in self.tables.closed_campaigns}

    @_index_of("families")
    def _families(self) -> dict[tuple[str, str], str]:
        return {(row.process, row.matrix): row.family for row in self.tables.families}

    @_index_of("changeovers")
    def _changeovers(self) -> dict[tuple[str, str, str], rows.Changeover]:
        return {(row.matrix, row.from_, row.to): row for row in self.tables.changeovers}

    @_index_of()
    def review_phase(self) -> float:
        """The hour of the first review from hour 0 on."""
        period = self.settings.review_period
        return self.clock.hour(self.settings.review_start) % period if period else 0.0

    @_index_of()
    def reviews(self) -> list[float]:
        """The hours at which stock is charged: the reviews after hour 0, up to the horizon."""
        period, phase = self.settings.review_period, self.review_phase
        count = math.floor((self.horizon + TIME_TOLERANCE - phase) / period) + 1 if period else 0
        return [hour for number in range(count) if (hour := phase + number * period) > TIME_TOLERANCE]

    @property
    def review_count(self) -> int:
        return len(self.reviews)

    def reviewed(self, hour: float) -> float:
        """When a movement of stock is first judged: at the next review, or without reviews at once."""
        period, phase = self.settings.review_period, self.review_phase
        return phase + math.ceil((hour - phase - TIME_TOLERANCE) / period) * period if period else hour

    def calendar(self, routing: rows.Routing) -> Calendar:
        """The clock of a routing's work. Work that cannot pause counts every hour."""
        return self.opening_hours(routing.facilities) if routing.can_pause else ALWAYS_OPEN

    def opening_hours(self, facilities: tuple[str, ...]) -> Calendar:
        """Closed while any of the facilities is off shift, on holiday or in a downtime that pauses."""
        known = self._calendars
        if facilities not in known:
            names = frozenset(self.calendar_names[at] for at in facilities if at in self.calendar_names)
            paused = frozenset(at for at in facilities if at in self._pauses)
            if (names, paused) not in known:
                closed = [span for name in names for span in self._off_shift[name]]
                closed += [span for at in paused for span in self._pauses[at]]
                known[names, paused] = Calendar(closed) if closed else ALWAYS_OPEN
            known[facilities] = known[names, paused]
        return known[facilities]

    def validity(self, routing: rows.Routing) -> Span:
        """The first start and the last end of a routing's campaigns."""
        first, last, hour = routing.valid_from, routing.valid_until, self.clock.hour
        return -math.inf if first is None else hour(first), math.inf if last is None else hour(last)

    def site(self, product: str, place: str) -> str:
        """The site of the stock that serves a plant or depot: blank for a product without sites."""
        return place if product in self.sited else ""

    def point(self, product: str, place: str) -> StockPoint:
        return product, self.site(product, place)

    def sites_of(self, product: str) -> tuple[str, ...]:
        """The sites that the tables connect with a product. One without sites has a blank one."""
        return self._sites[product] if product in self.sited else ("",)

    def stock(self, product: str, site: str = "") -> EffectiveStock:
        """The product's row as it applies at a site."""
        if product not in self.sited:
            return self._single_stocks[product]
        return self._site_stocks.get((product, site)) or EffectiveStock.at(self.products[product], site)

    def offers(self, product: str, site: str = "") -> list[rows.SupplierOffer]:
        """Each supplier's first row that matches. A bought product without rows has the supplier `any`."""
        if product not in self.products or (product in self.sited and not site):
            return []
        if self.is_bought_just_in_time(product):
            lead = self.products[product].purchase_lead
            return [rows.SupplierOffer(supplier=rows.ANY_SUPPLIER, product=product, lead_time=lead)]
        first: dict[str, rows.SupplierOffer] = {}
        for row in self.suppliers[product]:
            if self.site(product, row.site) in ("", site):
                first.setdefault(row.supplier, row)
        return list(first.values())

    def offer(self, supplier: str, product: str, site: str = "") -> rows.SupplierOffer | None:
        return next((row for row in self.offers(product, site) if row.supplier == supplier), None)

    def earliest_arrival(self, offer: rows.SupplierOffer, ordered: float = 0.0) -> float:
        """When the lead time is over, whatever the delivery days are."""
        days = self._working_days.get(offer.calendar, ALWAYS_OPEN)
        return days.next_open(days.after(ordered, offer.lead_time))

    def order_by(self, offer: rows.SupplierOffer, arrival: float) -> float:
        """The last hour at which to order what is to arrive then."""
        days = self._working_days.get(offer.calendar, ALWAYS_OPEN)
        return days.before(days.last_open(arrival), offer.lead_time)

    def batch_yield(self, routing: rows.Routing, product: str) -> float:
        """What one full batch yields of a product."""
        return sum(routing.batch_quantity(r) for r in self.outputs[routing.process] if r.product == product)

    def batch_draw(self, routing: rows.Routing, product: str) -> float:
        """What one full batch draws of a product."""
        return sum(routing.batch_quantity(r) for r in self.inputs[routing.process] if r.product == product)

    def opening_lots(self, product: str, site: str = "") -> list[tuple[float, float]]:
        """The initial stock as (hour of arrival, quantity), oldest first. What `lots` leaves out is new.

        Stored tables may list more than there is, after a correction of the stock. The oldest is gone then.
        """
        left, lots = self.stock(product, site).initial_stock, []
        for arrived, quantity in self._lots[product, site]:
            lots.append((arrived, min(quantity, left)))
            left -= lots[-1][1]
        return [lot for lot in (*reversed(lots), (0.0, left)) if lot[1] > 0]

    def promised_by(self, demand: rows.Demand) -> float | None:
        """When a promised order is to be delivered. Nothing is delivered before it is due."""
        if demand.promised is None:
            return None
        return max(self.clock.hour(demand.promised), self.due(demand))

    def is_fixed(self, name: str) -> bool:
        """Of a campaign, shipment or purchase order."""
        return name in self.fixed or name in self.fixed_shipment_rows or name in self.fixed_purchases

    def plant_of(self, routing: str) -> str:
        return self.facilities[self.routings[routing].facilities[0]].plant

    def is_bought(self, product: str) -> bool:
        """Whether no process makes it."""
        return product not in self.makers

    def is_bought_just_in_time(self, product: str) -> bool:
        """Whether any shortfall from `purchase_lead` on is a purchase. Suppliers take orders only."""
        return product not in self.makers and product not in self.suppliers

    def due(self, demand: rows.Demand) -> float:
        return self.clock.hour(demand.due)

    def last_delivery_hour(self, demand: rows.Demand) -> float:
        if demand.deadline is None:
            return self.horizon
        return min(self.clock.hour(demand.deadline), self.horizon)

    def frozen_until(self, process: str) -> float:
        """The hour before which no setup or campaign of the process may start."""
        times = [self.products[line.product].frozen_until for line in self.outputs[process]]
        times.append(self.settings.frozen_until)
        return max((self.clock.hour(time) for time in times if time is not None), default=-math.inf)

    def family(self, process: str, matrix: str) -> str:
        return self._families.get((process, matrix), process)

    def changeover(self, matrix: str, old: str, new: str) -> rows.Changeover | None:
        """The row that applies when a facility goes from one family to another."""
        if not matrix or not old:
            return None
        find = self._changeovers.get
        exact = find((matrix, old, new))
        if exact or old == new:
            return exact
        return find((matrix, old, "*")) or find((matrix, "*", new)) or find((matrix, "*", "*"))
