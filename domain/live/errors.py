"""Why a change is not accepted, and the checks of its input."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from domain.live.changes import Time
from domain.model import cells
from domain.model.network import Network
from domain.model.tables import Row
from domain.model.validation import MAX_HOURS
from domain.rules.findings import Violation, figure

MAX_QUANTITY = 1e12
_Row = TypeVar("_Row", bound=Row)
_TIME: TypeAdapter[cells.Time] = TypeAdapter(cells.Time)


class ChangeError(ValueError):
    """A change cannot be understood. The message repeats no name but those that the change gave."""

    def __init__(self, message: str, suggestion: str = "") -> None:
        super().__init__(message)
        self.suggestion = suggestion  # a known name close to an unknown one; it may be another plant's


class RuleViolationError(Exception):
    """A change breaks a rule inside its own plant."""

    def __init__(
        self,
        violations: Sequence[Violation],
        campaign: str = "",
        nearest_start: float | None = None,
        nearest_time: str = "",
        moment: str = "start",
    ) -> None:
        super().__init__(violations, campaign, nearest_start, nearest_time, moment)
        self.violations = tuple(violations)
        self.rule = violations[0].rule
        self.campaign = (
            campaign  # the changed campaign, shipment or purchase order, which `nearest_start` is for
        )
        self.in_the_way = tuple(name for name in violations[0].campaigns if name != campaign)
        self.nearest_start = nearest_start
        self.nearest_time = nearest_time  # the same, as a local time
        self._moment = moment

    def __str__(self) -> str:
        text = f"The change breaks the {self.rule} rule. {self.violations[0].message}"
        if self.nearest_start is None:
            return text
        hour = f"hour {figure(self.nearest_start)}"
        when = f"{self.nearest_time} ({hour})" if self.nearest_time else hour
        return f"{text} The nearest {self._moment} that works for {self.campaign} is {when}."


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        close = get_close_matches(name, list(known), n=1)
        raise ChangeError(f"There is no {kind} called {name!r}.", close[0] if close else "")


def require_site(network: Network, product: str, site: str) -> None:
    if product in network.sited and not site:
        raise ChangeError(f"Product {product!r} has a stock at each site; give the site.")
    if site:
        require_known("site", site, network.site_owners)


def require_within(field: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ChangeError(f"{field} is {value!r}; give a number from {figure(least)} to {figure(most)}.")


def require_positive(field: str, value: float) -> None:
    if not 0 < value <= MAX_QUANTITY:
        raise ChangeError(f"{field} is {value!r}; give a number above 0, and at most {figure(MAX_QUANTITY)}.")


def hour_of(network: Network, field: str, time: Time) -> float:
    try:
        hour = network.clock.hour(_TIME.validate_python(time))
    except (ValidationError, OverflowError):
        raise ChangeError(
            f"{field} is {time!r}; give hours after the start, or a date such as 2027-03-01T06:00."
        ) from None
    if abs(hour) > MAX_HOURS:
        raise ChangeError(f"{field} is {time!r}, more than {MAX_HOURS:,} hours from the start.")
    return hour


def valid_row(model: type[_Row], values: Mapping[str, object]) -> _Row:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = (
            f"{fault['loc'][0]} is missing."
            if fault["type"] == "missing"
            else f"{fault['loc'][0]} is {fault['input']!r}: {fault['msg'].lower()}."
            for fault in error.errors()
        )
        raise ChangeError(" ".join(faults)) from None
