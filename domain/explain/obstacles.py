"""What stands in the way of having more of a product by some hour, with the plan as it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Routing
from domain.rules.campaign_rules import direct_cost
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.placement import place
from domain.rules.product_rules import yields_until
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import (
    batches_for,
    draft,
    material_ready,
    routings_making,
)
from domain.scheduling.slots import BlockedSpan, Slots

Kind = Literal[
    "capacity", "downtime", "resource", "exclusion", "days", "frozen", "lead_time", "material",
    "purchase_lead", "no_routing", "mandate", "deadline", "horizon", "overdue", "cheaper", "room", "fixed",
    "excess", "expired", "allocation", "actuals",
]  # fmt: skip
_MAX_ROUTINGS_NAMED = 3


@dataclass(frozen=True)
class Reason:
    """One cause of lateness, as a sentence and as data."""

    kind: Kind
    message: str
    product: str = ""
    routing: str = ""
    facility: str = ""
    resource: str = ""
    hour: float | None = None
    plants: tuple[str, ...] = ()  # whose routings, facilities or costs the sentence tells of


class Obstacles:
    """Tries one more campaign on each routing, and names what stops it."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self._network = schedule, schedule.network
        self._when = schedule.network.clock.text

    def against(self, product: str, quantity: float, by: float, penalty: float) -> list[Reason]:
        """`penalty` is what going without costs."""
        network, ledger = self._network, self.schedule.ledger(product)
        before = [stock for hour, stock in ledger.levels if hour <= by + TIME_TOLERANCE]
        spare = min(stock for _, stock in ledger.levels[len(before) - 1 :]) if before else 0.0
        if spare >= quantity - ledger.tolerance or (
            network.is_bought(product) and network.products[product].purchase_lead <= by
        ):
            message = (
                f"{figure(quantity)} of {product} can be had at {self._when(by)}, "
                "but the plan does not deliver it then."
            )
            return [Reason("room", message, product, hour=by)]
        return self.against_making(product, quantity - max(0.0, spare), by, penalty)

    def against_making(
        self, product: str, quantity: float, by: float, penalty: float = math.inf, spent: float = 0.0
    ) -> list[Reason]:
        """`spent` is the cost of the campaigns that would turn this product into the one that is wanted."""
        network = self._network
        if network.is_bought(product):
            lead = network.products[product].purchase_lead
            if lead <= by:
                return [Reason("no_routing", f"No process makes {product}.", product)]
            return [
                Reason(
                    "purchase_lead",
                    f"{product} cannot be bought before {self._when(lead)}.",
                    product,
                    hour=lead,
                )
            ]
        extras = [self._extra(routing, product, quantity) for routing in routings_making(network, product)]
        if not extras:
            return [Reason("no_routing", f"No routing makes {product}.", product)]
        if capped := self._capped(product, extras, by):
            return [capped]
        fitting = [extra.at(start) for extra in extras if (start := self.last_start(extra, by)) is not None]
        if not fitting:
            reasons = list(dict.fromkeys(self.no_slot(extra, product, by) for extra in extras))
            return reasons[:_MAX_ROUTINGS_NAMED]
        ready = {extra: material_ready(self.schedule, extra) for extra in fitting}
        if fed := [extra for extra in fitting if ready[extra][0] <= extra.start + TIME_TOLERANCE]:
            return [self._not_taken(fed, product, penalty, spent)]
        extra = min(fitting, key=lambda extra: (ready[extra][0] - extra.start, -extra.start))
        return self._no_material(extra, product, *ready[extra], penalty, spent)

    def _extra(self, routing: Routing, product: str, quantity: float) -> TimedCampaign:
        batches = batches_for(self._network, routing, product, quantity)
        return draft(self._network, "", routing.routing, min(batches, routing.max_batches or batches))

    def last_start(self, extra: TimedCampaign, by: float) -> float | None:
        """Of a campaign that is not in the schedule, if it is to end by an hour."""
        start = extra.start_to_end_by(by)
        return Slots(self.schedule, extra).latest(start) if start >= -TIME_TOLERANCE else None

    def losses(self, product: str, by: float) -> list[Reason]:
        """Supply that would have been there at an hour, had it not expired or been yielded short."""
        return [*self._expired(product, by), *self._short_yields(product, by)]

    def _short_yields(self, product: str, by: float) -> Iterator[Reason]:
        network = self._network
        for name in yields_until(self.schedule.ledger(product), by):
            run = self.schedule.campaigns[name]
            if not run.routing.as_run_of:
                continue
            alike = (r for r in routings_making(network, product) if r.facilities == run.routing.facilities)
            planned = run.batches * min((network.batch_yield(r, product) for r in alike), default=0.0)
            if (actual := run.yielded(product)) < planned - quantity_tolerance(planned):
                message = (
                    f"By its actuals, campaign {name} yields {figure(actual)} of {product}, "
                    f"not {figure(planned)}."
                )
                yield Reason("actuals", message, product, hour=run.end)

    def _expired(self, product: str, by: float) -> list[Reason]:
        """The stock that is scrapped within one shelf life before an hour."""
        since = by - self._network.products[product].shelf_life
        lots = [lot for lot in self.schedule.ledger(product).scrapped if since <= lot[0] <= by]
        if not lots:
            return []
        last = lots[-1][0]
        when = f"expires by {self._when(last)}" if last > 0 else "has expired when the plan starts"
        message = f"{figure(sum(quantity for _, quantity in lots))} of {product} {when}."
        return [Reason("expired", message, product, hour=last)]

    def _capped(self, product: str, extras: list[TimedCampaign], by: float) -> Reason | None:
        least = min(extra.yielded(product) for extra in extras)
        for mandate in self._network.mandates[product]:
            until, ledger = self._network.clock.hour(mandate.by), self.schedule.ledger(product)
            made = sum(yields_until(ledger, until).values())
            if (
                mandate.at_most is not None
                and until >= by
                and made + least > mandate.at_most + ledger.tolerance
            ):
                message = (
                    f"A mandate allows at most {figure(mandate.at_most)} of {product} "
                    f"by {self._when(until)}, and the plan makes {figure(made)}."
                )
                return Reason("mandate", message, product, hour=until)
        return None

    def no_slot(self, extra: TimedCampaign, product: str, by: float) -> Reason:
        """Why a campaign fits nowhere, if it is to end by an hour."""
        reason, routing = self._no_slot(extra, product, by), extra.routing.routing
        others = self._network.excluded[routing] if reason.kind == "exclusion" else ()
        named = () if reason.kind == "frozen" else (routing, *others)
        return replace(reason, plants=tuple(dict.fromkeys(map(self._network.plant_of, named))))

    def _no_slot(self, extra: TimedCampaign, product: str, by: float) -> Reason:
        routing, frozen = extra.routing, self._network.frozen_until(extra.routing.process)
        work = extra.working_hours
        lead = max([routing.setup_time, *(line.transfer_time for line in extra.inputs)]) + work
        if lead > by + TIME_TOLERANCE:
            message = (
                f"A run of {product} on {routing.routing} takes {figure(lead)} hours, "
                f"and it is needed at {self._when(by)}."
            )
            return Reason("lead_time", message, product, routing.routing, hour=lead)
        if frozen + routing.setup_time + work > by + TIME_TOLERANCE:
            message = (
                f"{product} is frozen until {self._when(frozen)}, too late to make it by {self._when(by)}."
            )
            return Reason("frozen", message, product, hour=frozen)
        first = max(0.0, frozen)
        need = f"no gap fits a run of {figure(work)} hours of {product} by {self._when(by)}"
        stops = ((at, stop) for at in routing.facilities for stop in self._network.stops[at] if stop.pauses)
        pauses = [BlockedSpan(stop.start, stop.end, "downtime", at) for at, stop in stops]
        blocks = sorted([*Slots(self.schedule, extra).blocks, *pauses])
        if tightest := _tightest(blocks, first, by):
            block, hours = tightest
            state = {
                "capacity": "is busy or down",
                "downtime": "is down",
                "resource": "has too little to spare",
                "exclusion": "excludes it",
            }
            message = (
                f"{block.name} {state[block.cause]} for {figure(hours)} of the "
                f"{figure(by - first)} hours from {self._when(first)}, "
                f"and {need}."
            )
            facility = block.name if block.cause in ("capacity", "downtime") else ""
            resource = block.name if block.cause == "resource" else ""
            return Reason(block.cause, message, product, facility=facility, resource=resource, hour=by)
        if routing.start_days:
            message = f"{routing.routing} starts only on {', '.join(routing.start_days)}, and {need}."
            return Reason("days", message, product, routing.routing, hour=by)
        message = f"With its changeovers and cleanup on {', '.join(routing.facilities)}, {need}."
        return Reason("capacity", message, product, routing.routing, routing.facilities[0], hour=by)

    def _no_material(
        self, extra: TimedCampaign, product: str, ready: float, material: str, penalty: float, spent: float
    ) -> list[Reason]:
        lines = [line for line in extra.inputs if line.product == material]
        needed = extra.drawn(material)
        when = (
            "that much is never to spare"
            if math.isinf(ready)
            else f"enough is to spare only for a start at {self._when(ready)}"
        )
        message = (
            f"More {product} would have to start by {self._when(extra.start)} "
            f"with {figure(needed)} of {material}, but {when}."
        )
        reason = Reason("material", message, material, extra.routing.routing, hour=extra.start)
        by = extra.start - max(line.transfer_time for line in lines)
        further = self.against_making(material, needed, by, penalty, spent + self._cost(extra))
        return [reason, *self.losses(material, by), *further]

    def _cost(self, extra: TimedCampaign) -> float:
        return direct_cost(self._network, extra, place(self._network, extra, self.schedule.neighbours))

    def _not_taken(self, fed: list[TimedCampaign], product: str, penalty: float, spent: float) -> Reason:
        extra = min(fed, key=self._cost)
        cost, routing, output = self._cost(extra), extra.routing.routing, extra.yielded(product)
        offer = f"{figure(output)} more of {product} could start on {routing} at {self._when(extra.start)}"
        plants = (self._network.plant_of(routing),)
        if spent + cost >= penalty:
            message = (
                f"{offer}, but making it costs {figure(spent + cost)} in all, "
                f"and going without only {figure(penalty)}."
            )
            return Reason("cheaper", message, product, routing, hour=extra.start, plants=plants)
        return Reason(
            "room",
            f"{offer}; the plan does not use that room.",
            product,
            routing,
            hour=extra.start,
            plants=plants,
        )


def _tightest(blocks: list[BlockedSpan], first: float, last: float) -> tuple[BlockedSpan, float] | None:
    """The facility, resource or excluded routing that is blocked longest within a span, and for how long."""
    found: dict[tuple[bool, str], tuple[BlockedSpan, float, float]] = {}
    for block in blocks:
        key = (block.cause in ("capacity", "downtime"), block.name)
        named, hours, reached = found.get(key, (block, 0.0, first))
        start, end = max(block.start, reached), min(block.end, last)
        if end > start:
            found[key] = (block if block.cause == "capacity" else named, hours + end - start, end)
    return max(((block, hours) for block, hours, _ in found.values()), key=lambda pair: pair[1], default=None)
