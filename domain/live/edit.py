"""An edit: the plain result of a change, as events store it. Applying one solves nothing."""

from typing import Any, TypeVar

from msgspec import Struct, structs

from domain.model.plan import Campaign

Table = str  # a field of `Tables`
DeliverySchedule = tuple[tuple[float, float], ...]  # a demand's deliveries as (hour, quantity)


class Assignment(Struct, frozen=True):
    """What a plan decides about a campaign: its routing, its start and its size."""

    routing: str
    start_hour: float
    batches: int

    @classmethod
    def of(cls, campaign: Campaign) -> "Assignment":
        return cls(campaign.routing, campaign.start_hour, campaign.batches)

    def named(self, name: str) -> Campaign:
        return Campaign(campaign=name, **structs.asdict(self))


class CampaignEdit(Struct, frozen=True):
    """No `before`: the campaign is new. No `after`: it is removed."""

    campaign: str
    before: Assignment | None
    after: Assignment | None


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


_Part = TypeVar("_Part", CampaignEdit, DeliveryEdit, RowEdit)


def _reversed(parts: tuple[_Part, ...]) -> tuple[_Part, ...]:
    return tuple(structs.replace(part, before=part.after, after=part.before) for part in reversed(parts))


class Edit(Struct, frozen=True, omit_defaults=True):
    """Everything that changes together: campaigns, deliveries and table rows."""

    campaigns: tuple[CampaignEdit, ...] = ()
    deliveries: tuple[DeliveryEdit, ...] = ()
    rows: tuple[RowEdit, ...] = ()
    # Where campaigns stood before a breakdown moved them. A repair starts from there.
    displaced: tuple[CampaignEdit, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.campaigns or self.deliveries or self.rows or self.displaced)

    def inverse(self) -> "Edit":
        return Edit(
            _reversed(self.campaigns),
            _reversed(self.deliveries),
            _reversed(self.rows),
            _reversed(self.displaced),
        )
