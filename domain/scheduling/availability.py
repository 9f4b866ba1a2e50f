"""When a campaign's inputs are there, and when its outputs are needed."""

import math
from bisect import bisect_left
from collections.abc import Collection
from itertools import accumulate, pairwise
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import Routing
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, lacking_in
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW, EXPIRY, Movement, TimedCampaign


class Wait(NamedTuple):
    """How long a campaign must wait for a product if everyone is served in the planned order."""

    hours: float
    hour: float  # its first draw that cannot be served
    quantity: float  # what comes late or never
    lost: float  # what never comes
    supplier: str  # the campaign that it waits for, if it is one


def bought_from(network: Network, product: str) -> float:
    """The hour from which any shortfall is bought; infinite for a product that is made."""
    return network.products[product].purchase_lead if network.is_bought(product) else math.inf


def batches_for(network: Network, routing: Routing, product: str, quantity: float) -> int:
    """The fewest batches that the routing allows and that yield a quantity, `max_batches` aside."""
    each = network.batch_yield(routing, product)
    return max(routing.fewest_batches, math.ceil(quantity / each - 1e-9))


def routings_making(network: Network, product: str) -> list[Routing]:
    """Those on which a new campaign could yield the product."""
    routings = [routing for process in network.makers[product] for routing in network.routings_of[process]]
    return [
        routing for routing in routings if not routing.as_run_of and network.batch_yield(routing, product)
    ]


def draft(network: Network, name: str, routing: str, batches: int, start: float = 0.0) -> TimedCampaign:
    """A campaign to try out."""
    return TimedCampaign(
        network, Campaign.model_construct(campaign=name, routing=routing, start_hour=start, batches=batches)
    )


def material_ready(
    schedule: Schedule, campaign: TimedCampaign, but: Collection[str] = ()
) -> tuple[float, str]:
    """The first start at which a campaign outside the schedule takes nothing that others need.

    Also the input that sets it. The start is infinite if there is never enough.
    """
    ready, calendar = (0.0, ""), campaign.calendar
    bounds = campaign.at(0.0).cycle_bounds[:-1]
    for product in dict.fromkeys(line.product for line in campaign.inputs if line.product not in but):
        lines = [line for line in campaign.inputs if line.product == product]
        purchase = bought_from(schedule.network, product)
        if not purchase:
            ready = max(ready, (max(line.transfer_time for line in lines), ""))
            continue
        draws = sorted(
            (work - line.transfer_time, work, line.transfer_time, campaign.batch_quantity(line))
            for line in lines
            for work in bounds
        )
        ledger, needed, seen = schedule.ledger(product), 0.0, set()
        hours, free = free_stock(ledger, purchase)
        for _, work, transfer, quantity in draws:
            needed += quantity
            at = bisect_left(free, needed - ledger.tolerance / 2)
            there = min(purchase, hours[at] if at < len(hours) else math.inf) if quantity else 0.0
            if math.isinf(there):
                ready = max(ready, (there, product))
                break
            if (begins := there + transfer) not in seen:  # only the first batch to need an arrival counts
                seen.add(begins)
                ready = max(ready, (calendar.before(calendar.next_open(begins), work), product))
    return ready


def has_material(schedule: Schedule, campaign: TimedCampaign) -> bool:
    """Whether a campaign outside the schedule, at its own start, leaves nobody shorter than they are.

    Unlike `material_ready`, this counts on stock that would otherwise expire.
    """
    for product in dict.fromkeys(line.product for line in campaign.inputs):
        ledger, purchase = schedule.ledger(product), bought_from(schedule.network, product) - TIME_TOLERANCE
        without, with_it = (
            sum(missing for move, missing in lacking_in(movements) if move[3] < purchase)
            for movements in (ledger.movements, sorted(ledger.movements + campaign.movements[product]))
        )
        if with_it > without + ledger.tolerance / 2:
            return False
    return True


def free_stock(ledger: Ledger, until: float) -> tuple[list[float], list[float]]:
    """From each hour on, the stock that nobody takes later. What would be scrapped counts as taken."""
    levels = [level for level in ledger.levels if level[0] < until]
    free = list(accumulate((stock for _, stock in reversed(levels)), min))
    return [hour for hour, _ in levels], free[::-1]


def _with_scrap(ledger: Ledger) -> list[Movement]:
    """The movements, in which each expiry has the quantity that is scrapped then."""
    if not ledger.scrapped:
        return ledger.movements
    stocks = pairwise([0.0, *(stock for _, stock in ledger.levels)])
    return [
        (*move[:4], before - after, "") if move[1] == EXPIRY else move
        for move, (before, after) in zip(ledger.movements, stocks, strict=True)
    ]


def latest_useful_start(schedule: Schedule, campaign: TimedCampaign) -> float:
    """The last start at which a campaign outside the schedule keeps no draw or delivery waiting."""
    latest = math.inf
    for product in dict.fromkeys(line.product for line in campaign.outputs):
        ledger, each = schedule.ledger(product), campaign.yielded(product) / max(1, campaign.batches)
        stock, batch = 0.0, 0
        for _, kind, _, hour, quantity, _ in _with_scrap(ledger) if ledger.shortages and each else ():
            stock += quantity if kind == ARRIVAL else -quantity
            if stock < -ledger.tolerance and batch < campaign.batches:
                more = min(campaign.batches - batch, math.ceil((-ledger.tolerance - stock) / each))
                stock, batch = stock + more * each, batch + more
                latest = min(latest, campaign.start_for_yield(batch - 1, hour))
    return latest


def starved_batches(schedule: Schedule, campaign: TimedCampaign, product: str) -> list[int]:
    """The batches of a campaign, counted from 0, that lack some of an input."""
    ledger, purchase = schedule.ledger(product), bought_from(schedule.network, product) - TIME_TOLERANCE
    short = {
        move[3]
        for move, missing in lacking_in(ledger.movements)
        if move[1] == DRAW and move[5] == campaign.name and move[3] < purchase and missing > 1e-9
    }
    draws = [campaign.stock_times(line) for line in campaign.inputs if line.product == product]
    return [batch for batch, hours in enumerate(zip(*draws, strict=True)) if not short.isdisjoint(hours)]


def waits(schedule: Schedule, product: str, *, fixed_wait: bool = False) -> dict[str, Wait]:
    """By campaign. Unless `fixed_wait`, a fixed campaign goes without what it lacks, as a delivery does."""
    ledger = schedule.ledger(product)
    if not any(shortage.campaign for shortage in ledger.shortages):
        return {}
    arrivals = [(move[3], move[4], move[5]) for move in ledger.movements if move[1] == ARRIVAL]
    arrivals = sorted([*arrivals, (bought_from(schedule.network, product), math.inf, "")])
    supplied = list(accumulate(quantity for _, quantity, _ in arrivals))
    takes = [move for move in _with_scrap(ledger) if move[1] != ARRIVAL]
    forgone = _forgone(schedule, product, takes, fixed_wait)
    found = {
        s.campaign: Wait(0.0, s.hour, lost, lost, "")
        for s in ledger.shortages
        if s.campaign and (lost := forgone.get((DRAW, s.campaign)))
    }
    since = {(DRAW, s.campaign) if s.campaign else (DELIVERY, s.demand): s.hour for s in ledger.shortages}
    taken = 0.0
    for _, kind, _, hour, quantity, name in takes:
        if hour >= since.get((kind, name), math.inf) and (
            skipped := min(quantity, forgone.get((kind, name), 0.0))
        ):
            forgone[kind, name] -= skipped
            quantity -= skipped
        taken += quantity
        arrives, _, supplier = arrivals[bisect_left(supplied, taken - ledger.tolerance)]
        if kind == DRAW and quantity and arrives > hour + TIME_TOLERANCE:
            wait = found.get(name, Wait(0.0, hour, 0.0, 0.0, ""))
            if math.isinf(arrives):
                wait = wait._replace(lost=wait.lost + quantity)
            elif (hours := _delay(schedule.campaigns[name], product, hour, arrives)) > wait.hours:
                wait = wait._replace(hours=hours, supplier=supplier)
            found[name] = wait._replace(quantity=wait.quantity + quantity)
    return found


def _delay(campaign: TimedCampaign, product: str, drawn: float, arrives: float) -> float:
    """How much later a campaign must start, so that its draw at one hour comes no earlier than another."""
    if not campaign.calendar.closed:
        return arrives - drawn
    starts = [campaign.start]
    for line in campaign.inputs:
        batch = campaign.batches_begun_before(begins := drawn + line.transfer_time)
        begun = campaign.batch_starts[batch : batch + 1]
        if line.product == product and begun and begun[0] <= begins + TIME_TOLERANCE:
            starts.append(campaign.start_for_batch(batch, arrives + line.transfer_time))
    return max(starts) - campaign.start


def _forgone(
    schedule: Schedule, product: str, takes: list[Movement], fixed_wait: bool
) -> dict[tuple[int, str], float]:
    """What each draw or delivery that is short will not get later either.

    What expires after a shortage, or is left at the end, came too late and can still serve those who wait.
    The expiries among `takes` shrink by what is so used.
    """
    ledger = schedule.ledger(product)
    left = math.inf if schedule.network.is_bought(product) else ledger.levels[-1][1]
    expiries = [at for at, take in enumerate(takes) if take[1] == EXPIRY and take[4]]
    forgone = {}
    for shortage in ledger.shortages:
        missing = shortage.quantity
        if shortage.demand:
            forgone[DELIVERY, shortage.demand] = missing
        elif schedule.campaigns[shortage.campaign].fixed and not fixed_wait:
            forgone[DRAW, shortage.campaign] = missing
        else:
            for at in expiries:
                saved = min(missing, takes[at][4]) if takes[at][0] > shortage.hour else 0.0
                takes[at], missing = (*takes[at][:4], takes[at][4] - saved, ""), missing - saved
            if missing > left + ledger.tolerance:
                forgone[DRAW, shortage.campaign] = missing - left
            left = max(0.0, left - missing)
    return forgone


def without_lost_batches(campaign: TimedCampaign, product: str, lost: float) -> int:
    """The batches that remain when some of an input never comes; 0 if too few for the routing."""
    each = campaign.drawn(product) / campaign.batches
    batches = len(campaign.batch_starts) - max(1, math.ceil(lost / each - 1e-9))
    return batches if batches >= campaign.fewest_batches else 0
