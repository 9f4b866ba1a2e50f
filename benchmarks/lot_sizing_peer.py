"""Plain fix-and-optimize on HiGHS, for the networks of `public.lot_sizing`.

It shares no model with the search. There is a setup variable for each product and week, with carry-over, and
(l, S) cuts on echelon stock over four weeks. From a setup in every week it frees sliding windows of weeks,
and then one machine at a time.
"""

import math
import time
from collections import defaultdict
from functools import cache
from itertools import cycle, product

from chainplan import Network, Plan
from domain.model.calendar import Calendar
from domain.model.plan import Campaign, Delivery
from optimizer.mip.program import Program, Variable

_CUT_WEEKS, _FREE_SETUPS, _PART_SECONDS = 4, 60, 1.5


class WeeklyModel:
    """By product and week, `runs` is 1 where it may be made, and `carried` saves its setup."""

    def __init__(self, network: Network) -> None:
        self.network, self.program, self.week = network, Program(), network.settings.review_period
        self.weeks, self.routings = range(round(network.horizon / self.week)), network.routings
        self.on = defaultdict(list)
        for name, routing in self.routings.items():
            self.on[routing.facilities[0]].append(name)
        closed = {m: Calendar((stop.start, stop.end) for stop in network.stops[m]) for m in self.on}
        self.windows = {
            (m, t): (closed[m].open_spans(t * self.week, (t + 1) * self.week) or [(0, 0)])[0]
            for m, t in product(self.on, self.weeks)
        }
        self.demand = {
            (d.product, round(network.due(d) / self.week) - 1): d for d in network.demands.values()
        }
        keys, new = list(product(self.routings, self.weeks)), self.program.variable
        self.batches = {key: new(integer=True) for key in keys}
        self.runs = {(p, t): new(self.routings[p].setup_cost, upper=1, integer=True) for p, t in keys}
        self.carried = {
            (p, t): new(-self.routings[p].setup_cost, upper=int(t > 0), integer=True) for p, t in keys
        }
        self.stock = {(p, t): new(network.products[p].holding_cost * self.week) for p, t in keys}
        self.backlog = {key: new(upper=0) for key in keys}
        for name in self.routings:
            self._add_product(name)
        for machine, week in self.windows:
            self._add_machine(machine, week)

    def _users(self, name: str) -> list[tuple[str, float, int]]:
        """Each with its amount, and the weeks by which it draws ahead."""
        lines = (line for user in self.routings for line in self.network.inputs[user] if line.product == name)
        return [(line.process, line.fraction, int(line.transfer_time > 0)) for line in lines]

    def _add_product(self, name: str) -> None:
        program, size, last = self.program, self.routings[name].batch_size, self.weeks[-1]
        for row in self.network.demands_for[name][:1]:
            for t in self.weeks if row.deadline is None else ():
                program.upper[self.backlog[name, t]] = math.inf
                program.costs[self.backlog[name, t]] = (
                    row.unmet_cost if t == last else row.late_cost * self.week
                )

        @cache
        def echelon(
            p: str, t: int
        ) -> tuple[float, list[tuple[Variable, float]], list[tuple[Variable, float]]]:
            """The demand, stock and backlog of a product and of all that is made from it."""
            if t not in self.weeks:
                return 0.0, [], []
            demand = self.demand[p, t].quantity if (p, t) in self.demand else 0.0
            stock, backlog = [(self.stock[p, t], 1.0)], [(self.backlog[p, t], 1.0)]
            for user, amount, ahead in self._users(p):
                more = echelon(user, t + ahead)
                demand += amount * more[0]
                stock += [(v, amount * factor) for v, factor in more[1] or echelon(user, last)[1]]
                backlog += [(v, amount * factor) for v, factor in more[2]]
            return demand, stock, backlog

        opening = self.network.products[name].initial_stock
        early = [
            (self.batches[u, 0], n * self.routings[u].batch_size)
            for u, n, ahead in self._users(name)
            if ahead
        ]
        program.require(early, at_most=opening)
        for t in self.weeks:
            terms = [(self.batches[name, t], size), (self.stock[name, t], -1), (self.backlog[name, t], 1)]
            terms += (
                [(self.stock[name, t - 1], 1), (self.backlog[name, t - 1], -1)]
                if t
                else [(v, -n) for v, n in early]
            )
            terms += [
                (self.batches[user, t + ahead], -amount * self.routings[user].batch_size)
                for user, amount, ahead in self._users(name)
                if t + ahead <= last
            ]
            wanted = self.demand[name, t].quantity if (name, t) in self.demand else 0.0
            program.equate(terms, wanted - opening * (not t))
            for until in self.weeks[t : t + _CUT_WEEKS]:
                covered = sum(echelon(name, week)[0] for week in range(t, until + 1))
                slack = [(v, -factor) for v, factor in (*echelon(name, until)[1], *echelon(name, t - 1)[2])]
                program.require(
                    [(self.batches[name, t], size), (self.runs[name, t], -covered), *slack], at_most=0
                )

    def _add_machine(self, machine: str, t: int) -> None:
        program, names, (start, end) = self.program, self.on[machine], self.windows[machine, t]
        hours, alone = [], program.variable(upper=1)
        for name in names:
            routing, (batches, runs, carried) = (
                self.routings[name],
                (v[name, t] for v in (self.batches, self.runs, self.carried)),
            )
            hours += [
                (batches, routing.cycle_time),
                (runs, routing.setup_time),
                (carried, -routing.setup_time),
            ]
            program.require([(batches, routing.cycle_time), (runs, start - end - 1e-7)], at_most=0)
            program.require([(carried, 1), (runs, -1)], at_most=0)
            program.require([(runs, 1), (carried, -1), (alone, 1)], at_most=1)
            if t + 1 in self.weeks:
                # A setup is handed on by a run, or through a week in which nothing else runs.
                program.require([(self.carried[name, t + 1], 1), (runs, -1)], at_most=0)
                program.require([(self.carried[name, t + 1], 1), (batches, -1), (carried, -1)], at_most=0)
                program.require([(self.carried[name, t + 1], 1), (carried, 1), (alone, -1)], at_most=1)
        program.require(hours, at_most=end - start + 1e-7)
        program.require([(self.carried[name, t], 1) for name in names], at_most=1)

    def plan(self, values: list[float]) -> Plan:
        campaigns, deliveries, state = [], [], {}
        for (machine, t), (hour, _) in self.windows.items():
            made = [name for name in self.on[machine] if values[self.batches[name, t]] > 0.5]
            after = {name: t + 1 in self.weeks and round(values[self.carried[name, t + 1]]) for name in made}
            for name in sorted(made, key=lambda name: after[name] - round(values[self.carried[name, t]])):
                routing, batches = self.routings[name], round(values[self.batches[name, t]])
                hour += routing.setup_time * (state.get(machine) != name)
                campaigns.append(
                    Campaign(campaign=f"{name}@{t}", routing=name, start_hour=hour, batches=batches)
                )
                hour, state[machine] = hour + batches * routing.cycle_time, name
        for name in self.routings:
            waiting: dict[str, float] = {}
            for t in self.weeks:
                waiting |= {row.demand: row.quantity for row in [self.demand.get((name, t))] if row}
                sent = sum(waiting.values()) - round(values[self.backlog[name, t]], 4)
                for demand, left in waiting.items():
                    if (quantity := min(left, sent)) > 1e-4:
                        deliveries.append(
                            Delivery(demand=demand, hour=(t + 1) * self.week, quantity=quantity)
                        )
                        waiting[demand], sent = left - quantity, sent - quantity
        return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))


def solve_by_fix_and_optimize(network: Network, seconds: float) -> Plan:
    """The seconds are those of the processor, on one core."""
    deadline, model = time.process_time() + seconds, WeeklyModel(network)
    width = max(2, _FREE_SETUPS // len(model.routings))
    parts = [set(product(model.routings, model.weeks[t : t + width])) for t in model.weeks[:: width // 2]]
    parts += [set(product(names, model.weeks)) for names in model.on.values()]
    everywhere = model.program.with_fixed(dict.fromkeys(model.runs.values(), 1.0))
    best = everywhere.solve(seconds, mip_rel_gap=0.05)
    if best.values is None:
        best = model.program.solve(seconds, mip_max_improving_sols=1)
    for free in cycle(parts):
        if best.values is None or (left := deadline - time.process_time()) <= 0:
            break
        held = {v: round(best.values[v]) for key, v in model.runs.items() if key not in free}
        start = dict(enumerate(best.values.tolist()))
        found = model.program.with_fixed(held).solve(min(left, _PART_SECONDS), start=start, mip_rel_gap=1e-4)
        best = found if found.cost < best.cost else best
    return Plan() if best.values is None else model.plan(best.values.tolist())
