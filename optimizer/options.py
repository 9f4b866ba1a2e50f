"""What a search is asked, what it reports on the way, and what it returns."""

import math
from dataclasses import dataclass, field
from typing import Literal

from domain.model.plan import Plan

Method = Literal["auto", "classic", "portfolio", "blocks", "exact"]
Selection = Literal["plus", "comma"]
Statistics = dict[str, dict[str, float]]
DEFAULT_SECONDS = 60.0


@dataclass(frozen=True)
class SearchOptions:
    """The search ends at whichever limit comes first; with neither, after `DEFAULT_SECONDS`."""

    method: Method = "auto"
    seconds: float | None = None
    evaluations: int | None = None
    seed: int = 1
    workers: int | None = None
    # Of `classic`: whether parents compete with their children (plus) or not (comma).
    selection: Selection = "plus"
    # Of `auto`. By default one a worker, or four if `evaluations` is given, so that the result repeats.
    islands: int | None = None
    # Of `auto`: a plan to improve, the price of each campaign changed, and the part that may change.
    start_from: Plan | None = None
    change_price: float = 0.0
    plants: tuple[str, ...] = ()
    window: tuple[float, float] | None = None  # of start hours

    @property
    def time_limit(self) -> float:
        if self.seconds is None:
            return DEFAULT_SECONDS if self.evaluations is None else math.inf
        return self.seconds


@dataclass(frozen=True)
class Progress:
    """How a search stands at one moment."""

    phase: Literal["compiling", "starting", "searching"]
    seconds: float = 0.0
    evaluations: int = 0
    best_cost: float | None = None
    share_done: float = 0.0


@dataclass(frozen=True)
class Proof:
    """What an integer program has established: no plan that it covers costs less than `least_cost`."""

    least_cost: float
    # Completes "the best possible ...", such as "with these blocks". Empty if it covers every valid plan.
    covers: str = ""


@dataclass(frozen=True)
class SearchResult:
    """The best plan that a search found, and how the search went."""

    plan: Plan
    cost: float
    evaluations: int
    search_seconds: float
    # One entry for each new best plan, and one for the end of the search.
    history: tuple[Progress, ...]
    interrupted: bool = False
    statistics: Statistics = field(default_factory=dict)
    proof: Proof | None = None
    method: Method = "auto"
    # No valid plan of the network costs less. 0 if nothing is known, or the plan misses a mandate.
    lower_bound: float = 0.0

    @property
    def gap(self) -> float | None:
        """The share by which the cost is at most above the best possible; None without a bound."""
        return gap_between(self.cost, self.lower_bound)


def proves(bound: float, cost: float) -> bool:
    """Within the solver's rounding, but at most 0.01: a huge unmet order must not hide a worse plan."""
    return bound >= cost - 1e-6 - min(1e-6 * cost, 0.01) - 1e-13 * cost


def gap_between(cost: float, bound: float) -> float | None:
    """None if the bound says nothing, or is above the cost, which shows that it is not of this plan."""
    if proves(bound, cost):
        return 0.0 if bound <= cost * (1 + 1e-6) + 1e-6 else None
    return cost / bound - 1 if bound > 0 else None
