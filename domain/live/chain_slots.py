"""Sizes a campaign for a need, and finds it a free slot. Its inputs are `chain_making`'s concern."""

import math
from dataclasses import dataclass

from domain.explain.obstacles import Obstacles, Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.sites import StockPoint
from domain.model.tables import Routing
from domain.rules.product_rules import yields_until
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import release_time, routings_making
from domain.scheduling.sizing import sized_draft
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import HeldCampaign

_MAX_ROUTINGS = 6  # of a process, the least busy; it can have 150
_SMALLEST_SHARE = 1 / 16  # of a full batch, below which no gap is worth filling


@dataclass(frozen=True)
class ChainNeed:
    """A quantity that is wanted at a stock point by an hour."""

    product: str
    site: str
    quantity: float
    by: float
    min_life: float = 0.0
    span: float = 0.0  # the hours for which it must then last in a vessel
    to_ship: bool = False
    serves: tuple[StockPoint, ...] = ()  # the needs that it is for, which cannot supply it in turn

    @property
    def point(self) -> StockPoint:
        return self.product, self.site


def has_hard_limit(network: Network, product: str, site: str) -> bool:
    stock = network.stock(product, site)
    return stock.max_stock is not None or (
        bool(stock.store) and network.stores[stock.store].overflow_cost is None
    )


def price_of(campaign: TimedCampaign) -> float:
    routing = campaign.routing
    return routing.setup_cost + routing.cleanup_cost + routing.run_cost(campaign.batches, campaign.batch_size)


def ready_at(campaign: TimedCampaign, product: str) -> float:
    """When all its output of a product is in stock."""
    return campaign.end + release_time(campaign, product)


def net_yield(campaign: TimedCampaign, product: str) -> float:
    """Less what it recycles. Of an output that stays, only the last batch lasts."""
    batches = campaign.batches if _stays(campaign, product) else 1
    return campaign.yielded(product) / batches - campaign.drawn(product) - campaign.startup_loss(product)


def _stays(campaign: TimedCampaign, product: str) -> bool:
    return any(line.stays and line.product == product for line in campaign.outputs)


class ChainSlots:
    """With `just_in_time`, an output with a storage limit does not come before it is needed.

    A campaign whose inputs cannot wait for it in any quantity has at most `most_batches`.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.just_in_time, self.most_batches = False, math.inf

    def routings(self, need: ChainNeed) -> list[Routing]:
        """Those that add to the stock, and yield the product as a recycle only if no other does."""
        network, product = self._network, need.product
        made = routings_making(network, product, need.site)
        made = [r for r in made if network.batch_yield(r, product) > network.batch_draw(r, product)]
        return [routing for routing in made if routing.process in network.primary_makers[product]] or made

    def is_paced(self, routing: Routing) -> bool:
        """Whether an input stays in a vessel, has a storage limit or is recycled."""
        network, plant = self._network, self._network.plant_of(routing.routing)
        return any(
            line.recycle or line.product in network.staying or has_hard_limit(network, line.product, plant)
            for line in network.inputs[routing.process]
        )

    def perishes(self, product: str) -> bool:
        return bool(self._network.products[product].shelf_life) or product in self._network.staying

    def cannot_wait(self, product: str, site: str) -> bool:
        return product in self._network.staying or (
            self.just_in_time and has_hard_limit(self._network, product, site)
        )

    def draft(self, routing: Routing, product: str, quantity: float) -> TimedCampaign:
        """The smallest campaign that adds a quantity to the stock, or as much of it as one may."""
        network = self._network
        each = network.batch_yield(routing, product)
        lost = sum(line.startup_loss for line in network.inputs[routing.process] if line.product == product)
        gross = (quantity + lost) * (each / (each - network.batch_draw(routing, product)))
        if any(line.stays and line.product == product for line in network.outputs[routing.process]):
            gross = min(gross, each) * routing.fewest_batches
        elif self.most_batches < math.inf and self.is_paced(routing):
            gross = min(gross, each * max(self.most_batches, routing.fewest_batches))
        return sized_draft(network, "", routing, product, gross)

    def fitting(
        self, schedule: Schedule, need: ChainNeed, missing: float, ready: float = 0.0
    ) -> list[TimedCampaign]:
        """Each routing's best slot, material aside: the earliest first, then the cheapest."""
        routings = self.routings(need)
        routings.sort(key=lambda routing: max(len(schedule.on_facility[at]) for at in routing.facilities))
        processes = Groups((routing.process, routing) for routing in routings).values()
        for few in ([r for group in processes for r in group[:_MAX_ROUTINGS]], routings):
            quantity = missing
            while True:
                drafts = [self.draft(routing, need.product, quantity) for routing in few]
                if placed := [p for d in drafts if (p := self.place(schedule, d, need, ready))]:
                    if quantity < missing:
                        placed = [
                            self._grown(schedule, campaign, need, missing, ready) for campaign in placed
                        ]
                    return sorted(
                        placed, key=lambda c: (max(need.by, ready_at(c, need.product)), price_of(c))
                    )
                if all(map(_is_smallest, drafts)):
                    break
                quantity /= 2
        return []

    def _grown(
        self, schedule: Schedule, campaign: TimedCampaign, need: ChainNeed, missing: float, ready: float
    ) -> TimedCampaign:
        """With as many batches as some gap takes, so that it fills its shift."""
        most = self.draft(campaign.routing, need.product, missing)
        low, high = campaign.batches, min(most.batches, 2 * campaign.batches)
        while low < high:
            middle = (low + high + 1) // 2
            if larger := self.place(schedule, most.resized(middle), need, ready):
                low, campaign = middle, larger
            else:
                high = middle - 1
        return campaign

    def place(
        self, schedule: Schedule, campaign: TimedCampaign, need: ChainNeed, ready: float
    ) -> TimedCampaign | None:
        """The last slot from `ready` on that is in time, or else the first."""
        ready = max(ready, self._allowed_from(schedule, campaign, need.product))
        if ready + campaign.working_hours > self._network.horizon:
            return None
        if _stays(campaign, need.product):
            campaign = HeldCampaign(self._network, campaign.campaign, need.by + need.span, need.span)
        slots = Slots(schedule, campaign)
        last = campaign.start_to_end_by(need.by - release_time(campaign, need.product))
        ready = max(ready, min(last, self._keeps_from(campaign, need)))
        start = slots.latest(last, ready) if last >= ready - TIME_TOLERANCE / 2 else None
        start = slots.earliest(ready) if start is None else start
        return None if start is None else campaign.at(start)

    def _keeps_from(self, campaign: TimedCampaign, need: ChainNeed) -> float:
        """The first start whose output is still good when it is needed, and need not wait if it cannot."""
        if self.just_in_time and has_hard_limit(self._network, *need.point):
            return math.inf
        if not (life := self._network.products[need.product].shelf_life):
            return 0.0
        made = need.by + need.span + need.min_life - life - release_time(campaign, need.product)
        batch = campaign.batches - 1 if _stays(campaign, need.product) else 0
        # Work that ends just as its facility closes yields then, which may be too soon.
        opens = campaign.calendar.next_open(made)
        return campaign.start_for_yield(batch, opens if opens == made else opens + 10 * TIME_TOLERANCE)

    def _allowed_from(self, schedule: Schedule, campaign: TimedCampaign, product: str) -> float:
        """The end of the last mandate whose upper limit the campaign would exceed."""
        network, hours = self._network, [0.0]
        for mandate in network.mandates[product]:
            until, ledgers = network.clock.hour(mandate.by), schedule.ledgers(product).values()
            made = sum(sum(yields_until(ledger, until).values()) for ledger in ledgers)
            if mandate.at_most is not None and made + campaign.yielded(product) > mandate.at_most:
                hours.append(until)
        return max(hours)

    def no_slot(self, schedule: Schedule, campaign: TimedCampaign, product: str, by: float) -> Reason:
        if until := self._allowed_from(schedule, campaign, product):
            message = f"A mandate allows no more {product} before {self._network.clock.text(until)}."
            return Reason("mandate", message, product)
        return Obstacles(schedule).no_slot(campaign.at(0.0), product, by)


def _is_smallest(campaign: TimedCampaign) -> bool:
    """Whether no smaller campaign would be shorter, or worth running."""
    routing = campaign.routing
    least = max(routing.smallest_batch, _SMALLEST_SHARE * routing.batch_size)
    is_short = not routing.unit_time or campaign.batch_size <= least or bool(campaign.lost_products)
    return campaign.batches <= routing.fewest_batches and is_short
