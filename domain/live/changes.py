"""What a planner can ask for. As JSON: {"type": "move", "campaign": "C1", "start_hour": 96}."""

from typing import Any, Literal

from msgspec import UNSET, Struct, UnsetType

Time = float | str  # hours after the start, or a local date or date-time


class _Change(Struct, frozen=True, tag_field="type", forbid_unknown_fields=True, omit_defaults=True):
    """The JSON form that all changes share."""


class Move(_Change, frozen=True, tag="move"):
    """Gives a campaign another start."""

    campaign: str
    start_hour: Time


class Reroute(_Change, frozen=True, tag="reroute"):
    """Without `batches` and `batch_size`, the campaign makes at least as much as before."""

    campaign: str
    routing: str
    start_hour: Time | None = None
    batches: int | None = None
    batch_size: float | None = None
    hold: float | None = None


class Resize(_Change, frozen=True, tag="resize"):
    """Gives a campaign another number of batches, batch size or hold."""

    campaign: str
    batches: int | None = None
    batch_size: float | None = None
    hold: float | None = None


class Split(_Change, frozen=True, tag="split"):
    """The campaign keeps `batches`. The rest starts at `start_hour`, or as soon as it fits.

    `batch_size` and `hold` are those of the rest.
    """

    campaign: str
    batches: int
    start_hour: Time | None = None
    new_campaign: str | None = None
    batch_size: float | None = None
    hold: float | None = None


class Add(_Change, frozen=True, tag="add"):
    """Plans a new campaign. Without `hold`, its output stays until the last draw that needs it."""

    routing: str
    start_hour: Time
    batches: int
    campaign: str | None = None
    batch_size: float | None = None
    hold: float | None = None


class Cancel(_Change, frozen=True, tag="cancel"):
    """Takes a campaign out of the plan."""

    campaign: str


class Fix(_Change, frozen=True, tag="fix"):
    """Keeps planners and searches from changing a campaign."""

    campaign: str


class Unfix(_Change, frozen=True, tag="unfix"):
    """Frees a fixed campaign that has not started."""

    campaign: str


class AddShipment(_Change, frozen=True, tag="add_shipment"):
    """Plans a new shipment."""

    lane: str
    departure: Time
    quantity: float
    shipment: str | None = None


class AddPurchase(_Change, frozen=True, tag="add_purchase"):
    """Plans a new purchase order."""

    supplier: str
    product: str
    arrival: Time
    quantity: float
    site: str = ""
    purchase: str | None = None


class MoveSupply(_Change, frozen=True, tag="move_supply"):
    """Gives a shipment another departure, or a purchase order another arrival."""

    supply: str
    hour: Time


class ResizeSupply(_Change, frozen=True, tag="resize_supply"):
    """Gives a shipment or a purchase order another quantity."""

    supply: str
    quantity: float


class CancelSupply(_Change, frozen=True, tag="cancel_supply"):
    """Takes a shipment or a purchase order out of the plan."""

    supply: str


class FixSupply(_Change, frozen=True, tag="fix_supply"):
    """Keeps planners and searches from changing a shipment or a purchase order."""

    supply: str


class UnfixSupply(_Change, frozen=True, tag="unfix_supply"):
    """Frees a fixed shipment or purchase order."""

    supply: str


class ReportSupply(_Change, frozen=True, tag="report_supply"):
    """A shipment or a purchase order comes `hours` later or at `arrival`, or brings only `received`."""

    supply: str
    hours: float | None = None
    arrival: Time | None = None
    received: float | None = None


class AddDowntime(_Change, frozen=True, tag="add_downtime"):
    """Without `pauses`, a stop that interrupts work pauses it, and any other displaces what it hits."""

    facility: str
    start: Time
    end: Time
    repeat: Literal["daily", "weekly"] | None = None
    family: str = ""
    overtime_cost: float = 0.0
    pauses: bool | None = None


class RemoveDowntime(_Change, frozen=True, tag="remove_downtime"):
    """A repeating downtime is named by its first start, and goes as a whole."""

    facility: str
    start: Time
    end: Time | None = None


class AddDemand(_Change, frozen=True, tag="add_demand"):
    """What is left out takes the table's default."""

    demand: str
    product: str
    quantity: float
    due: Time
    kind: Literal["order", "forecast"] | UnsetType = UNSET
    deadline: Time | UnsetType | None = UNSET
    late_cost: float | UnsetType = UNSET
    early_cost: float | UnsetType = UNSET
    unmet_cost: float | UnsetType = UNSET
    site: str | UnsetType = UNSET
    min_life: float | UnsetType = UNSET
    complete: bool | UnsetType = UNSET
    priority: int | UnsetType | None = UNSET
    customer: str | UnsetType = UNSET


class ChangeDemand(_Change, frozen=True, tag="change_demand"):
    """What is left out stays. A null `deadline` removes it."""

    demand: str
    quantity: float | UnsetType = UNSET
    due: Time | UnsetType = UNSET
    kind: Literal["order", "forecast"] | UnsetType = UNSET
    deadline: Time | UnsetType | None = UNSET
    late_cost: float | UnsetType = UNSET
    early_cost: float | UnsetType = UNSET
    unmet_cost: float | UnsetType = UNSET
    site: str | UnsetType = UNSET
    min_life: float | UnsetType = UNSET
    complete: bool | UnsetType = UNSET
    priority: int | UnsetType | None = UNSET
    customer: str | UnsetType = UNSET


class CancelDemand(_Change, frozen=True, tag="cancel_demand"):
    """Removes a demand and its deliveries."""

    demand: str


class CorrectStock(_Change, frozen=True, tag="correct_stock"):
    """Sets the initial stock."""

    product: str
    quantity: float
    site: str = ""


class CorrectReceipt(_Change, frozen=True, tag="correct_receipt"):
    """Sets what is received at `time`, and may move it. A quantity of 0 removes the receipt."""

    product: str
    time: Time
    quantity: float | None = None
    new_time: Time | None = None
    site: str = ""


class Started(_Change, frozen=True, tag="started"):
    """Without `at`, as planned."""

    campaign: str
    at: Time | None = None


class Late(_Change, frozen=True, tag="late"):
    """The batches after `after_batches` come so much later; by default, all that are not finished."""

    campaign: str
    hours: float
    after_batches: int | None = None


class Finished(_Change, frozen=True, tag="finished"):
    """So many batches are done, the last of them at `at`. With `complete`, no more will follow."""

    campaign: str
    batches: int
    at: Time | None = None
    complete: bool = False


class Yielded(_Change, frozen=True, tag="yielded"):
    """What the whole campaign yields. `product` is needed if it has several outputs."""

    campaign: str
    quantity: float
    product: str | None = None


class Rework(_Change, frozen=True, tag="rework"):
    """One batch stays `hours` longer on its facilities; without `batch`, all output is held that long."""

    campaign: str
    hours: float
    batch: int | None = None
    cost: float = 0.0


MasterTable = Literal[
    "routings", "facilities", "bom", "changeovers", "families", "products", "shifts", "holidays", "plants",
    "stocks", "stores", "depots", "lanes", "suppliers", "resources", "resource_use",
]  # fmt: skip


class SetRow(_Change, frozen=True, tag="set_row"):
    """Adds a row, or changes the given cells of the row with this key."""

    table: MasterTable
    row: dict[str, Any]


class RetireRow(_Change, frozen=True, tag="retire_row"):
    """Removes the row of master data with this key."""

    table: MasterTable
    row: dict[str, Any]


class Promise(_Change, frozen=True, tag="promise"):
    """Books an order and its chain for the first time from `due` to `latest` that can be kept."""

    demand: str
    product: str
    quantity: float
    due: Time
    latest: Time | None = None
    make: bool = True
    late_cost: float | None = None
    site: str = ""
    min_life: float = 0.0
    complete: bool = False
    priority: int | None = None
    customer: str = ""


Actual = Started | Late | Finished | Yielded | Rework
MasterChange = SetRow | RetireRow
CampaignChange = Move | Reroute | Resize | Split | Add | Cancel | Fix | Unfix
SupplyChange = AddShipment | AddPurchase | MoveSupply | ResizeSupply | CancelSupply | FixSupply | UnfixSupply
DataChange = (
    AddDowntime | RemoveDowntime | AddDemand | ChangeDemand | CancelDemand | CorrectStock | CorrectReceipt
)
Change = CampaignChange | SupplyChange | ReportSupply | DataChange | Actual | MasterChange | Promise
