"""Available to promise: the stock that can be taken without leaving any draw, shipment or delivery short."""

import math
from bisect import bisect_left, bisect_right
from functools import partial

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.validation import MAX_NUMBER
from domain.promising.firm_supply import Starved, firm_ledgers
from domain.promising.lot_balance import LotBalance
from domain.rules.movements import ARRIVAL, DELIVERY, DEPARTURE, Movement, fresh, movement
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger
from domain.scheduling.availability import bought_from, free_stock


class SpareStock:
    """At one stock point, as the schedule stands now. A promise must also hold without the starved supply.

    Only what has `min_life` left counts. What is `to_ship` cannot be bought just in time.
    """

    def __init__(
        self,
        schedule: Schedule,
        product: str,
        starved: Starved,
        site: str = "",
        min_life: float = 0.0,
        *,
        to_ship: bool = False,
    ) -> None:
        ledgers = schedule.ledger(product, site), firm_ledgers(schedule, product, starved).get(site)
        self._profiles = [
            _FreeProfile(schedule.network, product, ledger, min_life, to_ship) for ledger in ledgers if ledger
        ]
        # What planned campaigns and shipments lack and nothing brings later: new supply goes to them first.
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

    def __init__(
        self, network: Network, product: str, ledger: Ledger, min_life: float, to_ship: bool
    ) -> None:
        self._ledger, self._purchase, self._horizon = ledger, bought_from(network, product), network.horizon
        self._life, self._min_life = network.products[product].shelf_life, min_life
        self._kind = DEPARTURE if to_ship else DELIVERY
        self._hours, free = free_stock(ledger, self._purchase)
        # What comes too late for a planned campaign or shipment is still its own: a repair will let it wait.
        owed = sum(
            s.quantity
            for s in ledger.shortages
            if not (s.demand or network.is_fixed(s.campaign or s.shipment))
        )
        left = (free[-1] if free else 0.0) - owed
        self._free, self.backlog = [min(level, left) for level in free] if owed else free, max(0.0, -left)
        # What would be scrapped is free too, but only until then. And what was bought to be shipped is not.
        is_shipped = self._purchase < math.inf and (
            to_ship or any(m[1] == DEPARTURE for m in ledger.movements)
        )
        by_lot = self._life or product in network.staying or is_shipped
        self._lots = LotBalance(ledger.movements, self._purchase, ledger.tolerance) if by_lot else None

    def at(self, hour: float) -> float:
        lots, levels = self._lots, self._ledger.levels
        if hour >= self._purchase and (not lots or lots.fits([self._taking(hour, MAX_NUMBER)])):
            return math.inf
        if not lots:
            index = bisect_right(self._hours, hour + TIME_TOLERANCE / 2) - 1
            return max(0.0, self._free[index]) if index >= 0 else 0.0
        # What expires at this very hour can still be delivered.
        first, last = (bisect_left(levels, (hour + side * TIME_TOLERANCE,)) for side in (-1, 1))
        there = max((stock for _, stock in levels[max(0, first - 1) : last]), default=0.0)
        return lots.most(partial(self._taking, hour), there) if there > 0 else 0.0

    def earliest(self, quantity: float, not_before: float = 0.0) -> float:
        enough = quantity - self._ledger.tolerance / 4
        if lots := self._lots:
            moves = zip(self._ledger.movements, self._ledger.levels, strict=True)
            there = (move[3] for move, (_, stock) in moves if stock >= enough and move[1] == ARRIVAL)
            bought = (m[3] for m in self._ledger.movements if m[1] == DEPARTURE and m[3] > self._purchase)
            chances = sorted({not_before, self._purchase, *there, *bought})
            within = (h for h in chances if not_before <= h <= self._horizon + TIME_TOLERANCE)
            return next((h for h in within if lots.fits([self._taking(h, enough)])), math.inf)
        index = bisect_left(self._free, enough)
        hour = max(
            not_before, min(self._purchase, self._hours[index] if index < len(self._hours) else math.inf)
        )
        return hour if hour <= self._horizon + TIME_TOLERANCE else math.inf

    def _taking(self, hour: float, quantity: float) -> Movement:
        return fresh(movement(self._kind, hour, quantity, rank=math.inf), self._min_life, self._life)
