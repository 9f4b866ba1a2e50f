"""Batch numbers: one ascending series a process. Only those of started batches are stored."""

from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import NamedTuple

from domain.model.calendar import Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Routing, StartedBatch
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign

_SECOND = 1 / 3600  # to which times are stored


class Batch(NamedTuple):
    """One batch of a campaign, with its number in its process's series."""

    process: str
    number: int
    campaign: str
    batch: int  # from 1
    plant: str
    start: float
    end: float
    state: str = "planned"

    @property
    def label(self) -> str:
        return f"{self.process}-{self.number:05}"

    def row(self, network: Network, state: str) -> StartedBatch:
        times = {"start": network.clock.moment(self.start), "end": network.clock.moment(self.end)}
        return StartedBatch.model_validate(self._asdict() | times | {"state": state})


def batch_times(network: Network, campaign: TimedCampaign) -> list[Span]:
    """Each batch's start and yield, with the past ones as they were recorded.

    The two differ once a pause has passed, since the roll then moves the campaign's start.
    """
    spans = campaign.batch_spans

    def true_hour(worked_out: float, stored: float | datetime) -> float:
        recorded = network.clock.hour(stored)
        is_history = recorded < 0 and worked_out <= TIME_TOLERANCE
        return recorded if is_history and abs(recorded - worked_out) > _SECOND else worked_out

    for row in network.started[campaign.name]:
        if row.batch <= len(spans):
            start, end = spans[row.batch - 1]
            spans[row.batch - 1] = true_hour(start, row.start), true_hour(end, row.end)
    return spans


def as_planned(routing: Routing, name: str) -> str:
    """The name of a routing or of its process, without the mark that an as-run copy bears."""
    return (routing.as_run_of and name.rpartition(f" (as run, {routing.as_run_of}")[0]) or name


def is_full_vessel(campaign: TimedCampaign) -> bool:
    """Whether it only stands for what an earlier campaign has left in its facilities. It has no batches."""
    return bool(campaign.routing.as_run_of) and campaign.working_hours < TIME_TOLERANCE


def series_of(network: Network, campaign: TimedCampaign) -> str:
    """A campaign with actuals keeps the series of the process that it was planned on."""
    started = network.started[campaign.name]
    return started[0].process if started else as_planned(campaign.routing, campaign.routing.process)


def _unnumbered(schedule: Schedule, process: str) -> Iterator[Batch]:
    network = schedule.network
    for campaign in schedule.campaigns.values():
        if series_of(network, campaign) == process and not is_full_vessel(campaign):
            plant = network.plant_of(campaign.routing.routing)
            rows = {row.batch: row for row in network.started[campaign.name]}
            for index, span in enumerate(batch_times(network, campaign), start=1):
                row = rows.get(index)
                number, state = (row.number, row.state) if row else (0, "planned")
                yield Batch(process, number, campaign.name, index, plant, *span, state)


def numbered(schedule: Schedule, process: str) -> list[Batch]:
    """A series in production order. A planned batch takes the next number that no started one has."""
    clock, rows = schedule.network.clock, [r for r in schedule.network.tables.batches if r.process == process]
    found = [
        Batch(
            process, r.number, r.campaign, r.batch, r.plant, clock.hour(r.start), clock.hour(r.end), r.state
        )
        for r in rows
        if r.state == "closed"
    ]
    taken, last = {row.number for row in rows}, max((batch.number for batch in found), default=0)
    for batch in sorted(_unnumbered(schedule, process), key=lambda b: (b.start, b.campaign, b.batch)):
        number = batch.number or next(n for n in count(last + 1) if n not in taken)
        last = max(last, number)
        found.append(batch._replace(number=number))
    return found


def batches_of(schedule: Schedule, name: str) -> list[Batch]:
    series = numbered(schedule, series_of(schedule.network, schedule.campaigns[name]))
    return [batch for batch in series if batch.campaign == name and batch.state != "closed"]


def find_batch(schedule: Schedule, label: str) -> Batch | None:
    process, _, digits = label.rpartition("-")
    number = digits.lstrip("0")
    return next((batch for batch in numbered(schedule, process) if str(batch.number) == number), None)
