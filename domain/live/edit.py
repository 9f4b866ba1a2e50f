"""An edit: the plain result of a change, as events store it. Applying one solves nothing."""

from typing import Any, TypeVar

from msgspec import Struct, structs

from domain.model.plan import Campaign, PurchaseOrder, Shipment

Table = str  # a field of `Tables`
DeliverySchedule = tuple[tuple[float, float], ...]  # a demand's deliveries as (hour, quantity)


class Assignment(Struct, frozen=True, omit_defaults=True):
    """What a plan decides about a campaign: its routing, its start, its size and its hold."""

    routing: str
    start_hour: float
    batches: int
    batch_size: float | None = None  # None: the routing's
    hold: float = 0.0

    @classmethod
    def of(cls, campaign: Campaign) -> "Assignment":
        return cls(
            campaign.routing, campaign.start_hour, campaign.batches, campaign.batch_size, campaign.hold
        )

    def named(self, name: str) -> Campaign:
        return Campaign(campaign=name, **structs.asdict(self))


class ShipmentTerms(Struct, frozen=True, tag="shipment"):
    """What a plan decides about a shipment. `hour` is its departure."""

    lane: str
    hour: float
    quantity: float

    def named(self, name: str) -> Shipment:
        return Shipment(shipment=name, **structs.asdict(self))


class PurchaseTerms(Struct, frozen=True, tag="purchase"):
    """What a plan decides about a purchase order. `hour` is its arrival."""

    supplier: str
    product: str
    site: str
    hour: float
    quantity: float

    def named(self, name: str) -> PurchaseOrder:
        return PurchaseOrder(purchase=name, **structs.asdict(self))


SupplyTerms = ShipmentTerms | PurchaseTerms


def terms_of(row: Shipment | PurchaseOrder) -> SupplyTerms:
    if isinstance(row, Shipment):
        return ShipmentTerms(row.lane, row.hour, row.quantity)
    return PurchaseTerms(row.supplier, row.product, row.site, row.hour, row.quantity)


class CampaignEdit(Struct, frozen=True):
    """No `before`: the campaign is new. No `after`: it is removed."""

    campaign: str
    before: Assignment | None
    after: Assignment | None


class SupplyEdit(Struct, frozen=True):
    """As `CampaignEdit`, for a shipment or a purchase order."""

    supply: str
    before: SupplyTerms | None
    after: SupplyTerms | None


class DeliveryEdit(Struct, frozen=True):
    """All of one demand's deliveries, before and after."""

    demand: str
    before: DeliverySchedule
    after: DeliverySchedule


class RowEdit(Struct, frozen=True):
    """Rows are in their JSON form."""

    table: Table
    before: dict[str, Any] | None
    after: dict[str, Any] | None


_Part = TypeVar("_Part", CampaignEdit, SupplyEdit, DeliveryEdit, RowEdit)


def _reversed(parts: tuple[_Part, ...]) -> tuple[_Part, ...]:
    return tuple(structs.replace(part, before=part.after, after=part.before) for part in reversed(parts))


class Edit(Struct, frozen=True, omit_defaults=True):
    """Everything that changes together: campaigns, shipments, purchase orders, deliveries and table rows."""

    campaigns: tuple[CampaignEdit, ...] = ()
    deliveries: tuple[DeliveryEdit, ...] = ()
    rows: tuple[RowEdit, ...] = ()
    # Where campaigns stood before a breakdown moved them. A repair starts from there.
    displaced: tuple[CampaignEdit, ...] = ()
    supplies: tuple[SupplyEdit, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.campaigns or self.deliveries or self.rows or self.displaced or self.supplies)

    def inverse(self) -> "Edit":
        return Edit(
            _reversed(self.campaigns),
            _reversed(self.deliveries),
            _reversed(self.rows),
            _reversed(self.displaced),
            _reversed(self.supplies),
        )
