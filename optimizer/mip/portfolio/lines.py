"""Facility use: the campaigns picked form one path through time on each facility.

The path waits in a *state*, the family that ran last, and pays the changeover from there into the next
campaign. So arcs grow with campaigns times families, and not with pairs of campaigns.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from itertools import groupby

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from optimizer.mip.lines import gains_by_link
from optimizer.mip.portfolio.columns import CandidateColumn
from optimizer.mip.portfolio.prices import ColumnPricer
from optimizer.mip.program import Program, TermList, Variable


class _Wait:
    """A place where a path can wait. It leaves no sooner than it came."""

    def __init__(self) -> None:
        self.opens = math.inf
        self._events: list[tuple[float, bool, Variable]] = []

    def arrive(self, hour: float, arc: Variable) -> None:
        self.opens = min(self.opens, hour - TIME_TOLERANCE)
        self._events.append((hour - TIME_TOLERANCE, False, arc))

    def leave(self, hour: float, arc: Variable) -> None:
        self._events.append((hour, True, arc))

    def balance(self, program: Program) -> None:
        """One row for each series of arrivals and the departures that follow it."""
        series = [(leaves, list(events)) for leaves, events in groupby(sorted(self._events), lambda e: e[1])]
        row: TermList = []
        for number, (leaves, events) in enumerate(series, start=1):
            row += [(arc, -1.0 if leaves else 1.0) for *_, arc in events]
            if leaves and number < len(series):
                waiting = program.variable()
                program.equate([*row, (waiting, -1.0)])
                row = [(waiting, 1.0)]
        program.equate(row)


def _charged(program: Program, variable: Variable, cost: float) -> Variable:
    if cost < math.inf:
        program.costs[variable] += cost
    else:
        program.equate([(variable, 1.0)])
    return variable


class _FacilityPath:
    """One facility's path. Campaigns are added in order of start."""

    def __init__(self, program: Program, network: Network, facility: str) -> None:
        self._program, self._network, self._facility = program, network, facility
        self._pricer = ColumnPricer(network)
        self._matrix = network.facilities[facility].matrix
        self._stops = network.family_stops[facility]
        self._stop_hours = [stop.start for stop in self._stops]
        self._stops_passed = self._forced_passed = 0
        self._states: dict[str, _Wait] = defaultdict(_Wait)
        # Where no campaign has run since the start or the last stop with a family.
        self._rest, self._next_rest = _Wait(), _Wait()
        self._rest_family = network.facilities[facility].initial_family
        self._rest.arrive(-math.inf, program.variable(lower=1.0, upper=1.0))

    @property
    def stretch(self) -> tuple[int, int]:
        """Changes with each stop or forced campaign, as no link reaches across one."""
        return self._stops_passed, self._forced_passed

    def _forget_states(self) -> None:
        for wait in self._states.values():
            wait.balance(self._program)
        self._states.clear()

    def advance(self, hour: float) -> None:
        while self._stops_passed < bisect_left(self._stop_hours, hour):
            self._forget_states()
            idle = self._program.variable()
            self._rest.leave(math.inf, idle)
            self._rest.balance(self._program)
            self._rest, self._next_rest = self._next_rest, _Wait()
            self._rest.arrive(-math.inf, idle)
            self._rest_family = self._stops[self._stops_passed].family
            self._stops_passed += 1

    def _family(self, column: CandidateColumn) -> str:
        return self._network.family(column.routing.process, self._matrix) if self._matrix else ""

    def enter(self, column: CandidateColumn, set_up: Variable) -> None:
        family, ready = self._family(column), column.start - column.routing.setup_time
        arcs = [(set_up, -1.0)]
        for state, wait in [(self._rest_family, self._rest), *self._states.items()]:
            row = self._network.changeover(self._matrix, state, family)
            since = ready - (row.time if row else 0.0)
            if wait.opens > since:
                continue
            if (cost := self._pricer.changeover(column, self._facility, row, since)) < math.inf:
                arcs.append((self._program.variable(cost), 1.0))
                wait.leave(since, arcs[-1][0])
        self._program.equate(arcs)
        if column.is_forced:
            self._forget_states()
            self._rest.balance(self._program)
            self._rest = _Wait()
            self._forced_passed += 1

    def exit(self, column: CandidateColumn, cleaned: Variable) -> None:
        family, free = self._family(column), column.end + column.routing.cleanup_time
        staying, closing = self._program.variable(), self._close(column, family, free)
        self._program.equate([(staying, 1.0), (closing, 1.0), (cleaned, -1.0)])
        self._states[family].arrive(free, staying)

    def _close(self, column: CandidateColumn, family: str, free: float) -> Variable:
        """The arc to the next stop, with its shutdown, or to the end of the path."""
        if self._stops_passed == len(self._stops):
            return self._program.variable()
        row = self._network.changeover(self._matrix, family, self._stops[self._stops_passed].family)
        cost = self._pricer.changeover(column, self._facility, row, free)
        closing = _charged(self._program, self._program.variable(), cost)
        self._next_rest.arrive(-math.inf, closing)
        return closing

    def finish(self) -> None:
        self.advance(math.inf)
        self._forget_states()
        self._rest.leave(math.inf, self._program.variable())
        self._rest.balance(self._program)


def _part_of(program: Program, column: CandidateColumn) -> tuple[Variable, Variable]:
    """Splits a column in two: linked, and not."""
    linked, unlinked = program.variable(), program.variable()
    program.equate([(linked, 1.0), (unlinked, 1.0), (column.picked, -1.0)])
    return linked, unlinked


def add_lines(program: Program, network: Network, columns: list[CandidateColumn]) -> None:
    """A link is a wait on all of a routing's facilities at once. It never costs more than going without."""
    pricer = ColumnPricer(network)
    used = dict.fromkeys(facility for column in columns for facility in column.routing.facilities)
    timelines = {facility: _FacilityPath(program, network, facility) for facility in used}
    links: dict[tuple[object, ...], _Wait] = defaultdict(_Wait)
    for column in columns:
        routing, set_up, cleaned = column.routing, column.picked, column.picked
        own = [timelines[facility] for facility in routing.facilities]
        may_link = gains_by_link(network, routing)
        for timeline in own:
            timeline.advance(column.start)
        link = links.get((routing.routing, *(timeline.stretch for timeline in own)))
        if link and link.opens <= column.start:
            linked, set_up = _part_of(program, column)
            link.leave(column.start, linked)
        for timeline in own:
            timeline.enter(column, set_up)
        if may_link and column.end >= -TIME_TOLERANCE:
            linked, cleaned = _part_of(program, column)
            links[routing.routing, *(timeline.stretch for timeline in own)].arrive(column.end, linked)
        for timeline in own:
            timeline.exit(column, cleaned)
        _charged(program, column.picked, pricer.run(column))
        _charged(program, set_up, pricer.setup(column))
        _charged(program, cleaned, pricer.cleanup(column))
    for link in links.values():
        link.balance(program)
    for timeline in timelines.values():
        timeline.finish()
