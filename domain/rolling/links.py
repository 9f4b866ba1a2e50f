"""Nothing links to a campaign that has ended, so after a roll its successor would get a setup back."""

from domain.live import LiveModel
from domain.live.as_run import drop_setup, own_routing
from domain.live.rows import row_edit
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign

_DAY = 24.0


def spare_lost_links(model: LiveModel, before: Schedule) -> None:
    """Fixes a campaign without the setup or cleanup that it did not have, where it cannot well take them."""
    while name := next((name for name in _unlinked(model, before) if _is_spared(model, before, name)), None):
        was = before.placement(name).run
        own = own_routing(model, name)
        if not was.has_cleanup:
            clean = own.model_copy(update={"cleanup_time": 0.0, "cleanup_cost": 0.0})
            model.edit_row(row_edit("routings", own, clean))
        if not was.has_setup:
            drop_setup(model, name)


def _unlinked(model: LiveModel, before: Schedule) -> list[str]:
    """Those that the loss of a link gives more to do."""
    schedule, found = model.schedule, []
    for campaign in sorted(schedule.campaigns.values(), key=lambda campaign: campaign.order):
        if campaign.name in before.campaigns:
            was, now = (each.placement(campaign.name).run for each in (before, schedule))
            routing = campaign.routing
            sets_up = routing.setup_time or routing.setup_cost or campaign.lost_products
            cleans = routing.cleanup_time or routing.cleanup_cost
            if (sets_up and now.has_setup > was.has_setup) or (cleans and now.has_cleanup > was.has_cleanup):
                found.append(campaign.name)
    return found


def _is_spared(model: LiveModel, before: Schedule, name: str) -> bool:
    """Any other campaign takes its setup back, and is repaired if that no longer fits."""
    campaign, conflicts = model.schedule.campaigns[name], model.conflicts + model.warnings
    if campaign.fixed and any(name in conflict.campaigns for conflict in conflicts):
        return True
    if any(c.rule == "stock" and c.product in campaign.lost_products for c in conflicts):
        return True
    # Such a line is left set up overnight. By the next night, the campaigns would be fixed anyway.
    stands_ready = (
        campaign.routing.max_idle is not None
        or campaign.lost_products
        or any(at in model.network.calendar_names for at in campaign.routing.facilities)
    )
    return bool(stands_ready) and _last_linked(model.schedule, campaign).start < _DAY


def _last_linked(schedule: Schedule, campaign: TimedCampaign) -> TimedCampaign:
    while not schedule.placement(campaign.name).run.has_cleanup:
        campaign = schedule.neighbours(campaign.routing.facilities[0], campaign)[1] or campaign
    return campaign
