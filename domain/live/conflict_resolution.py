"""Removes conflicts one at a time, earliest first, by changing one decision each time."""

import math

from msgspec.structs import replace

from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment, PurchaseTerms
from domain.live.holds import fit_hold
from domain.live.interruptions import batches_to_keep, reassign, release_facilities
from domain.live.options import largest_fitting
from domain.live.overfills import resolve_overfill
from domain.live.progress import finished_batches
from domain.live.rescheduling import MAX_MOVES, Rescheduler
from domain.live.shortages import resolve_shortage
from domain.live.sourcing import Requirement
from domain.live.supply_changes import allowed_hours
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import Violation
from domain.rules.supplies import order_quantity
from domain.rules.timing import TimedCampaign

_MAX_NEIGHBOUR_MOVES = 4  # for one conflict


class ConflictResolver:
    """Decides who gives way in each conflict, and has a `Rescheduler` take the step."""

    def __init__(self, mover: Rescheduler) -> None:
        self._mover, self._model = mover, mover.model

    def run(self, max_moves: float = math.inf) -> bool:
        """False if it gave up because it needs to move campaigns more than `max_moves` times."""
        mover = self._mover
        while mover.moves.total() <= max_moves:
            if any(self.resolve(conflict) for conflict in self._model.conflicts):
                continue
            mover.products.update(conflict.product for conflict in self._model.conflicts if conflict.demand)
            products, mover.products = sorted(mover.products), set()
            retime_deliveries(self._model, products)
            if not (products and any(map(self.resolve, self._model.conflicts))) and not self._give_up_one():
                return True
        return False

    def resolve(self, conflict: Violation) -> bool:
        """Takes one step against a conflict. False if it knows of none."""
        mover = self._mover
        if conflict.demand or conflict.rule == "fixed":
            return False
        if conflict.rule == "stock":
            return resolve_shortage(mover, conflict)
        if conflict.rule == "storage":
            return resolve_overfill(mover, conflict)
        if name := conflict.shipment or conflict.purchase:
            return self._refit_supply(name)
        if not conflict.campaigns:  # a mandate that is not met
            wanted = Requirement(conflict.product, "", conflict.amount, conflict.hour or 0.0)
            return mover.make_more(wanted, how="make")
        involved = [self._model.schedule.campaigns[name] for name in conflict.campaigns]
        if conflict.rule == "size" and self._refit_size(involved[0]):
            return True
        planned = [c for c in involved if not c.fixed and mover.is_movable(c)]
        if self._end_hold(conflict, involved, at_any_price=not planned or conflict.rule == "horizon"):
            return True
        if mover.method.free_slot != "never" and any(mover.refill(c) for c in planned if c.hold):
            return True
        movable = (
            planned
            or self._neighbours_to_blame(conflict, involved)
            or [c for c in involved if mover.is_movable(c)]
        )
        if not movable:
            return any(self._cut_short(c, conflict) for c in sorted(involved, key=mover.rank))
        culprit = max(movable, key=mover.rank)
        if conflict.rule == "mandate":
            lag = culprit.routing.flow_time + culprit.release_time
            mover.move(culprit, max(culprit.start, (conflict.hour or 0.0) - lag))
        elif culprit not in involved:
            mover.move(culprit, culprit.start, may_push=False)
        elif not self._split(culprit, conflict):
            mover.move(culprit, culprit.start)
        return True

    def _give_up_one(self) -> bool:
        """Cancels a planned campaign that no moves have settled, as in a recycle that lacks its seed."""
        mover, campaigns = self._mover, self._model.schedule.campaigns
        for conflict in self._model.conflicts:
            for name in conflict.campaigns:
                if mover.moves[name] >= MAX_MOVES and name in campaigns and not campaigns[name].fixed:
                    mover.become(campaigns[name], None)
                    return True
        return False

    def _refit_supply(self, name: str) -> bool:
        """To the nearest hour and the next quantity that its lane or its supplier allows."""
        network, terms = self._model.network, self._model.supplies[name]
        if not self._mover.may_change_supply(name):
            return False
        earlier, later = allowed_hours(network, terms, terms.hour)
        hour, quantity = earlier if later is None else later, terms.quantity
        if isinstance(terms, PurchaseTerms) and quantity > 0:
            offer = network.offer(terms.supplier, *network.point(terms.product, terms.site))
            quantity = order_quantity(offer, quantity) if offer else 0.0
        self._mover.put_supply(name, None if hour is None else replace(terms, hour=hour, quantity=quantity))
        return True

    def _refit_size(self, campaign: TimedCampaign) -> bool:
        """To a batch size and a hold that its routing allows."""
        routing, size = campaign.routing, campaign.campaign.batch_size
        if size is not None and not campaign.fixed:
            size = max(size, routing.smallest_batch)
            size = size if 0 < size < routing.batch_size else None
        allowed = campaign.changed(batch_size=size, hold=max(0.0, campaign.hold) * campaign.stays)
        if allowed.campaign == campaign.campaign or not self._mover.owns(campaign):
            return False
        self._mover.become(campaign, allowed)
        return True

    def _end_hold(self, conflict: Violation, involved: list[TimedCampaign], *, at_any_price: bool) -> bool:
        """Fits a hold that is in the way to its takers. `at_any_price`, it ends before they are served."""
        mover, hour = self._mover, conflict.hour or 0.0
        vessels = [c for c in involved if c.stays and mover.owns(c) and c.end <= hour + TIME_TOLERANCE]
        for vessel in vessels:
            mover.tried["hold", vessel.name] += 1
            if mover.tried["hold", vessel.name] <= 2 * MAX_MOVES and fit_hold(self._model, vessel.name):
                return True
        for vessel in (c for c in vessels if at_any_price and c.hold > 0):
            finish = self._model.schedule.placement(vessel.name).finish
            cleaning = vessel.calendar.working_hours(vessel.emptied, finish)
            emptied = vessel.calendar.before(min(hour, self._model.network.horizon), cleaning)
            hold = emptied - vessel.end if vessel.end < emptied < vessel.emptied - TIME_TOLERANCE else 0.0
            self._model.put(vessel.name, replace(Assignment.of(vessel.campaign), hold=hold))
            mover.emptied.add(vessel.name)
            mover.products.update(vessel.products)
            return True
        return False

    def _neighbours_to_blame(self, conflict: Violation, involved: list[TimedCampaign]) -> list[TimedCampaign]:
        """A fixed campaign may break a rule through the setup or changeover that a neighbour gives it."""
        schedule, fixed = self._model.schedule, [campaign for campaign in involved if campaign.fixed]
        self._mover.tried[conflict.campaigns] += 1
        if (
            self._mover.tried[conflict.campaigns] > _MAX_NEIGHBOUR_MOVES
            or conflict not in self._model.violations
        ):
            return []
        near = [n for c in fixed for at in c.routing.facilities for n in schedule.neighbours(at, c) if n]
        return [c for c in near if not c.fixed and self._mover.is_movable(c)]

    def _split(self, campaign: TimedCampaign, conflict: Violation) -> bool:
        """Runs as many batches as fit before the next obstacle, where the whole would have to pass it."""
        model, fewest, trims = self._model, campaign.fewest_batches, self._mover.method.cut == "trim"
        if (
            self._mover.method.cut == "move"
            or self._mover.tried["split", campaign.name]
            or conflict.rule == "size"
        ):
            return False
        behind = 0  # the batches that can stay in place after a downtime
        if trims and conflict.rule == "downtime":
            held = model.schedule.placement(campaign.name).occupations[conflict.facility]
            reopens = (conflict.hour or 0.0) + conflict.amount + campaign.start - held.begin
            behind = campaign.batches - campaign.batches_begun_before(reopens)
        assignment = Assignment.of(campaign.campaign)
        model.put(campaign.name, None)
        head = largest_fitting(model.schedule, campaign, self._mover.gives_way_to(campaign))
        model.put(campaign.name, assignment)
        if head and not trims:
            head = replace(head, batches=min(head.batches, campaign.batches - fewest))
        if behind > (head.batches if head else 0):
            head = replace(assignment, start_hour=campaign.batch_starts[-behind], batches=behind)
        if not head or head.batches < fewest:
            return False
        self._mover.tried["split", campaign.name] += 1
        self._mover.count_move(campaign)
        reassign(model, campaign, head)
        if not trims:
            self._mover.continue_later(campaign, campaign.batches - head.batches)
        return True

    def _cut_short(self, campaign: TimedCampaign, conflict: Violation) -> bool:
        """Ends a campaign that has started before a conflict begins."""
        model = self._model
        if not self._mover.may_change(campaign):
            return False
        kept = max(
            batches_to_keep(model.schedule, campaign, conflict), finished_batches(model.network, campaign)
        )
        if not kept:  # its first batch cannot be finished, and is begun anew
            self._mover.move(campaign, max(0.0, campaign.start))
        elif kept < campaign.batches:
            self._mover.interrupt(campaign, kept)
        else:
            return release_facilities(model, campaign, conflict)
        return True
