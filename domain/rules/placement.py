"""What a campaign needs among its neighbours: links, setup, cleanup, changeovers and shutdowns."""

from bisect import bisect_left
from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network, Stop
from domain.model.tables import Changeover
from domain.rules.timing import TimedCampaign

Neighbours = Callable[[str, TimedCampaign], tuple[TimedCampaign | None, TimedCampaign | None]]


class Run(NamedTuple):
    """A campaign from its start to its last yield, and whether it needs a setup and a cleanup."""

    campaign: str
    start: float
    end: float
    has_setup: bool
    has_cleanup: bool


class Occupation(NamedTuple):
    """A campaign's hold on one facility. Changeover, setup, cleanup and shutdown are working hours."""

    campaign: str
    facility: str
    begin: float
    finish: float
    changeover: float
    setup: float
    cleanup: float
    shutdown: float
    changeover_row: Changeover | None
    shutdown_row: Changeover | None


class Placement(NamedTuple):
    """A campaign's run and occupations, given its neighbours."""

    run: Run
    occupations: dict[str, Occupation]  # by facility
    setup_start: float
    cleanup_end: float
    barred_after: tuple[tuple[str, str], ...] = ()  # (facility, campaign before) of forbidden changeovers

    @property
    def begin(self) -> float:
        return min(held.begin for held in self.occupations.values())

    @property
    def finish(self) -> float:
        return max(held.finish for held in self.occupations.values())


def place(network: Network, campaign: TimedCampaign, neighbours: Neighbours) -> Placement:
    routing = campaign.routing
    around = {facility: neighbours(facility, campaign) for facility in routing.facilities}
    earlier, later = ({pair[side] for pair in around.values()} for side in (0, 1))
    has_setup = len(earlier) > 1 or not _linked(network, earlier.pop(), campaign)
    has_cleanup = len(later) > 1 or not _linked(network, campaign, later.pop())
    setup = routing.setup_time if has_setup else 0.0
    cleanup = routing.cleanup_time if has_cleanup else 0.0
    calendar = campaign.calendar
    setup_start, cleanup_end = (
        calendar.before(campaign.start, setup),
        calendar.after(campaign.emptied, cleanup),
    )
    occupations, barred_after = {}, []
    for facility, (before, after) in around.items():
        into = out = None
        if network.facilities[facility].matrix:
            into = _changeover(network, facility, before, campaign) if has_setup else None
            out = _shutdown(network, facility, campaign, after)
            if into and into.forbidden and before and not _family_stops(network, facility, before, campaign):
                barred_after.append((facility, before.name))
        changeover, shutdown = into.time if into else 0.0, out.time if out else 0.0
        begin, finish = calendar.before(setup_start, changeover), calendar.after(cleanup_end, shutdown)
        occupations[facility] = Occupation(
            campaign.name, facility, begin, finish, changeover, setup, cleanup, shutdown, into, out
        )
    run = Run(campaign.name, campaign.start, campaign.end, has_setup, has_cleanup)
    return Placement(run, occupations, setup_start, cleanup_end, tuple(barred_after))


def _family_stops(
    network: Network, facility: str, first: TimedCampaign | None, second: TimedCampaign | None
) -> tuple[Stop, ...]:
    """The downtimes with a family between two campaigns."""
    stops = network.family_stops[facility]
    low = bisect_left(stops, first.start, key=itemgetter(0)) if first else 0
    high = bisect_left(stops, second.start, key=itemgetter(0)) if second else len(stops)
    return stops[low:high]


def _linked(network: Network, first: TimedCampaign | None, second: TimedCampaign | None) -> bool:
    if not first or not second or first.routing.routing != second.routing.routing:
        return False
    if first.routing.max_batches or first.end < -TIME_TOLERANCE:
        return False
    if (idle := first.routing.max_idle) is not None and second.start - first.end > idle + TIME_TOLERANCE:
        return False
    return not any(_family_stops(network, at, first, second) for at in first.routing.facilities)


def _changeover(
    network: Network, facility: str, before: TimedCampaign | None, campaign: TimedCampaign
) -> Changeover | None:
    row = network.facilities[facility]
    if stops := _family_stops(network, facility, before, campaign):
        state = stops[-1].family
    else:
        state = network.family(before.routing.process, row.matrix) if before else row.initial_family
    return network.changeover(row.matrix, state, network.family(campaign.routing.process, row.matrix))


def _shutdown(
    network: Network, facility: str, campaign: TimedCampaign, after: TimedCampaign | None
) -> Changeover | None:
    stops = _family_stops(network, facility, campaign, after)
    if not stops:
        return None
    matrix = network.facilities[facility].matrix
    return network.changeover(matrix, network.family(campaign.routing.process, matrix), stops[0].family)
