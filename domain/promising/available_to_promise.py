"""Available to promise: the stock that can be taken without leaving any draw or delivery short."""

import math
from bisect import bisect_left, bisect_right, insort
from functools import cached_property

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.promising.firm_supply import Starved, firm_ledger
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, lacking_in
from domain.rules.timing import ARRIVAL, DELIVERY, Movement, movement
from domain.scheduling.availability import bought_from, free_stock

_HALVINGS = 45


class SpareStock:
    """Of one product, as the schedule stands now. A promise must also hold without the starved batches."""

    def __init__(self, schedule: Schedule, product: str, starved: Starved) -> None:
        ledgers = schedule.ledger(product), firm_ledger(schedule, product, starved)
        self._profiles = [_FreeProfile(schedule.network, product, ledger) for ledger in ledgers if ledger]
        # What planned campaigns lack and nothing brings later: new output goes to them first.
        self.backlog = max(profile.backlog for profile in self._profiles)

    def at(self, hour: float) -> float:
        return min(profile.at(hour) for profile in self._profiles)

    def earliest(self, quantity: float, not_before: float = 0.0) -> float:
        """Infinite if that much is never free within the horizon."""
        while True:
            hours = [profile.earliest(quantity, not_before) for profile in self._profiles]
            if (not_before := max(hours)) in (min(hours), math.inf):
                return not_before


class _FreeProfile:
    """What one ledger leaves free, over time."""

    def __init__(self, network: Network, product: str, ledger: Ledger) -> None:
        self._ledger, self._purchase = ledger, bought_from(network, product)
        self._perishes, self._horizon = bool(network.products[product].shelf_life), network.horizon
        self._hours, free = free_stock(self._ledger, self._purchase)
        # What comes too late for a planned campaign is still its own, since a repair will let it wait.
        owed = sum(s.quantity for s in ledger.shortages if s.campaign and s.campaign not in network.fixed)
        left = (free[-1] if free else 0.0) - owed
        self._free, self.backlog = [min(level, left) for level in free] if owed else free, max(0.0, -left)

    def at(self, hour: float) -> float:
        if hour >= self._purchase:
            return math.inf
        index = bisect_right(self._hours, hour + TIME_TOLERANCE / 2) - 1
        if index < 0:
            return 0.0
        # What expires at this very hour can still be delivered.
        before = max(0, bisect_left(self._hours, hour - TIME_TOLERANCE) - 1)
        low = max(0.0, self._free[index])
        high = max(stock for _, stock in self._ledger.levels[before : index + 1])
        if not self._perishes or high <= low:
            return low
        # What would be scrapped is free too, but only until it expires.
        if self._fits(hour, high):
            return high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._fits(hour, middle) else (low, middle)
        return low

    def earliest(self, quantity: float, not_before: float = 0.0) -> float:
        enough = quantity - self._ledger.tolerance / 4
        index = bisect_left(self._free, enough)
        hour = min(self._purchase, self._hours[index] if index < len(self._hours) else math.inf)
        if self._perishes:
            arrivals = (move[3] for move in self._ledger.movements if move[1] == ARRIVAL)
            chances = (h for h in (not_before, *arrivals) if not_before <= h < hour)
            hour = next((h for h in chances if self._fits(h, enough)), hour)
        hour = max(hour, not_before)
        return hour if hour <= self._horizon + TIME_TOLERANCE else math.inf

    def _fits(self, hour: float, quantity: float) -> bool:
        movements = list(self._ledger.movements)
        insort(movements, movement(DELIVERY, hour, quantity, rank=math.inf))
        return self._lacking(movements) <= self._lacking_now + 1e-9

    @cached_property
    def _lacking_now(self) -> float:
        return self._lacking(self._ledger.movements)

    def _lacking(self, movements: list[Movement]) -> float:
        return sum(missing for move, missing in lacking_in(movements) if move[3] < self._purchase)
