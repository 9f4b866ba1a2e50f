"""The cheapest plan that follows a tiny network's blocks, by trying every one on whole hours."""

import math
from functools import cache
from itertools import groupby
from itertools import product as combinations

from domain.model.plan import Campaign, Delivery, Plan
from domain.rules import check
from domain.rules.product_rules import check_product
from domain.rules.schedule import Schedule
from domain.rules.timing import ARRIVAL, DELIVERY


class Enumeration:
    """A run is (routing, start, batches, period)."""

    def __init__(self, network):
        self.network, self.period = network, int(network.settings.block_period)
        self.ends = range(self.period, int(network.horizon) + 1, self.period)
        self.served, self.deliveries = cache(self._served), cache(self._deliveries)

    def least_cost(self):
        network = self.network
        options = []
        for lines in combinations(*(list(self._line(facility)) for facility in network.facilities)):
            runs = sum(lines, ())
            served = [self.served(name, self._touching(name, runs)) for name in network.products]
            options.append((sum(cost for cost, _ in served), runs, sum((sent for _, sent in served), ())))
        best = math.inf
        for product_cost, runs, deliveries in sorted(options, key=lambda option: option[0]):
            if product_cost >= best:
                break
            verdict = check(network, Plan(campaigns=self._campaigns(runs), deliveries=deliveries))
            if verdict.valid and verdict.cost < best and self._keeps_periods(runs, verdict):
                best = verdict.cost
        return best

    def _opens(self, period):
        return max(0, int(period * self.period - self.network.settings.block_lead))

    def _line(self, facility, period=0, free=0):
        if period == len(self.ends):
            yield ()
            return
        rows = [
            r for r in self.network.tables.blocks if facility in self.network.routings[r.routing].facilities
        ]
        blocks = [list(block) for _, block in groupby(sorted(rows, key=_place), lambda row: row.block)]
        earliest = max(free, self._opens(period))
        for runs in dict.fromkeys(
            [(), *(r for block in blocks for r in self._block(block, period, earliest))]
        ):
            for rest in self._line(facility, period + 1, self._end(runs[-1]) if runs else free):
                yield runs + rest

    def _block(self, positions, period, free):
        if not positions:
            yield ()
            return
        for runs in self._lot(self.network.routings[positions[0].routing], period, free):
            if sum(run[2] for run in runs) >= positions[0].min_batches:
                for rest in self._block(positions[1:], period, self._end(runs[-1]) if runs else free):
                    yield runs + rest

    def _lot(self, routing, period, free):
        """No campaign, one, or one that goes on after a downtime or a fixed campaign."""
        yield ()
        breaks = [stop.start for stop in self.network.stops[routing.facilities[0]]]
        breaks += [campaign.start_hour for campaign in self.network.fixed.values()]
        for start, batches in combinations(range(free, self.ends[period]), range(1, self.ends[period] + 1)):
            run = (routing.routing, start, batches, period)
            if (end := self._end(run)) <= self.ends[period]:
                resumes = min((int(hour) + 1 for hour in breaks if hour >= end), default=self.ends[period])
                yield from ((run, *rest) for rest in self._lot(routing, period, resumes))

    def _end(self, run):
        return int(run[1] + self.network.routings[run[0]].duration(run[2]))

    def _campaigns(self, runs):
        planned = [
            Campaign(campaign=f"run {number}", routing=routing, start_hour=start, batches=batches)
            for number, (routing, start, batches, *_) in enumerate(runs)
        ]
        return (*self.network.fixed.values(), *planned)

    def _keeps_periods(self, runs, verdict):
        """Setups and changeovers lie in the block's time too, after an open hour for its major setup."""
        held = {occupation.campaign: occupation for occupation in verdict.occupations}
        free, last_block = {}, None
        for number, (*_, period) in enumerate(runs):
            own = held[f"run {number}"]
            earliest = max(self._opens(period), free.get(own.facility, 0))
            if (own.facility, period) != last_block and self.network.settings.block_setup_time:
                busy = [stop[:2] for stop in self.network.stops[own.facility]]
                busy += [
                    (other.begin, other.finish) for other in held.values() if other.facility == own.facility
                ]
                while any(begin <= earliest < finish for begin, finish in busy):
                    earliest += 1
                earliest += 1
            if own.begin < earliest or own.finish > self.ends[period]:
                return False
            free[own.facility], last_block = own.finish, (own.facility, period)
        return True

    def _touching(self, product, runs):
        processes = {line.process for line in self.network.tables.bom if line.product == product}
        return tuple(run for run in runs if self.network.routings[run[0]].process in processes)

    def _served(self, product, runs):
        """The product's least cost with these runs, and the deliveries that reach it."""
        network, best = self.network, (math.inf, ())
        schedule, demands = Schedule(network, self._campaigns(runs)), network.demands_for[product]
        for choice in combinations(*map(self.deliveries, demands)):
            schedule.touch_product(product)
            schedule.deliveries = {row.demand: sent for row, sent in zip(demands, choice, strict=True)}
            found = check_product(schedule, product)
            cost = sum(network.settings.weight(term) * amount for term, amount in found.costs.items())
            if not found.violations and cost < best[0] and self._holds_back(schedule, product, runs):
                best = cost, sum(choice, ())
        return best

    def _holds_back(self, schedule, product, runs):
        """What is made ahead of its period stays in stock until that begins."""
        ledger = schedule.ledger(product)
        ahead = {f"run {number}": run[3] * self.period for number, run in enumerate(runs)}
        arrivals = [(m[3], ahead.get(m[5], -1), m[4]) for m in ledger.movements if m[1] == ARRIVAL]
        return all(
            level >= sum(quantity for made, opens, quantity in arrivals if made <= hour <= opens)
            for move, (hour, level) in zip(ledger.movements, ledger.levels, strict=True)
            if move[1] == DELIVERY
        )

    def _deliveries(self, demand):
        due, last = self.network.due(demand), self.network.last_delivery_hour(demand)
        hours = sorted({due, *(end for end in self.ends if due <= end <= last)})
        return [
            tuple(
                Delivery(demand=demand.demand, hour=h, quantity=q) for h, q in zip(hours, parts, strict=True)
            )
            for parts in combinations(range(int(demand.quantity) + 1), repeat=len(hours))
            if sum(parts) <= demand.quantity
        ]


def _place(row):
    return row.block, row.position
