"""Campaigns that a roll has closed: the record that they leave, and bringing one back into the plan."""

from domain.live.as_run import fix_at
from domain.live.edit import Assignment
from domain.live.errors import ChangeError
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import ClosedCampaign, StartedBatch
from domain.rules.schedule import Schedule
from domain.tracing.batches import as_planned, batch_times

_MINUTE = 1 / 60


def is_over(schedule: Schedule, name: str, hour: float) -> bool:
    """Whether a campaign has yielded all, and left its facilities, before an hour."""
    held = schedule.placement(name).occupations.values()
    ended = schedule.campaigns[name].end < hour - TIME_TOLERANCE
    return ended and all(occupation.finish <= hour + TIME_TOLERANCE for occupation in held)


def closing_record(schedule: Schedule, name: str) -> ClosedCampaign:
    campaign = schedule.campaigns[name]
    routing, times = campaign.routing, batch_times(schedule.network, campaign)
    return ClosedCampaign(
        campaign=name,
        routing=as_planned(routing, routing.routing),
        process=as_planned(routing, routing.process),
        start=times[0][0],
        end=times[-1][1],
        batches=campaign.batches,
        batch_size=campaign.campaign.batch_size,
        fractions=tuple(line.fraction for line in campaign.outputs) if routing.as_run_of else (),
    )


def batch_rows(network: Network, record: ClosedCampaign) -> list[StartedBatch]:
    """Its numbered batches, without those of an older namesake and those that were cut off."""
    first = network.clock.hour(record.start) - _MINUTE
    rows = {
        row.batch: row
        for row in sorted(network.tables.batches, key=lambda row: row.number)
        if row.campaign == record.campaign and network.clock.hour(row.start) >= first
    }
    return [row for batch, row in sorted(rows.items()) if batch <= record.batches]


def reopen(model: LiveModel, record: ClosedCampaign) -> None:
    """Fixes it in the plan again, as it was planned. What it drew and yielded is in the stock already."""
    network, name = model.network, record.campaign
    if record.routing not in network.routings:
        raise ChangeError(f"Campaign {name!r} is closed, and its routing retired since; use correct_stock.")
    model.edit_row(row_edit("closed_campaigns", record, None))
    for row in batch_rows(network, record):
        model.edit_row(row_edit("batches", row, row.model_copy(update={"state": "finished"})))
    start = network.clock.hour(record.start)
    fix_at(model, name, Assignment(record.routing, start, record.batches, record.batch_size))
