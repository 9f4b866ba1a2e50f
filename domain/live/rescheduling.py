"""The steps of which a repair consists: moving, splitting, shrinking or adding one decision.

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
from domain.live.edit import Assignment, PurchaseTerms, SupplyTerms
from domain.live.interruptions import add_remainder, reassign
from domain.live.model import LiveModel
from domain.live.options import assignment_at, free_options, least_harmful, next_free_slot, variants
from domain.live.ownership import product_of, supply_owners
from domain.live.progress import has_started, is_under_way
from domain.live.sourcing import Requirement, SourceFinder
from domain.live.supply_changes import allowed_hours, reassign_supply
from domain.model.calendar import MINUTE
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import quantity_tolerance
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import latest_useful_start
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import HeldCampaign, with_following_hold

MAX_MOVES = 30  # of one campaign, shipment or purchase order
_MAX_PUSHES = 12  # after so many moves a campaign takes a free slot, and pushes no other
_MAX_ADDED = 12  # times that one product gets more supply
_MAX_PASSED = 6  # campaigns that a pushed one lets by, to avoid a forbidden changeover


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
    # Whether material that never comes is made, shipped or bought anew.
    replenish: bool = False
    # Whether material that comes late is shipped or bought anew, and a truck leaves with what is there.
    expedite: bool = False


PUSH = RepairMethod("push later", "never")


class Rescheduler:
    """Works on the model itself, so run it inside a trial. It changes only the decisions of `plants`."""

    def __init__(self, model: LiveModel, method: RepairMethod, plants: Collection[str]) -> None:
        self.model, self.method, self.plants = model, method, plants
        self._first_order: dict[str, tuple[float, str]] = {}
        self._remainders: dict[str, str] = {}  # by the campaign that they were cut from
        self.tried: Counter[object] = Counter()
        self.moves: Counter[str] = Counter()  # of campaigns
        self.supply_moves: Counter[str] = Counter()
        self.not_before: dict[str, float] = {}  # the starts before which a campaign's output has no room
        self.emptied: set[str] = set()  # vessels that cannot be held any longer
        self.pinned: set[str] = set()  # campaigns to leave alone
        self.products: set[str] = set()  # whose deliveries are still to be re-timed

    def rank(self, campaign: TimedCampaign) -> tuple[float, str]:
        """Campaigns keep their claim to a facility in the order in which they were planned."""
        return self._first_order.get(campaign.name, campaign.order)

    def owns(self, campaign: TimedCampaign) -> bool:
        return campaign.plant in self.plants and campaign.name not in self.pinned

    def may_change(self, campaign: TimedCampaign) -> bool:
        is_kept = campaign.fixed and self.model.keeps_fixed
        return self.owns(campaign) and self.moves[campaign.name] < MAX_MOVES and not is_kept

    def is_movable(self, campaign: TimedCampaign) -> bool:
        return self.may_change(campaign) and not has_started(self.model.network, campaign)

    def may_change_supply(self, name: str) -> bool:
        model = self.model
        if model.network.is_fixed(name) and (model.keeps_fixed or is_under_way(model.schedule, name)):
            return False
        return not supply_owners(model.network, model.supplies[name]).isdisjoint(self.plants)

    def gives_way_to(self, campaign: TimedCampaign) -> Callable[[TimedCampaign], bool]:
        """Only a fixed campaign pushes fixed ones."""
        rank = self.rank(campaign)
        return lambda o: self.rank(o) > rank and (campaign.fixed or not o.fixed) and self.is_movable(o)

    def count_move(self, campaign: TimedCampaign) -> None:
        self._first_order.setdefault(campaign.name, campaign.order)
        self.moves[campaign.name] += 1
        self.products.update(campaign.products)

    def become(self, campaign: TimedCampaign, changed: TimedCampaign | None) -> None:
        """Replaces or removes a campaign, wherever that leaves it."""
        self.count_move(campaign)
        reassign(self.model, campaign, Assignment.of(changed.campaign) if changed else None)

    def move(
        self, campaign: TimedCampaign, ready: float, *, may_push: bool = True, may_stay: bool = False
    ) -> None:
        self.count_move(campaign)
        barred = None if may_stay else Assignment.of(campaign.campaign)
        campaign, method = with_following_hold(self.model.schedule, campaign), self.method
        self.model.put(campaign.name, None)
        schedule, first = self.model.schedule, self.not_before.get(campaign.name, 0.0)
        pushed = (
            self._pushed(campaign, ready) if may_push and self.moves[campaign.name] <= _MAX_PUSHES else None
        )
        pushed = None if pushed == barred else pushed
        options = []
        if method.free_slot != "never":
            options = free_options(schedule, campaign, None if method.free_slot == "always" else ready, first)
            for variant in variants(schedule, campaign) if method.reroute else ():
                options += free_options(schedule, variant, None, first)
            options = [option for option in options if option.assignment != barred]
        if pushed and method.free_slot in ("harmless", "no_later"):
            delay = pushed.start_hour - latest_useful_start(schedule, campaign)
            bearable = max(0.0, delay) if method.free_slot == "no_later" else 0.0
            options = [option for option in options if option.delay <= bearable + TIME_TOLERANCE]
        if options:
            reassign(self.model, campaign, least_harmful(self.model, campaign, options))
        else:
            reassign(self.model, campaign, pushed or next_free_slot(schedule, campaign, ready))

    def refill(self, vessel: TimedCampaign) -> bool:
        """Gives a vessel that waits for its takers a free slot nearer to them, if there is one."""
        held = with_following_hold(self.model.schedule, vessel)
        if not isinstance(held, HeldCampaign) or held.hold <= held.least_hold + TIME_TOLERANCE:
            return False
        self.model.put(vessel.name, None)
        schedule, first = (
            self.model.schedule,
            max(vessel.start + MINUTE, self.not_before.get(vessel.name, 0.0)),
        )
        others = variants(schedule, held) if self.method.reroute else ()
        options = [o for c in (held, *others) for o in free_options(schedule, c, None, first) if not o.delay]
        if options:
            self.count_move(vessel)
        chosen = least_harmful(self.model, held, options) if options else Assignment.of(vessel.campaign)
        self.model.put(vessel.name, chosen)
        return bool(options)

    def _pushed(self, campaign: TimedCampaign, ready: float) -> Assignment | None:
        """Its first place ahead of its successors, or behind as few as a forbidden changeover allows."""
        schedule, gives_way = self.model.schedule, self.gives_way_to(campaign)
        slots = Slots(schedule, campaign, gives_way)
        start = slots.earliest(ready)
        if "changeover" in slots.met:
            queues = (schedule.on_facility[at] for at in campaign.routing.facilities)
            behind = sorted({other.start for queue in queues for other in queue if gives_way(other)})
            for passed in behind[:_MAX_PASSED]:
                slots = Slots(schedule, campaign, lambda o, hour=passed: o.start > hour and gives_way(o))  # type: ignore[misc]
                found = slots.earliest(ready, math.inf if start is None else start)
                if found is not None and found != start:
                    self._first_order[campaign.name] = max(self.rank(campaign), (passed, "\U0010ffff"))
                    return assignment_at(campaign, found)
        return None if start is None else assignment_at(campaign, start)

    def interrupt(self, campaign: TimedCampaign, kept: int, since: float | None = None) -> None:
        """Leaves a campaign's first batches where they are, and finds the others a place of their own.

        That is sought from the end of the first ones, or on other routings from `since`.
        """
        self.become(campaign, campaign.resized(kept))
        if self.method.cut != "trim":
            self.continue_later(campaign, campaign.batches - kept, since)

    def continue_later(self, campaign: TimedCampaign, batches: int, since: float | None = None) -> None:
        model = self.model
        if earlier := model.schedule.campaigns.get(self._remainders.get(campaign.name, "")):
            batches += round(earlier.volume / campaign.batch_size)
            reassign(model, earlier, None)
        if rest := add_remainder(model, model.schedule.campaigns[campaign.name], batches):
            self._remainders[campaign.name] = rest.name
            self._first_order[rest.name] = (self.rank(campaign)[0], rest.name)
            self.move(rest if since is None else rest.at(since), rest.start, may_stay=True)

    def put_supply(self, name: str, terms: SupplyTerms | None) -> None:
        """One that has been changed too often is cancelled, so that every repair ends."""
        known = terms or self.model.supplies[name]
        self.supply_moves[name] += 1
        self.products.add(product_of(self.model.network, known))
        self.products &= self.model.network.products.keys()
        is_kept = terms and terms.quantity > quantity_tolerance(0) and self.supply_moves[name] <= MAX_MOVES
        reassign_supply(self.model, name, terms if is_kept else None)

    def add_supply(self, terms: SupplyTerms, stem: str = "") -> None:
        stem = stem or ("purchase" if isinstance(terms, PurchaseTerms) else "shipment")
        self.put_supply(unused_name(self.model, stem), terms)

    def delay_supply(self, name: str, hours: float) -> None:
        """To the first hour that is allowed; out of the plan if there is none."""
        terms = self.model.supplies[name]
        hour = allowed_hours(self.model.network, terms, terms.hour + hours)[1]
        self.put_supply(name, None if hour is None else replace(terms, hour=hour))

    def make_more(
        self, wanted: Requirement, *, or_later: bool = False, how: Literal["any", "make", "fetch"] = "any"
    ) -> bool:
        """Makes, buys or ships a quantity by an hour, pushing planned campaigns only if it must.

        With `or_later` it may come late, and may lack inputs, which is then a conflict of its own.
        """
        if self.tried[wanted.product] >= _MAX_ADDED:
            return False
        name = "" if how == "fetch" else unused_name(self.model, "repair")

        def gives_way(other: TimedCampaign) -> bool:
            return not other.fixed and self.is_movable(other) and wanted.product not in other.products

        finder = SourceFinder(self.model.schedule, self.plants, name, gives_way, or_later=or_later)
        if not (found := finder.made(wanted) if how == "make" else finder.best(wanted)):
            return False
        self.tried[wanted.product] += 1
        if found.campaign:
            self._first_order[name] = (-math.inf, name)
            self.count_move(found.campaign)
            self.model.put(name, Assignment.of(found.campaign.campaign))
        for terms in found.supplies:
            self.add_supply(terms)
        return True
