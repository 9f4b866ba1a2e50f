"""When a campaign draws and yields, and the order of things that happen at one instant."""

from bisect import bisect_left, bisect_right
from functools import cached_property

from domain.model.calendar import Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import BomLine

ARRIVAL, DRAW, DELIVERY, EXPIRY = range(4)
# Added to an hour for sorting, so that times within the tolerance count as one instant.
SORT_SHIFT = (-TIME_TOLERANCE, 0.0, TIME_TOLERANCE / 100, TIME_TOLERANCE)

# Sort key, kind, rank within the kind, hour, quantity, name of the campaign or demand.
Movement = tuple[float, int, float, float, float, str]


def movement(kind: int, hour: float, quantity: float, name: str = "", rank: float = 0.0) -> Movement:
    return (hour + SORT_SHIFT[kind], kind, rank, hour, quantity, name)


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
        self.batch_size = self.routing.batch_size
        self.start = campaign.start_hour
        self.calendar = network.calendar(self.routing)
        self.working_hours = self.routing.duration(max(0, campaign.batches))
        self.end = self.calendar.after(self.start, self.working_hours)
        self.order = (self.start, self.name)
        self.fixed = self.name in network.fixed
        self.inputs = network.inputs[self.routing.process]
        self.outputs = network.outputs[self.routing.process]
        self.products = tuple(dict.fromkeys(line.product for line in self.inputs + self.outputs))
        self._network = network

    def at(self, start: float) -> "TimedCampaign":
        """The same campaign with another start."""
        return TimedCampaign(self._network, self.campaign.model_copy(update={"start_hour": start}))

    def resized(self, batches: int) -> "TimedCampaign":
        """The same campaign with another number of batches."""
        return TimedCampaign(self._network, self.campaign.model_copy(update={"batches": batches}))

    def start_to_end_by(self, hour: float) -> float:
        """The last start with which the campaign ends by an hour."""
        return self.calendar.before(hour, self.working_hours)

    def start_for_batch(self, batch: int, hour: float) -> float:
        """The first start with which a batch, counted from 0, begins no earlier than an hour."""
        return self.calendar.before(self.calendar.next_open(hour), self.routing.elapsed(batch))

    def start_for_yield(self, batch: int, hour: float) -> float:
        """The last start with which a batch, counted from 0, yields by an hour."""
        return self.calendar.before(hour, self.routing.duration(batch + 1))

    def batches_done_by(self, hour: float) -> int:
        return bisect_right(self.yield_times, hour + TIME_TOLERANCE)

    def batches_begun_before(self, hour: float) -> int:
        return bisect_left(self.batch_starts, hour - TIME_TOLERANCE)

    @property
    def fewest_batches(self) -> int:
        """The routing's limit does not bind a fixed campaign."""
        return 1 if self.fixed else self.routing.fewest_batches

    @property
    def volume(self) -> float:
        """The sizes of all its batches together."""
        return self.batches * self.batch_size

    def batch_quantity(self, line: BomLine) -> float:
        """What each of its batches draws or yields by a line of its recipe."""
        return self.routing.batch_quantity(line)

    def drawn(self, product: str) -> float:
        """By all its batches, those before hour 0 too."""
        return self.batches * self._network.batch_draw(self.routing, product)

    def yielded(self, product: str) -> float:
        """By all its batches, those before hour 0 too."""
        return self.batches * self._network.batch_yield(self.routing, product)

    def stock_times(self, line: BomLine) -> list[float]:
        """For each batch, when it takes an input out of stock, or puts an output in."""
        if line.role == "input":
            return [hour - line.transfer_time for hour in self.batch_starts]
        return self.yield_times

    @property
    def batch_spans(self) -> list[Span]:
        """Each batch's start and yield."""
        return list(zip(self.batch_starts, self.yield_times, strict=True))

    @cached_property
    def cycle_bounds(self) -> list[float]:
        """The working hours from the start to each batch's start, and to the end of the last cycle."""
        routing = self.routing
        learning = max(0, min(len(routing.first_cycles), self.batches))
        steady_from, steady = routing.elapsed(learning), self.batches - learning
        if not self.fixed:
            # A mistyped size must not fill the memory: past the horizon the campaign is refused anyway.
            room = self._network.horizon - max(0.0, self.start + steady_from)
            steady = min(steady, max(0, int(room / routing.cycle_time)) + 2)
        bounds = [routing.elapsed(done) for done in range(learning)]
        return bounds + [steady_from + done * routing.cycle_time for done in range(steady + 1)]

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
        """By product. What happens before hour 0 is in the initial stock already."""
        found: dict[str, list[Movement]] = {product: [] for product in self.products}
        # Fixed campaigns draw first, so that a shortage at one instant falls on a planned one.
        rank = 0.0 if self.fixed else 1.0
        for line in self.inputs + self.outputs:
            kind = DRAW if line.role == "input" else ARRIVAL
            quantity, shift = self.batch_quantity(line), SORT_SHIFT[kind]
            found[line.product] += [
                (hour + shift, kind, rank, hour, quantity, self.name)
                for hour in self.stock_times(line)
                if hour >= -TIME_TOLERANCE
            ]
        return found
