"""How long campaigns and shipments must wait for material that they lack, and what never comes."""

import math
from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.rules.movements import ARRIVAL, DELIVERY, DEPARTURE, DRAW, EXPIRY, Movement
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, Shortage, lacking_in
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import bought_from, with_scrap
from domain.scheduling.timetables import next_departure

_Taker = tuple[int, str]  # the kind of its movements, and its name


class Wait(NamedTuple):
    """How long a campaign or shipment must wait for a product if everyone is served in the planned order."""

    hours: float
    hour: float  # its first take that cannot be served
    quantity: float  # what comes late or never
    lost: float  # what never comes
    supplier: str  # the campaign, shipment or purchase order that it waits for, if it is one
    site: str = ""


def taker_of(shortage: Shortage) -> _Taker:
    if shortage.demand:
        return DELIVERY, shortage.demand
    return (DEPARTURE, shortage.shipment) if shortage.shipment else (DRAW, shortage.campaign)


def starved_batches(schedule: Schedule, campaign: TimedCampaign, product: str) -> list[int]:
    """The batches of a campaign, counted from 0, that lack some of an input."""
    ledger = schedule.ledger(product, campaign.plant)
    purchase = bought_from(schedule.network, product) - TIME_TOLERANCE
    short = {
        move[3]
        for move, missing in lacking_in(ledger.movements)
        if move[1] == DRAW and move[5] == campaign.name and move[3] < purchase and missing > 1e-9
    }
    draws = [campaign.stock_times(line) for line in campaign.inputs if line.product == product]
    return [batch for batch, hours in enumerate(zip(*draws, strict=True)) if not short.isdisjoint(hours)]


def waits(schedule: Schedule, product: str, *, fixed_wait: bool = False) -> dict[str, Wait]:
    """By campaign and shipment. Unless `fixed_wait`, a fixed one goes without, as a delivery does."""
    found: dict[str, Wait] = {}
    for site, ledger in schedule.ledgers(product).items():
        if any(not shortage.demand for shortage in ledger.shortages):
            found |= _waits_at(schedule, product, site, fixed_wait)
    return found


def _waits_at(schedule: Schedule, product: str, site: str, fixed_wait: bool) -> dict[str, Wait]:
    ledger, purchase = schedule.ledger(product, site), bought_from(schedule.network, product)
    movements = _without_own_recycles(schedule, product, with_scrap(ledger))
    arrivals = [(move[3], move[4], move[5]) for move in movements if move[1] == ARRIVAL]
    arrivals = sorted([*arrivals, (purchase, math.inf, "")])
    supplied = list(accumulate(quantity for _, quantity, _ in arrivals))
    takes = [move for move in movements if move[1] != ARRIVAL]
    forgone = _forgone(schedule, ledger, takes, fixed_wait, is_bought=purchase < math.inf)
    short = {taker_of(shortage): shortage for shortage in ledger.shortages}
    found = {
        name: Wait(0.0, short[kind, name].hour, lost, lost, "", site)
        for (kind, name), lost in forgone.items()
        if kind != DELIVERY and lost
    }
    taken = 0.0
    for _, kind, _, hour, quantity, name in takes:
        if (skipped := min(quantity, forgone.get((kind, name), 0.0))) and hour >= short[kind, name].hour:
            forgone[kind, name] -= skipped
            quantity -= skipped
        taken += quantity
        arrives, _, supplier = arrivals[bisect_left(supplied, taken - ledger.tolerance)]
        if kind in (DRAW, DEPARTURE) and quantity and arrives > hour + TIME_TOLERANCE:
            wait = found.get(name, Wait(0.0, hour, 0.0, 0.0, "", site))
            # What it yields itself comes later still if it waits.
            hours = math.inf if supplier == name else _delay(schedule, name, product, hour, arrives)
            if math.isinf(hours):
                wait = wait._replace(lost=wait.lost + quantity)
            elif hours > wait.hours:
                wait = wait._replace(hours=hours, supplier=supplier)
            found[name] = wait._replace(quantity=wait.quantity + quantity)
    for (kind, name), shortage in short.items():
        if kind != DELIVERY and not found:  # its stock is too old, or is gone before it comes
            found[name] = Wait(0.0, shortage.hour, shortage.quantity, shortage.quantity, "", site)
    return found


def _without_own_recycles(schedule: Schedule, product: str, movements: list[Movement]) -> list[Movement]:
    """What a campaign yields for its own later batches moves with it, and so is left out on both sides."""
    netted, spare = list(movements), dict[str, list[int]]()
    for at, move in enumerate(movements):
        if move[1] == ARRIVAL and move[5] in schedule.of_product[product]:
            spare.setdefault(move[5], []).append(at)
        for earlier in spare.get(move[5], ()) if move[1] == DRAW else ():
            used = min(netted[earlier][4], netted[at][4])
            for place in (earlier, at):
                netted[place] = (*netted[place][:4], netted[place][4] - used, move[5])
    return netted


def _delay(schedule: Schedule, name: str, product: str, taken: float, arrives: float) -> float:
    """How much later a campaign must start or a shipment leave, for a take to come after an arrival."""
    if math.isinf(arrives):
        return math.inf
    if shipment := schedule.shipments.get(name):
        leaves = next_departure(schedule.network, shipment.lane, arrives)
        return math.inf if leaves is None else leaves - taken
    campaign = schedule.campaigns[name]
    if not campaign.calendar.closed:
        return arrives - taken
    starts = [campaign.start]
    for line in campaign.inputs:
        batch = campaign.batches_begun_before(begins := taken + line.transfer_time)
        begun = campaign.batch_starts[batch : batch + 1]
        if line.product == product and begun and begun[0] <= begins + TIME_TOLERANCE:
            starts.append(campaign.start_for_batch(batch, arrives + line.transfer_time))
    return max(starts) - campaign.start


def _forgone(
    schedule: Schedule, ledger: Ledger, takes: list[Movement], fixed_wait: bool, *, is_bought: bool
) -> dict[_Taker, float]:
    """What each taker that is short will not get later either.

    What expires after a shortage, or is left at the end, came too late and can still serve those who wait.
    The expiries among `takes` shrink by what is so used. Nothing is bought just in time for a shipment.
    """
    left = math.inf if is_bought else ledger.levels[-1][1]
    expiries = [at for at, take in enumerate(takes) if take[1] == EXPIRY and take[4]]
    forgone = {}
    for shortage in ledger.shortages:
        missing, (kind, name) = shortage.quantity, taker_of(shortage)
        is_firm = schedule.network.is_fixed(name) and not fixed_wait
        if kind == DELIVERY or is_firm or (kind == DEPARTURE and is_bought):
            forgone[kind, name] = missing
            continue
        for at in expiries:
            saved = min(missing, takes[at][4]) if takes[at][0] > shortage.hour else 0.0
            takes[at], missing = (*takes[at][:4], takes[at][4] - saved, ""), missing - saved
        if missing > left + ledger.tolerance:
            forgone[kind, name] = missing - left
        left = max(0.0, left - missing)
    return forgone
