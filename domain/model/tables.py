"""The tables of a network, one model a row. docs/tables.md says what each column means."""

from datetime import datetime
from typing import Annotated, Literal, get_args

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
]
TERMS: tuple[Term, ...] = get_args(Term)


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


class Product(Row):
    """A material with one stock for the whole network."""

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


class BomLine(Row):
    """An input or output of a process, per unit of batch size: a line of the bill of materials."""

    process: Name
    product: Name
    role: Literal["input", "output"]
    fraction: Amount
    transfer_time: Amount = 0.0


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

    @property
    def fewest_batches(self) -> int:
        return max(1, self.min_batches)

    @property
    def shortest_cycle(self) -> float:
        return min((self.cycle_time, *self.first_cycles))

    @property
    def longest_cycle(self) -> float:
        return max((self.cycle_time, *self.first_cycles))

    def batch_quantity(self, line: BomLine) -> float:
        """What one full batch draws or yields by a line of its recipe."""
        return line.fraction * self.batch_size

    def cycle(self, batch: int) -> float:
        """The working hours of one batch's cycle. Batches count from 0."""
        return self.first_cycles[batch] if batch < len(self.first_cycles) else self.cycle_time

    def elapsed(self, batches: int) -> float:
        """The working hours that the first `batches` cycles take."""
        learning = self.first_cycles[:batches]
        return sum(learning) + (batches - len(learning)) * self.cycle_time

    def duration(self, batches: int) -> float:
        """The working hours from a campaign's start to its last yield."""
        return self.flow_time + self.elapsed(batches)


class Demand(Row):
    """An order or a forecast."""

    demand: Name
    product: Name
    quantity: Amount
    due: Time
    kind: Literal["order", "forecast"] = "order"
    deadline: Time | None = None
    late_cost: Amount = 1.0
    early_cost: Amount = 0.0
    unmet_cost: Amount = 1_000_000.0
    promised: Time | None = None


class Receipt(Row):
    """A scheduled receipt: stock that arrives from outside at a known time."""

    product: Name
    quantity: Amount
    time: Time


class FixedCampaign(Row):
    """A firm campaign, which every plan holds unchanged."""

    campaign: Name
    routing: Name
    start: Time
    batches: Annotated[int, Field(ge=1)]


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
    """How much of a resource a routing holds while it runs."""

    routing: Name
    resource: Name
    amount: Amount


class Exclusion(Row):
    """Two routings that may not run at the same time."""

    routing: Name
    other: Name


class Target(Row):
    """A product's safety stock from some time on."""

    product: Name
    start: Time
    quantity: Amount


class Store(Row):
    """Space that products share."""

    store: Name
    capacity: Amount
    overflow_cost: Amount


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


class ClosedCampaign(Row):
    """A campaign that a recent roll took as finished. Late actuals may still correct it."""

    campaign: Name
    routing: Name  # as planned
    process: Name
    start: Time
    end: Time
    batches: Annotated[int, Field(ge=1)]
    fractions: Amounts = ()  # of the outputs, where actuals have changed them


class BookedDelivery(Demand):
    """The part of a demand that a recent roll took as delivered."""

    delivered: Time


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
    # What recent rolls took to have happened as planned. No rule reads these.
    closed_campaigns: tuple[ClosedCampaign, ...] = ()
    booked_receipts: tuple[Receipt, ...] = ()
    booked_deliveries: tuple[BookedDelivery, ...] = ()
    promise_causes: tuple[PromiseCause, ...] = ()


# Only the cluster writes these, so a template leaves them out and an export's are ignored.
CLUSTER_TABLES = ("batches", "closed_campaigns", "booked_receipts", "booked_deliveries", "promise_causes")


ROW_MODELS: dict[str, type[Row]] = {
    table: get_args(field.annotation)[0]
    for table, field in Tables.model_fields.items()
    if table != "settings"
}
