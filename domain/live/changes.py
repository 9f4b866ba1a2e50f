"""What a planner can ask for. As JSON: {"type": "move", "campaign": "C1", "start_hour": 96}."""

from typing import Literal

from msgspec import UNSET, Struct, UnsetType

Time = float | str  # hours after the start, or a local date or date-time


class _Change(Struct, frozen=True, tag_field="type", forbid_unknown_fields=True, omit_defaults=True):
    pass


class Move(_Change, frozen=True, tag="move"):
    campaign: str
    start_hour: Time


class Reroute(_Change, frozen=True, tag="reroute"):
    """Without `batches`, the campaign makes at least as much as before."""

    campaign: str
    routing: str
    start_hour: Time | None = None
    batches: int | None = None


class Resize(_Change, frozen=True, tag="resize"):
    campaign: str
    batches: int


class Split(_Change, frozen=True, tag="split"):
    """The campaign keeps `batches`. The rest starts at `start_hour`, or as soon as it fits."""

    campaign: str
    batches: int
    start_hour: Time | None = None
    new_campaign: str | None = None


class Add(_Change, frozen=True, tag="add"):
    routing: str
    start_hour: Time
    batches: int
    campaign: str | None = None


class Cancel(_Change, frozen=True, tag="cancel"):
    campaign: str


class Fix(_Change, frozen=True, tag="fix"):
    campaign: str


class Unfix(_Change, frozen=True, tag="unfix"):
    campaign: str


class AddDowntime(_Change, frozen=True, tag="add_downtime"):
    facility: str
    start: Time
    end: Time
    repeat: Literal["daily", "weekly"] | None = None
    family: str = ""
    overtime_cost: float = 0.0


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


CampaignChange = Move | Reroute | Resize | Split | Add | Cancel | Fix | Unfix
DataChange = (
    AddDowntime | RemoveDowntime | AddDemand | ChangeDemand | CancelDemand | CorrectStock | CorrectReceipt
)
Change = CampaignChange | DataChange
