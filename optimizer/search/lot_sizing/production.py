"""Lots, setups and capacity: the capacitated lot-sizing problem with setup carry-over."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import mean

from optimizer.builder.problem import EPS
from optimizer.mip.program import Program, Variable
from optimizer.search.lot_sizing.buckets import Bucket, calendar_of, family_of
from optimizer.search.lot_sizing.plant import Incumbent, PlantView, ScheduledLot
from optimizer.search.lot_sizing.subproblems import Subproblem

_RESERVE = 0.5  # of a batch, for each further lot in a bucket
States = dict[int, Variable]  # by routing: whether a facility is set up for it


@dataclass(eq=False, slots=True)
class PeriodLot:
    """What a routing may make in one bucket of each of its facilities."""

    routing: int
    start: float
    end: float
    buckets: dict[int, Bucket]
    is_free: bool
    old_batches: int = 0
    old_setups: int = 0
    continues: bool = False  # a campaign of the plan runs on into it
    most: int = 0
    batches: Variable = -1
    setups: Variable = -1
    runs: list[Variable] = field(default_factory=list)  # their sum is 1 or more if it makes anything


class ProductionModel:
    """The variables and rows of the facilities. `start` holds the values that the incumbent gives them."""

    def __init__(self, program: Program, plant: PlantView, incumbent: Incumbent, part: Subproblem) -> None:
        self._program, self._plant, self._incumbent, self._part = program, plant, incumbent, part
        released: dict[int, list[ScheduledLot]] = defaultdict(list)
        for booking in part.released:
            released[booking.routing].append(booking)
        routings = sorted({*part.free, *released})
        facilities = sorted({facility for routing in routings for facility in plant.families[routing]})
        self.calendars = {facility: calendar_of(plant, incumbent, part, facility) for facility in facilities}
        self.start: dict[Variable, float] = {}
        # At 1, it gives back the capacity that is reserved for rounding to whole batches.
        self.rounding = program.variable(upper=0.0)
        self.lots = [lot for routing in routings for lot in self._lots_of(routing, released[routing])]
        self.in_bucket: dict[Bucket, list[PeriodLot]] = defaultdict(list)
        self.carried_in: dict[Bucket, States] = defaultdict(dict)
        self.carried_out: dict[Bucket, States] = defaultdict(dict)
        self._changeovers = {
            facility: self._typical_changeovers(facility, routings) for facility in facilities
        }
        for lot in self.lots:
            self._add_lot(lot)
        for facility in facilities:
            self._add_carry_over(facility)
        for lot in self.lots:
            self._limit_size(lot)
        for facility, calendar in self.calendars.items():
            for bucket in calendar:
                if isinstance(bucket, Bucket) and self.in_bucket[bucket]:
                    self._add_capacity(facility, bucket)

    def _lots_of(self, routing_id: int, released: list[ScheduledLot]) -> list[PeriodLot]:
        plant, part, routing = self._plant, self._part, self._plant.routings[routing_id]
        spans: list[tuple[float, float, dict[int, Bucket]]] = [(-math.inf, math.inf, {})]
        for facility in plant.families[routing_id]:
            buckets = [item for item in self.calendars[facility] if isinstance(item, Bucket)]
            spans = [
                (max(start, bucket.start), min(end, bucket.end), held | {facility: bucket})
                for start, end, held in spans
                for bucket in buckets
                if start < bucket.end and bucket.start <= min(end, routing.latest_start)
            ]
        spans = [span for span in spans if self._hours(routing_id, *span[:2]) > routing.cycle - EPS]
        is_free = routing_id in part.free
        lots = [
            PeriodLot(
                routing_id, start, end, held, is_free and part.free_from < (start + end) / 2 < part.free_until
            )
            for start, end, held in spans
        ]
        for booking in released if lots else ():
            done = 0
            for lot in lots[
                min(len(lots) - 1, bisect_left(spans, booking.start + EPS, key=lambda s: s[1])) :
            ]:
                to_come = 0 if lot is lots[-1] else plant.batches_after(booking, lot.end)
                if booking.batches - to_come > done:
                    lot.old_setups += not (self._carries(routing_id) and (done or booking.linked_before))
                    lot.continues = lot.continues or done > 0
                    lot.old_batches += booking.batches - to_come - done
                    done = booking.batches - to_come
                if not to_come:
                    break
        return [lot for lot in lots if lot.is_free or lot.old_batches]

    def _hours(self, routing: int, start: float, end: float) -> float:
        earliest = self._plant.routings[routing].earliest_start
        return self._plant.calendars[routing].working_hours(max(start, earliest), end)

    def _carries(self, routing: int) -> bool:
        return self._plant.routings[routing].can_link and len(self._plant.families[routing]) == 1

    def _typical_changeovers(self, facility: int, routings: list[int]) -> dict[int, tuple[float, float]]:
        """The hours and cost of changing to each routing: as in the plan, or else by its cheaper ways."""
        plant = self._plant
        here = {r: plant.families[r][facility] for r in routings if facility in plant.families[r]}
        if not plant.facilities[facility].families:
            return dict.fromkeys(here, (0.0, 0.0))
        paid, state = defaultdict(list), plant.facilities[facility].initial_family
        for booking in self._incumbent.on_facility[facility]:
            family = family_of(plant, facility, booking)
            if not booking.linked_before:
                paid[booking.routing].append(plant.changeover(facility, state, family))
            state = family
        typical = {}
        for routing, family in here.items():
            ways = [plant.changeover(facility, old, family) for r, old in here.items() if r != routing]
            ways = paid[routing] or sorted(ways, key=lambda way: (way.cost, way.time))[: len(ways) // 2 + 1]
            typical[routing] = (
                (mean(w.time for w in ways), mean(w.cost for w in ways)) if ways else (0.0, 0.0)
            )
        return typical

    def _setup_cost(self, routing_id: int, hour: float) -> float:
        routing = self._plant.routings[routing_id]
        changes = sum(self._changeovers[f][routing_id][1] for f in self._plant.families[routing_id])
        return (routing.setup_cost + routing.cleanup_cost + changes) * self._plant.discount(hour)

    def _overhead(self, routing: int) -> float:
        """The hours that a campaign takes beyond its steady cycles."""
        row = self._plant.routings[routing]
        batches = max(row.min_batches, row.learning_to - row.learning_from)
        return self._plant.duration(routing, batches) - batches * row.cycle

    def _add_lot(self, lot: PeriodLot) -> None:
        program, routing = self._program, self._plant.routings[lot.routing]
        hours, discount = self._hours(lot.routing, lot.start, lot.end), self._plant.discount(lot.start)
        lot.most = max(lot.old_batches, int((hours + EPS) / routing.cycle))
        lot.batches = program.variable(routing.batch_cost * discount, upper=lot.most, integer=True)
        campaigns = 1 if routing.can_link else math.ceil(lot.most / routing.max_batches)
        cost = self._setup_cost(lot.routing, lot.start) + routing.campaign_cost * discount
        lot.setups = program.variable(cost, upper=campaigns, integer=True)
        lot.runs.append(lot.setups)
        self.start |= {lot.batches: lot.old_batches, lot.setups: min(campaigns, lot.old_setups)}
        for bucket in lot.buckets.values():
            self.in_bucket[bucket].append(lot)

    def _state(self, routing: int, old: int) -> Variable:
        variable = self._program.binary()
        self.start[variable] = float(routing == old)
        return variable

    def _add_carry_over(self, facility: int) -> None:
        """One setup survives into each bucket, and through it only if nothing else runs there."""
        program, calendar = self._program, self.calendars[facility]
        timeline = self._incumbent.on_facility[facility]
        states: States = {}
        for position, item in enumerate(calendar):
            if isinstance(item, ScheduledLot):
                if item.routing in states and item.linked_before:
                    program.lower[states[item.routing]] = 1.0
                elif item.routing in states and item.routing in self._changeovers[facility]:
                    program.costs[states[item.routing]] -= self._setup_cost(item.routing, item.start)
                links = item.routing >= 0 and item.end >= 0 and self._carries(item.routing)
                states = {item.routing: self._state(item.routing, item.routing)} if links else {}
                continue
            lots = {lot.routing: lot for lot in self.in_bucket[item]}
            self.carried_in[item] = states
            if lots:
                last = bisect_left(timeline, item.end - EPS, key=lambda booking: booking.start) - 1
                old = timeline[last].routing if last >= 0 else -1
                wanted = self._wanted_next(calendar[position + 1 :]) | {old}
                after = {
                    r: self._state(r, old) for r in sorted({*lots, *states} & wanted) if self._carries(r)
                }
                self._hand_on(lots, states, after)
                states = after
            self.carried_out[item] = states

    def _wanted_next(self, calendar: list[Bucket | ScheduledLot]) -> set[int]:
        """The routings that may run next."""
        wanted: set[int] = set()
        for item in calendar:
            if isinstance(item, ScheduledLot):
                return wanted | {item.routing}
            wanted |= {lot.routing for lot in self.in_bucket[item]}
            if sum(not lot.is_free for lot in self.in_bucket[item]):
                break
        return wanted

    def _hand_on(self, lots: dict[int, PeriodLot], before: States, after: States) -> None:
        program, through = self._program, []
        if len(after) > 1:
            program.require(((state, 1.0) for state in after.values()), at_most=1.0)
        for routing, state in after.items():
            sources = [(lots[routing].setups, -1.0)] if routing in lots else []
            if routing in before:
                through.append(program.variable(upper=1.0))
                program.require([(through[-1], 1.0), (before[routing], -1.0)], at_most=0.0)
                sources.append((through[-1], -1.0))
            program.require([(state, 1.0), *sources], at_most=0.0)
        if through:
            idle = program.variable(upper=1.0)
            program.equate([(idle, -1.0), *((variable, 1.0) for variable in through)])
            for lot in lots.values():
                most = program.upper[lot.setups]
                program.require([(idle, most), (lot.setups, 1.0)], at_most=most)

    def _limit_size(self, lot: PeriodLot) -> None:
        program, routing = self._program, self._plant.routings[lot.routing]
        _facility, bucket = next(iter(lot.buckets.items()))
        hours = bucket.hours - routing.setup - self._overhead(lot.routing)
        after_setup = min(lot.most, int((hours + EPS) / routing.cycle))
        most = [
            (
                lot.setups,
                -float(max(0, after_setup) if routing.can_link else min(lot.most, routing.max_batches)),
            )
        ]
        goes_on = bucket.end < bucket.closes and self._carries(lot.routing)
        least = [(lot.setups, -1.0 if goes_on else -float(routing.min_batches))]
        if (state := self.carried_in[bucket].get(lot.routing)) is not None:
            if not lot.continues and (
                routing.min_batches > 1 or routing.campaign_cost or self._overhead(lot.routing)
            ):
                resumes = program.binary(routing.campaign_cost * self._plant.discount(lot.start))
                program.require([(resumes, 1.0), (state, -1.0)], at_most=0.0)
                self.start[resumes] = self.start[state] * (
                    lot.old_batches >= routing.min_batches * (1 + lot.old_setups)
                )
                least.append((resumes, -float(routing.min_batches)))
                state = resumes
            lot.runs.append(state)
            most.append((state, -float(lot.most)))
        if goes_on and routing.min_batches > 1:
            on = self.carried_out[bucket].get(lot.routing)
            short = [] if on is None else [(on, routing.min_batches - 1.0)]
            program.require(
                [(lot.batches, 1.0), (lot.setups, -float(routing.min_batches)), *short], at_least=0.0
            )
        program.require([(lot.batches, 1.0), *most], at_most=0.0)
        program.require([(lot.batches, 1.0), *least], at_least=0.0)
        if not lot.is_free:
            program.require(((variable, 1.0) for variable in lot.runs), at_least=1.0)

    def _add_capacity(self, facility: int, bucket: Bucket) -> None:
        terms = []
        for lot in self.in_bucket[bucket]:
            routing, overhead = self._plant.routings[lot.routing], self._overhead(lot.routing)
            setup = routing.setup + routing.cleanup + self._changeovers[facility][lot.routing][0]
            terms += [(lot.batches, routing.cycle), (lot.setups, setup + overhead)]
            if overhead and not lot.continues:
                terms += [(resumes, overhead) for resumes in lot.runs[1:]]
            for states, sign in ((self.carried_in[bucket], 1), (self.carried_out[bucket], -1)):
                if routing.cleanup and lot.routing in states:
                    terms.append((states[lot.routing], sign * routing.cleanup))
        # Changeovers are estimates, and must not rule out the plan at hand.
        used = sum(self.start[variable] * hours for variable, hours in terms)
        has_matrix = self._plant.facilities[facility].families > 0
        self._program.require(terms, at_most=max(bucket.hours + EPS / 10, used * has_matrix))
        self._reserve_for_rounding(bucket, terms)
        for variable, hours in terms if bucket.price else ():
            self._program.costs[variable] += hours * bucket.price * self._plant.discount(bucket.start)

    def _reserve_for_rounding(self, bucket: Bucket, terms: list[tuple[Variable, float]]) -> None:
        """Fractions of batches fill a shared bucket to the brim, and whole ones seldom do."""
        lots = self.in_bucket[bucket]
        cycle = max(self._plant.routings[lot.routing].cycle for lot in lots)
        fits_evenly = all(abs(hours / cycle - round(hours / cycle)) < EPS for _, hours in terms)
        if len(lots) > 1 and not fits_evenly and cycle > bucket.hours / 200:
            terms = [*terms, *((run, _RESERVE * cycle) for lot in lots for run in lot.runs)]
            used = sum(self.start[variable] * hours for variable, hours in terms)
            terms.append((self.rounding, -2 * len(lots) * cycle))
            self._program.require(terms, at_most=max(bucket.hours + _RESERVE * cycle, used) + EPS)
