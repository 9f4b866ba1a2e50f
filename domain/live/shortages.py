"""One step of a repair against a shortage: its takers wait or shrink, or it gets more supply."""

import math

from msgspec.structs import replace

from domain.live.holds import fit_hold, lengthen_holds
from domain.live.options import assignment_at
from domain.live.progress import first_starved_batch, has_started
from domain.live.rescheduling import Rescheduler
from domain.live.sourcing import Requirement
from domain.model.clock import TIME_TOLERANCE
from domain.rules.findings import Violation
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import material_ready, spare_from
from domain.scheduling.sizing import smaller_by
from domain.scheduling.slots import Slots
from domain.scheduling.waiting import Wait, waits

_MAX_LENGTHENINGS = 60  # of one hold


def resolve_shortage(mover: Rescheduler, conflict: Violation) -> bool:
    """A planned taker waits for its material. A fixed one does so only if nothing else helps."""
    model, (name,) = mover.model, conflict.decisions
    wanted = Requirement(conflict.product, conflict.site, conflict.amount, conflict.hour or 0.0)
    if _hold_vessels(mover, wanted.product):
        return True
    if not model.network.is_fixed(name):
        return _may_wait(mover, name) and _wait_in_turn(mover, wanted.product, wanted.site)
    if _defer_rival(mover, wanted) or mover.make_more(wanted):
        return True
    schedule = model.schedule
    wait = waits(schedule, wanted.product, fixed_wait=True).get(name)
    if conflict.shipment:
        if may_change := mover.may_change_supply(name):
            _wait(
                mover,
                name,
                wanted.product,
                wait or Wait(0.0, wanted.by, 0.0, wanted.quantity, "", wanted.site),
            )
        return may_change
    campaign = schedule.campaigns[name]
    if (
        not mover.may_change(campaign)
        or (batch := first_starved_batch(schedule, campaign, wanted.product)) is None
    ):
        return False
    if batch and has_started(schedule.network, campaign):
        mover.interrupt(campaign, batch)
    elif wait:
        _wait(mover, name, wanted.product, wait)
    else:
        mover.count_move(campaign)
    return True


def _hold_vessels(mover: Rescheduler, product: str) -> bool:
    held = lengthen_holds(mover.model, product, lambda c: mover.owns(c) and c.name not in mover.emptied)
    for name in held:
        fit_hold(mover.model, name)
        mover.tried["held", name] += 1
        mover.emptied.update([name] if mover.tried["held", name] > _MAX_LENGTHENINGS else [])
    return bool(held)


def _may_wait(mover: Rescheduler, name: str) -> bool:
    if mover.model.network.is_fixed(name):
        return False
    campaign = mover.model.schedule.campaigns.get(name)
    return mover.is_movable(campaign) if campaign else mover.may_change_supply(name)


def _wait_in_turn(mover: Rescheduler, product: str, site: str) -> bool:
    schedule = mover.model.schedule
    short = {shortage.campaign for shortage in schedule.ledger(product, site).shortages}
    found = {
        n: wait for n, wait in waits(schedule, product).items() if wait.site == site and _may_wait(mover, n)
    }
    campaigns = [schedule.campaigns[name] for name in found if name in schedule.campaigns]
    if mover.method.free_slot == "always":
        campaigns = [campaign for campaign in campaigns if campaign.name in short][:1]
    turns = sorted((name for name in found if name in schedule.shipments), key=lambda name: found[name].hour)
    turns += [campaign.name for campaign in sorted(campaigns, key=mover.rank)]
    for name in turns:
        if not _wait(mover, name, product, found[name]):
            break
    return bool(turns)


def _wait(mover: Rescheduler, name: str, product: str, wait: Wait) -> bool:
    """False if it changed the supply instead, which outdates the waits of the others."""
    method, schedule = mover.method, mover.model.schedule
    if wait.lost and _delay_vessel(mover, name, product, wait):
        return False
    if method.expedite and _expedite(mover, name, product, wait):
        return False
    lost = Requirement(product, wait.site, wait.lost, wait.hour)
    if wait.lost and method.replenish and mover.make_more(lost, or_later=True):
        return False
    if campaign := schedule.campaigns.get(name):
        if wait.lost:
            mover.become(campaign, smaller_by(campaign, wait.lost, campaign.drawn(product)))
        else:
            mover.move(campaign, campaign.start + wait.hours)
    elif wait.lost:
        terms = mover.model.supplies[name]
        mover.put_supply(name, replace(terms, quantity=terms.quantity - wait.lost))
    else:
        mover.delay_supply(name, wait.hours)
    return True


def _expedite(mover: Rescheduler, name: str, product: str, wait: Wait) -> bool:
    """Ships or buys what a taker lacks in time. Failing that, a truck leaves with what is there."""
    shortages = mover.model.schedule.ledger(product, wait.site).shortages
    lacking = sum(
        shortage.quantity for shortage in shortages if name in (shortage.campaign, shortage.shipment)
    )
    wanted = Requirement(product, wait.site, lacking, wait.hour)
    if not lacking or mover.make_more(wanted, how="fetch"):
        return bool(lacking)
    terms = mover.model.supplies.get(name)
    if not terms or wait.lost or lacking > terms.quantity / 2:
        return False
    mover.put_supply(name, replace(terms, quantity=terms.quantity - lacking))
    mover.add_supply(replace(terms, hour=terms.hour + wait.hours, quantity=lacking), name)
    return True


def _delay_vessel(mover: Rescheduler, taker: str, product: str, wait: Wait) -> bool:
    """A vessel that cannot be held until its only taker comes is filled later."""
    schedule = mover.model.schedule
    if product not in schedule.network.staying:
        return False
    flows, life = schedule.ledger(product, wait.site).flows, schedule.network.products[product].shelf_life
    for vessel in sorted(schedule.of_product[product].values(), key=lambda c: c.order, reverse=True):
        taken = [flow for flow in flows if flow.maker == vessel.name]
        unused = vessel.yielded(product) - sum(flow.quantity for flow in taken)
        if (
            unused < min(wait.lost, vessel.yielded(product)) * 0.999
            or not unused
            or vessel.fixed
            or vessel.name == taker
            or not mover.is_movable(vessel)
            or schedule.network.site(product, vessel.plant) != wait.site
            or any(flow.taker != taker for flow in taken)
        ):
            continue
        start = vessel.start_for_yield(0, min([wait.hour, *(flow.taken for flow in taken)]))
        if start > vessel.start + TIME_TOLERANCE and (
            life or vessel.batches > 1 or vessel.name in mover.emptied
        ):
            mover.emptied.discard(vessel.name)
            mover.not_before[vessel.name] = start
            mover.move(vessel, start)
            return True
    return False


def _defer_rival(mover: Rescheduler, wanted: Requirement) -> bool:
    """The last planned campaign or shipment to take the product before the hour waits for more."""
    schedule, (product, site, _, hour) = mover.model.schedule, wanted
    rivals = [
        campaign.order
        for campaign in schedule.of_product[product].values()
        if any(r.product == product and campaign.start - r.transfer_time < hour for r in campaign.inputs)
        and schedule.network.site(product, campaign.plant) == site
    ]
    shipments = schedule.shipments_of[product].values()
    rivals += [(s.departure, s.name) for s in shipments if s.lane.from_ == site and s.departure <= hour]
    name = max((rival for rival in rivals if _may_wait(mover, rival[1])), default=(0.0, ""))[1]
    if name in schedule.campaigns:
        _defer_campaign(mover, schedule.campaigns[name], hour)
    elif name:
        _defer_shipment(mover, name, wanted)
    return bool(name)


def _defer_campaign(mover: Rescheduler, rival: TimedCampaign, hour: float) -> None:
    mover.count_move(rival)
    mover.model.put(rival.name, None)
    schedule = mover.model.schedule
    start = Slots(schedule, rival).earliest(max(rival.start, material_ready(schedule, rival)[0]))
    if start in (None, rival.start):
        # Its turn comes again once the others have theirs.
        later = hour + max(line.transfer_time for line in rival.inputs)
        start = Slots(schedule, rival).earliest(later) if mover.method.replenish else None
    if start is not None:
        mover.model.put(rival.name, assignment_at(rival, start))


def _defer_shipment(mover: Rescheduler, name: str, wanted: Requirement) -> None:
    model, terms = mover.model, mover.model.supplies[name]
    with model.trial():
        model.put_supply(name, None)
        spare = spare_from(model.schedule.ledger(wanted.product, wanted.site), terms.quantity)
    if terms.hour < spare < math.inf:
        mover.delay_supply(name, spare - terms.hour)
    else:
        mover.put_supply(name, replace(terms, quantity=terms.quantity - wanted.quantity))
