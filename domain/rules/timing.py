"""When a campaign draws and yields, and the order of things that happen at one instant."""

from functools import cached_property

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Campaign

ARRIVAL, DRAW, DELIVERY, EXPIRY = range(4)
# Added to an hour for sorting, so that times within the tolerance count as one instant.
SORT_SHIFT = (-TIME_TOLERANCE, 0.0, TIME_TOLERANCE / 100, TIME_TOLERANCE)

# Sort key, kind, rank within the kind, hour, quantity, name of the campaign or demand.
Movement = tuple[float, int, float, float, float, str]


def movement(kind: int, hour: float, quantity: float, name: str = "", rank: float = 0.0) -> Movement:
    return (hour + SORT_SHIFT[kind], kind, rank, hour, quantity, name)


class TimedCampaign:
    """A campaign with all that follows from it alone, whatever its neighbours are."""

    def __init__(self, network: Network, campaign: Campaign) -> None:
        self.campaign = campaign
        self.name = campaign.campaign
        self.routing = network.routings[campaign.routing]
        self.batches = campaign.batches
        self.start = campaign.start_hour
        self.calendar = network.calendar(self.routing)
        self.end = self.calendar.after(self.start, self.routing.duration(max(0, campaign.batches)))
        self.order = (self.start, self.name)
        self.fixed = self.name in network.fixed
        self.inputs = network.inputs[self.routing.process]
        self.outputs = network.outputs[self.routing.process]
        self.products = tuple(dict.fromkeys(line.product for line in self.inputs + self.outputs))
        self._network = network

    def at(self, start: float) -> "TimedCampaign":
        """The same campaign with another start."""
        return TimedCampaign(self._network, self.campaign.model_copy(update={"start_hour": start}))

    def _cycle_bounds(self) -> list[float]:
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
        calendar, start, bounds = self.calendar, self.start, self._cycle_bounds()[:-1]
        if not calendar.closed:
            return [start + work for work in bounds]
        return [calendar.next_open(calendar.after(start, work)) for work in bounds]

    @cached_property
    def yield_times(self) -> list[float]:
        calendar, start, flow_time = self.calendar, self.start, self.routing.flow_time
        if not calendar.closed:
            return [start + work + flow_time for work in self._cycle_bounds()[1:]]
        return [calendar.after(start, work + flow_time) for work in self._cycle_bounds()[1:]]

    @cached_property
    def movements(self) -> dict[str, list[Movement]]:
        """By product. What happens before hour 0 is in the initial stock already."""
        found: dict[str, list[Movement]] = {product: [] for product in self.products}
        # Fixed campaigns draw first, so that a shortage at one instant falls on a planned one.
        rank = 0.0 if self.fixed else 1.0
        for line in self.inputs + self.outputs:
            if line.role == "input":
                kind, hours = DRAW, [hour - line.transfer_time for hour in self.batch_starts]
            else:
                kind, hours = ARRIVAL, self.yield_times
            quantity, shift = self.routing.batch_quantity(line), SORT_SHIFT[kind]
            found[line.product] += [
                (hour + shift, kind, rank, hour, quantity, self.name)
                for hour in hours
                if hour >= -TIME_TOLERANCE
            ]
        return found
