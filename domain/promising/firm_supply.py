"""The supply that a promise can rest on: without the batches and loads that lack material, at any level."""

from bisect import bisect_left
from collections.abc import Mapping
from copy import copy

from domain.model.clock import TIME_TOLERANCE
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, follow_sites
from domain.rules.supplies import TimedShipment

# By campaign that lacks material, the batches that it can run; by such a shipment, what it can load.
Starved = Mapping[str, float]


def starved_campaigns(schedule: Schedule) -> Starved:
    """The campaigns and shipments that lack material, and those that would without what these bring."""
    network, starved = schedule.network, dict[str, float]()
    if not any(ledger.shortages for name in network.products for ledger in schedule.ledgers(name).values()):
        return starved
    for product in sorted(network.products, key=lambda name: network.product_rank.get(name, 0)):
        for _ in network.sites_of(product):  # a short load may starve the next shipment
            loads = {}
            for ledger in (firm_ledgers(schedule, product, starved) or schedule.ledgers(product)).values():
                for shortage in ledger.shortages:
                    if name := shortage.campaign:
                        starts = schedule.campaigns[name].batch_starts
                        fed = bisect_left(starts, shortage.hour - TIME_TOLERANCE)
                        starved[name] = min(fed, starved.get(name, fed))
                    elif name := shortage.shipment:
                        loads[name] = max(0.0, schedule.shipments[name].quantity - shortage.quantity)
            if loads.items() <= starved.items():
                break
            starved |= loads
    return starved


def firm_ledgers(schedule: Schedule, product: str, starved: Starved) -> dict[str, Ledger]:
    """By site, the stock with the firm supply alone, for draws and promises. Empty if all supply is firm."""
    network, campaigns = schedule.network, schedule.of_product[product]
    shipments = schedule.shipments_of[product]
    cut = {
        n: campaigns[n].resized(int(starved[n]))
        for n in starved
        if n in campaigns and campaigns[n].yielded(product)
    }
    short = {name: _loaded(shipments[name], starved[name]) for name in starved if name in shipments}
    if not (cut or short):
        return {}
    promised = (row.demand for row in network.demands_for[product] if row.promised is not None)
    return follow_sites(
        network,
        product,
        (campaigns | cut).values(),
        {name: schedule.deliveries.get(name, ()) for name in promised},
        (shipments | short).values(),
        schedule.purchases_of[product].values(),
        {
            name
            for name, c in campaigns.items()
            if c.lost_products and not schedule.placement(name).run.has_setup
        },
    )


def _loaded(shipment: TimedShipment, load: float) -> TimedShipment:
    short = copy(shipment)
    short.received = min(shipment.received, load)
    return short
