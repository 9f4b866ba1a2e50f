"""A linear program over intervals of time, in which every valid plan has a solution that costs no more."""

from collections.abc import Iterator, Sequence

from domain.model.network import Groups
from optimizer.bound.capacity import Capacity, facility_capacity, resource_capacity
from optimizer.bound.cuts import Gate, LotSizingCuts, StockPool
from optimizer.bound.cutting_planes import cutting_plane_bound
from optimizer.bound.echelons import add_echelon, require_in_time
from optimizer.bound.effort import BoundEffort
from optimizer.bound.families import FamilyState, add_families
from optimizer.bound.grid import PeriodGrid
from optimizer.bound.makespan import MakespanBound
from optimizer.bound.presolve import Presolve, full_cycle
from optimizer.bound.production import BatchColumns, add_batches, fixed_cost, made_in
from optimizer.bound.service import add_mandates, add_service
from optimizer.bound.states import SetupState, add_campaigns, add_setups, only_while
from optimizer.bound.stock import add_overflow, stocks_of
from optimizer.bound.transport import add_shipments
from optimizer.mip.program import Program
from optimizer.mip.relaxation import Cut

_SECONDS_PER_COLUMN = 1.2e-5
_TIMED_COLUMNS_PER_SECOND = 14_000  # beyond this, there is no time to follow states through the intervals


def columns_per_interval(presolve: Presolve) -> int:
    """Roughly."""
    inputs = presolve.network.inputs
    made = sum(
        4 + 2 * len({x.transfer_time for x in inputs[r.process]}) * len({r.cycle_time, *r.first_cycles})
        for r in presolve.routings
    )
    network = presolve.network
    supplies = 4 * len(network.lanes) + 2 * len(network.tables.suppliers)
    return 1 + made + supplies + 2 * len(network.stocks) + sum(map(len, presolve.demands.values()))


class PeriodRelaxation:
    """The program on one grid, and the cuts that its solutions violate."""

    def __init__(
        self, presolve: Presolve, grid: PeriodGrid, makespan: MakespanBound, effort: BoundEffort
    ) -> None:
        self._presolve, self._grid, self._effort = presolve, grid, effort
        self._program = program = Program()
        self._columns_paid = 0
        columns = columns_per_interval(presolve) * len(grid.intervals)
        self._is_timed = (
            len(grid.intervals) > 1 and columns <= effort.seconds_left * _TIMED_COLUMNS_PER_SECOND
        )
        program.constant = fixed_cost(presolve)
        self._stocks = stocks = stocks_of(program, presolve, grid)
        self._batches: dict[str, BatchColumns] = {}
        self._setups: dict[str, SetupState] = {}
        self._campaigns: dict[str, SetupState] = {}
        self._families: dict[str, list[FamilyState]] = {}
        for process in presolve.routings_of:
            self._add_process(process)
        for lane in presolve.network.lanes.values():
            if (lane.product, lane.from_) in stocks:
                self._pay()
                add_shipments(program, presolve, grid, stocks, lane)
        self._services = {}
        for product, sites in Groups(stocks.keys()).items():
            self._pay()
            if presolve.demands[product]:
                self._services[product] = add_service(program, presolve, grid, stocks, product)
            for site in sites:
                stocks[product, site].close()
        add_overflow(program, presolve, grid, self._stocks)
        add_mandates(program, presolve, grid, self._batches)
        self._on = Groups((at, b) for b in self._batches.values() for at in b.routing.facilities)
        facilities = [self._add_facility(facility) for facility in self._on]
        self._capacities = facilities + list(self._resources())
        for capacity in self._capacities:
            capacity.close(program)
        self._pools: list[tuple[StockPool, list[Gate]]] = []
        for product, gates in self._gates_by_product():
            self._add_pools(product, gates)
        self._add_makespan(makespan, facilities)

    def solve(self, *, with_cuts: bool = True) -> float:
        return cutting_plane_bound(self._program, self._cuts if with_cuts else lambda _: (), self._effort)

    def _pay(self) -> None:
        columns = len(self._program.costs)
        self._effort.check()
        self._effort.note((columns - self._columns_paid) * _SECONDS_PER_COLUMN)
        self._columns_paid = columns

    def _add_process(self, process: str) -> None:
        self._pay()
        program, presolve, grid = self._program, self._presolve, self._grid
        made = []
        for routing in presolve.routings_of[process]:
            made.append(add_batches(program, presolve, grid, self._stocks, routing))
            self._batches[routing.routing] = made[-1]
            if setups := add_setups(program, presolve, grid, routing, is_timed=self._is_timed):
                self._setups[routing.routing] = setups
        self._campaigns[process] = add_campaigns(program, presolve, grid, made, is_timed=self._is_timed)

    def _add_facility(self, facility: str) -> Capacity:
        self._pay()
        program, presolve, grid, users = self._program, self._presolve, self._grid, self._on[facility]
        capacity = facility_capacity(program, presolve, grid, facility)
        changeover = 0.0
        if presolve.network.facilities[facility].matrix:
            self._families[facility] = add_families(program, presolve, grid, facility, users)
            for family in self._families[facility]:
                capacity.enter(family.state, family.hours)
                changeover = max(changeover, *family.hours)
        for batches in users:
            routing = batches.routing
            capacity.run(batches)
            capacity.reach = max(capacity.reach, full_cycle(routing), changeover + routing.setup_time)
            if setups := self._setups.get(routing.routing):
                before = [routing.setup_time] * len(setups.entered)
                capacity.enter(setups, before, routing.flow_time + routing.cleanup_time)
        return capacity

    def _resources(self) -> Iterator[Capacity]:
        network = self._presolve.network
        users = Groups(
            (use.resource, (batches, use.amount))
            for routing, batches in self._batches.items()
            for use in network.resource_use[routing]
            if use.during != "setup"
        )
        return (resource_capacity(network, self._grid, name, group) for name, group in users.items())

    def _gates_by_product(self) -> Iterator[tuple[str, list[Gate]]]:
        families = Groups(
            (batches.routing.routing, (self._presolve.network.facilities[facility].matrix, family.state))
            for facility, group in self._families.items()
            for family in group
            for batches in family.batches
        )
        for product, routings in self._presolve.making.items():
            gates = [[self._campaigns[routing.process] for routing in routings]]
            if all(routing.routing in self._setups for routing in routings):
                gates.append([self._setups[routing.routing] for routing in routings])
            # Any one facility of each routing makes a gate. Those of one matrix make the best.
            assigned = [sorted(families[routing.routing], key=lambda pair: pair[0]) for routing in routings]
            for rank in range(max(map(len, assigned)) if all(assigned) else 0):
                gates.append([own[min(rank, len(own) - 1)][1] for own in assigned])
            yield product, [list({id(state): state for state in gate}.values()) for gate in gates]

    def _add_pools(self, product: str, gates: list[Gate]) -> None:
        presolve = self._presolve
        # Else stock may arrive while nothing is made: from a supplier, another site or the quality check.
        arrives_as_made = presolve.must_be_made(product) and not (
            product in presolve.network.sited or any(presolve.release_times(product))
        )
        if arrives_as_made and (service := self._services.get(product)):
            stock, demands = self._stocks[product, ""], [(demand, 1.0) for demand in service.deliveries]
            self._pools.append((StockPool(stock.closing, stock.arrivals, stock.deficits, demands), gates))
        if not (need := self._presolve.needs.get(product)):
            return
        for gate in gates:
            require_in_time(self._program, gate, need, self._services)
        if self._is_timed and (need.relief.keys() != {product} or not arrives_as_made):
            made = [made_in(self._presolve, self._batches, product, k) for k in self._grid.intervals]
            self._pools.append((add_echelon(self._program, made, need, self._services), gates))

    def _add_makespan(self, makespan: MakespanBound, facilities: list[Capacity]) -> None:
        program, presolve = self._program, self._presolve
        if not (price := presolve.weight("makespan")):
            return
        ends = [c.end + c.routing.cleanup_time for c in presolve.fixed.campaigns.values()]
        least = max([0.0, *(campaign.end for campaign in presolve.fixed.campaigns.values())])
        hours = program.variable(price, least, max([presolve.network.horizon, *ends]))
        for capacity in facilities:
            program.require([*capacity.whole_load(), (hours, -1.0)], at_most=0.0)
        unmet = [term for service in self._services.values() for term in service.unmet_cost]
        saved = [(column, cost * makespan.hours / makespan.escape) for column, cost in unmet]
        program.require([(hours, 1.0), *saved], at_least=makespan.hours)

    def _cuts(self, values: Sequence[float]) -> Iterator[Cut]:
        made = {
            name: [sum(values[column] for column in columns) for columns in batches.columns]
            for name, batches in self._batches.items()
        }
        for capacity in self._capacities:
            yield from capacity.cuts(values, made)
        for name, setups in self._setups.items():
            yield from only_while(self._grid, setups, (self._batches[name],), values, made)
        for families in self._families.values():
            for family in families:
                yield from only_while(self._grid, family.state, family.batches, values, made)
        for users in self._on.values():
            states = [s for b in users if (s := self._setups.get(b.routing.routing)) and s.held]
            for k in self._grid.intervals if len(states) > 1 else ():
                if sum(values[state.held[k]] for state in states) > 1.001:
                    yield Cut([(state.held[k], 1.0) for state in states], 1.0)
        for pool, gates in self._pools:
            yield from LotSizingCuts(pool, values).cuts(gates)
