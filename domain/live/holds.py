"""Keeps the hold of a vessel in step with the campaigns, shipments and deliveries that take from it."""

import math
from collections.abc import Callable, Collection, Iterable

from msgspec.structs import replace

from domain.live.model import LiveModel
from domain.model.clock import TIME_TOLERANCE
from domain.rules.schedule import Schedule
from domain.rules.stock import Shortage, lacking_in
from domain.rules.timing import TimedCampaign
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import left_in_vessel, needed_until
from domain.scheduling.waiting import taker_of, waits

# By campaign: its end, the end of its hold, and the last take from its vessel.
VesselUses = dict[str, tuple[float, float, float]]


def vessel_uses(model: LiveModel, products: Iterable[str] | None = None) -> VesselUses:
    """To be taken before a change, so that `follow_holds` can tell which vessels it has reached."""
    staying = model.network.staying
    vessels = (
        c
        for name in sorted(staying.intersection(products or staying))
        for c in _vessels(model.schedule, name)
    )
    return {c.name: (c.end, c.emptied, needed_until(model.schedule, c)) for c in vessels}


def follow_holds(
    model: LiveModel,
    products: Iterable[str],
    before: VesselUses | None = None,
    given: Collection[str] = (),
    plants: Collection[str] | None = None,
) -> None:
    """Lengthens the holds that takers need; with `before`, also shortens those whose use has changed.

    The holds of `given` campaigns stay, and so do those outside `plants`.
    """

    def may_change(vessel: TimedCampaign) -> bool:
        return vessel.name not in given and (plants is None or vessel.plant in plants)

    staying = sorted(model.network.staying.intersection(products))
    for name in (name for product in staying for name in lengthen_holds(model, product, may_change)):
        fit_hold(model, name)
    if before is not None:
        shorten_holds(model, staying, before, may_change)


def shorten_holds(
    model: LiveModel, products: Iterable[str], before: VesselUses, may_change: Callable[[TimedCampaign], bool]
) -> None:
    """Of the vessels whose use has changed, unless takers are short, and so are still to move."""
    for product in products:
        for name, use in vessel_uses(model, [product]).items():
            vessel = model.schedule.campaigns[name]
            is_settled = all(short.demand for short in model.schedule.ledger(product, vessel.plant).shortages)
            if use != before.get(name) and is_settled and may_change(vessel):
                fit_hold(model, name)


def fit_hold(model: LiveModel, name: str) -> bool:
    """Ends a hold with its last take, or as soon after as the cleanup can be done. False if it stays."""
    vessel, assignment = model.schedule.campaigns[name], model.campaigns[name]
    until = needed_until(model.schedule, vessel)
    hold = Slots(model.schedule, vessel).shortest_hold(until)
    hold = min(vessel.hold, until - vessel.end) if hold is None else hold
    if abs(hold - assignment.hold) <= TIME_TOLERANCE / 2:
        return False
    model.put(name, replace(assignment, hold=hold))
    return True


def lengthen_holds(model: LiveModel, product: str, may_change: Callable[[TimedCampaign], bool]) -> list[str]:
    """For takers that go short after a vessel was emptied of what they need. Returns those vessels.

    Whether their facilities are free for so long is the caller's concern.
    """
    longer: dict[str, float] = {}  # with the holds that they had
    seen: set[object] = set()
    while product in model.network.staying:
        shortages = (s for ledger in model.schedule.ledgers(product).values() for s in ledger.shortages)
        if not (shortage := next((s for s in shortages if taker_of(s) not in seen), None)):
            break
        seen.add(taker_of(shortage))
        for vessel, until in _vessels_for(model.schedule, shortage, may_change):
            longer.setdefault(vessel.name, vessel.hold)
            model.put(vessel.name, replace(model.campaigns[vessel.name], hold=until - vessel.end))
    for name, was in longer.items():
        vessel = model.schedule.campaigns[name]
        hold = needed_until(model.schedule, vessel) - vessel.end
        model.put(name, replace(model.campaigns[name], hold=hold if hold > was + TIME_TOLERANCE / 2 else was))
    return [name for name, was in longer.items() if model.campaigns[name].hold != was]


def _vessels(schedule: Schedule, product: str) -> list[TimedCampaign]:
    return [
        campaign
        for campaign in schedule.of_product[product].values()
        if campaign.end >= -TIME_TOLERANCE and any(r.stays and r.product == product for r in campaign.outputs)
    ]


def _vessels_for(
    schedule: Schedule, shortage: Shortage, may_change: Callable[[TimedCampaign], bool]
) -> list[tuple[TimedCampaign, float]]:
    """The vessels to hold for a taker, and until when: the last ones to be emptied before it goes short.

    Dregs do not justify a hold, and nor does a taker whose own supply comes soon.
    """
    network, product, (_, taker) = schedule.network, shortage.product, taker_of(shortage)
    ledger, life = schedule.ledger(product, shortage.site), network.products[product].shelf_life or math.inf
    takes = [move for move, _ in lacking_in(ledger.movements) if (move[1], move[5]) == taker_of(shortage)]
    wait = None if shortage.demand else waits(schedule, product, fixed_wait=True).get(taker)
    delay = wait.hours if wait and not wait.lost else math.inf
    found, wanted, partial = [], shortage.quantity, []
    for vessel in sorted(_vessels(schedule, product), key=lambda c: (-c.emptied, c.name)):
        until = min(takes[-1][3], vessel.end + life, network.horizon)
        if (
            wanted <= ledger.tolerance
            or network.site(product, vessel.plant) != shortage.site
            or vessel.name == taker
            or until <= vessel.emptied + TIME_TOLERANCE
            or not may_change(vessel)
            or (delay <= until - vessel.emptied and _is_wanted_before(schedule, vessel, until))
            or (left := left_in_vessel(schedule, vessel, product)) <= ledger.tolerance
        ):
            continue
        if left >= min(wanted, takes[0][4]) - ledger.tolerance:
            partial.append((vessel, until))
        found.append((vessel, until))
        wanted -= left
    if wanted > ledger.tolerance and not math.isinf(delay):
        return []
    return found if wanted <= ledger.tolerance and len(found) <= len(partial) + 1 else partial


def _is_wanted_before(schedule: Schedule, vessel: TimedCampaign, hour: float) -> bool:
    following = (schedule.neighbours(facility, vessel)[1] for facility in vessel.routing.facilities)
    return any(other and other.start < hour for other in following)
