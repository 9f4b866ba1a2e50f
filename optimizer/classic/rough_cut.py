"""Rough-cut capacity planning: which facilities cannot afford a setup for every order."""

from collections import defaultdict
from collections.abc import Mapping

from domain.model.calendar import Calendar
from optimizer.encoding import Encoded
from optimizer.jit import column

_FULL = 0.95


def crowded_products(encoded: Encoded, quantities: Mapping[int, float], lots: Mapping[int, int]) -> set[int]:
    """The products with a setup on a facility that so much, in so many lots, would nearly fill.

    A product's load is spread evenly over its routings.
    """
    network, problem = encoded.network, encoded.problem
    routings = list(network.routings.values())
    options = column(problem.options)[["routing", "amount"]].tolist()
    ranges = column(problem.products)[["options_from", "options_to"]].tolist()
    load: dict[str, float] = defaultdict(float)
    set_up: dict[str, set[int]] = defaultdict(set)
    for product, quantity in quantities.items():
        own = options[slice(*ranges[product])]
        for number, amount in (option for option in own if option[0] < len(routings)):
            routing = routings[number]
            idle = lots[product] * (routing.setup_time + routing.cleanup_time)
            for facility in routing.facilities:
                load[facility] += (
                    idle + (routing.cycle_time + routing.time_by_size()) * quantity / amount
                ) / len(own)
                set_up[facility].update([product] if idle else [])

    def open_hours(facility: str) -> float:
        stops = [stop[:2] for stop in network.stops[facility] if not stop.overtime_cost]
        closed = Calendar([*stops, *network.opening_hours((facility,)).closed])
        return closed.working_hours(0.0, network.horizon)

    return {
        product
        for name, hours in load.items()
        if hours > _FULL * open_hours(name)
        for product in set_up[name]
    }
