"""Re-times the deliveries of a product after its supply or its demands have changed."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

from domain.live.edit import DeliverySchedule
from domain.live.model import LiveModel
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.promising.breaches import breach_of, broken_promises
from domain.rules.product_rules import check_product
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW, EXPIRY, Movement, movement
from domain.scheduling.availability import bought_from

Allocation = dict[str, DeliverySchedule]


@dataclass(slots=True)
class _Request:
    """A quantity that a demand wants as soon as can be within a window."""

    demand: Demand
    opens: float
    closes: float
    wanted: float


def retime_deliveries(model: LiveModel, products: Iterable[str]) -> None:
    """Keeps each product's deliveries unless they break a rule, or others keep more promises or cost less."""
    network = model.network
    for product in products:
        demands = network.demands_for[product]
        current = {demand.demand: model.deliveries.get(demand.demand, ()) for demand in demands}
        on_time: Allocation = {d.demand: ((max(0.0, network.due(d)), d.quantity),) for d in demands}
        if not demands or (
            current == on_time
            and not model.schedule.ledger(product).shortages
            and _all_open(network, demands)
        ):
            continue
        as_promised = on_time | {
            d.demand: ((max(0.0, hour), d.quantity),)
            for d in demands
            if (hour := network.promised_by(d)) is not None
        }
        options = [current]
        for wishes in (current, on_time) if as_promised == on_time else (current, on_time, as_promised):
            if (option := _serve(model, product, wishes)) not in options:
                options.append(option)
        if len(options) > 1:
            _adopt(model, _best(model, product, options))


def _all_open(network: Network, demands: tuple[Demand, ...]) -> bool:
    return all(max(0.0, network.due(demand)) <= network.last_delivery_hour(demand) for demand in demands)


def _adopt(model: LiveModel, allocation: Allocation) -> None:
    for demand, deliveries in allocation.items():
        if deliveries != model.deliveries.get(demand, ()):
            model.deliver(demand, deliveries)


def _best(model: LiveModel, product: str, options: list[Allocation]) -> Allocation:
    """By broken rules, then broken promises, then cost. The first of equals wins."""
    best, best_faults, best_cost = options[0], None, math.inf
    for option in options:
        _adopt(model, option)
        found = check_product(model.schedule, product)
        broken = sum(1.0 if violation.demand else 1e-3 for violation in found.violations)
        faults = broken, broken_promises(model.schedule, product)
        cost = sum(model.network.settings.weight(term) * amount for term, amount in found.costs.items())
        if (
            not best_faults
            or faults < best_faults
            or (faults == best_faults and cost < best_cost * (1 - 1e-9))
        ):
            best, best_faults, best_cost = option, faults, cost
    return best


def _requests(network: Network, wishes: Allocation) -> list[_Request]:
    requests = []
    for name, deliveries in wishes.items():
        demand = network.demands[name]
        first, last, left = max(0.0, network.due(demand)), network.last_delivery_hour(demand), demand.quantity
        for hour, quantity in deliveries if first <= last + TIME_TOLERANCE else ():
            if (wanted := min(quantity, left)) > 0:
                requests.append(_Request(demand, max(first, min(hour, last)), last, wanted))
                left -= wanted
    return requests


def _reserved(movements: list[Movement], purchase: float) -> list[float]:
    """After each movement, the stock that later draws and deliveries need, as nothing else comes for them."""
    changes = [
        move[4] * ((move[1] == ARRIVAL) - (move[1] in (DRAW, DELIVERY) and move[3] < purchase))
        for move in reversed(movements)
    ]
    return list(accumulate(changes, lambda kept, change: max(0.0, kept - change), initial=0.0))[-2::-1]


def _serve(model: LiveModel, product: str, wishes: Allocation) -> Allocation:
    """In order of rank: campaigns, the promises that can be kept, the other promises, and then the rest."""
    network = model.network

    def serve(names: Iterable[str], given: Allocation) -> Allocation:
        return _serve_equals(model, product, {name: wishes[name] for name in names}, given)

    def keeps(allocation: Allocation) -> bool:
        return not any(
            breach_of(network, network.demands[n], sent).promises for n, sent in allocation.items()
        )

    hours = {name: network.promised_by(network.demands[name]) for name in wishes}
    promised = [name for _, name in sorted((hour, name) for name, hour in hours.items() if hour is not None)]
    served = serve(promised, {}) if promised else {}
    if not keeps(served):
        served = {}
        for name in promised:
            if keeps(alone := serve([name], served)):
                served |= alone
        served |= serve([name for name in promised if name not in served], served)
    return served | serve([name for name in wishes if name not in served], served)


def _serve_equals(model: LiveModel, product: str, wishes: Allocation, given: Allocation) -> Allocation:
    """Delivers each wish as soon as stock allows, the dearest to delay first, without touching `given`."""
    network, ledger = model.network, model.schedule.ledger(product)
    purchase, requests = bought_from(network, product), _requests(network, wishes)
    movements = [move for move in ledger.movements if move[1] != DELIVERY]
    movements += [movement(DELIVERY, *delivery, rank=-1.0) for sent in given.values() for delivery in sent]
    chances = {move[3] for move in movements if move[1] == ARRIVAL} | {r.opens for r in requests} | {purchase}
    movements += [
        movement(DELIVERY, hour, 0.0) for hour in chances if hour <= network.horizon + TIME_TOLERANCE
    ]
    movements.sort()
    coming = deque(sorted(requests, key=lambda request: request.opens))
    waiting: list[_Request] = []
    served: Allocation = dict.fromkeys(wishes, ())
    lot_ends: deque[float] = deque()
    arrived = gone = 0.0
    for (_, kind, _, hour, quantity, _), kept in zip(movements, _reserved(movements, purchase), strict=True):
        if kind == ARRIVAL:
            arrived += quantity
            lot_ends.append(arrived)
        elif kind == EXPIRY:
            gone = max(gone, lot_ends.popleft())
        elif kind == DRAW or quantity:
            gone = min(arrived, gone + quantity)
        else:
            while coming and coming[0].opens <= hour:
                waiting.append(coming.popleft())
                waiting.sort(key=lambda r: (r.closes, -r.demand.late_cost, -r.demand.unmet_cost))
            if waiting:
                free = math.inf if hour >= purchase else arrived - gone - kept
                gone = min(arrived, gone + _hand_out(waiting, hour, free, ledger.tolerance / 4, served))
    return served


def _hand_out(waiting: list[_Request], hour: float, free: float, crumb: float, served: Allocation) -> float:
    given = 0.0
    while waiting and free - given > crumb:
        request = waiting[0]
        if hour <= request.closes + TIME_TOLERANCE / 2:
            quantity = request.wanted if request.wanted <= free - given + crumb else free - given
            served[request.demand.demand] += ((hour, quantity),)
            given += quantity
            request.wanted -= quantity
            if request.wanted:
                break
        waiting.pop(0)
    return given
