"""A network as one integer program, and the way between its solutions and plans."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, fresh_names
from domain.model.tables import ANY_SUPPLIER
from optimizer.mip.program import Program, Values, Variable
from optimizer.mip.promises import PromiseGoals
from optimizer.mip.time_indexed.batch_sizes import size_ranges
from optimizer.mip.time_indexed.earliness import charge_earliness
from optimizer.mip.time_indexed.facilities import FacilityStates
from optimizer.mip.time_indexed.flows import Arc, FlowNetwork
from optimizer.mip.time_indexed.grid import HOUR, Tick, TimeGrid, cycle, ticks
from optimizer.mip.time_indexed.materials import MaterialFlows
from optimizer.mip.time_indexed.runs import CampaignArcs, Opening, is_divisible, remembers_start
from optimizer.mip.time_indexed.sharing import charge_makespan, keep_exclusions, limit_resources
from optimizer.mip.time_indexed.stock import GridStock

_NOISE = 1e-9
_PRICE_OF_FILL = 1e-5  # of a full batch: more than the solver's tolerance, and less than any real cost


class Restriction(NamedTuple):
    """The only campaigns that a model may run beside the fixed ones."""

    openings: Mapping[str, Mapping[Opening, bool]]  # by routing, each with whether it must run
    pinned: Sequence[Campaign] = ()  # they count as fixed


class ExactModel:
    """A time-indexed network flow for the facilities, tied together by stock and resources."""

    def __init__(
        self,
        network: Network,
        grid: TimeGrid,
        latest: Tick,
        checkpoint: Callable[[], None] = lambda: None,
        restriction: Restriction | None = None,
    ) -> None:
        """No campaign is cleaned up after `latest`. `checkpoint` is called often, and may raise."""
        self.network, self.grid = network, grid
        self.program = program = Program()
        self.flow = FlowNetwork(program)
        self.runs: dict[str, CampaignArcs] = {}
        self.materials: dict[str, MaterialFlows] = {}
        self._add_campaigns(latest, checkpoint, restriction)
        limit_resources(program, network, self.runs)
        keep_exclusions(program, network, self.runs)
        self.goes_on = charge_makespan(program, network, self.runs)
        stock = GridStock(program, network, grid)
        for product in network.products:
            checkpoint()
            material = self.materials[product] = MaterialFlows(network, product, self.runs.values())
            material.serve(program, network, grid)
            stock.add(material)
            charge_earliness(program, network, material)
        stock.add_stores()
        services = (service for material in self.materials.values() for service in material.services)
        offers = ((s.demand, [(tick / HOUR, sent) for tick, sent in s.deliveries.items()]) for s in services)
        self.promises = PromiseGoals(program, network, offers)

    def _add_campaigns(
        self, latest: Tick, checkpoint: Callable[[], None], restriction: Restriction | None
    ) -> None:
        network = self.network
        facilities = {name: FacilityStates(network, self.flow, name) for name in network.facilities}
        for name, routing in network.routings.items():
            checkpoint()
            own = [facilities[facility] for facility in routing.facilities]
            runs = self.runs[name] = CampaignArcs(network, self.grid, self.flow, routing, own)
            if restriction:
                for opening, is_forced in restriction.openings.get(name, {}).items():
                    runs.add_whole(opening, latest, is_forced=is_forced)
            elif not routing.as_run_of:
                runs.add_free(latest)
        for campaign in (*network.fixed.values(), *(restriction.pinned if restriction else ())):
            self.runs[campaign.routing].add_fixed(campaign)
        for runs in self.runs.values():
            runs.close()
        self.flow.conserve()

    def polished(self, values: Values) -> Values:
        """Rid of the solver's tolerances, and with batches no fuller than pays."""
        costs = list(enumerate(self.program.costs))
        sizes = (pair for runs in self.runs.values() for pair in runs.sizes.items())
        fills = [(fill, _PRICE_OF_FILL) for arc, (fill, _) in sizes if fill != arc]
        return (self.program.with_costs(costs + fills) if fills else self.program).polished(values)

    def plan_of(self, values: Values) -> Plan:
        names = fresh_names({*self.network.fixed, *self.network.closed})
        planned = [c.model_copy(update={"campaign": next(names)}) for c in self.campaigns_of(values)]
        deliveries = [
            Delivery(demand=service.demand.demand, hour=tick / HOUR, quantity=_rounded(values[variable]))
            for material in self.materials.values()
            for service in material.services
            for tick, variable in service.deliveries.items()
            if values[variable] > _NOISE
        ]
        campaigns = sorted([*self.network.fixed.values(), *planned], key=lambda c: c.start_hour)
        orders = tuple(self._purchase_orders(values))
        return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries), purchase_orders=orders)

    def campaigns_of(self, values: Values) -> list[Campaign]:
        """Those that the model chooses, by start. Each bears its routing's name."""
        found = [campaign for runs in self.runs.values() for campaign in self._campaigns(runs, values)]
        return sorted(found, key=lambda campaign: (campaign.start_hour, campaign.routing))

    def _campaigns(self, runs: CampaignArcs, values: Values) -> Iterator[Campaign]:
        """Equal batches back to back are joined, unless the discount rewards the cuts."""
        network, routing = self.network, runs.routing
        used = sorted(item for item in runs.openings.items() if values[item[1].variable] > 0.5)
        joins = is_divisible(network, routing) and not remembers_start(network, routing)
        # An empty campaign may be a way past a changeover, or keep a link. It then takes a trace.
        may_matter = runs.has_links or any(network.facilities[name].matrix for name in routing.facilities)
        found: list[tuple[Tick, int, float]] = []
        end = None
        for (start, batches, sizes), arc in used:
            fill, most = runs.sizes[arc.variable]
            size = min(most, max(sizes.least, _NOISE, _rounded(values[fill] * most)))
            size = most if fill == arc.variable or most - size < _NOISE else size
            while (more := runs.extensions.get(arc.heads[0])) and values[more.variable] > 0.5:
                arc, batches = more, batches + 1
            if joins and start == end and size == found[-1][2]:
                found[-1] = found[-1][0], found[-1][1] + batches, size
            elif size > _NOISE or may_matter:
                found.append((start, batches, size))
            else:
                continue
            end = None if routing.unit_time and size < most else arc.heads[0].tick
        for start, batches, size in found:
            yield Campaign(
                campaign=routing.routing,
                routing=routing.routing,
                start_hour=start / HOUR,
                batches=batches,
                batch_size=None if size == routing.batch_size else size,
            )

    def _purchase_orders(self, values: Values) -> Iterator[PurchaseOrder]:
        """What is used up at once needs no order."""
        names = fresh_names({*self.network.fixed, *self.network.closed}, "P")
        for product, material in self.materials.items():
            for tick, (bought, left) in sorted(material.bought_ahead.items()):
                if min(values[bought], values[left]) > _NOISE:
                    yield PurchaseOrder(
                        purchase=next(names),
                        supplier=ANY_SUPPLIER,
                        product=product,
                        hour=tick / HOUR,
                        quantity=_rounded(values[bought]),
                    )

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
        routing, size = runs.routing, campaign.batch_size or runs.routing.batch_size
        if not (sizes := next((own for own in size_ranges(routing, self.grid) if own.holds(size)), None)):
            yield None
            return
        yield (arc := runs.openings.get(Opening(start, routing.fewest_batches, sizes)))
        for _ in range(routing.fewest_batches, campaign.batches):
            if runs.is_split:
                start = runs.calendar.next_open(runs.calendar.after(start, cycle(routing, 0, sizes.most)))
                yield runs.openings.get(Opening(start, 1, sizes))
            else:
                yield (arc := arc and runs.extensions.get(arc.heads[0]))


def _rounded(quantity: float) -> float:
    return float(f"{quantity:.13g}")
