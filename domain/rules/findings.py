"""What checking one part of a plan finds: broken rules and costs."""

import math
from dataclasses import dataclass, field
from typing import Literal

from domain.model.cells import Weekday
from domain.model.network import Network
from domain.model.tables import Term

Rule = Literal[
    "name",
    "fixed",
    "size",
    "horizon",
    "frozen",
    "overlap",
    "downtime",
    "days",
    "shift",
    "resource",
    "exclusion",
    "stock",
    "delivery",
    "mandate",
    "changeover",
    "validity",
    "storage",
    "shipment",
    "purchase",
    "complete",
]


@dataclass(frozen=True, slots=True)
class Violation:
    """A broken rule. `amount` is its size, in hours, batches or quantity."""

    rule: Rule
    message: str
    campaigns: tuple[str, ...] = ()
    facility: str = ""
    product: str = ""
    resource: str = ""
    demand: str = ""
    hour: float | None = None
    amount: float = 0.0
    site: str = ""
    store: str = ""
    shipment: str = ""
    purchase: str = ""
    until: float | None = None  # when a storage limit is kept again

    @property
    def decisions(self) -> tuple[str, ...]:
        """The names of its campaigns, shipment and purchase order."""
        return (*self.campaigns, *filter(None, (self.shipment, self.purchase)))


@dataclass(slots=True)
class Findings:
    """The violations and costs of one part of a plan."""

    violations: list[Violation] = field(default_factory=list)
    costs: dict[Term, float] = field(default_factory=dict)  # not yet weighted

    def charge(self, term: Term, amount: float) -> None:
        if amount:
            self.costs[term] = self.costs.get(term, 0.0) + amount


def quantity_tolerance(total: float) -> float:
    return 1e-6 + 1e-9 * total


def discount(network: Network, hour: float) -> float:
    rate = network.settings.discount
    return math.exp(-rate * hour) if rate and hour > 0 else 1.0


def discounted_hours(network: Network, start: float, end: float) -> float:
    """The integral of the discount over the part of a span that lies within the planning period."""
    start, end = max(start, 0.0), min(end, network.horizon)
    if end <= start:
        return 0.0
    rate = network.settings.discount
    return -math.exp(-rate * start) * math.expm1(-rate * (end - start)) / rate if rate else end - start


def wrong_day(network: Network, verb: str, hour: float, days: tuple[Weekday, ...]) -> str:
    """The end of a sentence if the hour is on none of the days, else blank."""
    # Far outside the horizon a date may not exist, and the horizon rule reports that hour.
    if days and abs(hour) <= 2 * network.horizon and (day := network.clock.weekday(hour)) not in days:
        return f"{verb}s on a {day} ({network.clock.text(hour)}), and may {verb} only on {', '.join(days)}"
    return ""


def figure(number: float) -> str:
    """A number as it stands in a sentence."""
    if 0 < abs(number) < 0.01:
        return f"{number:.2g}"
    return f"{number:,.2f}".rstrip("0").rstrip(".")
