"""The tables of a network, one model a row. docs/tables.md says what each column means."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field

from domain.model.cells import (
    Amount,
    Amounts,
    Count,
    Durations,
    Name,
    Names,
    Positive,
    Repeat,
    Time,
    TimeOfDay,
    UserColumns,
    Weekdays,
)

Term = Literal[
    "holding",
    "deficit",
    "overflow",
    "scrap",
    "early",
    "late",
    "unmet",
    "setup",
    "cleanup",
    "changeover",
    "run",
    "overtime",
    "makespan",
    "purchase",
    "transport",
]
TERMS: tuple[Term, ...] = get_args(Term)
ANY_SUPPLIER = "any"
# The field that holds a row's further columns. It is no column itself.
USER_COLUMNS = "user_columns"


class Row(BaseModel):
    """An immutable row of a table, whose fields are its columns."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, serialize_by_alias=True
    )


class Settings(Row):
    """The planning period, and how costs are weighted."""

    start: datetime
    horizon: Time
    timezone: str = "UTC"
    frozen_until: Time | None = None
    discount: Amount = 0.0
    review_period: Amount = 0.0
    review_start: Time = 0.0
    service_first: bool = False
    forecast_window: Amount | None = None
    weight_holding: Amount = 1.0
    weight_deficit: Amount = 1.0
    weight_overflow: Amount = 1.0
    weight_scrap: Amount = 1.0
    weight_early: Amount = 1.0
    weight_late: Amount = 1.0
    weight_unmet: Amount = 1.0
    weight_setup: Amount = 1.0
    weight_cleanup: Amount = 1.0
    weight_changeover: Amount = 1.0
    weight_run: Amount = 1.0
    weight_overtime: Amount = 1.0
    weight_makespan: Amount = 0.0
    weight_purchase: Amount = 1.0
    weight_transport: Amount = 1.0
    block_period: Amount = 0.0
    block_lead: Amount = 0.0
    block_setup_time: Amount = 0.0

    def weight(self, term: Term) -> float:
        return float(getattr(self, f"weight_{term}"))


class Facility(Row):
    """A machine, line or vessel that one campaign occupies at a time."""

    facility: Name
    plant: Name
    matrix: str = ""
    initial_family: str = ""
    calendar: str = ""


class PlantCalendar(Row):
    """The calendar of those facilities of a plant that name none."""

    plant: Name
    calendar: Name


class Shift(Row):
    """Hours of the week in which a calendar is open."""

    calendar: Name
    days: Annotated[Weekdays, Field(min_length=1)]
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay
    overtime_cost: Amount = 0.0


class Holiday(Row):
    """A span in which a calendar is closed."""

    calendar: Name
    start: Time
    end: Time


class Product(Row):
    """A material. It has one stock for the whole network, unless `stocks` or `lanes` names it."""

    product: Name
    initial_stock: Amount = 0.0
    holding_cost: Amount = 0.0
    safety_stock: Amount = 0.0
    deficit_cost: Amount = 0.0
    frozen_until: Time | None = None
    purchase_lead: Amount = 0.0
    shelf_life: Amount = 0.0
    scrap_cost: Amount = 0.0
    store: str = ""
    space: Amount = 1.0
    max_stock: Amount | None = None
    safety_days: Amount = 0.0
    unit: str = ""
    description: str = ""
    user_columns: UserColumns = ()


class SiteStock(Row):
    """A product's stock at one site. A blank price is the product's."""

    product: Name
    site: Name
    initial_stock: Amount = 0.0
    safety_stock: Amount = 0.0
    safety_days: Amount = 0.0
    max_stock: Amount | None = None
    store: str = ""
    holding_cost: Amount | None = None
    deficit_cost: Amount | None = None


class Depot(Row):
    """A site that is no plant, and the plant whose token covers it."""

    depot: Name
    plant: Name


class TransportLane(Row):
    """A way to ship one product from one site to another."""

    lane: Name
    product: Name
    from_: Name = Field(alias="from")
    to: Name
    time: Positive
    unit_cost: Amount = 0.0
    trip_cost: Amount = 0.0
    load: Amount = 0.0
    start_days: Weekdays = ()


class SupplierOffer(Row):
    """The terms on which a supplier sells a product."""

    supplier: Name
    product: Name
    site: str = ""
    lead_time: Amount = 0.0
    calendar: str = ""  # the lead time counts only its working days
    unit_cost: Amount = 0.0
    order_cost: Amount = 0.0
    min_quantity: Amount = 0.0
    multiple: Amount = 0.0
    delivery_days: Weekdays = ()


class BomLine(Row):
    """An input or output of a process, per unit of batch size: a line of the bill of materials."""

    process: Name
    product: Name
    role: Literal["input", "output"]
    fraction: Amount
    transfer_time: Amount = 0.0
    release_time: Amount = 0.0
    stays: bool = False
    startup_loss: Amount = 0.0
    recycle: bool = False


class Routing(Row):
    """One way to run a process: its facilities, batch size, times and costs."""

    routing: Name
    process: Name
    facilities: Annotated[Names, Field(min_length=1)]
    batch_size: Positive
    cycle_time: Positive
    flow_time: Amount = 0.0
    first_cycles: Durations = ()
    min_batches: Count = 1
    max_batches: Count = 0
    setup_time: Amount = 0.0
    cleanup_time: Amount = 0.0
    setup_cost: Amount = 0.0
    cleanup_cost: Amount = 0.0
    batch_cost: Amount = 0.0
    campaign_cost: Amount = 0.0
    start_days: Weekdays = ()
    as_run_of: str = ""  # the one campaign whose actuals this routing records
    can_pause: bool = True
    min_batch_size: Amount | None = None
    unit_time: Amount = 0.0
    unit_cost: Amount = 0.0
    max_idle: Amount | None = None
    valid_from: Time | None = None
    valid_until: Time | None = None
    user_columns: UserColumns = ()

    @property
    def smallest_batch(self) -> float:
        """It may be 0, though a batch's size is always above that."""
        return self.batch_size if self.min_batch_size is None else self.min_batch_size

    @property
    def fewest_batches(self) -> int:
        return max(1, self.min_batches)

    @property
    def shortest_cycle(self) -> float:
        return min((self.cycle_time, *self.first_cycles)) + self.unit_time * self.smallest_batch

    @property
    def longest_cycle(self) -> float:
        return max((self.cycle_time, *self.first_cycles)) + self.unit_time * self.batch_size

    def batch_quantity(self, line: BomLine) -> float:
        """What one full batch draws or yields by a line of its recipe."""
        return line.fraction * self.batch_size

    def time_by_size(self, size: float | None = None) -> float:
        """What a batch's size adds to its cycle. Here and below, no size means a full batch."""
        return self.unit_time * (self.batch_size if size is None else size)

    def cycle(self, batch: int, size: float | None = None) -> float:
        """The working hours of one batch's cycle. Batches count from 0."""
        base = self.first_cycles[batch] if batch < len(self.first_cycles) else self.cycle_time
        return base + self.time_by_size(size)

    def elapsed(self, batches: int, size: float | None = None) -> float:
        """The working hours that the first `batches` cycles take."""
        learning = self.first_cycles[:batches]
        hours = sum(learning) + (batches - len(learning)) * self.cycle_time
        return hours + batches * self.time_by_size(size) if self.unit_time else hours

    def duration(self, batches: int, size: float | None = None) -> float:
        """The working hours from a campaign's start to its last yield."""
        return self.flow_time + self.elapsed(batches, size)

    def run_cost(self, batches: int, size: float | None = None) -> float:
        """A campaign's run term, before discount and weight."""
        by_size = self.unit_cost * (self.batch_size if size is None else size)
        return self.campaign_cost + (self.batch_cost + by_size) * batches


class Demand(Row):
    """An order or a forecast.

    `late_cost_` and `unmet_cost_` are the cells, which may be blank; `late_cost` and `unmet_cost` apply.
    """

    demand: Name
    product: Name
    quantity: Amount
    due: Time
    kind: Literal["order", "forecast"] = "order"
    deadline: Time | None = None
    late_cost_: Amount | None = Field(default=None, alias="late_cost")
    early_cost: Amount = 0.0
    unmet_cost_: Amount | None = Field(default=None, alias="unmet_cost")
    promised: Time | None = None
    site: str = ""
    min_life: Amount = 0.0
    complete: bool = False
    priority: Annotated[int, Field(ge=1)] | None = None
    customer: str = ""
    user_columns: UserColumns = ()

    @property
    def late_cost(self) -> float:
        return self._urgency if self.late_cost_ is None else self.late_cost_

    @property
    def unmet_cost(self) -> float:
        return 1_000_000.0 * self._urgency if self.unmet_cost_ is None else self.unmet_cost_

    @property
    def _urgency(self) -> float:
        """1000, 100 and 10 for the first three priorities; then it falls towards the 1 of no priority."""
        if self.priority is None:
            return 1.0
        return 10.0 ** (4 - self.priority) if self.priority <= 3 else 1 + 9 / (self.priority - 2)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Takes the two prices under their columns' names too."""
        prices = ("late_cost", "unmet_cost")
        cells = {f"{name}_" if name in prices else name: cell for name, cell in (update or {}).items()}
        return super().model_copy(update=cells, deep=deep)


class Receipt(Row):
    """A scheduled receipt: stock that arrives from outside at a known time."""

    product: Name
    quantity: Amount
    time: Time
    site: str = ""
    aged_from: Time | None = None  # blank: it is new when it arrives
    reference: str = ""  # such as the shipment or purchase order that it was
    source: Literal["", "shipment", "purchase", "campaign"] = ""  # what a roll made it from


class FixedCampaign(Row):
    """A firm campaign, which every plan holds unchanged."""

    campaign: Name
    routing: Name
    start: Time
    batches: Annotated[int, Field(ge=1)]
    batch_size: Positive | None = None
    aged_from: Time | None = None  # of a vessel that is full at hour 0: when its contents were made


class FixedShipment(Row):
    """A firm shipment, which every plan holds unchanged. It may be reported late or short."""

    shipment: Name
    lane: Name
    departure: Time
    quantity: Positive
    arrival: Time | None = None  # blank: after the lane's time
    received: Amount | None = None  # blank: all of it


class FixedPurchase(Row):
    """A firm purchase order, which every plan holds unchanged."""

    purchase: Name
    supplier: Name
    product: Name
    arrival: Time
    quantity: Positive
    site: str = ""


class Downtime(Row):
    """A span in which a facility is not available, or only at a price."""

    facility: Name
    start: Time
    end: Time
    repeat: Repeat | None = None
    family: str = ""
    overtime_cost: Amount = 0.0
    pauses: bool = False


class Family(Row):
    """The changeover family of a process on one matrix."""

    process: Name
    matrix: Name
    family: Name


class Changeover(Row):
    """The time and cost of going from one family to another."""

    matrix: Name
    from_: Name = Field(alias="from")
    to: Name
    time: Amount = 0.0
    cost: Amount = 0.0
    start_days: Weekdays = ()
    forbidden: bool = False


class Resource(Row):
    """Something that campaigns share while they run, such as a crew or a utility."""

    resource: Name
    capacity: Amount


class ResourceLimit(Row):
    """A span in which a resource has another capacity."""

    resource: Name
    start: Time
    end: Time
    repeat: Repeat | None = None
    capacity: Amount


class ResourceUse(Row):
    """How much of a resource a routing holds, and when."""

    routing: Name
    resource: Name
    amount: Amount
    during: Literal["run", "setup", "all"] = "run"


class Exclusion(Row):
    """Two routings that may not run at the same time."""

    routing: Name
    other: Name


class Target(Row):
    """A product's safety stock from some time on."""

    product: Name
    start: Time
    quantity: Amount
    site: str = ""


class Store(Row):
    """Space that products share. Without an `overflow_cost` it is a hard limit."""

    store: Name
    capacity: Amount
    overflow_cost: Amount | None = None
    tanks: Count | None = None

    @property
    def overflow_price(self) -> float:
        """0 for a hard limit, which has no price."""
        return self.overflow_cost or 0.0


class Mandate(Row):
    """Bounds on how much of a product is made by some time."""

    product: Name
    by: Time
    at_least: Amount = 0.0
    at_most: Amount | None = None


class BlockPosition(Row):
    """A place in a line's fixed sequence. Only block planning reads it."""

    block: Name
    position: Count
    routing: Name
    min_batches: Count = 0


class StartedBatch(Row):
    """It is `closed` once its campaign has left the plan, whose name another may then take."""

    process: Name
    number: Annotated[int, Field(ge=1)]
    campaign: Name
    batch: Annotated[int, Field(ge=1)]
    plant: Name
    start: Time
    end: Time
    state: Literal["started", "finished", "closed"] = "started"


class Lot(Row):
    """How old a part of the initial stock is."""

    product: Name
    quantity: Amount
    arrived: Time
    site: str = ""


class ClosedCampaign(Row):
    """A campaign that a recent roll took as finished. Late actuals may still correct it."""

    campaign: Name
    routing: Name  # as planned
    process: Name
    start: Time
    end: Time
    batches: Annotated[int, Field(ge=1)]
    fractions: Amounts = ()  # of the outputs, where actuals have changed them
    batch_size: Positive | None = None


class BookedDelivery(Demand):
    """The part of a demand that a recent roll took as delivered."""

    delivered: Time


class ConsumedForecast(Row):
    """What recent rolls took off a forecast: for an order that has gone, or, without one, as delivered."""

    forecast: Name
    order: str = ""
    quantity: Amount
    due: Time  # the forecast's


class PromiseCause(Row):
    """A reason why a promise broke. It is stored since a roll takes what it tells of out of the plan."""

    demand: Name
    kind: Literal["actuals", "downtime", "expired", "material"]
    message: Name
    product: str = ""
    plants: Names = ()  # whose planners may read the message; blank is all


class Tables(Row):
    """A network as it is written and stored. A table without a default is required."""

    settings: Settings
    facilities: tuple[Facility, ...]
    products: tuple[Product, ...]
    bom: tuple[BomLine, ...]
    routings: tuple[Routing, ...]
    demands: tuple[Demand, ...]
    receipts: tuple[Receipt, ...] = ()
    fixed: tuple[FixedCampaign, ...] = ()
    downtimes: tuple[Downtime, ...] = ()
    families: tuple[Family, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    resources: tuple[Resource, ...] = ()
    resource_limits: tuple[ResourceLimit, ...] = ()
    resource_use: tuple[ResourceUse, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    targets: tuple[Target, ...] = ()
    stores: tuple[Store, ...] = ()
    mandates: tuple[Mandate, ...] = ()
    blocks: tuple[BlockPosition, ...] = ()
    batches: tuple[StartedBatch, ...] = ()
    lots: tuple[Lot, ...] = ()
    plants: tuple[PlantCalendar, ...] = ()
    shifts: tuple[Shift, ...] = ()
    holidays: tuple[Holiday, ...] = ()
    stocks: tuple[SiteStock, ...] = ()
    depots: tuple[Depot, ...] = ()
    lanes: tuple[TransportLane, ...] = ()
    suppliers: tuple[SupplierOffer, ...] = ()
    fixed_shipments: tuple[FixedShipment, ...] = ()
    fixed_purchases: tuple[FixedPurchase, ...] = ()
    # What recent rolls took to have happened as planned. No rule reads these.
    closed_campaigns: tuple[ClosedCampaign, ...] = ()
    booked_receipts: tuple[Receipt, ...] = ()
    booked_deliveries: tuple[BookedDelivery, ...] = ()
    promise_causes: tuple[PromiseCause, ...] = ()
    consumed_forecasts: tuple[ConsumedForecast, ...] = ()


# Only the cluster writes these, so a template leaves them out and an export's are ignored.
CLUSTER_TABLES = (
    "batches",
    "closed_campaigns",
    "booked_receipts",
    "booked_deliveries",
    "promise_causes",
    "consumed_forecasts",
)


ROW_MODELS: dict[str, type[Row]] = {
    table: get_args(field.annotation)[0]
    for table, field in Tables.model_fields.items()
    if table != "settings"
}
