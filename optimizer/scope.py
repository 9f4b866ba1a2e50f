"""The part of a plan that a search may change."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from domain.live.ownership import buyers
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign, Plan, PurchaseOrder, Shipment
from domain.rules.timing import TimedCampaign

Supply = Shipment | PurchaseOrder


def name_of(decision: Campaign | Supply) -> str:
    if isinstance(decision, Campaign):
        return decision.campaign
    return decision.shipment if isinstance(decision, Shipment) else decision.purchase


def owners_of(network: Network, supply: Supply) -> set[str]:
    """The plants that may change it."""
    if isinstance(supply, Shipment):
        return {network.site_owners[network.lanes[supply.lane].from_]}
    return buyers(network, supply.product, supply.site)


@dataclass(frozen=True)
class Scope:
    """A starting plan, the price of changing one of its decisions, and which of them may change."""

    start_from: Plan = field(default_factory=Plan)
    change_price: float = 0.0
    plants: tuple[str, ...] = ()  # none means all
    window: tuple[float, float] = (-math.inf, math.inf)  # of start hours

    def covers_plant(self, plant: str) -> bool:
        return not self.plants or plant in self.plants

    def may_move(self, network: Network, campaign: Campaign) -> bool:
        return campaign.campaign not in network.fixed and self._covers(
            campaign.start_hour, [network.plant_of(campaign.routing)]
        )

    def may_hold(self, network: Network, campaign: Campaign) -> bool:
        """Whether it is a fixed campaign whose hold the search chooses."""
        if campaign.campaign not in network.fixed:
            return False
        timed = TimedCampaign(network, campaign)
        return (
            timed.stays
            and -TIME_TOLERANCE <= timed.end < network.horizon
            and self._covers(max(0.0, timed.start), [timed.plant])
        )

    def may_change(self, network: Network, supply: Supply) -> bool:
        return not network.is_fixed(name_of(supply)) and self._covers(supply.hour, owners_of(network, supply))

    def _covers(self, hour: float, plants: Iterable[str]) -> bool:
        # A start placed at the window's edge may be rounded to just outside it.
        return self.window[0] - TIME_TOLERANCE <= hour <= self.window[1] + TIME_TOLERANCE and (
            not self.plants or any(map(self.covers_plant, plants))
        )

    def movable(self, network: Network) -> list[Campaign]:
        return [campaign for campaign in self.start_from.campaigns if self.may_move(network, campaign)]

    def untouchable(self, network: Network) -> list[Campaign]:
        """The fixed campaigns, then those of the starting plan that lie outside the scope."""
        holds = {c.campaign: c.hold for c in self.start_from.campaigns if c.hold}
        fixed = [
            c.model_copy(update={"hold": holds[name]})
            if name in holds and not self._covers(max(0.0, c.start_hour), [network.plant_of(c.routing)])
            else c
            for name, c in network.fixed.items()
        ]
        planned = (
            campaign for campaign in self.start_from.campaigns if campaign.campaign not in network.fixed
        )
        return [*fixed, *(c for c in planned if not self.may_move(network, c))]

    def changeable(self, network: Network) -> list[Campaign | Supply]:
        """All decisions of the starting plan that may change. A fixed campaign stands for its hold."""
        plan = self.start_from
        supplies: list[Supply] = [*plan.shipments, *plan.purchase_orders]
        return [
            *self.movable(network),
            *(c for c in plan.campaigns if c.hold > 0 and self.may_hold(network, c)),
            *(supply for supply in supplies if self.may_change(network, supply)),
        ]

    def untouchable_supplies(self, network: Network) -> list[Supply]:
        """Like `untouchable`, for shipments and purchase orders."""
        given: list[Supply] = [*self.start_from.shipments, *self.start_from.purchase_orders]
        planned = (supply for supply in given if not network.is_fixed(name_of(supply)))
        return [
            *network.fixed_shipments.values(),
            *network.fixed_purchases.values(),
            *(supply for supply in planned if not self.may_change(network, supply)),
        ]
