"""A network as one integer program, and the way between its solutions and plans."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, fresh_names
from optimizer.mip.exact.books import Book
from optimizer.mip.exact.earliness import charge_earliness
from optimizer.mip.exact.facilities import Facility
from optimizer.mip.exact.flows import Arc, Flow
from optimizer.mip.exact.grid import HOUR, Grid, Tick, cycle, ticks
from optimizer.mip.exact.runs import Runs, remembers_start
from optimizer.mip.exact.sharing import charge_makespan, keep_exclusions, limit_resources
from optimizer.mip.exact.stock import Stock
from optimizer.mip.program import Program, Variable

Values = NDArray[np.float64]
_NOISE = 1e-9


class Model:
    def __init__(
        self, network: Network, grid: Grid, latest: Tick, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        """No campaign is cleaned up after `latest`. `checkpoint` is called often, and may raise."""
        self.network, self.grid = network, grid
        self.program = program = Program()
        self.flow = Flow(program)
        self.runs: dict[str, Runs] = {}
        self.books: dict[str, Book] = {}
        self._add_campaigns(latest, checkpoint)
        limit_resources(program, network, self.runs)
        keep_exclusions(program, network, self.runs)
        self.goes_on = charge_makespan(program, network, self.runs)
        stock = Stock(program, network)
        for product in network.products:
            checkpoint()
            book = self.books[product] = Book(network, product, self.runs.values())
            book.serve(program, network, grid)
            stock.add(book)
            charge_earliness(program, network, book)
        stock.charge_overflow()

    def _add_campaigns(self, latest: Tick, checkpoint: Callable[[], None]) -> None:
        network = self.network
        facilities = {name: Facility(network, self.flow, name) for name in network.facilities}
        for name, routing in network.routings.items():
            checkpoint()
            own = [facilities[facility] for facility in routing.facilities]
            self.runs[name] = Runs(network, self.grid, self.flow, routing, own)
            if not routing.as_run_of:
                self.runs[name].add_free(latest)
        for name, campaign in network.fixed.items():
            self.runs[campaign.routing].add_fixed(name, ticks(campaign.start_hour), campaign.batches)
        self.flow.conserve()

    def plan_of(self, values: Values) -> Plan:
        found = sorted(
            (start, routing, batches)
            for routing, runs in self.runs.items()
            for start, batches in self._campaigns(runs, values)
        )
        names = fresh_names(self.network.fixed)
        campaigns = [
            Campaign(campaign=next(names), routing=routing, start_hour=start / HOUR, batches=batches)
            for start, routing, batches in found
        ]
        deliveries = [
            Delivery(
                demand=service.demand.demand, hour=tick / HOUR, quantity=float(f"{values[variable]:.13g}")
            )
            for book in self.books.values()
            for service in book.services
            for tick, variable in service.deliveries.items()
            if values[variable] > _NOISE
        ]
        campaigns = sorted([*self.network.fixed.values(), *campaigns], key=lambda c: c.start_hour)
        return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))

    def _campaigns(self, runs: Runs, values: Values) -> Iterator[tuple[Tick, int]]:
        """(start, batches). Single batches back to back are joined, unless the discount rewards the cuts."""
        routing = runs.routing
        opened = {start: arc for start, arc in runs.openings.items() if values[arc.variable] > 0.5}
        joins = runs.is_split and not remembers_start(self.network, routing)
        while opened:
            start = next(iter(opened))
            arc, batches = opened.pop(start), routing.fewest_batches
            while (more := runs.extensions.get(arc.heads[0])) and values[more.variable] > 0.5:
                arc, batches = more, batches + 1
            while joins and (following := start + batches * cycle(routing, 0)) in opened:
                del opened[following]
                batches += 1
            yield start, batches

    def choices_of(self, plan: Plan) -> dict[Variable, float] | None:
        """The arcs that make batches, for the plan moved onto the grid; None if a campaign has none."""
        choices = {
            arc.variable: 0.0
            for runs in self.runs.values()
            for arc in (*runs.openings.values(), *runs.extensions.values())
        }
        for campaign in plan.campaigns:
            if campaign.campaign not in self.network.fixed:
                for arc in self._arcs_of(campaign):
                    if arc is None:
                        return None
                    choices[arc.variable] = 1.0
        return choices

    def _arcs_of(self, campaign: Campaign) -> Iterator[Arc | None]:
        runs, start = self.runs[campaign.routing], self.grid.nearest(ticks(campaign.start_hour))
        yield (arc := runs.openings.get(start))
        for done in range(runs.routing.fewest_batches, campaign.batches):
            if runs.is_split:
                yield runs.openings.get(start + done * cycle(runs.routing, 0))
            else:
                yield (arc := arc and runs.extensions.get(arc.heads[0]))
