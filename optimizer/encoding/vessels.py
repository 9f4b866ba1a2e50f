"""Keeping the order of vessels that yield at one instant, which rounding must not decide."""

from collections import defaultdict
from collections.abc import Iterable

from domain.model.network import Network
from domain.model.plan import Campaign, PurchaseOrder
from domain.rules.timing import TimedCampaign

# Far below the tolerance of any rule, and far above the rounding of an hour.
_SAME_INSTANT, _NUDGE = 1e-7, 1e-10


def in_order_of_drawing(network: Network, campaigns: Iterable[Campaign]) -> dict[Campaign, Campaign]:
    """Replacements, a hair later, for campaigns that would yield a hair before one that started earlier.

    The builder draws first from the vessel whose campaign started first. The checker goes by the exact yield.
    """
    moved: dict[Campaign, Campaign] = {}
    yields: dict[tuple[str, int], float] = {}
    for campaign in sorted(campaigns, key=lambda campaign: campaign.start_hour):
        outputs = network.outputs[network.routings[campaign.routing].process]
        if not (products := [line.product for line in outputs if line.product in network.staying]):
            continue
        end = TimedCampaign(network, campaign).yield_times[-1]
        instant = round(end / _SAME_INSTANT)
        earlier = (yields.get((name, instant + step), end) for name in products for step in (-1, 0, 1))
        if (last := max(earlier)) > end:
            start, end = campaign.start_hour + last - end + _NUDGE, last + _NUDGE
            moved[campaign] = campaign.model_copy(update={"start_hour": start})
        yields |= dict.fromkeys(((name, instant) for name in products), end)
    return moved


def behind_vessels(
    network: Network, campaigns: Iterable[Campaign], orders: Iterable[PurchaseOrder]
) -> tuple[PurchaseOrder, ...]:
    """The orders, a hair later where one would arrive a hair before a yield, as purchases are used last."""
    yields: dict[str, list[float]] = defaultdict(list)
    for campaign in campaigns:
        for line in network.outputs[network.routings[campaign.routing].process]:
            if line.product in network.staying and line.product in network.suppliers:
                yields[line.product] += TimedCampaign(network, campaign).stock_times(line)

    def moved(order: PurchaseOrder) -> PurchaseOrder:
        ahead = [hour for hour in yields[order.product] if 0 < hour - order.hour < _SAME_INSTANT]
        if not ahead or network.is_fixed(order.purchase):
            return order
        return order.model_copy(update={"hour": max(ahead) + _NUDGE})

    return tuple(map(moved, orders))
