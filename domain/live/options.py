"""The other places where a campaign could run."""

import heapq
import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from domain.live.campaign_changes import equivalent
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import (
    has_material,
    latest_useful_start,
    material_ready,
    release_time,
    routings_making,
)
from domain.scheduling.sizing import sized_draft
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import HeldCampaign

_MAX_ROUTINGS = 12  # a process can have 150
_MAX_PRICED = 4
_STARTS_EACH_WAY = 4


class Alternative(NamedTuple):
    """Another place for a campaign."""

    assignment: Assignment
    delay: float  # how long it keeps a draw or a delivery waiting


def assignment_at(campaign: TimedCampaign, start: float) -> Assignment:
    return Assignment.of(campaign.at(start).campaign)


def variants(schedule: Schedule, campaign: TimedCampaign) -> Iterator[TimedCampaign]:
    """The campaign on the plant's other routings for its process, the least busy first."""
    network, own = schedule.network, campaign.routing
    assignment, plant = Assignment.of(campaign.campaign), network.plant_of(own.routing)
    others = [
        r for r in network.routings_of[own.process] if r is not own and network.plant_of(r.routing) == plant
    ]
    others.sort(key=lambda routing: max(len(schedule.on_facility[at]) for at in routing.facilities))
    for routing in others[:_MAX_ROUTINGS]:
        equal = equivalent(network, assignment, routing.routing)
        if equal.batches <= (routing.max_batches or equal.batches):
            yield campaign.changed(routing=equal.routing, batches=equal.batches, batch_size=equal.batch_size)


def free_options(
    schedule: Schedule, campaign: TimedCampaign, ready: float | None = None, not_before: float = 0.0
) -> list[Alternative]:
    """The free slots on either side of where a campaign outside the schedule is wanted."""
    spare = material_ready(schedule, campaign)[0]
    ready = max(not_before, spare if ready is None else min(ready, spare))
    expires = any(schedule.ledger(line.product, campaign.plant).scrapped for line in campaign.inputs)
    if math.isinf(ready) and not expires:
        return []
    slots, needed = Slots(schedule, campaign), latest_useful_start(schedule, campaign)
    starts = [] if math.isinf(ready) else _starts_around(slots, ready, min(campaign.start, needed), needed)
    if expires:  # stock that would be scrapped may allow an earlier start
        early = _starts_around(slots, not_before, min(campaign.start, needed), needed)
        starts += [start for start in early if start < ready and has_material(schedule, campaign.at(start))]
    return [
        Alternative(
            assignment_at(campaign, start),
            late if (late := start - needed) > TIME_TOLERANCE else 0.0,
        )
        for start in dict.fromkeys(starts)
    ]


def _starts_around(slots: Slots, ready: float, wanted: float, needed: float) -> list[float]:
    wanted = max(ready, wanted)
    starts = [slots.earliest(wanted), slots.latest(wanted, ready)]
    if wanted < needed < math.inf and starts[0] is not None and starts[0] < needed:
        starts.append(slots.latest(needed, starts[0]))
    return [start for start in starts if start is not None]


def least_harmful(model: LiveModel, campaign: TimedCampaign, options: list[Alternative]) -> Assignment:
    """Of those that keep others waiting least, the cheapest of the nearest few. The caller must assign it."""
    least = min(option.delay for option in options)
    nearest = [option.assignment for option in options if option.delay <= least + TIME_TOLERANCE]
    nearest.sort(key=lambda assignment: abs(assignment.start_hour - campaign.start))

    def price(assignment: Assignment) -> tuple[int, float]:
        model.put(campaign.name, assignment)
        return sum(conflict.rule != "fixed" for conflict in model.conflicts), model.cost

    return min(nearest[:_MAX_PRICED], key=price) if len(nearest) > 1 else nearest[0]


def _most_batches(fewest: int, most: int, fit: Callable[[int], Assignment | None]) -> Assignment | None:
    """A bisection that tries `most` first."""
    best, batches = None, most
    while fewest <= most:
        if found := fit(batches):
            best, fewest = found, batches + 1
        else:
            most = batches - 1
        batches = (fewest + most) // 2
    return best


def next_free_slot(schedule: Schedule, campaign: TimedCampaign, ready: float) -> Assignment | None:
    """A new place for a campaign outside the schedule, with as many of its batches as fit by the horizon."""
    routing, fewest = campaign.routing, campaign.fewest_batches

    def fit(batches: int) -> Assignment | None:
        slots = Slots(schedule, campaign.resized(batches))
        start = slots.earliest(ready)
        if start == campaign.start and batches == campaign.batches:
            start = slots.earliest(campaign.end)
        return None if start is None else assignment_at(campaign.resized(batches), start)

    most = (
        campaign.batches if campaign.fixed else min(campaign.batches, routing.max_batches or campaign.batches)
    )
    return _most_batches(fewest, max(fewest, most), fit)


def largest_fitting(
    schedule: Schedule, campaign: TimedCampaign, gives_way: Callable[[TimedCampaign], bool]
) -> Assignment | None:
    """The batches of a campaign outside the schedule that fit into its next gap; None if that takes all."""
    first = Slots(schedule, campaign.resized(campaign.fewest_batches), gives_way).earliest(campaign.start)
    if first is None:
        return None

    def fit(batches: int) -> Assignment | None:
        start = Slots(schedule, campaign.resized(batches), gives_way).earliest(first, first)
        return None if start is None else assignment_at(campaign.resized(batches), start)

    found = _most_batches(campaign.fewest_batches, campaign.batches, fit)
    return found if found and found.batches < campaign.batches else None


def supply_drafts(
    network: Network,
    name: str,
    plants: Collection[str],
    product: str,
    site: str,
    quantity: float,
    by: float,
    until: float = 0.0,
) -> list[TimedCampaign]:
    """For each routing of the plants, a campaign that yields a quantity, or as much of it as it may.

    A vessel is held for takes from `by` to `until`.
    """
    routings = (r for r in routings_making(network, product, site) if network.plant_of(r.routing) in plants)
    drafts = (sized_draft(network, name, routing, product, quantity) for routing in routings)
    is_held, until = product in network.staying, max(by, until)
    return [
        HeldCampaign(network, d.campaign, until, until - by) if is_held and d.stays else d for d in drafts
    ]


def extra_campaign(
    schedule: Schedule,
    drafts: list[TimedCampaign],
    product: str,
    by: float,
    gives_way: Callable[[TimedCampaign], bool] | None,
    *,
    or_later: bool,
) -> TimedCampaign | None:
    """The first draft whose product can be there by an hour: in a free slot, or else where others give way.

    Failing that, with `or_later`, the one that ends first, even if its inputs must be made too.
    """
    for pushes in (None, gives_way) if gives_way else (None,):
        for extra in drafts:
            slots = Slots(schedule, extra, pushes) if pushes else Slots(schedule, extra)
            last = extra.start_to_end_by(by - release_time(extra, product))
            if (start := slots.latest(last, material_ready(schedule, extra)[0])) is not None:
                return extra.at(start)
    late = []
    for extra in drafts[:_MAX_ROUTINGS] if or_later else ():
        (ready, lacking), slots = material_ready(schedule, extra), Slots(schedule, extra)
        last = extra.start_to_end_by(by - release_time(extra, product))
        # What can be ordered is no reason to be late.
        start = slots.latest(last) if math.isinf(ready) and lacking in schedule.network.suppliers else None
        start = slots.earliest(last if math.isinf(ready) else ready) if start is None else start
        if start is not None:
            late.append((math.isinf(ready), extra.at(start)))
    return min(late, key=lambda pair: (pair[0], pair[1].end))[1] if late else None


def nearby_starts(schedule: Schedule, campaign: TimedCampaign, others: list[float]) -> Iterator[float]:
    """Free starts for a campaign outside the schedule, and `others`, the nearest to its own first."""
    slots, stride = Slots(schedule, campaign), max(1.0, campaign.end - campaign.start)

    def distance(start: float) -> float:
        return abs(start - campaign.start)

    def walk(find: Callable[[float], float | None], hour: float, step: float) -> Iterator[float]:
        for _ in range(_STARTS_EACH_WAY):
            if math.isinf(hour) or (start := find(hour)) is None:
                return
            yield start
            hour = start + step

    ready, needed = material_ready(schedule, campaign)[0], latest_useful_start(schedule, campaign)
    later = {campaign.start, max(ready, campaign.start)}
    earlier = {campaign.start, min(needed, campaign.start)}
    return heapq.merge(
        *(walk(slots.latest, hour, -stride) for hour in sorted(earlier)),
        *(walk(slots.earliest, hour, stride) for hour in sorted(later)),
        sorted(others, key=distance),
        key=distance,
    )
