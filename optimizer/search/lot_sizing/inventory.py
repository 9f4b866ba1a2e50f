"""Stock balances of a subproblem: holding, backlog, lost sales, safety stock, shelf life and mandates.

What the plan delivers outside the window stays, like the flows of the campaigns that are not released.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from optimizer.builder.problem import EPS
from optimizer.builder.stock_problem import DemandRow
from optimizer.jit import column
from optimizer.mip.program import Program, Variable
from optimizer.search.lot_sizing.plant import Hours, Incumbent, PlantView, ScheduledLot
from optimizer.search.lot_sizing.production import PeriodLot
from optimizer.search.lot_sizing.subproblems import Subproblem

Series = tuple[float, float, int, float]  # the first hour, the step, the count and the amount of equal flows
_TAIL_CHECKS = 8


@dataclass
class Balance:
    """A product's stock at the hours when it can change or be charged."""

    product: int
    hours: list[float]
    flows: list[tuple[int, PeriodLot, float]]  # the index of the hour, and the amount of a batch
    required: list[float]  # by each hour and until the next, of the lots' net yield
    shortage: list[list[Variable]] = field(default_factory=list)  # what may stand in for that yield
    stock: list[Variable] = field(default_factory=list)


@dataclass(frozen=True)
class OpenDemand:
    """The part of a demand that the plan delivers within the window, or not at all."""

    row: DemandRow
    quantity: float
    due: float
    last_hour: float
    may_lose: bool


def _total_by(series: list[Series], hours: Hours) -> Hours:
    start, step, count, amount = np.array(series).reshape(-1, 4).T
    done = np.floor((hours[:, None] + EPS - start) / np.maximum(step, 1e-9)) + 1
    total: Hours = done.clip(0, count) @ amount
    return total


class InventoryModel:
    """The balances of all products that the lots touch."""

    def __init__(
        self,
        program: Program,
        plant: PlantView,
        incumbent: Incumbent,
        part: Subproblem,
        lots: list[PeriodLot],
    ) -> None:
        self._program, self._plant, self._incumbent, self._part = program, plant, incumbent, part
        self._released = set(part.released)
        self._since, self._until = part.bounds[0], part.bounds[-1]
        flows: dict[int, list[tuple[float, PeriodLot, float]]] = defaultdict(list)
        for lot in lots:
            routing, length = plant.routings[lot.routing], lot.end - lot.start
            for line in plant.lines[lot.routing]:
                product = plant.products[line.product]
                lag = line.offset + (line.release - routing.flow_time) * (line.amount > 0)
                if line.amount < 0:
                    hour = max(lot.start, routing.earliest_start) + part.overlap * length + lag
                else:
                    hour = lot.end - part.overlap * length * bool(plant.users[line.product]) + lag
                if hour < product.bought_from:
                    flows[line.product].append((hour, lot, line.amount))
                if product.bought_from == math.inf:
                    held = plant.hours_held((lot.start + lot.end) / 2 + lag)
                    program.costs[lot.batches] += line.amount * product.holding_cost * held
        self.balances = [self._balance(product, flows[product]) for product in sorted(flows)]

    def _series(self, product: int, bookings: list[ScheduledLot]) -> list[Series]:
        """One for each stretch of work between pauses. Flows before hour 0 are in the opening stock."""
        series = []
        for booking in bookings:
            cycle, calendar = (
                self._plant.cycle(booking.routing, booking.fill),
                self._plant.calendars[booking.routing],
            )
            for line in self._plant.lines[booking.routing]:
                if line.product != product:
                    continue
                is_yield, left, amount = line.amount > 0, booking.batches, line.amount * booking.fill
                lag = line.release if is_yield else line.offset
                if not cycle:  # a shipment or a purchase
                    series += [(booking.start + lag, 0.0, 1, amount)] * (booking.start + lag > -EPS)
                    continue
                if line.startup_loss and not booking.linked_before and booking.start + lag > -EPS:
                    series.append((booking.start + lag, 0.0, 1, -line.startup_loss))
                # The working hours until the next flow.
                wait = (
                    self._plant.duration(booking.routing, left, booking.fill) - (left - 1) * cycle
                    if is_yield
                    else 0.0
                )
                for start, end in calendar.open_spans(booking.start, booking.end):
                    first = start + wait + lag
                    count = min(
                        left,
                        max(0, math.floor((end - start - wait + (EPS if is_yield else -EPS)) / cycle) + 1),
                    )
                    past = min(count, max(0, math.ceil((-first - EPS) / cycle)))
                    if count > past:
                        series.append((first + past * cycle, cycle, count - past, amount))
                    left, wait = left - count, wait + count * cycle - (end - start)
        return series

    def _deliveries(self, product_id: int) -> tuple[list[Series], list[OpenDemand]]:
        """Those that stay, and what they leave of each demand."""
        product, deliveries = self._plant.products[product_id], self._incumbent.solution.deliveries
        own = deliveries[
            (deliveries["demand"] >= product.demands_from) & (deliveries["demand"] < product.demands_to)
        ]
        by_demand = defaultdict(list)
        for number, *series in own[["demand", "start", "step", "count", "amount"]].tolist():
            by_demand[number].append(series)
        staying: list[Series] = []
        demands = []
        for number in range(product.demands_from, product.demands_to):
            demand = self._plant.demands[number]
            left, inside, last = demand.quantity, 0.0, -math.inf
            for start, step, count, amount in by_demand[number]:
                early, by_end = (
                    min(count, max(0, math.floor((hour + EPS - start) / max(step, 1e-9)) + 1))
                    for hour in (self._since - 2 * EPS * (not self._since), self._until)
                )
                staying += [
                    (start, step, early, amount),
                    (start + by_end * step, step, count - by_end, amount),
                ]
                left, inside = left + amount * (early + count - by_end), inside - amount * (by_end - early)
                last = max(last, start + (count - 1) * step)
            is_met = inside > left - product.slack
            # A promise that the plan keeps ranks before any cost.
            is_kept = is_met and last - EPS <= demand.keep_by < math.inf
            last_hour = demand.keep_by if is_kept else demand.last_hour
            if left > product.slack and last_hour >= max(self._since, demand.due) - EPS:
                is_cheap = demand.unmet_cost * left < 0.1 * self._incumbent.solution.cost
                may_lose = not is_met or (is_cheap and not is_kept)
                demands.append(OpenDemand(demand, left, max(demand.due, self._since), last_hour, may_lose))
        return [series for series in staying if series[2]], demands

    def _balance(self, product_id: int, flows: list[tuple[float, PeriodLot, float]]) -> Balance:
        plant, product = self._plant, self._plant.products[product_id]
        bookings = self._incumbent.of_product[product_id]
        made = self._series(product_id, [booking for booking in bookings if booking not in self._released])
        delivered, demands = self._deliveries(product_id)
        receipts = column(plant.problem.receipts)[product.receipts_from : product.receipts_to]
        given = [(hour, 0.0, 1, quantity) for hour, quantity in receipts[["start", "quantity"]].tolist()]
        series = [*made, *delivered, *given, (-1e9, 0.0, 1, product.forgivable)]
        marks = {hour for hour, _, _ in flows} | {demand.due for demand in demands}
        if demands or product.targets_to > product.targets_from:
            marks |= set(self._part.bounds[1:])
        if product.targets_to > product.targets_from or any(demand.may_lose for demand in demands):
            marks |= set(np.linspace(self._until, plant.params.horizon, _TAIL_CHECKS).tolist())
        hours = np.unique(np.round(list(marks), 7))
        # Between two of these hours, stock is lowest after a series of draws or before one of arrivals.
        dips = np.array(
            [start + (count - 1) * step if a < 0 else start - 3 * EPS for start, step, count, a in series]
        )
        dips = dips[(dips > hours[0]) & (dips < product.bought_from)]
        lowest = _total_by(series, hours)
        np.minimum.at(lowest, np.searchsorted(hours, dips, "right") - 1, _total_by(series, dips))
        due = np.zeros(len(hours))
        for demand in demands:
            due[np.searchsorted(hours, demand.due - EPS)] += demand.quantity
        placed = [(int(np.searchsorted(hours, hour - EPS)), lot, amount) for hour, lot, amount in flows]
        balance = Balance(product_id, hours.tolist(), placed, (due.cumsum() - lowest).tolist())
        self._add_rows(balance, self._add_service(balance, demands))
        self._add_safety_stock(balance, (_total_by(series, hours) - lowest).tolist())
        self._add_shelf_life(balance, [s for s in series if s[3] > 0])
        self._add_stock_limit(balance, demands)
        self._add_mandates(balance, made, self._series(product_id, bookings))
        return balance

    def _add_service(self, balance: Balance, demands: list[OpenDemand]) -> list[list[Variable]]:
        """Backlog from each hour to the next, and sales lost by it. Returns the sales lost at each hour."""
        program, plant, product = self._program, self._plant, self._plant.products[balance.product]
        hours = balance.hours
        lost: list[list[Variable]] = [[] for _ in hours]
        dated = [(demand, bisect_left(hours, demand.due - EPS)) for demand in demands]
        for demand, due in dated:
            if demand.may_lose or any(
                other.may_lose and other.row.unmet_cost >= demand.row.unmet_cost for other in demands
            ):
                held = product.holding_cost * plant.hours_held(hours[due])
                lost[due].append(program.variable(demand.row.unmet_cost + held, upper=demand.quantity))
        reviews = plant.reviewed(np.array(hours)).tolist()
        backlog: list[Variable] = []
        for index, hour in enumerate(hours):
            following = hours[index + 1] if index + 1 < len(hours) else math.inf
            waiting = [(d, due) for d, due in dated if due <= index and following <= d.last_hour + EPS]
            before, backlog = backlog, []
            if waiting:
                late = waiting[-1][0].row.late_cost * (reviews[index + 1] - reviews[index])
                held = product.holding_cost * (plant.hours_held(hour) - plant.hours_held(following))
                backlog = [program.variable(late + held, upper=sum(demand.quantity for demand, _ in waiting))]
                if plant.users[balance.product] or product.targets_to > product.targets_from:
                    # Nothing is taken back from a customer.
                    new = sum(demand.quantity for demand, due in waiting if due == index)
                    program.require([(backlog[0], 1.0), *((v, -1.0) for v in before)], at_most=new)
            balance.shortage.append(backlog)
        return lost

    def _add_rows(self, balance: Balance, lost: list[list[Variable]]) -> None:
        program = self._program
        changes: list[list[tuple[Variable, float]]] = [[] for _ in balance.hours]
        for index, lot, amount in balance.flows:
            changes[index].append((lot.batches, amount))
        before: list[tuple[Variable, float]] = []
        total_lost: list[Variable] = []
        required = 0.0
        for index, terms in enumerate(changes):
            if lost[index]:
                parts, total_lost = [*total_lost, *lost[index]], [program.variable()]
                program.equate([(total_lost[0], -1.0), *((variable, 1.0) for variable in parts)])
            balance.shortage[index] += total_lost
            balance.stock.append(program.variable())
            net = [(balance.stock[-1], 1.0), *((variable, -1.0) for variable in balance.shortage[index])]
            program.equate(
                [*terms, *before, *((v, -sign) for v, sign in net)], balance.required[index] - required
            )
            before, required = net, balance.required[index]

    def _add_safety_stock(self, balance: Balance, above_lowest: list[float]) -> None:
        plant, product = self._plant, self._plant.products[balance.product]
        targets = column(plant.problem.targets)[product.targets_from : product.targets_to]
        for index, hour in enumerate(balance.hours if len(targets) else ()):
            following = balance.hours[index + 1] if index + 1 < len(balance.hours) else math.inf
            hours = plant.hours_held(hour) - plant.hours_held(min(following, 2 * plant.params.horizon))
            target = targets["quantity"][targets["start"] <= hour + EPS].sum() - above_lowest[index] / 2
            if hours > 0 and target > 0:
                deficit = self._program.variable(product.deficit_cost * hours)
                self._program.require([(deficit, 1.0), (balance.stock[index], 1.0)], at_least=target)

    def _add_shelf_life(self, balance: Balance, arrivals: list[Series]) -> None:
        """Stock beyond what has arrived within a shelf life is charged as scrap, and a little more."""
        product, hours = self._plant.products[balance.product], np.array(balance.hours)
        if product.shelf_life == math.inf:
            return
        fresh = _total_by(arrivals, hours) - _total_by(arrivals, hours - product.shelf_life)
        for index, hour in enumerate(balance.hours):
            made = [
                (lot.batches, -amount)
                for at, lot, amount in balance.flows
                if amount > 0 and at <= index and (lot.start + lot.end) / 2 > hour - product.shelf_life
            ]
            old = self._program.variable(
                product.scrap_cost + 10 * product.holding_cost * self._plant.params.horizon
            )
            self._program.require([(balance.stock[index], 1.0), (old, -1.0), *made], at_most=fresh[index])

    def _add_stock_limit(self, balance: Balance, demands: list[OpenDemand]) -> None:
        """Only of what nothing draws, and at a price: periods hide how closely stock follows its use."""
        limit = self._plant.products[balance.product].max_stock
        if limit < math.inf and demands and not self._plant.users[balance.product]:
            price = min(demand.row.unmet_cost for demand in demands) / len(balance.stock)
            for stock in balance.stock:
                self._program.require([(stock, 1.0), (self._program.variable(price), -1.0)], at_most=limit)

    def _add_mandates(self, balance: Balance, staying: list[Series], planned: list[Series]) -> None:
        product = self._plant.products[balance.product]
        for row in range(product.mandates_from, product.mandates_to):
            mandate = self._plant.problem.mandates[row]
            kept, now = (
                _total_by([s for s in made if s[3] > 0], np.array([mandate.by]))[0]
                for made in (staying, planned)
            )
            terms = [(lot.batches, a) for _, lot, a in balance.flows if a > 0 and lot.start < mandate.by]
            self._program.require(terms, min(now, mandate.at_least) - kept, mandate.at_most - kept)
