"""A facility's calendar, and its way from one campaign to the next: idle time, changeovers and shutdowns."""

from bisect import bisect_left
from collections.abc import Sequence

from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Changeover, Routing
from domain.rules.findings import discounted_hours
from optimizer.mip.prices import changeover_price
from optimizer.mip.time_indexed.flows import FlowNetwork, FlowNode, Place
from optimizer.mip.time_indexed.grid import FOREVER, HOUR, Tick, TickCalendar, ticks


def may_start(network: Network, days: Sequence[Weekday], tick: Tick) -> bool:
    return not days or network.clock.weekday(tick / HOUR) in days


class FacilityStates:
    """Its downtimes with a family cut time into eras. In each it is in the state in which the era began
    (written None) until its first campaign, and then in the family of its last."""

    def __init__(self, network: Network, flow: FlowNetwork, name: str) -> None:
        self._network, self._flow, self._name = network, flow, name
        row, stops = network.facilities[name], network.family_stops[name]
        self._matrix, self._hours = row.matrix, network.opening_hours((name,))
        self._era_ends = [*(ticks(stop.start) for stop in stops), FOREVER]
        self._era_families = [row.initial_family, *(stop.family for stop in stops)]
        users = [routing for routing in network.routings.values() if name in routing.facilities]
        self._states = list(dict.fromkeys([None, *map(self._state_after, users)]))
        self._gates: set[FlowNode] = set()
        self._downtime: dict[Tick, tuple[Tick, float]] = {}
        flow.arc([], [self._idle(None, 0, -FOREVER + 1)], is_forced=True)
        for era, end in enumerate(self._era_ends):
            for state in self._states:
                if not self._shutdown(state, era):
                    flow.arc([self._idle(state, era, end)], self._next_era(era))

    def place(self, routing: Routing) -> Place:
        return self._place(self._state_after(routing))

    def era(self, tick: Tick) -> int:
        return bisect_left(self._era_ends, tick)

    def price(self, first: Tick, until: Tick, calendar: TickCalendar) -> float | None:
        """The overtime of work by this calendar; None if a downtime forbids it, or a closure would cut it."""
        if not calendar.hours.closed and self._hours.closed:
            worked = self._hours.working_hours(first / HOUR, until / HOUR)
            if (until - first) / HOUR - worked > TIME_TOLERANCE:
                return None
        if not self._network.stops[self._name]:
            return 0.0
        before = self._downtime_before
        if before(until)[0] > before(first)[0]:
            return None
        return sum(before(end)[1] - before(start)[1] for start, end in calendar.open_spans(first, until))

    def before(self, routing: Routing, calendar: TickCalendar, tick: Tick, fixed: str) -> FlowNode:
        """Where a setup takes the facility from. `fixed` names a campaign that fewer rules bind."""
        family, era = self._state_after(routing), self.era(tick)
        if family is None:
            return self._idle(None, era, tick)
        ready = FlowNode(self._place(family), ("changed over", fixed, calendar), tick)
        if self._is_new(ready):
            for state in self._states:
                row = self._network.changeover(self._matrix, state or self._era_families[era], family)
                begin = calendar.before(tick, ticks(row.time)) if row else tick
                if (cost := self._change(row, calendar, begin, fixed)) is not None:
                    self._flow.arc([self._idle(state, era, begin)], [ready], cost)
        return ready

    def after(self, routing: Routing, calendar: TickCalendar, tick: Tick, fixed: str) -> FlowNode:
        """Where a cleanup leaves the facility."""
        family, era = self._state_after(routing), self.era(tick)
        idle = self._idle(family, era, tick)
        if not (row := self._shutdown(family, era)):
            return idle
        free = FlowNode(idle.place, ("cleaned", fixed, calendar), tick)
        if self._is_new(free):
            self._flow.arc([free], [idle])
            begin = calendar.next_open(tick) if row.time else tick
            may_wait = self.price(tick, begin, calendar) is not None
            if may_wait and (cost := self._change(row, calendar, begin, fixed)) is not None:
                self._flow.arc([free], self._next_era(era), cost)
        return free

    def _state_after(self, routing: Routing) -> str | None:
        return self._network.family(routing.process, self._matrix) if self._matrix else None

    def _place(self, state: str | None) -> Place:
        return ("facility", self._name, state or "")

    def _idle(self, state: str | None, era: int, tick: Tick) -> FlowNode:
        return self._flow.waiting(self._place(state), era, tick)

    def _next_era(self, era: int) -> list[FlowNode]:
        end = self._era_ends[era]
        return [] if end == FOREVER else [self._idle(None, era + 1, end)]

    def _is_new(self, gate: FlowNode) -> bool:
        is_new = gate not in self._gates
        self._gates.add(gate)
        return is_new

    def _shutdown(self, state: str | None, era: int) -> Changeover | None:
        if state is None or self._era_ends[era] == FOREVER:
            return None
        return self._network.changeover(self._matrix, state, self._era_families[era + 1])

    def _change(
        self, row: Changeover | None, calendar: TickCalendar, begin: Tick, fixed: str
    ) -> float | None:
        """The cost of a changeover or shutdown; None if it cannot begin then."""
        if row is None:
            return 0.0
        network, end = self._network, calendar.after(begin, ticks(row.time))
        is_allowed = fixed or (
            begin >= 0 and end <= ticks(network.horizon) and may_start(network, row.start_days, begin)
        )
        if row.forbidden or not is_allowed or (overtime := self.price(begin, end, calendar)) is None:
            return None
        return overtime + changeover_price(network, row, begin / HOUR)

    def _downtime_before(self, tick: Tick) -> tuple[Tick, float]:
        """How long the facility has been down, and what working through all overtime would have cost."""
        if tick not in self._downtime:
            network, closed, paid = self._network, 0, 0.0
            for start, end, _, rate, pauses in network.stops[self._name]:
                if ticks(start) >= tick:
                    break
                if rate:
                    paid += rate * discounted_hours(network, start, min(end, tick / HOUR))
                elif not pauses:
                    closed += min(ticks(end), tick) - ticks(start)
            self._downtime[tick] = closed, paid * network.settings.weight_overtime
        return self._downtime[tick]
