"""Allocates one stock point's supply to its demands. Campaigns and shipments have the first claim."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

from domain.live.edit import DeliverySchedule
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.promising.breaches import breach_of
from domain.promising.lot_balance import LotBalance
from domain.rules.movements import (
    ARRIVAL,
    DELIVERY,
    DEPARTURE,
    EXPIRY,
    Movement,
    TrackedMovement,
    fresh,
    movement,
)
from domain.rules.schedule import Schedule
from domain.scheduling.availability import bought_from

Allocation = dict[str, DeliverySchedule]


@dataclass(slots=True)
class _Request:
    """A quantity that a demand wants as soon as can be within a window."""

    demand: Demand
    opens: float
    closes: float
    wanted: float


class Allocator:
    """Turns wishes, the deliveries that demands would like, into deliveries that the stock covers."""

    def __init__(self, schedule: Schedule, product: str, site: str) -> None:
        network, ledger = schedule.network, schedule.ledger(product, site)
        demands = network.demands_at[product, site]
        self._network, self._tolerance = network, ledger.tolerance
        self._life, self._purchase = network.products[product].shelf_life, bought_from(network, product)
        self._ranks = {demand.demand: rank for rank, demand in enumerate(demands)}
        self._supply = [move for move in ledger.movements if move[1] != DELIVERY]
        # Otherwise lots leave in the order in which they came, and the total tells what is free.
        self._by_lot = bool(
            product in network.staying
            or (self._life and (any(d.min_life for d in demands) or any(map(_comes_aged, self._supply))))
            or (self._purchase < math.inf and any(move[1] == DEPARTURE for move in self._supply))
        )

    def by_rank(self, wishes: Allocation, preferred: Iterable[str] = ()) -> Allocation:
        """The promises that can be kept, the other promises, the `preferred` in turn, and then the rest."""
        network = self._network

        def serve(names: Iterable[str], given: Allocation) -> Allocation:
            return self.as_equals({name: wishes[name] for name in names if name not in given}, given)

        def keeps(allocation: Allocation) -> bool:
            return not any(
                breach_of(network, network.demands[n], sent).promises for n, sent in allocation.items()
            )

        hours = {name: network.promised_by(network.demands[name]) for name in wishes}
        promised = [n for _, n in sorted((hour, name) for name, hour in hours.items() if hour is not None)]
        served = serve(promised, {})
        if not keeps(served):
            served = {}
            for name in promised:
                if keeps(alone := serve([name], served)):
                    served |= alone
            served |= serve(promised, served)
        for name in preferred:
            served |= serve([name], served)
        return served | serve(wishes, served)

    def as_equals(self, wishes: Allocation, given: Allocation) -> Allocation:
        """Delivers each wish as soon as stock allows, the dearest to delay first, beside those `given`."""
        requests, served = list(_requests(self._network, wishes)), dict.fromkeys(wishes, DeliverySchedule())
        if not requests:
            return served
        free = self._free_stock(requests, given)
        coming, waiting = deque(sorted(requests, key=lambda request: request.opens)), list[_Request]()
        for hour in free.chances():
            while coming and coming[0].opens <= hour:
                waiting.append(coming.popleft())
                waiting.sort(key=lambda r: (r.closes, -r.demand.late_cost, -r.demand.unmet_cost))
            if waiting:
                waiting = self._hand_out(waiting, hour, free, served)
            elif not coming:
                break
        return served

    def _free_stock(self, requests: list[_Request], given: Allocation) -> "_FreeTotal":
        network, purchase = self._network, self._purchase
        arrivals = [move for move in self._supply if move[1] == ARRIVAL]
        hours = {move[3] for move in arrivals} | {request.opens for request in requests} | {purchase}
        chances = [movement(DELIVERY, h, 0.0) for h in hours if h <= network.horizon + TIME_TOLERANCE]
        claims = [self._delivery(network.demands[name], *row) for name, sent in given.items() for row in sent]
        if not self._by_lot:
            return _FreeTotal(self._supply + claims + chances, purchase)
        lots = LotBalance(sorted(self._supply + claims), purchase, self._tolerance)
        if lots.fits(self._delivery(r.demand, r.opens, r.wanted) for r in requests):
            return _FreeTotal(chances, -math.inf)  # so nothing need be counted
        return _FreeLots(arrivals + chances, purchase, lots, self._delivery)

    def _hand_out(
        self, waiting: list[_Request], hour: float, free: "_FreeTotal", served: Allocation
    ) -> list[_Request]:
        """Returns those that still wait. An order that ships complete lets others pass until all is there."""
        crumb, left = self._tolerance / 4, list[_Request]()
        for place, request in enumerate(waiting):
            if free.ceiling <= crumb:
                return left + waiting[place:]
            if hour > request.closes + TIME_TOLERANCE / 2:
                continue
            quantity = free.most(request, hour)
            if request.wanted <= quantity + crumb:
                quantity = request.wanted
            elif request.demand.complete or quantity <= crumb:
                quantity = 0.0
            if quantity:
                served[request.demand.demand] += ((hour, quantity),)
                free.take(request, hour, quantity)
                request.wanted -= quantity
            if request.wanted:
                left.append(request)
        return left

    def _delivery(self, demand: Demand, hour: float, quantity: float) -> Movement:
        rank = self._ranks[demand.demand] if self._by_lot else -1.0
        return fresh(movement(DELIVERY, hour, quantity, rank=rank), demand.min_life, self._life)


class _FreeTotal:
    """What is free at each chance, a delivery of nothing, where lots expire in the order of their arrival."""

    def __init__(self, movements: list[Movement], purchase: float) -> None:
        self._movements, self._purchase = sorted(movements), purchase
        self._arrived = self._gone = 0.0
        self.ceiling = 0.0  # no request gets more at the present chance

    def chances(self) -> Iterator[float]:
        lot_ends: deque[float] = deque()
        for (_, kind, _, hour, quantity, _), kept in zip(self._movements, self._reserved(), strict=True):
            if kind == ARRIVAL:
                self._arrived += quantity
                lot_ends.append(self._arrived)
            elif kind == EXPIRY:
                self._gone = max(self._gone, lot_ends.popleft())
            elif kind != DELIVERY or quantity:
                self._gone = min(self._arrived, self._gone + quantity)
            else:
                self.ceiling = math.inf if hour >= self._purchase else self._arrived - self._gone - kept
                yield hour

    def most(self, request: _Request, hour: float) -> float:
        return self.ceiling

    def take(self, request: _Request, hour: float, quantity: float) -> None:
        self._gone, self.ceiling = min(self._arrived, self._gone + quantity), self.ceiling - quantity

    def _reserved(self) -> list[float]:
        """After each movement, the stock that later ones need, as nothing else comes for them."""
        changes = [
            move[4] if move[1] == ARRIVAL else -move[4] * (move[3] < self._purchase)
            for move in reversed(self._movements)
        ]
        return list(accumulate(changes, lambda kept, change: max(0.0, kept - change), initial=0.0))[-2::-1]


class _FreeLots(_FreeTotal):
    """The same for any lots. The total of the arrivals is only a ceiling, and each delivery is tried out."""

    def __init__(
        self,
        movements: list[Movement],
        purchase: float,
        lots: LotBalance,
        delivery: Callable[[Demand, float, float], Movement],
    ) -> None:
        super().__init__(movements, purchase)
        self._lots, self._delivery = lots, delivery

    def most(self, request: _Request, hour: float) -> float:
        wanted = min(request.wanted, self.ceiling)
        return self._lots.most(partial(self._delivery, request.demand, hour), wanted)

    def take(self, request: _Request, hour: float, quantity: float) -> None:
        super().take(request, hour, quantity)
        self._lots.add(self._delivery(request.demand, hour, quantity))


def _comes_aged(move: Movement) -> bool:
    """Whether it is an arrival that may be older than one before it. The initial stock comes by age."""
    if move[1] != ARRIVAL or move[0] < -2 * TIME_TOLERANCE:
        return False
    return isinstance(move, TrackedMovement) and move.provenance.born < move[3]


def _requests(network: Network, wishes: Allocation) -> Iterator[_Request]:
    for name, deliveries in wishes.items():
        demand = network.demands[name]
        first, last, left = max(0.0, network.due(demand)), network.last_delivery_hour(demand), demand.quantity
        if demand.complete and deliveries:
            deliveries = ((max(deliveries)[0], left),)
        for hour, quantity in deliveries if first <= last + TIME_TOLERANCE else ():
            if (wanted := min(quantity, left)) > 0:
                yield _Request(demand, max(first, min(hour, last)), last, wanted)
                left -= wanted
