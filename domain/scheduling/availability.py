"""When a campaign's inputs are there, and when its outputs are needed."""

import math
from bisect import bisect_left
from collections.abc import Collection
from itertools import accumulate
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import Routing
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW, TimedCampaign


class Wait(NamedTuple):
    """How long a campaign must wait for a product if everyone is served in the planned order."""

    hours: float
    hour: float  # its first draw that cannot be served
    quantity: float  # what comes late or never
    lost: float  # what never comes
    supplier: str  # the campaign that it waits for, if it is one


def bought_from(network: Network, product: str) -> float:
    return network.products[product].purchase_lead if network.is_bought(product) else math.inf


def batches_for(network: Network, routing: Routing, product: str, quantity: float) -> int:
    """The fewest batches that the routing allows and that yield a quantity, `max_batches` aside."""
    each = yield_per_batch(network, routing, product)
    return max(routing.fewest_batches, math.ceil(quantity / each - 1e-9))


def yield_per_batch(network: Network, routing: Routing, product: str) -> float:
    return network.batch_yield(routing, product)


def routings_making(network: Network, product: str) -> list[Routing]:
    routings = [routing for process in network.makers[product] for routing in network.routings_of[process]]
    return [
        routing
        for routing in routings
        if not routing.as_run_of and yield_per_batch(network, routing, product)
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
    ready = (0.0, "")
    early = campaign.at(max([line.transfer_time for line in campaign.inputs], default=0.0))
    for product in dict.fromkeys(line.product for line in campaign.inputs if line.product not in but):
        draws = sorted((move[3] - early.start, move[4]) for move in early.movements[product])
        purchase = bought_from(schedule.network, product)
        if not draws:
            continue
        if not purchase:
            ready = max(ready, (-draws[0][0], ""))
            continue
        ledger, needed = schedule.ledger(product), 0.0
        hours, free = free_stock(ledger, purchase)
        for offset, quantity in draws:
            needed += quantity
            at = bisect_left(free, needed - ledger.tolerance / 2)
            there = min(purchase, hours[at] if at < len(hours) else math.inf) if quantity else 0.0
            ready = max(ready, (there - offset, product))
    return ready


def free_stock(ledger: Ledger, until: float) -> tuple[list[float], list[float]]:
    """From each hour on, the stock that nobody takes later. What would be scrapped counts as taken."""
    levels = [level for level in ledger.levels if level[0] < until]
    free = list(accumulate((stock for _, stock in reversed(levels)), min))
    return [hour for hour, _ in levels], free[::-1]


def latest_useful_start(schedule: Schedule, campaign: TimedCampaign) -> float:
    """The last start at which a campaign outside the schedule keeps no draw or delivery waiting."""
    latest, early = math.inf, campaign.at(0.0)
    for product in dict.fromkeys(line.product for line in campaign.outputs):
        ledger = schedule.ledger(product)
        yields = iter(sorted(early.movements[product]))
        stock = 0.0
        for _, kind, _, hour, quantity, _ in ledger.movements if ledger.shortages else ():
            stock += quantity if kind == ARRIVAL else -quantity
            while stock < -ledger.tolerance and (batch := next(yields, None)):
                stock += batch[4]
                latest = min(latest, hour - batch[3])
    return latest


def waits(schedule: Schedule, product: str, *, fixed_wait: bool = False) -> dict[str, Wait]:
    """By campaign. Unless `fixed_wait`, a fixed campaign goes without what it lacks, as a delivery does."""
    ledger = schedule.ledger(product)
    if not any(shortage.campaign for shortage in ledger.shortages):
        return {}
    arrivals = [(move[3], move[4], move[5]) for move in ledger.movements if move[1] == ARRIVAL]
    arrivals = sorted([*arrivals, (bought_from(schedule.network, product), math.inf, "")])
    supplied = list(accumulate(quantity for _, quantity, _ in arrivals))
    takes = [move[:2] + move[3:] for move in ledger.movements if move[1] in (DRAW, DELIVERY)]
    takes = sorted(takes + [(hour + TIME_TOLERANCE, 0, hour, lost, "") for hour, lost in ledger.scrapped])
    forgone = _forgone(schedule, product, fixed_wait)
    found = {
        s.campaign: Wait(0.0, s.hour, lost, lost, "")
        for s in ledger.shortages
        if s.campaign and (lost := forgone.get((DRAW, s.campaign)))
    }
    since = {(DRAW, s.campaign) if s.campaign else (DELIVERY, s.demand): s.hour for s in ledger.shortages}
    taken = 0.0
    for _, kind, hour, quantity, name in takes:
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
            elif arrives - hour > wait.hours:
                wait = wait._replace(hours=arrives - hour, supplier=supplier)
            found[name] = wait._replace(quantity=wait.quantity + quantity)
    return found


def _forgone(schedule: Schedule, product: str, fixed_wait: bool) -> dict[tuple[int, str], float]:
    """What each draw or delivery that is short will not get later either."""
    ledger = schedule.ledger(product)
    # Whatever is left at the end came too late, and can still serve those who wait.
    spare = math.inf if schedule.network.is_bought(product) else ledger.levels[-1][1]
    forgone = {}
    for shortage in ledger.shortages:
        if shortage.demand:
            forgone[DELIVERY, shortage.demand] = shortage.quantity
        elif schedule.campaigns[shortage.campaign].fixed and not fixed_wait:
            forgone[DRAW, shortage.campaign] = shortage.quantity
        else:
            if shortage.quantity > spare + ledger.tolerance:
                forgone[DRAW, shortage.campaign] = shortage.quantity - spare
            spare = max(0.0, spare - shortage.quantity)
    return forgone


def without_lost_batches(campaign: TimedCampaign, product: str, lost: float) -> int:
    """The batches that remain when some of an input never comes; 0 if too few for the routing."""
    each = campaign.drawn(product) / campaign.batches
    batches = campaign.batches - max(1, math.ceil(lost / each - 1e-9))
    return batches if batches >= campaign.routing.min_batches and batches > 0 else 0
