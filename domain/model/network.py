"""A network's tables, indexed by name and with times in hours."""

import math
from typing import NamedTuple

from domain.model import tables as rows
from domain.model.clock import TIME_TOLERANCE
from domain.model.indexes import Groups, index_of
from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.model.stock_indexes import StockIndexes
from domain.model.time_indexes import Stop

__all__ = ["Groups", "Limit", "Network", "Stop"]


class Limit(NamedTuple):
    """One occurrence of a resource limit."""

    start: float
    end: float
    capacity: float


class Network(StockIndexes):
    """Immutable. Takes tables that `domain.model.validation` has passed."""

    @index_of("fixed_shipments")
    def fixed_shipment_rows(self) -> dict[str, rows.FixedShipment]:
        return {row.shipment: row for row in self.tables.fixed_shipments}

    @index_of("fixed_shipments")
    def fixed_shipments(self) -> dict[str, Shipment]:
        return {
            name: Shipment(shipment=name, lane=r.lane, hour=self.clock.hour(r.departure), quantity=r.quantity)
            for name, r in self.fixed_shipment_rows.items()
        }

    @index_of("fixed_purchases")
    def fixed_purchases(self) -> dict[str, PurchaseOrder]:
        return {
            row.purchase: PurchaseOrder(
                hour=self.clock.hour(row.arrival), **row.model_dump(exclude={"arrival"})
            )
            for row in self.tables.fixed_purchases
        }

    @index_of("fixed")
    def vessel_ages(self) -> dict[str, float]:
        """By fixed campaign, the hour from which its output that stays has aged, where that is given."""
        return {
            row.campaign: self.clock.hour(row.aged_from)
            for row in self.tables.fixed
            if row.aged_from is not None
        }

    @index_of("fixed")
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

    @index_of("exclusions")
    def excluded(self) -> Groups[str]:
        """By routing, the routings that may not run at the same time."""
        pairs = [(row.routing, row.other) for row in self.tables.exclusions]
        return Groups(dict.fromkeys(pairs + [(other, routing) for routing, other in pairs]))

    @index_of("resources")
    def resources(self) -> dict[str, rows.Resource]:
        return {row.resource: row for row in self.tables.resources}

    @index_of("resource_limits")
    def limits(self) -> Groups[Limit]:
        """By resource, in order of start. They may overlap."""
        limits = [
            (row.resource, Limit(start, end, row.capacity))
            for row in self.tables.resource_limits
            for start, end in self.clock.spans(row.start, row.end, row.repeat)
        ]
        return Groups(sorted(limits))

    @index_of("resource_use")
    def resource_use(self) -> Groups[rows.ResourceUse]:
        """By routing."""
        return Groups((row.routing, row) for row in self.tables.resource_use)

    @index_of("stores")
    def stores(self) -> dict[str, rows.Store]:
        return {row.store: row for row in self.tables.stores}

    @index_of("mandates")
    def mandates(self) -> Groups[rows.Mandate]:
        """By product."""
        return Groups((row.product, row) for row in self.tables.mandates)

    @index_of("batches")
    def started(self) -> Groups[rows.StartedBatch]:
        """By campaign of the plan."""
        return Groups((row.campaign, row) for row in self.tables.batches if row.state != "closed")

    @index_of("closed_campaigns")
    def closed(self) -> dict[str, rows.ClosedCampaign]:
        """No new campaign may take one of these names, since actuals may still come for them."""
        return {row.campaign: row for row in self.tables.closed_campaigns}

    @index_of("families")
    def _families(self) -> dict[tuple[str, str], str]:
        return {(row.process, row.matrix): row.family for row in self.tables.families}

    @index_of("changeovers")
    def _changeovers(self) -> dict[tuple[str, str, str], rows.Changeover]:
        return {(row.matrix, row.from_, row.to): row for row in self.tables.changeovers}

    @index_of()
    def review_phase(self) -> float:
        """The hour of the first review from hour 0 on."""
        period = self.settings.review_period
        return self.clock.hour(self.settings.review_start) % period if period else 0.0

    @index_of()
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

    def is_fixed(self, name: str) -> bool:
        """Of a campaign, shipment or purchase order."""
        return name in self.fixed or name in self.fixed_shipment_rows or name in self.fixed_purchases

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
