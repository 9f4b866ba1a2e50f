"""When a campaign's inputs are there, and when its outputs are needed."""

import math
from bisect import bisect_left
from collections.abc import Collection
from itertools import accumulate, pairwise

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import Routing
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, lacking_in
from domain.rules.timing import ARRIVAL, EXPIRY, Movement, TimedCampaign


def bought_from(network: Network, product: str) -> float:
    """The hour from which any shortfall is bought; infinite for a product that is made or has suppliers."""
    return network.products[product].purchase_lead if network.is_bought_just_in_time(product) else math.inf


def batches_for(network: Network, routing: Routing, product: str, quantity: float) -> int:
    """The fewest batches that the routing allows and that yield a quantity, `max_batches` aside."""
    each = network.batch_yield(routing, product)
    return max(routing.fewest_batches, math.ceil(quantity / each - 1e-9))


def routings_making(network: Network, product: str, site: str = "") -> list[Routing]:
    """Those on which a new campaign could yield the product, anywhere or at one site."""
    routings = [routing for process in network.makers[product] for routing in network.routings_of[process]]
    if network.site(product, site):
        routings = [routing for routing in routings if network.plant_of(routing.routing) == site]
    return [
        routing for routing in routings if not routing.as_run_of and network.batch_yield(routing, product)
    ]


def draft(
    network: Network,
    name: str,
    routing: str,
    batches: int,
    start: float = 0.0,
    batch_size: float | None = None,
) -> TimedCampaign:
    """A campaign to try out."""
    return TimedCampaign(
        network,
        Campaign.model_construct(
            campaign=name, routing=routing, start_hour=start, batches=batches, batch_size=batch_size
        ),
    )


def material_ready(
    schedule: Schedule, campaign: TimedCampaign, but: Collection[str] = ()
) -> tuple[float, str]:
    """The first start at which a campaign outside the schedule takes nothing that others need.

    Also the input that sets it. The start is infinite if there is never enough. A start-up loss counts, even
    where a link would spare it.
    """
    ready, calendar = (0.0, ""), campaign.calendar
    bounds = campaign.at(0.0).cycle_bounds
    for product in dict.fromkeys(line.product for line in campaign.inputs if line.product not in but):
        lines = [line for line in campaign.inputs if line.product == product]
        purchase = bought_from(schedule.network, product)
        if not purchase:
            ready = max(ready, (max(line.transfer_time for line in lines), ""))
            continue
        ledger, needed, seen = schedule.ledger(product, campaign.plant), 0.0, set()
        hours, free = free_stock(ledger, purchase)
        for _, quantity, work, transfer in _own_movements(campaign, product, bounds):
            needed += quantity
            if quantity < 0 or needed <= 0:
                continue
            at = bisect_left(free, needed - ledger.tolerance / 2)
            there = min(purchase, hours[at] if at < len(hours) else math.inf) if quantity else 0.0
            if math.isinf(there):
                ready = max(ready, (there, product))
                break
            if (begins := there + transfer) not in seen:  # only the first batch to need an arrival counts
                seen.add(begins)
                ready = max(ready, (calendar.before(calendar.next_open(begins), work), product))
    return ready


def _own_movements(campaign: TimedCampaign, product: str, bounds: list[float]) -> list[tuple[float, ...]]:
    """(working hour, quantity drawn, its batch's start, transfer time), in order. A recycle is below 0."""
    moves: list[tuple[float, ...]] = []
    for line in (line for line in campaign.inputs + campaign.outputs if line.product == product):
        each, transfer = campaign.batch_quantity(line), line.transfer_time
        if line.role == "input":
            moves += [
                (work - transfer, each + (0.0 if batch else line.startup_loss), work, transfer)
                for batch, work in enumerate(bounds[:-1])
            ]
        elif not line.stays:
            lag = campaign.routing.flow_time + line.release_time - TIME_TOLERANCE / 2
            moves += [(work + lag, -each, work, 0.0) for work in bounds[1:]]
    return sorted(moves)


def has_material(schedule: Schedule, campaign: TimedCampaign) -> bool:
    """Whether a campaign outside the schedule, at its own start, leaves nobody shorter than they are.

    Unlike `material_ready`, this counts on stock that would otherwise expire.
    """
    for product in dict.fromkeys(line.product for line in campaign.inputs):
        ledger = schedule.ledger(product, campaign.plant)
        purchase = bought_from(schedule.network, product) - TIME_TOLERANCE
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


def spare_from(ledger: Ledger, quantity: float) -> float:
    """The first hour at which a quantity can be taken that nobody takes later; infinite if there is none."""
    hours, free = free_stock(ledger, math.inf)
    at = bisect_left(free, quantity - ledger.tolerance / 2)
    return hours[at] if at < len(hours) else math.inf


def release_time(campaign: TimedCampaign, product: str) -> float:
    """The hours from a yield until all of it is in stock."""
    return max([line.release_time for line in campaign.outputs if line.product == product], default=0.0)


def with_scrap(ledger: Ledger) -> list[Movement]:
    """The movements, in which each expiry has the quantity that is scrapped then."""
    if not ledger.scrapped:
        return ledger.movements
    stocks = pairwise([0.0, *(stock for _, stock in ledger.levels)])
    return [
        (*move[:4], before - after, "") if move[1] == EXPIRY else move
        for move, (before, after) in zip(ledger.movements, stocks, strict=True)
    ]


def latest_useful_start(schedule: Schedule, campaign: TimedCampaign) -> float:
    """The last start at which a campaign outside the schedule keeps no taker of its outputs waiting."""
    latest = math.inf
    for product in dict.fromkeys(line.product for line in campaign.outputs):
        ledger, release = schedule.ledger(product, campaign.plant), release_time(campaign, product)
        each = campaign.yielded(product) / max(1, campaign.batches)
        stock, batch = 0.0, 0
        for _, kind, _, hour, quantity, _ in with_scrap(ledger) if ledger.shortages and each else ():
            stock += quantity if kind == ARRIVAL else -quantity
            if stock < -ledger.tolerance and batch < campaign.batches:
                more = min(campaign.batches - batch, math.ceil((-ledger.tolerance - stock) / each))
                stock, batch = stock + more * each, batch + more
                latest = min(latest, campaign.start_for_yield(batch - 1, hour - release))
    return latest
