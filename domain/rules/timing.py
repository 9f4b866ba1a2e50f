"""When a campaign draws and yields."""

import math
from bisect import bisect_left, bisect_right
from functools import cached_property

from domain.model.calendar import Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import BomLine
from domain.rules.movements import (
    ARRIVAL,
    DELIVERY,
    DEPARTURE,
    DRAW,
    EXPIRY,
    SORT_SHIFT,
    Movement,
    Provenance,
    movement,
    tracked,
)

__all__ = ["ARRIVAL", "DELIVERY", "DEPARTURE", "DRAW", "EXPIRY", "Movement", "TimedCampaign", "movement"]


class TimedCampaign:
    """A campaign with all that follows from it alone, whatever its neighbours are.

    It is the one source of a campaign's hours and quantities. Its hours are elapsed ones, pauses included,
    so its length depends on its start.
    """

    def __init__(self, network: Network, campaign: Campaign) -> None:
        self.campaign = campaign
        self.name = campaign.campaign
        self.routing = network.routings[campaign.routing]
        self.batches = campaign.batches
        size = campaign.batch_size
        self.batch_size = self.routing.batch_size if size is None else max(0.0, size)
        self.start = campaign.start_hour
        self.calendar = network.calendar(self.routing)
        self.working_hours = self.routing.duration(max(0, campaign.batches), self.batch_size)
        self.end = self.calendar.after(self.start, self.working_hours)
        self.hold = campaign.hold
        self.emptied = self.end + max(0.0, self.hold)  # its cleanup begins then
        self.order = (self.start, self.name)
        self.fixed = self.name in network.fixed
        self.inputs = network.inputs[self.routing.process]
        self.outputs = network.outputs[self.routing.process]
        self.products = tuple(dict.fromkeys(line.product for line in self.inputs + self.outputs))
        self.lost_products = [line.product for line in self.inputs if line.startup_loss]  # at its start-up
        self._network = network

    def changed(self, **cells: object) -> "TimedCampaign":
        """The same campaign with other cells, such as `batch_size` or `hold`."""
        return TimedCampaign(self._network, self.campaign.model_copy(update=cells))

    def at(self, start: float) -> "TimedCampaign":
        """The same campaign with another start."""
        return self.changed(start_hour=start)

    def resized(self, batches: int) -> "TimedCampaign":
        """The same campaign with another number of batches."""
        return self.changed(batches=batches)

    def start_to_end_by(self, hour: float) -> float:
        """The last start with which the campaign ends by an hour."""
        return self.calendar.before(hour, self.working_hours)

    def start_for_batch(self, batch: int, hour: float) -> float:
        """The first start with which a batch, counted from 0, begins no earlier than an hour."""
        return self.calendar.before(
            self.calendar.next_open(hour), self.routing.elapsed(batch, self.batch_size)
        )

    def start_for_yield(self, batch: int, hour: float) -> float:
        """The last start with which a batch, counted from 0, yields by an hour."""
        return self.calendar.before(hour, self.routing.duration(batch + 1, self.batch_size))

    def batches_done_by(self, hour: float) -> int:
        return bisect_right(self.yield_times, hour + TIME_TOLERANCE)

    def batches_begun_before(self, hour: float) -> int:
        return bisect_left(self.batch_starts, hour - TIME_TOLERANCE)

    @property
    def fewest_batches(self) -> int:
        """The routing's limit does not bind a fixed campaign."""
        return 1 if self.fixed else self.routing.fewest_batches

    @property
    def plant(self) -> str:
        return self._network.plant_of(self.routing.routing)

    @property
    def stays(self) -> bool:
        """Whether an output stays in its facilities, so that it may have a hold."""
        return any(line.stays for line in self.outputs)

    @property
    def release_time(self) -> float:
        """The longest of its outputs'."""
        return max([line.release_time for line in self.outputs], default=0.0)

    @property
    def volume(self) -> float:
        """The sizes of all its batches together."""
        return self.batches * self.batch_size

    def batch_quantity(self, line: BomLine) -> float:
        """What each of its batches draws or yields by a line of its recipe."""
        return line.fraction * self.batch_size

    def drawn(self, product: str) -> float:
        """By all its batches, those before hour 0 too; without the start-up loss."""
        return self.batches * sum(self.batch_quantity(r) for r in self.inputs if r.product == product)

    def startup_loss(self, product: str) -> float:
        """What it draws besides with its first batch, unless it is linked to the campaign before."""
        return sum(line.startup_loss for line in self.inputs if line.product == product)

    def yielded(self, product: str) -> float:
        """By all its batches, those before hour 0 too."""
        return self.batches * sum(self.batch_quantity(r) for r in self.outputs if r.product == product)

    def stock_times(self, line: BomLine) -> list[float]:
        """For each batch, when it takes an input out of stock, or puts an output in."""
        if line.role == "input":
            return [hour - line.transfer_time for hour in self.batch_starts]
        return (
            [hour + line.release_time for hour in self.yield_times] if line.release_time else self.yield_times
        )

    @property
    def batch_spans(self) -> list[Span]:
        """Each batch's start and yield."""
        return list(zip(self.batch_starts, self.yield_times, strict=True))

    @cached_property
    def cycle_bounds(self) -> list[float]:
        """The working hours from the start to each batch's start, and to the end of the last cycle."""
        routing, size = self.routing, self.batch_size
        cycle = routing.cycle_time + routing.time_by_size(size)
        learning = max(0, min(len(routing.first_cycles), self.batches))
        steady_from, steady = routing.elapsed(learning, size), self.batches - learning
        if not self.fixed:
            # A mistyped size must not fill the memory: past the horizon the campaign is refused anyway.
            room = self._network.horizon - max(0.0, self.start + steady_from)
            steady = min(steady, max(0, int(room / cycle)) + 2)
        bounds = [routing.elapsed(done, size) for done in range(learning)]
        return bounds + [steady_from + done * cycle for done in range(steady + 1)]

    @cached_property
    def batch_starts(self) -> list[float]:
        calendar, start, bounds = self.calendar, self.start, self.cycle_bounds[:-1]
        if not calendar.closed:
            return [start + work for work in bounds]
        return [calendar.next_open(calendar.after(start, work)) for work in bounds]

    @cached_property
    def yield_times(self) -> list[float]:
        calendar, start, flow_time = self.calendar, self.start, self.routing.flow_time
        if not calendar.closed:
            return [start + work + flow_time for work in self.cycle_bounds[1:]]
        return [calendar.after(start, work + flow_time) for work in self.cycle_bounds[1:]]

    @cached_property
    def movements(self) -> dict[str, list[Movement]]:
        """By product, with the start-up loss. What happens before hour 0 is in the initial stock already."""
        return self._movements(is_linked=False)

    @cached_property
    def linked_movements(self) -> dict[str, list[Movement]]:
        """`movements` without the start-up loss."""
        return self._movements(is_linked=True)

    def _movements(self, *, is_linked: bool) -> dict[str, list[Movement]]:
        found: dict[str, list[Movement]] = {product: [] for product in self.products}
        # Fixed campaigns draw first, so that a shortage at one instant falls on a planned one.
        rank = 0.0 if self.fixed else 1.0
        for line in self.inputs + self.outputs:
            kind = DRAW if line.role == "input" else ARRIVAL
            quantity, shift, hours = self.batch_quantity(line), SORT_SHIFT[kind], self.stock_times(line)
            moves = [
                (at + shift, kind, rank, at, quantity, self.name) for at in hours if at >= -TIME_TOLERANCE
            ]
            if kind == DRAW and line.startup_loss and not is_linked and moves and len(moves) == len(hours):
                moves[0] = movement(DRAW, hours[0], quantity + line.startup_loss, self.name, rank)
            found[line.product] += self._staying(line, moves) if line.stays and kind == ARRIVAL else moves
        return found

    def _staying(self, line: BomLine, yields: list[Movement]) -> list[Movement]:
        """What is left of a batch is scrapped at its yield, and of the last batch when the hold ends."""
        life = self._network.products[line.product].shelf_life or math.inf
        moves = []
        for move in yields:
            emptied = self.emptied if move is yields[-1] else move[3]
            born = min(move[3], self._network.vessel_ages.get(self.name, math.inf))
            moves += tracked(move, Provenance(born, min(born + life, emptied), self.name))
        return moves
