"""When facilities are open or down, and when routings may run."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from domain.model import tables as rows
from domain.model.calendar import ALWAYS_OPEN, Calendar, Span
from domain.model.indexes import Groups, RecipeIndexes, index_of
from domain.model.shifts import closed_spans, shift_spans

_OPENING_HOURS = ("facilities", "plants", "shifts", "holidays", "downtimes")


class Stop(NamedTuple):
    """One occurrence of a downtime, or of an overtime shift."""

    start: float
    end: float
    family: str
    overtime_cost: float
    pauses: bool

    @property
    def blocks(self) -> bool:
        """Whether no campaign may occupy the facility meanwhile."""
        return not (self.overtime_cost or self.pauses)


class TimeIndexes(RecipeIndexes):
    """The part of a `Network` that knows calendars and downtimes."""

    @index_of("shifts")
    def shifts(self) -> Groups[rows.Shift]:
        """By calendar."""
        return Groups((row.calendar, row) for row in self.tables.shifts)

    @index_of("holidays")
    def holidays(self) -> Groups[rows.Holiday]:
        """By calendar."""
        return Groups((row.calendar, row) for row in self.tables.holidays)

    @index_of("facilities", "plants")
    def calendar_names(self) -> dict[str, str]:
        """By facility that has a calendar: its own, or else its plant's."""
        of_plant = {row.plant: row.calendar for row in self.tables.plants}
        named = {name: row.calendar or of_plant.get(row.plant, "") for name, row in self.facilities.items()}
        return {facility: name for facility, name in named.items() if name}

    @index_of(*_OPENING_HOURS)
    def stops(self) -> Groups[Stop]:
        """By facility, in order of start. They may overlap."""
        stops = [
            (row.facility, Stop(start, end, row.family, row.overtime_cost, row.pauses))
            for row in self.tables.downtimes
            for start, end in self.clock.spans(row.start, row.end, row.repeat)
        ]
        stops += [
            (facility, Stop(start, end, "", shift.overtime_cost, False))
            for facility, name in self.calendar_names.items()
            for shift in self.shifts[name]
            if shift.overtime_cost
            for start, end in shift_spans(self.clock, shift)
            if end > 0 and start < self.horizon
        ]
        return Groups(sorted(stops, key=lambda pair: pair[1].start))

    @index_of("downtimes")
    def family_stops(self) -> Groups[Stop]:
        """The stops that change a facility's state, by facility and in order of start."""
        return Groups((at, stop) for at, stops in self.stops.items() for stop in stops if stop.family)

    @index_of("facilities", "plants", "shifts", "holidays")
    def _off_shift(self) -> dict[str, list[Span]]:
        """By calendar."""
        named = set(self.calendar_names.values())
        return {name: closed_spans(self.clock, self.shifts[name], self.holidays[name]) for name in named}

    @index_of("downtimes")
    def _pauses(self) -> Groups[Span]:
        return Groups((at, stop[:2]) for at, stops in self.stops.items() for stop in stops if stop.pauses)

    @index_of(*_OPENING_HOURS)
    def _calendars(self) -> dict[Hashable, Calendar]:
        """Filled by `opening_hours`: under the facilities, and under what closes them, which many share."""
        return {}

    def calendar(self, routing: rows.Routing) -> Calendar:
        """The clock of a routing's work. Work that cannot pause counts every hour."""
        return self.opening_hours(routing.facilities) if routing.can_pause else ALWAYS_OPEN

    def opening_hours(self, facilities: tuple[str, ...]) -> Calendar:
        """Closed while any of the facilities is off shift, on holiday or in a downtime that pauses."""
        known = self._calendars
        if facilities not in known:
            names = frozenset(self.calendar_names[at] for at in facilities if at in self.calendar_names)
            paused = frozenset(at for at in facilities if at in self._pauses)
            if (names, paused) not in known:
                closed = [span for name in names for span in self._off_shift[name]]
                closed += [span for at in paused for span in self._pauses[at]]
                known[names, paused] = Calendar(closed) if closed else ALWAYS_OPEN
            known[facilities] = known[names, paused]
        return known[facilities]

    def validity(self, routing: rows.Routing) -> Span:
        """The first start and the last end of a routing's campaigns."""
        first, last, hour = routing.valid_from, routing.valid_until, self.clock.hour
        return -math.inf if first is None else hour(first), math.inf if last is None else hour(last)

    def frozen_until(self, process: str) -> float:
        """The hour before which no setup or campaign of the process may start."""
        times = [self.products[line.product].frozen_until for line in self.outputs[process]]
        times.append(self.settings.frozen_until)
        return max((self.clock.hour(time) for time in times if time is not None), default=-math.inf)
