"""What fills a store or a stock beyond its limit, and how much later or smaller that would have to be."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import EffectiveStock
from domain.rules.findings import Violation
from domain.rules.movements import ARRIVAL, EXPIRY
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger
from domain.rules.storage import room_of, room_taken


class Inflow(NamedTuple):
    """An arrival of a campaign, shipment or purchase order."""

    hour: float
    name: str
    stock: EffectiveStock


class Relief(NamedTuple):
    """Two ways in which an inflow would keep the limit."""

    delay: float  # infinite if the room never comes
    excess: float  # by how much it is too large for now, or, if the room never comes, for good
    keeps_waiting: bool  # whether takers need some of it before there is room for all


class Overfill:
    """One violation of the storage rule."""

    def __init__(self, schedule: Schedule, conflict: Violation) -> None:
        self._network, self._conflict, self.hour = schedule.network, conflict, conflict.hour or 0.0
        self.stocks = [
            stock for stock in stocks_of(self._network, conflict) if stock.space or not conflict.store
        ]
        self._ledgers = [schedule.ledger(stock.product, stock.site) for stock in self.stocks]

    def inflows(self) -> list[Inflow]:
        """Of each decision its last arrival since the stock was empty, up to the excess; the latest first."""
        found: dict[str, Inflow] = {}
        for stock, ledger in zip(self.stocks, self._ledgers, strict=True):
            for at in reversed(range(_moves_until(ledger, self.hour))):
                if ledger.levels[at][1] <= ledger.tolerance:
                    break
                if (move := ledger.movements[at])[1] == ARRIVAL and move[5]:
                    found.setdefault(move[5], Inflow(move[3], move[5], stock))
        return sorted(found.values(), key=itemgetter(0, 1), reverse=True)

    def relief(self, inflow: Inflow) -> Relief:
        """The delay covers the decision's later arrivals during the excess too."""
        place = self.stocks.index(inflow.stock)
        own = [
            move for move in self._ledgers[place].movements if (move[1], move[5]) == (ARRIVAL, inflow.name)
        ]
        quantity = sum(move[4] for move in own if abs(move[3] - inflow.hour) <= TIME_TOLERANCE)
        states = list(self._draining(place, self.hour))
        if states[-1][1] > 0:
            return Relief(math.inf, states[-1][1], False)
        delay = states[-1][0] - inflow.hour
        for hour in (move[3] for move in own if self.hour < move[3] < (self._conflict.until or 0.0)):
            *_, (fits, excess, _) = self._draining(place, hour)
            delay = delay if excess > 0 else max(delay, fits - hour)
        is_needed = any(level < quantity - self._ledgers[place].tolerance for _, _, level in states[:-1])
        return Relief(delay, states[0][1], is_needed)

    def excess(self, stock: EffectiveStock) -> float:
        """How much of a stock must be gone when the excess begins."""
        return next(self._draining(self.stocks.index(stock), self.hour))[1]

    def _draining(self, place: int, since: float) -> Iterator[tuple[float, float, float]]:
        """(hour, one stock's excess, its level) if nothing more arrived, until there is no excess.

        Its own expiries make no room, since they come later with the arrival.
        """
        levels, leaving = [], []
        for number, ledger in enumerate(self._ledgers):
            known = _moves_until(ledger, since)
            levels.append(ledger.levels[known - 1][1] if known else 0.0)
            for at, move in enumerate(ledger.movements[known:], start=known):
                if move[1] == EXPIRY and number != place:
                    leaving.append((move[3], number, ledger.levels[at - 1][1] - ledger.levels[at][1]))
                elif move[1] not in (ARRIVAL, EXPIRY):
                    leaving.append((move[3], number, move[4]))
        for hour, number, quantity in [(since, place, 0.0), *sorted(leaving)]:
            levels[number] = max(0.0, levels[number] - quantity)
            excess = levels[place] - self._allowed(place, levels)
            excess = excess if excess > self._ledgers[place].tolerance / 2 else 0.0
            yield hour, excess, levels[place]
            if not excess:
                return

    def _allowed(self, place: int, levels: list[float]) -> float:
        """The most of one stock that fits beside the others."""
        stock = self.stocks[place]
        if not self._conflict.store:
            return stock.max_stock or 0.0
        store = self._network.stores[self._conflict.store]
        taken = [
            room_taken(store, other, level, ledger.tolerance)
            for other, level, ledger in zip(self.stocks, levels, self._ledgers, strict=True)
        ]
        room = max(0.0, room_of(store) - sum(taken) + taken[place])
        return room * (1.0 if store.tanks is None else store.capacity) / stock.space


def stocks_of(network: Network, conflict: Violation) -> list[EffectiveStock]:
    """Those that a violation of the storage rule is about."""
    if conflict.store:
        return list(network.stored_in[conflict.store])
    return [network.stock(conflict.product, conflict.site)]


def _moves_until(ledger: Ledger, hour: float) -> int:
    return bisect_right(ledger.movements, hour + 1.5 * TIME_TOLERANCE, key=itemgetter(0))
