"""Re-times the deliveries of a product after its supply or its demands have changed."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

from domain.live.edit import DeliverySchedule, Edit
from domain.live.model import LiveModel
from domain.live.rows import STRUCTURE, cells_in
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.product_rules import check_product
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW, EXPIRY, Movement, movement
from domain.scheduling.availability import bought_from

Allocation = dict[str, DeliverySchedule]


@dataclass(slots=True)
class _Request:
    demand: Demand
    opens: float
    closes: float
    wanted: float


def products_touched(network: Network, edit: Edit) -> list[str]:
    bookings = (booking for change in edit.campaigns for booking in (change.before, change.after) if booking)
    # The edit may add or retire the routing, so the network need not know it.
    processes = {network.routings[b.routing].process for b in bookings if b.routing in network.routings}
    processes.update(cells_in((row for row in edit.rows if row.table in STRUCTURE), "process"))
    lines = (line for process in processes for line in network.inputs[process] + network.outputs[process])
    named = {*(line.product for line in lines), *cells_in(edit.rows, "product")}
    return sorted(named & network.products.keys())


def retime_deliveries(model: LiveModel, products: Iterable[str]) -> None:
    """Keeps each product's deliveries unless they break a rule or others are cheaper."""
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
        options = [current]
        for wishes in (current, on_time):
            if (option := _serve(model, product, wishes)) not in options:
                options.append(option)
        if len(options) > 1:
            _adopt(model, _cheapest(model, product, options))


def _all_open(network: Network, demands: tuple[Demand, ...]) -> bool:
    return all(max(0.0, network.due(demand)) <= network.last_delivery_hour(demand) for demand in demands)


def _adopt(model: LiveModel, allocation: Allocation) -> None:
    for demand, shipments in allocation.items():
        if shipments != model.deliveries.get(demand, ()):
            model.deliver(demand, shipments)


def _cheapest(model: LiveModel, product: str, options: list[Allocation]) -> Allocation:
    best, best_faults, best_cost = options[0], math.inf, math.inf
    for option in options:
        _adopt(model, option)
        found = check_product(model.schedule, product)
        faults = sum(1.0 if violation.demand else 1e-3 for violation in found.violations)
        cost = sum(model.network.settings.weight(term) * amount for term, amount in found.costs.items())
        if faults < best_faults or (faults == best_faults and cost < best_cost * (1 - 1e-9)):
            best, best_faults, best_cost = option, faults, cost
    return best


def _requests(network: Network, wishes: Allocation) -> list[_Request]:
    requests = []
    for name, shipments in wishes.items():
        demand = network.demands[name]
        first, last, left = max(0.0, network.due(demand)), network.last_delivery_hour(demand), demand.quantity
        for hour, quantity in shipments if first <= last + TIME_TOLERANCE else ():
            if (wanted := min(quantity, left)) > 0:
                requests.append(_Request(demand, max(first, min(hour, last)), last, wanted))
                left -= wanted
    return requests


def _kept_for_draws(movements: list[Movement], purchase: float) -> list[float]:
    """After each movement, the stock that later draws need because nothing else arrives for them."""
    changes = [
        move[4] * ((move[1] == ARRIVAL) - (move[1] == DRAW and move[3] < purchase)) for move in movements
    ]
    return list(accumulate(reversed(changes), lambda kept, change: max(0.0, kept - change), initial=0.0))[
        -2::-1
    ]


def _serve(model: LiveModel, product: str, wishes: Allocation) -> Allocation:
    """Delivers each wish as soon as stock allows, the dearest to delay first. Campaigns go before demands."""
    network, ledger = model.network, model.schedule.ledger(product)
    purchase, requests = bought_from(network, product), _requests(network, wishes)
    movements = [move for move in ledger.movements if move[1] != DELIVERY]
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
    for (_, kind, _, hour, quantity, _), kept in zip(
        movements, _kept_for_draws(movements, purchase), strict=True
    ):
        if kind == ARRIVAL:
            arrived += quantity
            lot_ends.append(arrived)
        elif kind == DRAW:
            gone = min(arrived, gone + quantity)
        elif kind == EXPIRY:
            gone = max(gone, lot_ends.popleft())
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
