"""The part of a plan that a search may change."""

import math
from dataclasses import dataclass, field

from domain.model.network import Network
from domain.model.plan import Campaign, Plan


@dataclass(frozen=True)
class Scope:
    """A starting plan, the price of changing one of its campaigns, and which of them may change."""

    start_from: Plan = field(default_factory=Plan)
    change_price: float = 0.0
    plants: tuple[str, ...] = ()  # none means all
    window: tuple[float, float] = (-math.inf, math.inf)  # of start hours

    def covers_plant(self, plant: str) -> bool:
        return not self.plants or plant in self.plants

    def may_move(self, network: Network, campaign: Campaign) -> bool:
        return (
            campaign.campaign not in network.fixed
            and self.covers_plant(network.plant_of(campaign.routing))
            and self.window[0] <= campaign.start_hour <= self.window[1]
        )

    def movable(self, network: Network) -> list[Campaign]:
        return [campaign for campaign in self.start_from.campaigns if self.may_move(network, campaign)]

    def untouchable(self, network: Network) -> list[Campaign]:
        """The fixed campaigns, then those of the starting plan that lie outside the scope."""
        planned = [
            campaign for campaign in self.start_from.campaigns if campaign.campaign not in network.fixed
        ]
        return [*network.fixed.values(), *(c for c in planned if not self.may_move(network, c))]
