"""The family that a facility is in, entered at the price of the least changeover into it."""

from typing import NamedTuple

from domain.model.network import Groups
from optimizer.bound.grid import PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.bound.production import BatchColumns
from optimizer.bound.states import SetupState, add_state
from optimizer.mip.prices import changeover_price
from optimizer.mip.program import Program

_MAX_FAMILIES = 500  # of a facility, as all pairs are compared


class FamilyState(NamedTuple):
    """One family of a facility, and the batches that need it."""

    state: SetupState
    hours: list[float]  # of each of the state's entries
    batches: tuple[BatchColumns, ...]


def add_families(
    program: Program, presolve: Presolve, grid: PeriodGrid, facility: str, batches: tuple[BatchColumns, ...]
) -> list[FamilyState]:
    """None if a changeover can always be had for nothing."""
    changes = _LeastChangeovers(presolve, grid, facility, batches)
    if len(changes.planned) > _MAX_FAMILIES:
        return []
    entries = {name: changes.into(name) for name in changes.planned}
    if not any(any(prices) or any(hours) for prices, hours in entries.values()):
        return []
    families = []
    for name, (prices, hours) in entries.items():
        state = add_state(program, prices, is_timed=True, at_first=changes.may_begin_in(name))
        families.append(FamilyState(state, hours, changes.planned[name]))
    for k in grid.intervals:
        program.require([(family.state.held[k], 1.0) for family in families], at_most=1.0)
        if k - 1 in changes.resets:
            for state, *_ in families:
                program.require([(state.held[k], 1.0), (state.entered[k - 1], -1.0)], at_most=0.0)
    return families


class _LeastChangeovers:
    """The cheapest and quickest ways into each family of one facility."""

    def __init__(
        self, presolve: Presolve, grid: PeriodGrid, facility: str, batches: tuple[BatchColumns, ...]
    ) -> None:
        network = presolve.network
        self._presolve, self._grid, self._row = presolve, grid, network.facilities[facility]
        matrix = self._row.matrix
        self.planned = Groups((network.family(b.routing.process, matrix), b) for b in batches)
        self._fixed = Groups(
            (network.family(c.routing.process, matrix), c.start) for c in presolve.fixed.on_facility[facility]
        )
        self._stops = network.family_stops[facility]
        # Only those that surely start inside an interval end what was held before it.
        starts = [stop.start for stop in self._stops]
        self.resets = {
            grid.interval(hour) for hour in starts if 0 < hour < grid.nodes[grid.interval(hour) + 1]
        }
        self._of_campaigns = [*self.planned, *self._fixed]
        self._of_stops = list(dict.fromkeys(stop.family for stop in self._stops))
        self._shutdown = min(
            (self._change(old, new)[0] for old in self._of_campaigns for new in self._of_stops), default=0.0
        )

    def _change(self, old: str, new: str) -> tuple[float, float]:
        row = self._presolve.network.changeover(self._row.matrix, old, new)
        return changeover_price(self._presolve.network, row, 0.0), row.time if row else 0.0

    def may_begin_in(self, family: str) -> bool:
        return self._row.initial_family in ("", family) or any(hour <= 0 for hour in self._fixed[family])

    def into(self, family: str) -> tuple[list[float], list[float]]:
        """The least price and hours in each interval. Leaving a stop means a shutdown before the next."""
        grid, initial = self._grid, self._row.initial_family
        others = [self._change(old, family) for old in self._of_campaigns if old != family]
        fresh = [self._change(old, family) for old in [*self._of_stops, initial] if old]
        if initial == family:
            fresh.pop()
        hours = min((change[1] for change in others + fresh), default=0.0)
        switching, starting = (
            min((change[0] for change in group), default=None) for group in (others, fresh)
        )
        prices, times = [], []
        for (start, end), discount in zip(grid.spans, grid.discounts, strict=True):
            shutdown = (
                self._shutdown * grid.discounts[-1] if self._stops and self._stops[-1].start > end else 0.0
            )
            options = [] if switching is None else [switching * discount]
            options += [] if starting is None else [starting * discount + shutdown]
            is_given = any(start - 1e-3 <= hour <= end + 1e-3 for hour in self._fixed[family])
            prices.append(0.0 if is_given else min(options, default=0.0))
            times.append(0.0 if is_given else hours)
        return prices, times
