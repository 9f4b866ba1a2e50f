"""Removes conflicts one at a time, earliest first, by moving, splitting or adding one campaign each time.

A planned campaign gives way first, then a fixed one that has not started. One that has started is only ever
cut short, and its other batches become a new campaign.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

from msgspec.structs import replace

from domain.live.campaign_changes import unused_name
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment
from domain.live.interruptions import add_remainder, batches_to_keep, reassign, release_facilities
from domain.live.model import LiveModel
from domain.live.options import (
    extra_campaign,
    free_options,
    largest_fitting,
    least_harmful,
    next_free_slot,
    supply_drafts,
    variants,
)
from domain.live.progress import finished_batches, first_starved_batch, has_started
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import Violation
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import (
    Wait,
    latest_useful_start,
    material_ready,
    waits,
    without_lost_batches,
)
from domain.scheduling.slots import Slots

_MAX_PUSHES = 12  # after so many moves a campaign takes a free slot, and pushes no other
_MAX_MOVES = 30  # of one campaign
_MAX_NEIGHBOUR_MOVES = 4  # for one conflict
_MAX_ADDED = 12  # campaigns for one product


@dataclass(frozen=True)
class RepairMethod:
    """What a campaign does when it must give way. docs/changes.md lists the methods."""

    name: str
    # When a campaign takes a free slot rather than pushing its successors: if that keeps nobody waiting
    # ("harmless"), or no longer than a push would ("no_later"), or whenever there is one.
    free_slot: Literal["never", "harmless", "no_later", "always"]
    reroute: bool = False
    # What becomes of a campaign of which only a part fits: it is split, or loses the other batches.
    cut: Literal["move", "split", "trim"] = "move"
    # Whether displaced campaigns first return to where they stood before the breakdown.
    afresh: bool = True
    # Whether material that never comes is made by a new campaign.
    replenish: bool = False


PUSH = RepairMethod("push later", "never")


class ConflictResolver:
    """Works on the model itself, so run it inside a trial. It changes only the campaigns of `plants`."""

    def __init__(self, model: LiveModel, method: RepairMethod, plants: Collection[str]) -> None:
        self._model, self._method, self._plants = model, method, plants
        self._first_order: dict[str, tuple[float, str]] = {}
        self._tried: Counter[object] = Counter()
        self._remainders: dict[str, str] = {}  # by the campaign that they were cut from
        self.moves: Counter[str] = Counter()
        self.pinned: set[str] = set()  # campaigns to leave alone
        self.products: set[str] = set()  # whose deliveries are still to be re-timed

    def run(self, max_moves: float = math.inf) -> bool:
        """False if it gave up because it needs more than `max_moves`."""
        while self.moves.total() <= max_moves:
            if any(self.resolve(conflict) for conflict in self._model.conflicts):
                continue
            self.products.update(conflict.product for conflict in self._model.conflicts if conflict.demand)
            if not self.products:
                return True
            products, self.products = sorted(self.products), set()
            retime_deliveries(self._model, products)
            if not any(self.resolve(conflict) for conflict in self._model.conflicts):
                return True
        return False

    def resolve(self, conflict: Violation) -> bool:
        """Takes one step against a conflict. False if it knows of none."""
        if conflict.demand or conflict.rule == "fixed":
            return False
        if not conflict.campaigns:  # a mandate that is not met
            return self.make_more(conflict.product, conflict.amount, conflict.hour or 0.0)
        involved = [self._model.schedule.campaigns[name] for name in conflict.campaigns]
        if conflict.rule == "stock":
            return self._supply(involved[0], conflict)
        movable = (
            [c for c in involved if not c.fixed and self._is_movable(c)]
            or self._neighbours_to_blame(conflict, involved)
            or [c for c in involved if self._is_movable(c)]
        )
        if not movable:
            return any(self._cut_short(c, conflict) for c in sorted(involved, key=self._rank))
        culprit = max(movable, key=self._rank)
        if conflict.rule == "mandate":
            self._move(culprit, max(culprit.start, (conflict.hour or 0.0) - culprit.routing.flow_time))
        elif culprit not in involved:
            self._move(culprit, culprit.start, may_push=False)
        elif not self._split(culprit, conflict):
            self._move(culprit, culprit.start)
        return True

    def _rank(self, campaign: TimedCampaign) -> tuple[float, str]:
        """Campaigns keep their claim to a facility in the order in which they were planned."""
        return self._first_order.get(campaign.name, campaign.order)

    def _may_change(self, campaign: TimedCampaign) -> bool:
        return (
            self._model.network.plant_of(campaign.routing.routing) in self._plants
            and self.moves[campaign.name] < _MAX_MOVES
            and campaign.name not in self.pinned
            and not (campaign.fixed and self._model.keeps_fixed)
        )

    def _is_movable(self, campaign: TimedCampaign) -> bool:
        return self._may_change(campaign) and not has_started(self._model.network, campaign)

    def _gives_way_to(self, campaign: TimedCampaign) -> Callable[[TimedCampaign], bool]:
        """Only a fixed campaign pushes fixed ones."""
        rank = self._rank(campaign)
        return lambda o: self._rank(o) > rank and (campaign.fixed or not o.fixed) and self._is_movable(o)

    def _neighbours_to_blame(self, conflict: Violation, involved: list[TimedCampaign]) -> list[TimedCampaign]:
        """A fixed campaign may break a rule through the setup or changeover that a neighbour gives it."""
        schedule, fixed = self._model.schedule, [campaign for campaign in involved if campaign.fixed]
        self._tried[conflict.campaigns] += 1
        if self._tried[conflict.campaigns] > _MAX_NEIGHBOUR_MOVES or conflict not in self._model.violations:
            return []
        near = [n for c in fixed for at in c.routing.facilities for n in schedule.neighbours(at, c) if n]
        return [c for c in near if not c.fixed and self._is_movable(c)]

    def _count_move(self, campaign: TimedCampaign) -> None:
        self._first_order.setdefault(campaign.name, campaign.order)
        self.moves[campaign.name] += 1
        self.products.update(campaign.products)

    def _move(
        self, campaign: TimedCampaign, ready: float, *, may_push: bool = True, may_stay: bool = False
    ) -> None:
        self._count_move(campaign)
        self._model.put(campaign.name, None)
        schedule, method = self._model.schedule, self._method
        barred = None if may_stay else Assignment.of(campaign.campaign)
        pushed = None
        if may_push and self.moves[campaign.name] <= _MAX_PUSHES:
            start = Slots(schedule, campaign, self._gives_way_to(campaign)).earliest(ready)
            pushed = None if start is None else Assignment(campaign.routing.routing, start, campaign.batches)
            pushed = None if pushed == barred else pushed
        options = []
        if method.free_slot != "never":
            options = free_options(schedule, campaign, None if method.free_slot == "always" else ready)
            for variant in variants(schedule, campaign) if method.reroute else ():
                options += free_options(schedule, variant)
            options = [option for option in options if option.assignment != barred]
        if pushed and method.free_slot in ("harmless", "no_later"):
            delay = pushed.start_hour - latest_useful_start(schedule, campaign)
            bearable = max(0.0, delay) if method.free_slot == "no_later" else 0.0
            options = [option for option in options if option.delay <= bearable + TIME_TOLERANCE]
        if options:
            reassign(self._model, campaign, least_harmful(self._model, campaign, options))
        else:
            reassign(self._model, campaign, pushed or next_free_slot(schedule, campaign, ready))

    def _split(self, campaign: TimedCampaign, conflict: Violation) -> bool:
        """Runs as many batches as fit before the next obstacle, where the whole would have to pass it."""
        model, fewest, trims = self._model, campaign.fewest_batches, self._method.cut == "trim"
        if self._method.cut == "move" or self._tried["split", campaign.name] or conflict.rule == "size":
            return False
        behind = 0  # the batches that can stay in place after a downtime
        if trims and conflict.rule == "downtime":
            held = model.schedule.placement(campaign.name).occupations[conflict.facility]
            reopens = (conflict.hour or 0.0) + conflict.amount + campaign.start - held.begin
            behind = campaign.batches - campaign.batches_begun_before(reopens)
        assignment = Assignment.of(campaign.campaign)
        model.put(campaign.name, None)
        head = largest_fitting(model.schedule, campaign, self._gives_way_to(campaign))
        model.put(campaign.name, assignment)
        if head and not trims:
            head = replace(head, batches=min(head.batches, campaign.batches - fewest))
        if behind > (head.batches if head else 0):
            head = replace(assignment, start_hour=campaign.batch_starts[-behind], batches=behind)
        if not head or head.batches < fewest:
            return False
        self._tried["split", campaign.name] += 1
        self._count_move(campaign)
        reassign(model, campaign, head)
        if not trims:
            self._continue_later(campaign, campaign.batches - head.batches)
        return True

    def _cut_short(self, campaign: TimedCampaign, conflict: Violation) -> bool:
        """Ends a campaign that has started before a conflict begins."""
        model = self._model
        if not self._may_change(campaign):
            return False
        kept = max(
            batches_to_keep(model.schedule, campaign, conflict), finished_batches(model.network, campaign)
        )
        if not kept:  # its first batch cannot be finished, and is begun anew
            self._move(campaign, max(0.0, campaign.start))
        elif kept < campaign.batches:
            self.interrupt(campaign, kept)
        else:
            return release_facilities(model, campaign, conflict)
        return True

    def interrupt(self, campaign: TimedCampaign, kept: int, since: float | None = None) -> None:
        """Leaves a campaign's first batches where they are, and finds the others a place of their own.

        That is sought from the end of the first ones, or on other routings from `since`.
        """
        self._count_move(campaign)
        reassign(self._model, campaign, replace(Assignment.of(campaign.campaign), batches=kept))
        if self._method.cut != "trim":
            self._continue_later(campaign, campaign.batches - kept, since)

    def _continue_later(self, campaign: TimedCampaign, batches: int, since: float | None = None) -> None:
        model = self._model
        if earlier := model.schedule.campaigns.get(self._remainders.get(campaign.name, "")):
            batches += round(earlier.volume / campaign.batch_size)
            reassign(model, earlier, None)
        if rest := add_remainder(model, model.schedule.campaigns[campaign.name], batches):
            self._remainders[campaign.name] = rest.name
            self._first_order[rest.name] = (self._rank(campaign)[0], rest.name)
            self._move(rest if since is None else rest.at(since), rest.start, may_stay=True)

    def _supply(self, campaign: TimedCampaign, conflict: Violation) -> bool:
        """A planned campaign waits for its material. A fixed one does so only if nothing else helps."""
        product, hour = conflict.product, conflict.hour or 0.0
        if not campaign.fixed:
            return self._is_movable(campaign) and self._wait_in_turn(product)
        if self._defer_rival(product, hour) or self.make_more(product, conflict.amount, hour):
            return True
        schedule = self._model.schedule
        if (
            not self._may_change(campaign)
            or (batch := first_starved_batch(schedule, campaign, product)) is None
        ):
            return False
        if batch and has_started(schedule.network, campaign):
            self.interrupt(campaign, batch)
        else:
            self._wait(campaign, product, waits(schedule, product, fixed_wait=True).get(campaign.name))
        return True

    def _wait_in_turn(self, product: str) -> bool:
        schedule = self._model.schedule
        short = {shortage.campaign for shortage in schedule.ledger(product).shortages}
        waiting = [(schedule.campaigns[name], wait) for name, wait in waits(schedule, product).items()]
        waiting = [(c, wait) for c, wait in waiting if not c.fixed and self._is_movable(c)]
        if self._method.free_slot == "always":
            waiting = [pair for pair in waiting if pair[0].name in short][:1]
        for campaign, wait in sorted(waiting, key=lambda pair: self._rank(pair[0])):
            if not self._wait(campaign, product, wait):
                break
        return bool(waiting)

    def _wait(self, campaign: TimedCampaign, product: str, wait: Wait | None) -> bool:
        """False if it added supply instead, which outdates the waits of the others."""
        if not wait:
            self._count_move(campaign)
        elif not wait.lost:
            self._move(campaign, campaign.start + wait.hours)
        elif self._method.replenish and self.make_more(product, wait.lost, wait.hour, or_later=True):
            return False
        else:
            self._count_move(campaign)
            batches = without_lost_batches(campaign, product, wait.lost)
            smaller = replace(Assignment.of(campaign.campaign), batches=batches) if batches else None
            reassign(self._model, campaign, smaller)
        return True

    def _defer_rival(self, product: str, hour: float) -> bool:
        """The last planned campaign to draw the product before an hour waits until there is enough."""
        rivals = [
            campaign
            for campaign in self._model.schedule.of_product[product].values()
            if any(r.product == product and campaign.start - r.transfer_time < hour for r in campaign.inputs)
            and not campaign.fixed
            and self._is_movable(campaign)
        ]
        if not rivals:
            return False
        rival = max(rivals, key=lambda campaign: campaign.order)
        self._count_move(rival)
        self._model.put(rival.name, None)
        schedule = self._model.schedule
        start = Slots(schedule, rival).earliest(max(rival.start, material_ready(schedule, rival)[0]))
        if start is not None and start != rival.start:
            self._model.put(rival.name, Assignment(rival.routing.routing, start, rival.batches))
        elif self._method.replenish:  # its turn comes again once the others have theirs
            start = Slots(schedule, rival).earliest(hour + max(r.transfer_time for r in rival.inputs))
            if start is not None:
                self._model.put(rival.name, Assignment(rival.routing.routing, start, rival.batches))
        return True

    def make_more(self, product: str, quantity: float, by: float, *, or_later: bool = False) -> bool:
        """Adds a campaign that yields a quantity by an hour, pushing planned ones only if it must.

        With `or_later` it may come late, and may lack inputs, which is then a conflict of its own.
        """
        if self._tried[product] >= _MAX_ADDED:
            return False
        name = unused_name(self._model, "repair")
        drafts = supply_drafts(self._model.network, name, product, quantity, self._plants)
        extra = extra_campaign(
            self._model.schedule,
            drafts,
            by,
            lambda other: not other.fixed and self._is_movable(other) and product not in other.products,
            or_later=or_later,
        )
        if extra:
            self._tried[product] += 1
            self._first_order[name] = (-math.inf, name)
            self._count_move(extra)
            self._model.put(name, Assignment.of(extra.campaign))
        return bool(extra)
