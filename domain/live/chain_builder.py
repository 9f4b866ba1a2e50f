"""Adds the campaigns that make a quantity free by some hour, or as soon after it as they can.

It works backward from the hour and falls forward where that fails. It uses free slots and spare stock only.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.explain.obstacles import Obstacles, Reason
from domain.live.campaign_changes import unused_name
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups
from domain.model.tables import Routing
from domain.promising.available_to_promise import SpareStock
from domain.promising.firm_supply import starved_campaigns
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.product_rules import yields_until
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import (
    batches_for,
    draft,
    material_ready,
    routings_making,
)
from domain.scheduling.slots import Slots

_MAX_ROUTINGS = 6  # of a process, the least busy; it can have 150
_MAX_TRIES = 400  # campaigns tried for one order


class AddedCampaign(NamedTuple):
    """A campaign that the builder has added, and the product that it is for."""

    campaign: str
    product: str


@dataclass
class Provision:
    """When a quantity can be had."""

    hour: float  # infinite if never
    limits: list[Reason] = field(default_factory=list)  # what keeps it from being earlier


class ChainBuilder:
    """Works on the model itself, so run it inside a trial."""

    def __init__(self, model: LiveModel, stem: str) -> None:
        self._model, self._stem, self._network = model, stem, model.network
        self._tries, self._starved = 0, starved_campaigns(model.schedule)
        self.added: list[AddedCampaign] = []

    def spare(self, product: str) -> SpareStock:
        return SpareStock(self._model.schedule, product, self._starved)

    def provide(self, product: str, quantity: float, by: float, *, make: bool = True) -> Provision:
        spare = self.spare(product)
        waiting = spare.earliest(quantity, by)
        if waiting <= by + TIME_TOLERANCE:
            return Provision(by)
        if not (make and routings_making(self._network, product)):
            return Provision(waiting, [self._no_stock(product, quantity, waiting)])
        known = len(self.added)
        made = self._make(product, quantity - spare.at(by) + spare.backlog, by)
        hour = self.spare(product).earliest(quantity, by)
        if self._network.products[product].shelf_life and math.isinf(hour) and by < made.hour < waiting:
            return made  # some expires before the rest is there; a later attempt lines them up
        if hour < waiting - TIME_TOLERANCE:
            limits = made.limits or [self._no_stock(product, quantity, hour)]
            return Provision(hour, limits if hour > by + TIME_TOLERANCE else [])
        self.take_back(known)
        return Provision(waiting, made.limits or [self._no_stock(product, quantity, waiting)])

    def take_back(self, keep: int = 0) -> None:
        while len(self.added) > keep:
            self._model.put(self.added.pop().campaign, None)

    def _no_stock(self, product: str, quantity: float, hour: float) -> Reason:
        when = "within the horizon" if math.isinf(hour) else f"before {self._network.clock.text(hour)}"
        if self._network.is_bought(product):
            return Reason("purchase_lead", f"{product} cannot be bought {when}.", product)
        return Reason("material", f"{figure(quantity)} of {product} is not free {when}.", product)

    def _make(self, product: str, missing: float, by: float) -> Provision:
        """In several campaigns, if one would be too large for its routing or for every gap."""
        last, crumb = Provision(0.0), quantity_tolerance(missing) / 4
        while missing > crumb and last.hour < math.inf:
            supply, output = self._make_some(product, missing, by)
            last, missing = max(last, supply, key=lambda s: s.hour), missing - output
        return last

    def _make_some(self, product: str, missing: float, by: float) -> tuple[Provision, float]:
        """Tries each process, the one with the best slot first, until one is on time."""
        drafts = self._fitting(product, missing, by)
        if not drafts:
            extra = self._draft(routings_making(self._network, product)[0], product, missing)
            return Provision(math.inf, [self._no_slot(extra, product, self._network.horizon)]), 0.0
        known, tried = len(self.added), []
        processes = [
            [d for d in drafts if d.routing.process == p]
            for p in dict.fromkeys(d.routing.process for d in drafts)
        ]
        for same in processes:
            supply, output = self._run(product, same, by)
            if supply.hour <= by + TIME_TOLERANCE or len(processes) == 1:
                return supply, output
            tried.append(supply.hour)
            self.take_back(known)
        return self._run(product, processes[tried.index(min(tried))], by)

    def _run(self, product: str, drafts: list[TimedCampaign], by: float) -> tuple[Provision, float]:
        """Provides the inputs of the first draft, then books whichever draft does best with them."""
        self._tries += 1
        if self._tries > _MAX_TRIES:
            return Provision(
                math.inf,
                [Reason("capacity", f"{product} needs more campaigns than one promise may add.", product)],
            ), 0.0
        wanted = drafts[0]
        inputs, fresh = self._provide_inputs(wanted)
        if math.isinf(inputs.hour):
            return inputs, 0.0
        placed = []
        for other in drafts:
            if not fresh or other.volume <= wanted.volume:
                ready = max([material_ready(self._model.schedule, other, fresh)[0], *fresh.values()])
                if self._starved:  # then not all that is in stock is free
                    ready = max(ready, inputs.hour)
                placed.append(self._place(other, product, by, ready))
                if placed[-1] and placed[-1].end <= by + TIME_TOLERANCE:
                    break
        best = min(filter(None, placed), key=lambda campaign: max(by, campaign.end), default=None)
        if not best:
            return Provision(math.inf, [*inputs.limits, self._no_room_left(product)]), 0.0
        waited = inputs.limits if best.start > wanted.start + TIME_TOLERANCE else []
        late = wanted.end > by + TIME_TOLERANCE or (best.end > by + TIME_TOLERANCE and not waited)
        limits = [*waited, self._no_slot(wanted, product, by)] if late else waited
        name = unused_name(self._model, self._stem)
        self._model.put(name, Assignment.of(best.campaign))
        self.added.append(AddedCampaign(name, product))
        return Provision(best.end, limits), best.yielded(product)

    def _provide_inputs(self, campaign: TimedCampaign) -> tuple[Provision, dict[str, float]]:
        """The input that is latest; and for each perishable one, the first start that it allows."""
        network, latest, fresh = self._network, Provision(0.0), {}
        # Downstream first, so that no input's chain takes what was provided for another.
        for product in sorted(
            {line.product for line in campaign.inputs}, key=network.product_rank.__getitem__, reverse=True
        ):
            lead = max(line.transfer_time for line in campaign.inputs if line.product == product)
            needed = campaign.drawn(product)
            supply = (
                self.provide(product, needed, max(0.0, campaign.start - lead)) if needed else Provision(0.0)
            )
            if network.products[product].shelf_life:
                fresh[product] = supply.hour + lead
            if supply.hour + lead > latest.hour:
                latest = Provision(supply.hour + lead, supply.limits)
            if math.isinf(supply.hour):
                break
        return latest, fresh

    def _draft(self, routing: Routing, product: str, quantity: float) -> TimedCampaign:
        batches = batches_for(self._network, routing, product, quantity)
        return draft(self._network, self._stem, routing.routing, min(batches, routing.max_batches or batches))

    def _fitting(self, product: str, missing: float, by: float) -> list[TimedCampaign]:
        """Each routing's best slot, material aside: the earliest first, then the cheapest."""
        queues = self._model.schedule.on_facility
        routings = routings_making(self._network, product)
        routings.sort(key=lambda routing: max(len(queues[at]) for at in routing.facilities))
        processes = Groups((routing.process, routing) for routing in routings).values()
        for few in ([r for group in processes for r in group[:_MAX_ROUTINGS]], routings):
            quantity = missing
            while True:
                drafts = [self._draft(routing, product, quantity) for routing in few]
                if placed := [p for d in drafts if (p := self._place(d, product, by, 0.0))]:
                    return sorted(placed, key=lambda campaign: (max(by, campaign.end), _price(campaign)))
                if all(d.batches <= d.routing.fewest_batches for d in drafts):
                    break
                quantity /= 2
        return []

    def _place(self, campaign: TimedCampaign, product: str, by: float, ready: float) -> TimedCampaign | None:
        ready = max(ready, self._allowed_from(campaign, product))
        if ready + campaign.working_hours > self._network.horizon:
            return None
        slots = Slots(self._model.schedule, campaign)
        last = campaign.start_to_end_by(by)
        start = slots.latest(last, ready) if last >= ready - TIME_TOLERANCE / 2 else None
        start = slots.earliest(ready) if start is None else start
        return None if start is None else campaign.at(start)

    def _allowed_from(self, campaign: TimedCampaign, product: str) -> float:
        """The end of the last mandate whose upper limit the campaign would exceed."""
        network, hours = self._network, [0.0]
        output = campaign.yielded(product)
        for mandate in network.mandates[product]:
            until = network.clock.hour(mandate.by)
            made = sum(yields_until(self._model.schedule.ledger(product), until).values())
            if mandate.at_most is not None and made + output > mandate.at_most:
                hours.append(until)
        return max(hours)

    def _no_slot(self, campaign: TimedCampaign, product: str, by: float) -> Reason:
        if until := self._allowed_from(campaign, product):
            return Reason(
                "mandate",
                f"A mandate allows no more {product} before {self._network.clock.text(until)}.",
                product,
            )
        return Obstacles(self._model.schedule).no_slot(campaign.at(0.0), product, by)

    def _no_room_left(self, product: str) -> Reason:
        return Reason(
            "horizon", f"Once its inputs are there, no run of {product} fits before the horizon.", product
        )


def _price(campaign: TimedCampaign) -> float:
    routing = campaign.routing
    return (
        routing.campaign_cost
        + routing.setup_cost
        + routing.cleanup_cost
        + routing.batch_cost * campaign.batches
    )
