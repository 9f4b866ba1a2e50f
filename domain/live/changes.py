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
    """Without `batches`, the campaign makes at least as much as before."""

    campaign: str
    routing: str
    start_hour: Time | None = None
    batches: int | None = None


class Resize(_Change, frozen=True, tag="resize"):
    """Gives a campaign another number of batches."""

    campaign: str
    batches: int


class Split(_Change, frozen=True, tag="split"):
    """The campaign keeps `batches`. The rest starts at `start_hour`, or as soon as it fits."""

    campaign: str
    batches: int
    start_hour: Time | None = None
    new_campaign: str | None = None


class Add(_Change, frozen=True, tag="add"):
    """Plans a new campaign."""

    routing: str
    start_hour: Time
    batches: int
    campaign: str | None = None


class Cancel(_Change, frozen=True, tag="cancel"):
    """Takes a campaign out of the plan."""

    campaign: str


class Fix(_Change, frozen=True, tag="fix"):
    """Keeps planners and searches from changing a campaign."""

    campaign: str


class Unfix(_Change, frozen=True, tag="unfix"):
    """Frees a fixed campaign that has not started."""

    campaign: str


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


class CancelDemand(_Change, frozen=True, tag="cancel_demand"):
    """Removes a demand and its deliveries."""

    demand: str


class CorrectStock(_Change, frozen=True, tag="correct_stock"):
    """Sets the initial stock."""

    product: str
    quantity: float


class CorrectReceipt(_Change, frozen=True, tag="correct_receipt"):
    """Sets what is received at `time`, and may move it. A quantity of 0 removes the receipt."""

    product: str
    time: Time
    quantity: float | None = None
    new_time: Time | None = None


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


MasterTable = Literal["routings", "facilities", "bom", "changeovers", "families", "products"]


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


Actual = Started | Late | Finished | Yielded | Rework
MasterChange = SetRow | RetireRow
CampaignChange = Move | Reroute | Resize | Split | Add | Cancel | Fix | Unfix
DataChange = (
    AddDowntime | RemoveDowntime | AddDemand | ChangeDemand | CancelDemand | CorrectStock | CorrectReceipt
)
Change = CampaignChange | DataChange | Actual | MasterChange | Promise
