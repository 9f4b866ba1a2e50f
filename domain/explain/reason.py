"""A cause of lateness."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "capacity", "downtime", "resource", "exclusion", "days", "frozen", "lead_time", "material",
    "purchase_lead", "no_routing", "mandate", "deadline", "horizon", "overdue", "cheaper", "room", "fixed",
    "excess", "expired", "allocation", "actuals", "shift", "hold", "storage", "release", "validity",
    "changeover", "life", "site", "transport", "complete",
]  # fmt: skip


@dataclass(frozen=True)
class Reason:
    """One cause of lateness, as a sentence and as data."""

    kind: Kind
    message: str
    product: str = ""
    routing: str = ""
    facility: str = ""
    resource: str = ""
    hour: float | None = None
    plants: tuple[str, ...] = ()  # whose routings, facilities or costs the sentence tells of
    site: str = ""
    store: str = ""
    lane: str = ""
    supplier: str = ""
    shipment: str = ""
    purchase: str = ""

    @property
    def is_choice(self) -> bool:
        """Whether nothing stands in the way, and the plan has only chosen otherwise."""
        return self.kind in ("cheaper", "room")
