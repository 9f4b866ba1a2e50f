"""The routings of processes, with their flows and the sizes that can run."""

import math
from collections import defaultdict
from itertools import accumulate
from typing import Any

from domain.model.network import Network
from domain.model.sites import StockPoint
from domain.model.tables import Routing
from optimizer.builder.problem import EPS, MAKE
from optimizer.encoding.drafts import Drafts, day_bits, numbered
from optimizer.encoding.facilities import Calendars
from optimizer.scope import Scope

SMALLEST_SIZE = 1e-4  # where the tables allow any size above 0


def _lines(network: Network, routing: Routing, points: dict[StockPoint, int]) -> list[dict[str, Any]]:
    """Like lines are merged. The yields come first, and among them the recycles last."""
    plant, process = network.plant_of(routing.routing), routing.process
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    drawn: dict[int, float] = defaultdict(float)
    for line in (*sorted(network.outputs[process], key=lambda line: line.recycle), *network.inputs[process]):
        product, amount = points.get(network.point(line.product, plant)), routing.batch_quantity(line)
        if product is None or not (amount or line.startup_loss):
            continue
        if line.role == "output":
            cells = {"offset": routing.flow_time, "release": line.release_time, "stays": line.stays}
        else:
            cells, amount = {"offset": -line.transfer_time}, -amount
            drawn[product] -= amount
        blank = {"product": product, "amount": 0.0, "startup_loss": 0.0, "is_recycle": line.recycle}
        row = rows.setdefault((product, *cells.values()), blank | cells)
        row["amount"] += amount
        row["startup_loss"] += line.startup_loss
    return [row | {"total_draw": drawn[row["product"]]} for row in rows.values()]


def _volume(network: Network, routing: Routing) -> float:
    bought = (
        line for line in network.inputs[routing.process] if network.is_bought_just_in_time(line.product)
    )
    return sum(routing.batch_quantity(line) for line in (*network.outputs[routing.process], *bought))


def _earliest_start(network: Network, process: str, followed: set[str]) -> float:
    leads = (
        line.transfer_time
        + (network.products[line.product].purchase_lead if line.product not in followed else 0)
        for line in network.inputs[process]
    )
    return max(0.0, network.frozen_until(process), *leads)


def _max_batches(routing: Routing, opening: float, size: float) -> int:
    """The routing's maximum, or fewer if such a campaign fits between no two downtimes."""
    learning = len(routing.first_cycles)
    fitting = learning + math.floor(
        (opening + EPS - routing.duration(learning, size)) / routing.cycle(learning, size)
    )
    if fitting < learning:
        fitting = sum(routing.duration(batches + 1, size) <= opening + EPS for batches in range(learning))
    return min(fitting, routing.max_batches or 10**7)


def _sizes(routing: Routing, opening: float) -> dict[str, float]:
    """The limits on batches and their size, with `opening` working hours between two downtimes at most."""
    fewest, largest = routing.fewest_batches, routing.batch_size
    smallest = min(largest, max(routing.smallest_batch, SMALLEST_SIZE))
    unlinked = opening - routing.setup_time - routing.cleanup_time
    if routing.unit_time:
        fitting = (unlinked - routing.duration(fewest, 0.0)) / (fewest * routing.unit_time)
        largest = min(largest, fitting) if fitting >= smallest else largest
    return {
        "full_size": routing.batch_size,
        "min_size": smallest,
        "max_size": largest,
        "min_batches": fewest,
        "max_batches": _max_batches(routing, opening, smallest),
        "max_unlinked": max(_max_batches(routing, unlinked, largest), fewest),
    }


def _times_and_costs(network: Network, routing: Routing) -> dict[str, float]:
    settings, outputs = network.settings, network.outputs[routing.process]
    release = max((line.release_time for line in outputs), default=0.0)
    return {
        "cycle": routing.cycle(len(routing.first_cycles)),
        "unit_time": routing.unit_time,
        "flow_time": routing.flow_time,
        "setup": routing.setup_time,
        "cleanup": routing.cleanup_time,
        "max_idle": math.inf if routing.max_idle is None else routing.max_idle,
        "latest_end": min(network.validity(routing)[1], network.horizon - release),
        "setup_cost": routing.setup_cost * settings.weight_setup,
        "cleanup_cost": routing.cleanup_cost * settings.weight_cleanup,
        "batch_cost": (routing.batch_cost + routing.unit_cost * routing.batch_size) * settings.weight_run,
        "unit_cost": routing.unit_cost * settings.weight_run,
        "campaign_cost": routing.campaign_cost * settings.weight_run,
    }


def add_routings(
    drafts: Drafts,
    network: Network,
    scope: Scope,
    points: dict[StockPoint, int],
    families: dict[str, dict[str, int]],
    calendars: Calendars,
) -> None:
    numbers, followed = numbered(network.facilities), {product for product, _ in points}
    earliest = {process: _earliest_start(network, process, followed) for process in network.routings_of}
    frozen = {process: network.frozen_until(process) for process in network.routings_of}
    for name, routing in network.routings.items():
        stations = []
        for facility in routing.facilities:
            matrix = network.facilities[facility].matrix
            family = families[matrix][network.family(routing.process, matrix)] if matrix else 0
            stations.append({"facility": numbers[facility], "family": family})
        is_open = scope.covers_plant(network.plant_of(name)) and not routing.as_run_of
        lines, learning = _lines(network, routing, points), range(len(routing.first_cycles))
        drafts["routings"].append(
            {
                "kind": MAKE,
                **_times_and_costs(network, routing),
                **_sizes(routing, calendars.longest_opening(routing)),
                "frozen_until": frozen[routing.process],
                "earliest_start": max(
                    earliest[routing.process], scope.window[0], network.validity(routing)[0]
                ),
                "latest_start": scope.window[1] if is_open else -math.inf,
                "volume": _volume(network, routing),
                "days": day_bits(routing.start_days),
                "can_link": not routing.max_batches,
                "cannot_pause": not routing.can_pause
                and bool(network.opening_hours(routing.facilities).closed),
                "stays": any(line.get("stays") for line in lines),
                "has_losses": any(line["startup_loss"] for line in lines),
                **drafts.span("learned", accumulate(map(routing.cycle, learning)), "learning"),
                **drafts.span("stations", stations),
                **calendars.stops(routing.facilities),
                **calendars.closures(routing),
                **drafts.span("lines", lines),
            }
        )
