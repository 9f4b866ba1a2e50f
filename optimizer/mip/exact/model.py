"""A network as one integer program, and the way between its solutions and plans."""

from collections.abc import Callable, Iterator

from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, fresh_names
from optimizer.mip.exact.earliness import charge_earliness
from optimizer.mip.exact.facilities import FacilityStates
from optimizer.mip.exact.flows import Arc, FlowNetwork
from optimizer.mip.exact.grid import HOUR, Tick, TimeGrid, cycle, ticks
from optimizer.mip.exact.materials import MaterialFlows
from optimizer.mip.exact.runs import CampaignArcs, remembers_start
from optimizer.mip.exact.sharing import charge_makespan, keep_exclusions, limit_resources
from optimizer.mip.exact.stock import GridStock
from optimizer.mip.program import Program, Values, Variable
from optimizer.mip.promises import PromiseGoals

_NOISE = 1e-9


class ExactModel:
    """A time-indexed network flow for the facilities, tied together by stock and resources."""

    def __init__(
        self, network: Network, grid: TimeGrid, latest: Tick, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        """No campaign is cleaned up after `latest`. `checkpoint` is called often, and may raise."""
        self.network, self.grid = network, grid
        self.program = program = Program()
        self.flow = FlowNetwork(program)
        self.runs: dict[str, CampaignArcs] = {}
        self.materials: dict[str, MaterialFlows] = {}
        self._add_campaigns(latest, checkpoint)
        limit_resources(program, network, self.runs)
        keep_exclusions(program, network, self.runs)
        self.goes_on = charge_makespan(program, network, self.runs)
        stock = GridStock(program, network)
        for product in network.products:
            checkpoint()
            material = self.materials[product] = MaterialFlows(network, product, self.runs.values())
            material.serve(program, network, grid)
            stock.add(material)
            charge_earliness(program, network, material)
        stock.charge_overflow()
        services = (service for material in self.materials.values() for service in material.services)
        offers = ((s.demand, [(tick / HOUR, sent) for tick, sent in s.deliveries.items()]) for s in services)
        self.promises = PromiseGoals(program, network, offers)

    def _add_campaigns(self, latest: Tick, checkpoint: Callable[[], None]) -> None:
        network = self.network
        facilities = {name: FacilityStates(network, self.flow, name) for name in network.facilities}
        for name, routing in network.routings.items():
            checkpoint()
            own = [facilities[facility] for facility in routing.facilities]
            self.runs[name] = CampaignArcs(network, self.grid, self.flow, routing, own)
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
        names = fresh_names({*self.network.fixed, *self.network.closed})
        campaigns = [
            Campaign(campaign=next(names), routing=routing, start_hour=start / HOUR, batches=batches)
            for start, routing, batches in found
        ]
        deliveries = [
            Delivery(
                demand=service.demand.demand, hour=tick / HOUR, quantity=float(f"{values[variable]:.13g}")
            )
            for material in self.materials.values()
            for service in material.services
            for tick, variable in service.deliveries.items()
            if values[variable] > _NOISE
        ]
        campaigns = sorted([*self.network.fixed.values(), *campaigns], key=lambda c: c.start_hour)
        return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))

    def _campaigns(self, runs: CampaignArcs, values: Values) -> Iterator[tuple[Tick, int]]:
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
