"""A repair by removal and reinsertion: what is in conflict leaves, and returns where it pushes nobody.

Where vessels, crews and stores tie campaigns together, one push can run through the whole plan.
"""

from collections.abc import Iterator

from domain.live.campaign_changes import unused_name
from domain.live.conflicts import ConflictSizes, conflict_sizes, new_conflicts
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment, Edit
from domain.live.holds import fit_hold, lengthen_holds, shorten_holds, vessel_uses
from domain.live.improvements import relocate
from domain.live.options import extra_campaign, supply_drafts, variants
from domain.live.rescheduling import Rescheduler
from domain.model.clock import TIME_TOLERANCE
from domain.promising.breaches import broken_promises
from domain.rules.findings import Violation
from domain.rules.timing import TimedCampaign
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import taken_from_vessel

_MAX_REMOVED = 24
_STARTS = {"earlier": 3, "later": 8}  # tried on each routing
_CLEANING_WAITS = (0.0, 1.0, 3.0)  # hours by which an empty vessel may wait for its crew
_FEASIBLE_LATER = 2  # of the later ones that work; each after them is later still


class Reinserter:
    """Works on the model of a `Rescheduler`. Conflicts without a planned campaign are left as they are."""

    def __init__(self, mover: Rescheduler) -> None:
        self._mover, self._model = mover, mover.model
        self._removed: dict[str, TimedCampaign] = {}

    def run(self) -> bool:
        """False if it would take too many campaigns out."""
        model, mover, before = self._model, self._mover, vessel_uses(self._model)
        used = {name for name in before if taken_from_vessel(model.schedule, model.schedule.campaigns[name])}
        while any(map(self._make_way, model.conflicts)):
            if len(self._removed) > _MAX_REMOVED:
                return False
        shorten_holds(model, sorted(model.network.staying), before, mover.owns)
        for vessel in [model.schedule.campaigns[name] for name in sorted(used & model.campaigns.keys())]:
            if self._is_free(vessel) and not taken_from_vessel(model.schedule, vessel):
                self._remove(vessel)
        retime_deliveries(model, sorted(mover.products))
        for campaign in sorted(self._removed.values(), key=lambda c: (c.stays, c.order)):
            if campaign.name not in model.campaigns:
                self._put_back(campaign)
        for name, use in vessel_uses(model).items():  # those that have lost a taker may be smaller
            if use != before.get(name, use) and self._is_free(model.schedule.campaigns[name]):
                relocate(model, name, model.campaigns[name], 0.0)
        return True

    def _is_free(self, campaign: TimedCampaign) -> bool:
        return not campaign.fixed and self._mover.owns(campaign)

    def _remove(self, campaign: TimedCampaign) -> None:
        self._removed[campaign.name] = campaign
        self._mover.products.update(campaign.products)
        self._model.put(campaign.name, None)

    def _make_way(self, conflict: Violation) -> bool:
        model, mover = self._model, self._mover
        involved = [model.schedule.campaigns[name] for name in conflict.campaigns]
        if conflict.rule == "mandate" or not (planned := list(filter(self._is_free, involved))):
            return False
        mover.tried[conflict.campaigns] += 1
        if mover.tried[conflict.campaigns] == 1:
            if conflict.rule == "storage":
                retime_deliveries(model, sorted(mover.products))
                return True
            if conflict.rule == "stock" and self._hold_longer(conflict.product):
                return True
            held = [c for c in planned if c.stays and c.end <= (conflict.hour or 0.0) + TIME_TOLERANCE]
            if conflict.rule != "stock" and any(fit_hold(model, vessel.name) for vessel in held):
                return True
        first_or_last = min if conflict.rule == "storage" else max  # the first to arrive begins an excess
        self._remove(first_or_last(planned, key=mover.rank))
        return True

    def _hold_longer(self, product: str) -> bool:
        """Only the vessels that nothing else needs meanwhile."""
        model, holds = self._model, self._model.campaigns.copy()
        is_longer = False
        for name in lengthen_holds(model, product, self._mover.owns):
            vessel = model.schedule.campaigns[name]
            if Slots(model.schedule, vessel).shortest_hold(vessel.emptied) is None:
                model.put(name, holds[name])
            else:
                fit_hold(model, name)
                is_longer = True
        return is_longer

    def _put_back(self, campaign: TimedCampaign) -> None:
        """At its cheapest place, if that beats going without it. If it fits nowhere, in two halves."""
        model, known = self._model, conflict_sizes(self._model.conflicts)
        best, chosen = (broken_promises(model.schedule), model.cost), Edit()
        for variant in (campaign, *variants(model.schedule, campaign)):
            feasible = 0
            for start in self._starts(variant):
                with model.trial() as trial:
                    if not self._fits(variant.at(start), known):
                        continue
                    if (merit := (broken_promises(model.schedule), model.cost)) < best:
                        best, chosen = merit, trial.edit()
                feasible += start >= campaign.start
                if feasible == _FEASIBLE_LATER:
                    break
        model.apply(chosen)
        if not chosen and (half := campaign.batches // 2) >= campaign.fewest_batches:
            self._put_back(campaign.resized(campaign.batches - half))
            if campaign.name in model.campaigns:
                self._put_back(campaign.changed(campaign=unused_name(model, campaign.name), batches=half))

    def _starts(self, campaign: TimedCampaign) -> Iterator[float]:
        slots, stride = Slots(self._model.schedule, campaign), max(2.0, campaign.working_hours / 2)
        for side, find, step in (("earlier", slots.latest, -stride), ("later", slots.earliest, stride)):
            hour = campaign.start - stride * (side == "earlier")
            for _ in range(_STARTS[side]):
                if (start := find(hour)) is None:
                    break
                yield start
                hour = start + step

    def _fits(self, campaign: TimedCampaign, known: ConflictSizes) -> bool:
        """Puts it into the plan, with a vessel for each input that it lacks."""
        model, products = self._model, set(campaign.products)
        model.put(campaign.name, Assignment.of(campaign.campaign))
        for product in sorted(model.network.staying.intersection(r.product for r in campaign.inputs)):
            self._hold_longer(product)
            if lacking := sum(s.quantity for s in model.schedule.ledger(product, campaign.plant).shortages):
                if not (vessel := self._vessel(campaign, product, lacking)):
                    return False
                model.put(vessel.name, Assignment.of(vessel.campaign))
                products.update(vessel.products)
                self._hold_longer(product)
        retime_deliveries(model, sorted(products))
        return not new_conflicts(model, known)

    def _vessel(self, taker: TimedCampaign, product: str, quantity: float) -> TimedCampaign | None:
        """In a free slot, under the name of one that was removed."""
        model, draws = self._model, [move[3] for move in taker.movements[product]]
        names = (n for n, c in self._removed.items() if n not in model.campaigns and c.yielded(product))
        name, site = next(names, "") or unused_name(model, "repair"), model.network.site(product, taker.plant)
        first, plants = min(draws), self._mover.plants
        for until in (max(draws) + wait for wait in _CLEANING_WAITS):
            drafts = supply_drafts(model.network, name, plants, product, site, quantity, first, until)
            if vessel := extra_campaign(model.schedule, drafts, product, first, None, or_later=False):
                return vessel
        return None
