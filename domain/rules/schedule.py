"""A plan indexed by facility, product and resource, which knows what each change makes stale."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Literal

from domain.model.network import Network
from domain.model.plan import Campaign, Delivery
from domain.rules.load import Load, follow_load
from domain.rules.placement import Placement, place
from domain.rules.stock import Ledger, follow_stock
from domain.rules.timing import TimedCampaign

Kind = Literal["campaign", "facility", "resource", "routing", "product", "store"]
Part = tuple[Kind, str]  # the smallest thing that can be checked alone

_ORDER = attrgetter("order")
_Index = defaultdict[str, dict[str, TimedCampaign]]


class Schedule:
    """Campaigns and deliveries, with placements, stock ledgers and loads worked out when asked for."""

    def __init__(self, network: Network, campaigns: Iterable[Campaign] = ()) -> None:
        self.network = network
        self.campaigns: dict[str, TimedCampaign] = {}
        self.deliveries: dict[str, tuple[Delivery, ...]] = {}
        self.on_facility: defaultdict[str, list[TimedCampaign]] = defaultdict(list)
        self.of_routing: _Index = defaultdict(dict)
        self.of_product: _Index = defaultdict(dict)
        self.of_resource: _Index = defaultdict(dict)
        self.stale: set[Part] = set()
        self._placements: dict[str, Placement] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._loads: dict[str, list[Load]] = {}
        for campaign in campaigns:
            self._index(TimedCampaign(network, campaign))
        self.stale.update(self.parts())

    def parts(self) -> list[Part]:
        network = self.network
        names: dict[Kind, Iterable[str]] = {
            "campaign": dict.fromkeys([*self.campaigns, *network.fixed]),
            "facility": network.facilities,
            "resource": network.resources,
            "routing": network.excluded,
            "product": network.products,
            "store": network.stores,
        }
        return [(kind, name) for kind, group in names.items() for name in group]

    def neighbours(
        self, facility: str, campaign: TimedCampaign
    ) -> tuple[TimedCampaign | None, TimedCampaign | None]:
        """The campaigns before and after one, which need not be in the schedule itself."""
        queue = self.on_facility[facility]
        at = bisect_left(queue, campaign.order, key=_ORDER)
        after = at + 1 if at < len(queue) and queue[at].name == campaign.name else at
        return queue[at - 1] if at else None, queue[after] if after < len(queue) else None

    def placement(self, name: str) -> Placement:
        if name not in self._placements:
            self._placements[name] = place(self.network, self.campaigns[name], self.neighbours)
        return self._placements[name]

    def ledger(self, product: str) -> Ledger:
        if product not in self._ledgers:
            campaigns = self.of_product[product].values()
            self._ledgers[product] = follow_stock(self.network, product, campaigns, self.deliveries)
        return self._ledgers[product]

    def load(self, resource: str) -> list[Load]:
        if resource not in self._loads:
            self._loads[resource] = list(
                follow_load(self.network, resource, self.of_resource[resource].values())
            )
        return self._loads[resource]

    def put(self, campaign: Campaign) -> None:
        self.remove(campaign.campaign)
        timed = TimedCampaign(self.network, campaign)
        self._index(timed)
        self._touch_around(timed)

    def remove(self, name: str) -> None:
        self.stale.add(("campaign", name))
        if timed := self.campaigns.get(name):
            self._touch_around(timed)
            self._unindex(timed)

    def checkpoint(self) -> Callable[[Iterable[str]], None]:
        """A function that returns to this state, given the campaigns that were put or removed since."""
        campaigns = self.campaigns.copy()
        saved = (self.network, self.deliveries.copy(), self.stale.copy())
        known = (self._placements.copy(), self._ledgers.copy(), self._loads.copy())

        def roll_back(changed: Iterable[str]) -> None:
            for name in changed:
                if name in self.campaigns:
                    self._unindex(self.campaigns[name])
                if name in campaigns:
                    self._index(campaigns[name])
            self.network, self.deliveries, self.stale = saved
            self._placements, self._ledgers, self._loads = known

        return roll_back

    def deliver(self, demand: str, deliveries: tuple[Delivery, ...]) -> None:
        self.deliveries[demand] = deliveries
        if row := self.network.demands.get(demand):
            self.touch_product(row.product)

    def touch_product(self, product: str) -> None:
        self._ledgers.pop(product, None)
        self.stale.add(("product", product))
        if store := self.network.products[product].store:
            self.stale.add(("store", store))

    def touch_facility(self, facility: str) -> None:
        for campaign in self.on_facility[facility]:
            self._touch_placement(campaign)

    def _groups(self, timed: TimedCampaign) -> list[dict[str, TimedCampaign]]:
        routing = timed.routing.routing
        return [
            self.of_routing[routing],
            *(self.of_product[product] for product in timed.products),
            *(self.of_resource[use.resource] for use in self.network.resource_use[routing]),
        ]

    def _index(self, timed: TimedCampaign) -> None:
        self.campaigns[timed.name] = timed
        for facility in dict.fromkeys(timed.routing.facilities):
            insort(self.on_facility[facility], timed, key=_ORDER)
        for group in self._groups(timed):
            group[timed.name] = timed

    def _unindex(self, timed: TimedCampaign) -> None:
        del self.campaigns[timed.name]
        for facility in dict.fromkeys(timed.routing.facilities):
            self.on_facility[facility].remove(timed)
        for group in self._groups(timed):
            group.pop(timed.name, None)

    def _touch_placement(self, timed: TimedCampaign) -> None:
        self._placements.pop(timed.name, None)
        self.stale.add(("campaign", timed.name))
        self.stale.update([("facility", facility) for facility in timed.routing.facilities])

    def _touch_around(self, timed: TimedCampaign) -> None:
        routing = timed.routing.routing
        self._touch_placement(timed)
        for facility in timed.routing.facilities:
            nearby = [other for other in self.neighbours(facility, timed) if other]
            routings = {routing, *(other.routing.routing for other in nearby)}
            # Only changeovers and links pass from a campaign to its neighbours.
            if self.network.facilities[facility].matrix or len(routings) <= len(nearby):
                for other in nearby:
                    self._touch_placement(other)
        for product in timed.products:
            self.touch_product(product)
        for use in self.network.resource_use[routing]:
            self._loads.pop(use.resource, None)
            self.stale.add(("resource", use.resource))
        if rivals := self.network.excluded[routing]:
            self.stale.update(("routing", name) for name in (routing, *rivals))
