"""A network's tables, indexed by name and with times in hours."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from domain.model import tables as rows
from domain.model.calendar import ALWAYS_OPEN, Calendar
from domain.model.clock import TIME_TOLERANCE, Clock
from domain.model.plan import Campaign
from domain.model.supply_graph import downstream_first, supply_graph

T = TypeVar("T")


class Stop(NamedTuple):
    """One occurrence of a downtime."""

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


class Groups(dict[str, tuple[T, ...]]):
    """Rows by name. A name without rows has an empty tuple."""

    def __init__(self, pairs: Iterable[tuple[str, T]] = ()) -> None:
        lists: dict[str, list[T]] = {}
        for name, row in pairs:
            lists.setdefault(name, []).append(row)
        super().__init__({name: tuple(group) for name, group in lists.items()})

    def __missing__(self, name: str) -> tuple[T, ...]:
        return ()


_SOURCES: dict[str, set[str]] = {}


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
    def product_rank(self) -> dict[str, int]:
        """Each product ranks after everything that it is made from."""
        ordered = reversed(downstream_first(supply_graph(self.tables.bom), "product"))
        return {product: rank for rank, product in enumerate(ordered)}

    @_index_of("demands")
    def demands(self) -> dict[str, rows.Demand]:
        return {row.demand: row for row in self.tables.demands}

    @_index_of("demands")
    def demands_for(self) -> Groups[rows.Demand]:
        """By product, in the order in which they are served at one instant."""
        ordered = sorted(self.tables.demands, key=lambda row: (self.due(row), row.demand))
        return Groups((row.product, row) for row in ordered)

    @_index_of("receipts")
    def receipts(self) -> Groups[tuple[float, float]]:
        """(hour of arrival, quantity) by product, in time order."""
        timed = [(r.product, (max(0.0, self.clock.hour(r.time)), r.quantity)) for r in self.tables.receipts]
        return Groups(sorted(timed))

    @_index_of("fixed")
    def fixed(self) -> dict[str, Campaign]:
        return {
            row.campaign: Campaign(
                campaign=row.campaign,
                routing=row.routing,
                start_hour=self.clock.hour(row.start),
                batches=row.batches,
            )
            for row in self.tables.fixed
        }

    @_index_of("downtimes")
    def stops(self) -> Groups[Stop]:
        """By facility, in order of start. They may overlap."""
        stops = [
            (row.facility, Stop(start, end, row.family, row.overtime_cost, row.pauses))
            for row in self.tables.downtimes
            for start, end in self.clock.spans(row.start, row.end, row.repeat)
        ]
        return Groups(sorted(stops, key=lambda pair: pair[1].start))

    @_index_of("downtimes")
    def family_stops(self) -> Groups[Stop]:
        """The stops that change a facility's state, by facility and in order of start."""
        return Groups((at, stop) for at, stops in self.stops.items() for stop in stops if stop.family)

    @_index_of("downtimes", "routings")
    def _calendars(self) -> dict[tuple[str, ...], Calendar]:
        """By a routing's facilities, where any of them is ever closed."""
        closed = Groups((at, stop[:2]) for at, stops in self.stops.items() for stop in stops if stop.pauses)
        return {
            facilities: Calendar(span for at in facilities for span in closed[at])
            for facilities in ({row.facilities for row in self.tables.routings} if closed else ())
            if any(at in closed for at in facilities)
        }

    @_index_of("lots", "products")
    def _lots(self) -> Groups[tuple[float, float]]:
        aged = ((r.product, (min(0.0, self.clock.hour(r.arrived)), r.quantity)) for r in self.tables.lots)
        return Groups(sorted(aged, reverse=True))

    @_index_of("exclusions")
    def excluded(self) -> Groups[str]:
        """By routing, the routings that may not run at the same time."""
        pairs = [(row.routing, row.other) for row in self.tables.exclusions]
        return Groups(dict.fromkeys(pairs + [(other, routing) for routing, other in pairs]))

    @_index_of("products")
    def stored_in(self) -> Groups[rows.Product]:
        """By store."""
        return Groups((row.store, row) for row in self.tables.products if row.store)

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

    @_index_of("targets")
    def targets(self) -> Groups[tuple[float, float]]:
        """(hour, safety stock from then on) by product, in time order."""
        return Groups(
            sorted((r.product, (self.clock.hour(r.start), r.quantity)) for r in self.tables.targets)
        )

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
        """A campaign stands still while any of its facilities is closed."""
        return self._calendars.get(routing.facilities, ALWAYS_OPEN)

    def batch_yield(self, routing: rows.Routing, product: str) -> float:
        """What one full batch yields of a product."""
        return sum(routing.batch_quantity(r) for r in self.outputs[routing.process] if r.product == product)

    def batch_draw(self, routing: rows.Routing, product: str) -> float:
        """What one full batch draws of a product."""
        return sum(routing.batch_quantity(r) for r in self.inputs[routing.process] if r.product == product)

    def opening_lots(self, product: str) -> list[tuple[float, float]]:
        """The initial stock as (hour of arrival, quantity), oldest first. What `lots` leaves out is new.

        Stored tables may list more than there is, after a correction of the stock. The oldest is gone then.
        """
        left, lots = self.products[product].initial_stock, []
        for arrived, quantity in self._lots[product]:
            lots.append((arrived, min(quantity, left)))
            left -= lots[-1][1]
        return [lot for lot in (*reversed(lots), (0.0, left)) if lot[1] > 0]

    def promised_by(self, demand: rows.Demand) -> float | None:
        """When a promised order is to be delivered. Nothing is delivered before it is due."""
        if demand.promised is None:
            return None
        return max(self.clock.hour(demand.promised), self.due(demand))

    def plant_of(self, routing: str) -> str:
        return self.facilities[self.routings[routing].facilities[0]].plant

    def is_bought(self, product: str) -> bool:
        return product not in self.makers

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
