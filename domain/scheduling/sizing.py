"""How many batches of which size a campaign needs for a quantity."""

import math

from domain.model.network import Network
from domain.model.tables import Routing
from domain.rules.findings import quantity_tolerance
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import batches_for, draft


def size_for(routing: Routing, volume: float, batches: int) -> float | None:
    """The smallest batch with which so many hold a volume. None is a full one."""
    size = max(routing.smallest_batch, volume / batches)
    return size if 0 < size < routing.batch_size * (1 - 1e-9) else None


def sized_draft(
    network: Network, name: str, routing: Routing, product: str, quantity: float
) -> TimedCampaign:
    """The smallest campaign that yields a quantity, or as much of it as one may."""
    batches = batches_for(network, routing, product, quantity)
    batches = min(batches, routing.max_batches or batches)
    volume = quantity * routing.batch_size / network.batch_yield(routing, product)
    return draft(network, name, routing.routing, batches, batch_size=size_for(routing, volume, batches))


def smaller_by(campaign: TimedCampaign, quantity: float, of: float) -> TimedCampaign | None:
    """So that it draws or yields at least `quantity` less than `of`. None if too little is left for a run."""
    if of <= 0:
        return None
    routing, batches = campaign.routing, len(campaign.batch_starts)
    volume = batches * campaign.batch_size - campaign.volume * quantity / of
    if volume <= quantity_tolerance(campaign.volume):
        return None
    fewer = max(campaign.fewest_batches, math.ceil(volume / campaign.batch_size - 1e-9))
    if not campaign.fixed and routing.smallest_batch <= volume / fewer < campaign.batch_size * (1 - 1e-9):
        return campaign.changed(batches=fewer, batch_size=volume / fewer)
    whole = min(batches - 1, math.floor(volume / campaign.batch_size + 1e-9))
    return campaign.resized(whole) if whole >= campaign.fewest_batches else None
