"""The lots at one stock point, taken oldest first."""

from bisect import insort
from collections import deque
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.rules.movements import ARRIVAL, EXPIRY, FreshDelivery, Movement, TrackedMovement


class Flow(NamedTuple):
    """A quantity that goes from one arrival to one draw, departure or delivery."""

    maker: str  # the campaign, at whichever site; blank for the initial stock, receipts and purchases
    arrived: float  # at this site
    kind: int
    taker: str
    taken: float
    quantity: float
    via: str = ""  # the shipment or purchase order that brought it to this site
    born: float = 0.0  # its age counts from then
    origin: str = ""  # the purchase order by which it entered the network


@dataclass(slots=True)
class _Lot:
    """What is left of one arrival."""

    maker: str
    arrived: float
    left: float
    born: float
    via: str = ""
    origin: str = ""


class Shelf:
    """Takes a stock point's movements in order, and notes what follows from them."""

    def __init__(self) -> None:
        self.levels: list[tuple[float, float]] = []
        self.flows: list[Flow] = []
        self.scrapped: list[tuple[float, float]] = []
        self.lacking: list[tuple[Movement, float]] = []
        self._stock = 0.0
        self._lots: deque[_Lot] = deque()
        self._expiring: deque[_Lot] = deque()
        self._tracked: dict[object, _Lot] = {}

    def apply(self, move: Movement) -> None:
        if move[1] == ARRIVAL:
            self._put(move)
        elif move[1] == EXPIRY:
            self._scrap(move)
        else:
            self._take(move)
        self.levels.append((move[3], self._stock))

    def _put(self, move: Movement) -> None:
        _, _, _, hour, quantity, name = move
        if isinstance(move, TrackedMovement):
            known = move.provenance
            lot = self._tracked[known] = _Lot(
                known.maker, hour, quantity, known.born, known.via, known.origin
            )
        else:
            self._expiring.append(lot := _Lot(name, hour, quantity, hour))
        if self._lots and lot.born < self._lots[-1].born - TIME_TOLERANCE:
            insort(self._lots, lot, key=attrgetter("born"))
        else:
            self._lots.append(lot)
        self._stock += quantity

    def _scrap(self, move: Movement) -> None:
        lot = (
            self._tracked.get(move.provenance)
            if isinstance(move, TrackedMovement)
            else self._expiring.popleft()
        )
        if lot and lot.left:
            self.scrapped.append((move[3], lot.left))
            self._stock -= lot.left
            lot.left = 0.0

    def _take(self, move: Movement) -> None:
        _, kind, _, hour, wanted, name = move
        lots, too_old = self._lots, []
        while isinstance(move, FreshDelivery) and lots and lots[0].born < move.born_from - TIME_TOLERANCE:
            if (lot := lots.popleft()).left:
                too_old.append(lot)
        while wanted and lots:
            lot = lots[0]
            if taken := min(wanted, lot.left):
                self.flows.append(
                    Flow(lot.maker, lot.arrived, kind, name, hour, taken, lot.via, lot.born, lot.origin)
                )
            lot.left -= taken
            wanted -= taken
            if not lot.left:
                lots.popleft()
        lots.extendleft(reversed(too_old))
        self._stock = self._stock - (move[4] - wanted) if lots else 0.0
        if wanted:
            self.lacking.append((move, wanted))
