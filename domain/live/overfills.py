"""One step of a repair against a full store: what arrives comes later or smaller, or is drawn off."""

import math
from collections.abc import Iterator

from msgspec.structs import replace

from domain.live.campaign_changes import unused_name
from domain.live.conflicts import conflict_sizes, new_conflicts
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment, PurchaseTerms, ShipmentTerms
from domain.live.options import assignment_at
from domain.live.progress import finished_batches, has_started
from domain.live.rescheduling import Rescheduler
from domain.live.supply_changes import allowed_hours
from domain.model.calendar import MINUTE
from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import EffectiveStock
from domain.model.validation import MAX_BATCHES
from domain.rules.findings import Violation, quantity_tolerance
from domain.rules.supplies import order_quantity
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import draft, release_time
from domain.scheduling.overfill import Inflow, Overfill, Relief
from domain.scheduling.sizing import size_for, smaller_by
from domain.scheduling.slots import Slots
from domain.scheduling.timetables import last_departure

_MAX_DELAYS = 8  # a decision that has run ahead of its takers so often is too large
_MAX_DRAW_OFFS = 8  # for one store or stock
_MAX_SPLIT_LOADS = 200


def resolve_overfill(mover: Rescheduler, conflict: Violation) -> bool:
    """What is planned gives way first. What is fixed does so only if the stock cannot be drawn off."""
    model = mover.model
    overfill = Overfill(model.schedule, conflict)
    if pending := mover.products & {stock.product for stock in overfill.stocks}:
        mover.products -= pending  # deliveries that wait for their new time may be all that is wrong
        known = model.deliveries.copy()
        retime_deliveries(model, sorted(pending))
        if model.deliveries != known:
            return True
        overfill = Overfill(model.schedule, conflict)
    inflows = overfill.inflows()
    if any(
        _hold_back(mover, overfill, inflow) for inflow in inflows if not model.network.is_fixed(inflow.name)
    ):
        return True
    if _draw_off(mover, overfill, conflict):
        return True
    overfill = Overfill(model.schedule, conflict)
    return any(
        _hold_back(mover, overfill, inflow) for inflow in inflows if model.network.is_fixed(inflow.name)
    )


def _hold_back(mover: Rescheduler, overfill: Overfill, inflow: Inflow) -> bool:
    campaign = mover.model.schedule.campaigns.get(inflow.name)
    if not (mover.may_change(campaign) if campaign else mover.may_change_supply(inflow.name)):
        return False
    if (relief := overfill.relief(inflow)).excess <= 0:
        return False
    mover.tried["overfill", inflow.name] += 1
    if mover.tried["overfill", inflow.name] > _MAX_DELAYS or mover.method.cut == "trim":
        relief = relief._replace(delay=math.inf)
    if campaign:
        return _hold_back_campaign(mover, campaign, inflow, relief)
    _hold_back_supply(mover, inflow.name, relief)
    return True


def _hold_back_campaign(mover: Rescheduler, campaign: TimedCampaign, inflow: Inflow, relief: Relief) -> bool:
    network, product = mover.model.network, inflow.stock.product
    yielded = inflow.hour - release_time(campaign, product)
    batch = max(0, campaign.batches_done_by(yielded) - 1)
    if has_started(network, campaign):
        if can_stop := batch >= max(1, finished_batches(network, campaign)):
            mover.interrupt(campaign, batch)
        return can_stop
    fewest = campaign.fewest_batches
    smaller = smaller_by(campaign, relief.excess, campaign.yielded(product))
    if math.isinf(relief.delay) or (relief.keeps_waiting and smaller and campaign.batches == 1):
        mover.become(campaign, smaller)
    elif mover.method.cut == "split" and fewest <= batch <= campaign.batches - fewest:
        mover.interrupt(campaign, batch)
    else:
        start = campaign.start_for_yield(batch, yielded + relief.delay)
        if start <= campaign.start + TIME_TOLERANCE or campaign.at(start).yield_times[batch:][:1] < [
            yielded + relief.delay - TIME_TOLERANCE
        ]:  # that hour is closed, so it must yield after the next opening
            start = max(start, campaign.start) + MINUTE
        mover.not_before[campaign.name] = start
        mover.move(campaign, start)
    return True


def _hold_back_supply(mover: Rescheduler, name: str, relief: Relief) -> None:
    """If takers cannot wait for all of it, what fits comes as planned, and the rest when there is room."""
    network, terms = mover.model.network, mover.model.supplies[name]
    kept, rest = terms.quantity - relief.excess, relief.excess
    if isinstance(terms, PurchaseTerms) and (
        offer := network.offer(terms.supplier, terms.product, terms.site)
    ):
        crumb = quantity_tolerance(terms.quantity)
        kept = offer.multiple * math.floor((kept + crumb) / offer.multiple) if offer.multiple else kept
        kept = kept if kept >= offer.min_quantity - crumb else 0.0
        rest = order_quantity(offer, terms.quantity - kept)
    if relief.delay < math.inf and not (relief.keeps_waiting and kept > 0):
        mover.delay_supply(name, relief.delay)
        return
    mover.put_supply(name, replace(terms, quantity=kept))
    later = allowed_hours(network, terms, terms.hour + relief.delay)[1] if relief.delay < math.inf else None
    if later is not None and (tried := mover.tried["split loads"]) < _MAX_SPLIT_LOADS:
        mover.tried["split loads"] = tried + 1
        mover.add_supply(replace(terms, hour=later, quantity=rest), name)


def _draw_off(mover: Rescheduler, overfill: Overfill, conflict: Violation) -> bool:
    """Adds a shipment or a campaign that takes some of the excess in time, and causes no other conflict."""
    model, place = mover.model, (conflict.store, conflict.product, conflict.site)
    if mover.tried[place] >= _MAX_DRAW_OFFS:
        return False
    mover.tried[place] += 1
    known, name = conflict_sizes(model.conflicts), unused_name(model, "repair")
    outlets = [
        outlet
        for stock in overfill.stocks
        if (excess := overfill.excess(stock)) > 0
        for outlet in _outlets(mover, name, stock, excess, overfill.hour)
    ]
    for outlet in outlets:
        with model.trial():
            model.put(name, outlet) if isinstance(outlet, Assignment) else model.put_supply(name, outlet)
            helps = not new_conflicts(model, known) and conflict not in model.conflicts
        if helps and isinstance(outlet, Assignment):
            model.put(name, outlet)
            mover.count_move(model.schedule.campaigns[name])
        elif helps and not isinstance(outlet, Assignment):
            mover.add_supply(outlet)
        if helps:
            return True
    return False


def _outlets(
    mover: Rescheduler, name: str, stock: EffectiveStock, quantity: float, by: float
) -> Iterator[Assignment | ShipmentTerms]:
    schedule, network = mover.model.schedule, mover.model.network
    for lane in network.lanes_from[stock.product, stock.site]:
        hour = last_departure(network, lane, by + lane.time)
        if hour is not None and network.site_owners[lane.from_] in mover.plants:
            yield ShipmentTerms(lane.lane, hour, quantity)
    for routing in (r for r in network.tables.routings if not r.as_run_of):
        plant, each = network.plant_of(routing.routing), network.batch_draw(routing, stock.product)
        if not each or plant not in mover.plants or network.site(stock.product, plant) != stock.site:
            continue
        drawing = min(math.ceil(quantity / each - 1e-9), routing.max_batches or MAX_BATCHES)
        size = size_for(routing, quantity * routing.batch_size / each, drawing)
        extra = draft(network, name, routing.routing, max(routing.fewest_batches, drawing), batch_size=size)
        lead = min(line.transfer_time for line in extra.inputs if line.product == stock.product)
        last = extra.calendar.before(by + lead, routing.elapsed(drawing - 1, size))
        if (start := Slots(schedule, extra).latest(last)) is not None:
            yield assignment_at(extra, start)
