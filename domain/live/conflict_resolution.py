"""Removes conflicts one at a time, earliest first, by moving one campaign each time."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from msgspec.structs import replace

from domain.live.campaign_changes import unused_name
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.live.options import Alternative, free_options, variants
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import Violation
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import (
    batches_for,
    draft,
    latest_useful_start,
    material_ready,
    routings_making,
    waits,
    without_lost_batches,
)
from domain.scheduling.slots import Slots

_PUSHES_EACH = 12  # after so many moves a campaign takes a free slot, and pushes no other
_MOVES_EACH = 30
_OPTIONS_PRICED = 4


@dataclass(frozen=True)
class RepairMethod:
    name: str
    # When a campaign takes a free slot rather than pushing its successors: if that keeps nobody waiting
    # ("harmless"), or no longer than a push would ("no_later"), or whenever there is one.
    free_slot: Literal["never", "harmless", "no_later", "always"]
    reroute: bool = False
    # What becomes of a campaign that a downtime cuts: it is split around it, or loses those batches.
    cut: Literal["move", "split", "trim"] = "move"
    # Whether displaced campaigns first return to where they stood before the breakdown.
    afresh: bool = True


PUSH = RepairMethod("push later", "never")


class ConflictResolver:
    """Works on the model itself, so run it inside a trial."""

    def __init__(self, model: LiveModel, method: RepairMethod, plants: Collection[str]) -> None:
        self._model, self._method, self._plants = model, method, plants
        self._moves: Counter[str] = Counter()
        self._first_order: dict[str, tuple[float, str]] = {}
        self._tried: Counter[object] = Counter()
        self.products: set[str] = set()

    def run(self, most_moves: float = math.inf) -> bool:
        """False if it gave up because it needs more than `most_moves`."""
        while self._moves.total() <= most_moves:
            if any(self._mend(conflict) for conflict in self._model.conflicts):
                continue
            self.products.update(conflict.product for conflict in self._model.conflicts if conflict.demand)
            if not self.products:
                return True
            products, self.products = sorted(self.products), set()
            retime_deliveries(self._model, products)
            if not any(self._mend(conflict) for conflict in self._model.conflicts):
                return True
        return False

    def _rank(self, campaign: TimedCampaign) -> tuple[float, str]:
        """Campaigns keep their claim to a facility in the order in which they were planned."""
        return self._first_order.get(campaign.name, campaign.order)

    def _is_movable(self, campaign: TimedCampaign) -> bool:
        plant = self._model.network.plant_of(campaign.routing.routing)
        return not campaign.fixed and plant in self._plants and self._moves[campaign.name] < _MOVES_EACH

    def _mend(self, conflict: Violation) -> bool:
        if conflict.demand or conflict.rule == "fixed":
            return False
        campaigns = self._model.schedule.campaigns
        movable = [campaigns[name] for name in conflict.campaigns if self._is_movable(campaigns[name])]
        if conflict.rule == "stock":
            return self._wait(conflict.product) if movable else self._feed_fixed(conflict)
        if conflict.rule == "mandate" and not conflict.campaigns:
            return self._make_more(conflict)
        movable = movable or self._movable_neighbours(conflict)
        if not movable:
            return False
        culprit = max(movable, key=self._rank)
        if conflict.rule == "mandate":
            self._move(culprit, max(culprit.start, (conflict.hour or 0.0) - culprit.routing.flow_time))
        elif not (conflict.rule == "downtime" and self._cut(culprit, conflict)):
            self._move(culprit, culprit.start, may_push=culprit.name in conflict.campaigns)
        return True

    def _movable_neighbours(self, conflict: Violation) -> list[TimedCampaign]:
        """A fixed campaign breaks a rule through the setup or changeover that a neighbour gives it."""
        schedule = self._model.schedule
        fixed = [schedule.campaigns[name] for name in conflict.campaigns if schedule.campaigns[name].fixed]
        near = [n for c in fixed for at in c.routing.facilities for n in schedule.neighbours(at, c) if n]
        self._tried[conflict.campaigns] += 1
        return [c for c in near if self._is_movable(c)] if self._tried[conflict.campaigns] <= 4 else []

    def _put(self, campaign: TimedCampaign, booking: Assignment | None) -> None:
        self._first_order.setdefault(campaign.name, campaign.order)
        self._moves[campaign.name] += 1
        self.products.update(campaign.products)
        self._model.put(campaign.name, booking)

    def _wait(self, product: str) -> bool:
        schedule = self._model.schedule
        short = {shortage.campaign for shortage in schedule.ledger(product).shortages}
        waiting = [(schedule.campaigns[name], wait) for name, wait in waits(schedule, product).items()]
        waiting = [(campaign, wait) for campaign, wait in waiting if self._is_movable(campaign)]
        if self._method.free_slot == "always":
            waiting = [pair for pair in waiting if pair[0].name in short][:1]
        for campaign, wait in sorted(waiting, key=lambda pair: self._rank(pair[0])):
            if wait.lost:
                batches = without_lost_batches(campaign, product, wait.lost)
                self._put(
                    campaign, replace(Assignment.of(campaign.campaign), batches=batches) if batches else None
                )
            else:
                self._move(campaign, campaign.start + wait.hours)
        return bool(waiting)

    def _move(self, campaign: TimedCampaign, ready: float, *, may_push: bool = True) -> None:
        self._put(campaign, None)
        schedule, method = self._model.schedule, self._method
        pushed = self._pushed(campaign, ready) if may_push else None
        options = []
        if method.free_slot != "never":
            options = free_options(schedule, campaign, None if method.free_slot == "always" else ready)
            for variant in variants(schedule, campaign) if method.reroute else ():
                options += free_options(schedule, variant)
            options = [option for option in options if option.booking != Assignment.of(campaign.campaign)]
        if pushed and method.free_slot in ("harmless", "no_later"):
            delay = pushed.start_hour - latest_useful_start(schedule, campaign)
            bearable = max(0.0, delay) if method.free_slot == "no_later" else 0.0
            options = [option for option in options if option.delay <= bearable + TIME_TOLERANCE]
        booking = self._best(campaign, options) if options else pushed or self._last_resort(campaign, ready)
        self._model.put(campaign.name, booking)

    def _pushed(self, campaign: TimedCampaign, ready: float) -> Assignment | None:
        if self._moves[campaign.name] > _PUSHES_EACH:
            return None
        rank = self._rank(campaign)
        slots = Slots(self._model.schedule, campaign, lambda o: self._rank(o) > rank and self._is_movable(o))
        start = slots.earliest(ready)
        if start is None or start == campaign.start:
            return None
        return Assignment(campaign.routing.routing, start, campaign.batches)

    def _last_resort(self, campaign: TimedCampaign, ready: float) -> Assignment | None:
        """The next free slot, for as many of the batches as fit before the horizon."""
        schedule, routing = self._model.schedule, campaign.routing

        def fit(batches: int) -> Assignment | None:
            slots = Slots(schedule, draft(schedule.network, campaign.name, routing.routing, batches))
            start = slots.earliest(ready)
            if start == campaign.start and batches == campaign.batches:
                start = slots.earliest(campaign.end)
            return None if start is None else Assignment(routing.routing, start, batches)

        best, low, high = (
            None,
            routing.fewest_batches,
            min(campaign.batches, routing.max_batches or campaign.batches),
        )
        batches = high = max(low, high)
        while low <= high:
            if found := fit(batches):
                best, low = found, batches + 1
            else:
                high = batches - 1
            batches = (low + high) // 2
        return best

    def _best(self, campaign: TimedCampaign, options: list[Alternative]) -> Assignment:
        least = min(option.delay for option in options)
        bookings = [option.booking for option in options if option.delay <= least + TIME_TOLERANCE]
        bookings.sort(key=lambda booking: abs(booking.start_hour - campaign.start))
        if len(bookings) == 1:
            return bookings[0]

        def price(booking: Assignment) -> tuple[int, float]:
            self._model.put(campaign.name, booking)
            return len(self._model.conflicts), self._model.cost

        return min(bookings[:_OPTIONS_PRICED], key=price)

    def _cut(self, campaign: TimedCampaign, conflict: Violation) -> bool:
        """Keeps the batches that fit on one side of a downtime where they are."""
        if self._method.cut == "move" or self._moves[campaign.name]:
            return False
        model, routing, booking = self._model, campaign.routing, Assignment.of(campaign.campaign)
        held = model.schedule.placement(campaign.name).occupations[conflict.facility]
        stop, fewest = conflict.hour or 0.0, routing.fewest_batches
        ahead = campaign.batches - math.ceil((held.finish - stop) / routing.cycle_time - 1e-9)
        if self._method.cut == "split":
            ahead = min(ahead, campaign.batches - fewest)
            if ahead < fewest:
                return False
            rest = Assignment(
                routing.routing, campaign.start + routing.duration(ahead), campaign.batches - ahead
            )
            self._put(campaign, replace(booking, batches=ahead))
            model.put(name := unused_name(model, campaign.name), rest)
            self._move(model.schedule.campaigns[name], rest.start_hour - TIME_TOLERANCE / 10)
            return True
        lost = math.ceil((stop + conflict.amount - held.begin) / routing.cycle_time - 1e-9)
        behind = Assignment(
            routing.routing, campaign.start + lost * routing.cycle_time, campaign.batches - lost
        )
        if max(ahead, behind.batches) < fewest:
            return False
        self._put(campaign, replace(booking, batches=ahead) if ahead >= behind.batches else behind)
        return True

    def _feed_fixed(self, conflict: Violation) -> bool:
        """A fixed campaign cannot wait, so the last planned one to draw before it does, or more is made."""
        schedule, product = self._model.schedule, conflict.product
        if not schedule.campaigns[conflict.campaigns[0]].fixed:
            return False
        rivals = [
            campaign
            for campaign in schedule.of_product[product].values()
            if any(
                line.product == product and campaign.start - line.transfer_time < (conflict.hour or 0.0)
                for line in campaign.inputs
            )
            and self._is_movable(campaign)
        ]
        if not rivals:
            return self._make_more(conflict)
        rival = max(rivals, key=lambda campaign: campaign.order)
        self._put(rival, None)
        schedule = self._model.schedule
        start = Slots(schedule, rival).earliest(max(rival.start, material_ready(schedule, rival)[0]))
        if start is not None and start != rival.start:
            self._model.put(rival.name, Assignment(rival.routing.routing, start, rival.batches))
        return True

    def _make_more(self, conflict: Violation) -> bool:
        """Adds a campaign that yields what is missing in time, pushing planned ones only if it must."""
        self._tried[conflict.product] += 1
        if self._tried[conflict.product] > _PUSHES_EACH:
            return False
        schedule, network = self._model.schedule, self._model.network
        name = unused_name(self._model, "repair")
        for gives_way in (
            lambda _: False,
            lambda other: self._is_movable(other) and conflict.product not in other.products,
        ):
            for routing in routings_making(network, conflict.product):
                batches = batches_for(network, routing, conflict.product, conflict.amount)
                extra = draft(network, name, routing.routing, min(batches, routing.max_batches or batches))
                if network.plant_of(routing.routing) not in self._plants:
                    continue
                last, ready = (conflict.hour or 0.0) - extra.end, material_ready(schedule, extra)[0]
                if (start := Slots(schedule, extra, gives_way).latest(last, ready)) is not None:
                    self._first_order[name] = (-math.inf, name)
                    self._put(extra, Assignment(routing.routing, start, extra.batches))
                    return True
        return False
