"""How far a campaign has come, by the clock and by its actuals. Only the rest can still be changed."""

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.findings import Violation
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.waiting import starved_batches


def has_started(network: Network, campaign: TimedCampaign) -> bool:
    return campaign.fixed and (campaign.start <= TIME_TOLERANCE or bool(network.started[campaign.name]))


def is_under_way(schedule: Schedule, name: str) -> bool:
    """Whether a fixed shipment has left or has been reported on, or a fixed purchase order has come."""
    network = schedule.network
    if row := network.fixed_shipment_rows.get(name):
        return (row.arrival, row.received) != (None, None) or network.fixed_shipments[
            name
        ].hour < -TIME_TOLERANCE
    return name in network.fixed_purchases and network.fixed_purchases[name].hour < -TIME_TOLERANCE


def finished_batches(network: Network, campaign: TimedCampaign) -> int:
    """Those that yielded before hour 0, or were reported as finished."""
    reported = [row.batch for row in network.started[campaign.name] if row.state == "finished"]
    return min(campaign.batches, max([campaign.batches_done_by(-2 * TIME_TOLERANCE), *reported]))


def known_until(network: Network, campaign: TimedCampaign) -> float:
    """The hour up to which a campaign has happened: hour 0, or that of its latest actual."""
    if not network.started[campaign.name]:
        return 0.0
    finished = finished_batches(network, campaign)
    return max(0.0, campaign.yield_times[finished - 1] if finished else campaign.start)


def first_starved_batch(schedule: Schedule, campaign: TimedCampaign, product: str) -> int | None:
    """Among those that are not finished, counted from 0."""
    finished = finished_batches(schedule.network, campaign)
    return next((batch for batch in starved_batches(schedule, campaign, product) if batch >= finished), None)


def lies_ahead(schedule: Schedule, conflict: Violation) -> bool:
    """Whether some of a conflict among fixed decisions has not happened yet."""
    network, hour = schedule.network, conflict.hour or 0.0
    campaigns = [schedule.campaigns[name] for name in conflict.campaigns]
    if conflict.rule == "storage":
        supplies = filter(None, (conflict.shipment, conflict.purchase))
        return any(not is_under_way(schedule, name) for name in supplies) or any(
            finished_batches(network, c) < c.batches for c in campaigns
        )
    if not campaigns:
        return True  # a shipment that lacks its load leaves at hour 0 or later
    if conflict.rule == "stock":
        reported = network.started[campaigns[0].name]
        return not reported or first_starved_batch(schedule, campaigns[0], conflict.product) is not None
    if conflict.rule == "mandate":
        return any(finished_batches(network, c) < c.batches_done_by(hour) for c in campaigns)
    if conflict.rule == "resource":
        until = next(load.end for load in schedule.load(conflict.resource) if load.start == hour)
    else:
        until = hour + conflict.amount
    return until > max(known_until(network, campaign) for campaign in campaigns) + TIME_TOLERANCE
