"""New candidates for a window: some consecutive campaigns of a plan."""

from collections.abc import Iterable, Iterator
from itertools import product as pairs_of

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Routing
from domain.scheduling.availability import batches_for, routings_making
from optimizer.mip.lines import changeovers_between
from optimizer.mip.portfolio.columns import Candidate


def end_of(network: Network, candidate: Candidate) -> float:
    return candidate.timed(network).end


def resized(network: Network, window: Iterable[Candidate], step: int) -> Iterator[Candidate]:
    """Each campaign with its start and end moved by so many cycles, so that neighbours can trade hours."""
    for start, name, batches in window:
        routing = network.routings[name]
        for later, longer in pairs_of((-step, 0, step), repeat=2):
            yield Candidate(start + later * routing.cycle_time, name, batches + longer - later)


def _pause(network: Network, first: Routing, second: Routing) -> float:
    """The hours that pass between two campaigns on the same facilities."""
    if first is second and not first.max_batches:
        return 0.0
    changeover = max((row.time for row in changeovers_between(network, first, second)), default=0.0)
    return first.cleanup_time + changeover + second.setup_time


def _starts(network: Network, window: list[Candidate], routing: Routing, batches: int) -> Iterator[float]:
    """In the place of each campaign on the routing's facilities, right after it, and right before it."""
    length = routing.duration(batches)
    for other in window:
        beside = network.routings[other.routing]
        if not set(beside.facilities).isdisjoint(routing.facilities):
            end = end_of(network, other)
            yield from (other.start, end - length)
            yield end + _pause(network, beside, routing)
            yield other.start - _pause(network, routing, beside) - length


def remade(network: Network, window: list[Candidate]) -> Iterator[Candidate]:
    """Each campaign's output, alone or with the next one's, on any routing: beside others or in time."""
    since, until = window[0].start, max(end_of(network, campaign) for campaign in window)
    made: dict[str, list[float]] = {}
    for _, name, batches in window:
        routing = network.routings[name]
        for line in network.outputs[routing.process]:
            made.setdefault(line.product, []).append(batches * network.batch_yield(routing, line.product))
    for product, lots in made.items():
        dues = [due for row in network.demands_for[product] if since < (due := network.due(row)) <= until]
        quantities = lots + [lots[number - 1] + lots[number] for number in range(1, len(lots))]
        for routing, quantity in pairs_of(routings_making(network, product), quantities):
            batches = batches_for(network, routing, product, quantity)
            in_time = [due - routing.duration(batches) for due in dues]
            for start in [*_starts(network, window, routing, batches), *in_time]:
                yield Candidate(start, routing.routing, batches)


def fitting(network: Network, candidates: Iterable[Candidate], forced: list[Candidate]) -> list[Candidate]:
    """The first sieve: those of a valid size that run within the horizon and into no forced campaign."""
    taken: dict[str, list[tuple[float, float]]] = {}
    for campaign in forced:
        for facility in network.routings[campaign.routing].facilities:
            taken.setdefault(facility, []).append((campaign.start, end_of(network, campaign)))

    def fits(candidate: Candidate) -> bool:
        routing = network.routings[candidate.routing]
        if not routing.fewest_batches <= candidate.batches <= (routing.max_batches or candidate.batches):
            return False
        start, end = candidate.start + TIME_TOLERANCE, end_of(network, candidate) - TIME_TOLERANCE
        spans = (span for facility in routing.facilities for span in taken.get(facility, ()))
        return start >= 0 and end <= network.horizon and not any(a < end and start < b for a, b in spans)

    return sorted(filter(fits, set(candidates)))
