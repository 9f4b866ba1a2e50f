"""Output that stays in its vessel: who takes it, and so how long the vessel must be held."""

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.rules.schedule import Schedule
from domain.rules.stock import Flow
from domain.rules.timing import TimedCampaign


class HeldCampaign(TimedCampaign):
    """A campaign to try out whose hold lasts until an hour wherever it starts, and at least `least_hold`."""

    def __init__(self, network: Network, campaign: Campaign, until: float, least_hold: float) -> None:
        super().__init__(network, campaign)
        self._until, self.least_hold = until, least_hold
        self.hold = max(least_hold, until - self.end)
        self.campaign, self.emptied = campaign.model_copy(update={"hold": self.hold}), self.end + self.hold

    @property
    def first_start(self) -> float:
        """With an earlier one, its output would expire before the hold ends."""
        lives = [self._network.products[line.product].shelf_life for line in self.outputs if line.stays]
        return self.start_to_end_by(self._until - min(filter(None, lives))) if any(lives) else 0.0

    def changed(self, **cells: object) -> "HeldCampaign":
        campaign = self.campaign.model_copy(update=cells)
        return HeldCampaign(self._network, campaign, self._until, self.least_hold)


def taken_from_vessel(schedule: Schedule, campaign: TimedCampaign, product: str = "") -> list[Flow]:
    """What is taken of the last batch of the outputs that stay, or of one of them."""
    staying = dict.fromkeys(r.product for r in campaign.outputs if r.stays and product in ("", r.product))
    ledgers = [schedule.ledger(name, campaign.plant) for name in staying]
    return [
        flow
        for ledger in ledgers
        for flow in ledger.flows
        if flow.maker == campaign.name
        and not flow.via
        and flow.arrived >= campaign.end - TIME_TOLERANCE
        and flow.quantity > ledger.tolerance / 100
    ]


def needed_until(schedule: Schedule, campaign: TimedCampaign) -> float:
    """The hour of the last take from a campaign's vessel, or its end."""
    return max([campaign.end, *(flow.taken for flow in taken_from_vessel(schedule, campaign))])


def left_in_vessel(schedule: Schedule, campaign: TimedCampaign, product: str) -> float:
    """What is scrapped of the last batch."""
    batch = sum(campaign.batch_quantity(r) for r in campaign.outputs if r.stays and r.product == product)
    return batch - sum(flow.quantity for flow in taken_from_vessel(schedule, campaign, product))


def with_following_hold(schedule: Schedule, campaign: TimedCampaign) -> TimedCampaign:
    """A campaign of the schedule, such that at any other start it is held for the takers that it has now."""
    if not campaign.stays or not (takes := [flow.taken for flow in taken_from_vessel(schedule, campaign)]):
        return campaign
    return HeldCampaign(schedule.network, campaign.campaign, max(takes), max(takes) - min(takes))
