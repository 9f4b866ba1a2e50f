"""The supply that a promise can rest on: without the batches that lack material, at any level."""

from bisect import bisect_left
from collections.abc import Mapping

from domain.model.clock import TIME_TOLERANCE
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger, follow_stock
from domain.rules.timing import TimedCampaign

Starved = Mapping[str, int]  # by campaign that lacks material, the batches that it can run


def starved_campaigns(schedule: Schedule) -> Starved:
    """Those that lack material, and those that would without their output."""
    network, starved = schedule.network, dict[str, int]()
    if not any(schedule.ledger(product).shortages for product in network.products):
        return starved
    for product in sorted(network.product_rank, key=network.product_rank.__getitem__):
        ledger = firm_ledger(schedule, product, starved) or schedule.ledger(product)
        for shortage in ledger.shortages:
            if name := shortage.campaign:
                fed = bisect_left(schedule.campaigns[name].batch_starts, shortage.hour - TIME_TOLERANCE)
                starved[name] = min(fed, starved.get(name, fed))
    return starved


def firm_ledger(schedule: Schedule, product: str, starved: Starved) -> Ledger | None:
    """The stock with the firm batches alone, for draws and promises. None if all that make it are firm."""
    if not starved:
        return None
    network, campaigns = schedule.network, schedule.of_product[product]
    cut = {
        name: TimedCampaign(network, campaign.campaign.model_copy(update={"batches": starved[name]}))
        for name, campaign in campaigns.items()
        if name in starved and campaign.yielded(product)
    }
    if not cut:
        return None
    promised = (row.demand for row in network.demands_for[product] if row.promised is not None)
    deliveries = {name: schedule.deliveries.get(name, ()) for name in promised}
    return follow_stock(network, product, (campaigns | cut).values(), deliveries)
