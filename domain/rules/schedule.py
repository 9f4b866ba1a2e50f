"""A plan indexed by facility, product and resource, which knows what each change makes stale."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Literal

from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, PurchaseOrder, Shipment
from domain.rules.findings import quantity_tolerance
from domain.rules.load import Load, follow_load
from domain.rules.placement import Placement, place
from domain.rules.stock import Ledger, follow_sites
from domain.rules.supplies import TimedPurchase, TimedShipment
from domain.rules.timing import TimedCampaign

Kind = Literal["campaign", "facility", "resource", "routing", "product", "store", "shipment", "purchase"]
Part = tuple[Kind, str]  # the smallest thing that can be checked alone

_ORDER = attrgetter("order")
_Index = defaultdict[str, dict[str, TimedCampaign]]


class Schedule:
    """A plan's named decisions, with placements, stock ledgers and loads worked out when asked for."""

    def __init__(
        self,
        network: Network,
        campaigns: Iterable[Campaign] = (),
        shipments: Iterable[Shipment] = (),
        purchase_orders: Iterable[PurchaseOrder] = (),
    ) -> None:
        self.network = network
        self.campaigns: dict[str, TimedCampaign] = {}
        self.shipments: dict[str, TimedShipment] = {}
        self.purchase_orders: dict[str, TimedPurchase] = {}
        self.shipments_of: defaultdict[str, dict[str, TimedShipment]] = defaultdict(dict)  # by product
        self.purchases_of: defaultdict[str, dict[str, TimedPurchase]] = defaultdict(dict)
        self.deliveries: dict[str, tuple[Delivery, ...]] = {}
        self.on_facility: defaultdict[str, list[TimedCampaign]] = defaultdict(list)
        self.of_routing: _Index = defaultdict(dict)
        self.of_product: _Index = defaultdict(dict)
        self.of_resource: _Index = defaultdict(dict)
        self.stale: set[Part] = set()
        self._placements: dict[str, Placement] = {}
        self._ledgers: dict[str, dict[str, Ledger]] = {}
        self._loads: dict[str, list[Load]] = {}
        for campaign in campaigns:
            self._index(TimedCampaign(network, campaign))
        for shipment in shipments:
            self._index_supply(TimedShipment(network, shipment))
        for order in purchase_orders:
            self._index_supply(TimedPurchase(network, order))
        self._covered_demands = network.tables.demands
        self.stale.update(self.parts())

    @classmethod
    def of_fixed(cls, network: Network) -> "Schedule":
        """Only what the tables fix."""
        return cls(
            network,
            network.fixed.values(),
            network.fixed_shipments.values(),
            network.fixed_purchases.values(),
        )

    def parts(self) -> list[Part]:
        network = self.network
        names: dict[Kind, Iterable[str]] = {
            "campaign": dict.fromkeys([*self.campaigns, *network.fixed]),
            "facility": network.facilities,
            "resource": network.resources,
            "routing": network.excluded,
            "product": network.products,
            "store": network.stores,
            "shipment": dict.fromkeys([*self.shipments, *network.fixed_shipments]),
            "purchase": dict.fromkeys([*self.purchase_orders, *network.fixed_purchases]),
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

    def ledgers(self, product: str) -> dict[str, Ledger]:
        """By site. A product without sites has a blank one."""
        if product not in self._ledgers:
            campaigns = self.of_product[product].values()
            losing = (c.name for c in campaigns if c.lost_products)
            self._ledgers[product] = follow_sites(
                self.network,
                product,
                campaigns,
                self.deliveries,
                self.shipments_of[product].values(),
                self.purchases_of[product].values(),
                {name for name in losing if not self.placement(name).run.has_setup},
            )
        return self._ledgers[product]

    def ledger(self, product: str, site: str = "") -> Ledger:
        """`site` may be any plant or depot, also for a product without sites."""
        ledgers = self.ledgers(product)
        return ledgers.get(self.network.site(product, site)) or Ledger([], quantity_tolerance(0.0))

    def load(self, resource: str) -> list[Load]:
        if resource not in self._loads:
            self._loads[resource] = list(
                follow_load(self.network, resource, self.of_resource[resource].values(), self.placement)
            )
        return self._loads[resource]

    def put(self, decision: Campaign | Shipment | PurchaseOrder) -> None:
        """In place of whatever has its name."""
        if isinstance(decision, Campaign):
            self.remove(decision.campaign)
            self._index(timed := TimedCampaign(self.network, decision))
            self._touch_around(timed)
            return
        supply = (
            TimedShipment(self.network, decision)
            if isinstance(decision, Shipment)
            else TimedPurchase(self.network, decision)
        )
        self.remove(supply.name)
        self._index_supply(supply)
        self._touch_supply(supply)

    def remove(self, name: str) -> None:
        if supply := self._unindex_supply(name):
            self._touch_supply(supply)
            return
        self.stale.add(("campaign", name))
        if timed := self.campaigns.get(name):
            self._touch_around(timed)
            self._unindex(timed)

    def checkpoint(self) -> Callable[[Iterable[str]], None]:
        """A function that returns to this state, given the names that were put or removed since."""
        campaigns, supplies = self.campaigns.copy(), self.shipments | self.purchase_orders
        saved = (self.network, self.deliveries.copy(), self.stale.copy(), self._covered_demands)
        known = (self._placements.copy(), self._ledgers.copy(), self._loads.copy())

        def roll_back(changed: Iterable[str]) -> None:
            for name in changed:
                if name in self.campaigns:
                    self._unindex(self.campaigns[name])
                self._unindex_supply(name)
                if name in campaigns:
                    self._index(campaigns[name])
                if name in supplies:
                    self._index_supply(supplies[name])
            self.network, self.deliveries, self.stale, self._covered_demands = saved
            self._placements, self._ledgers, self._loads = known

        return roll_back

    def deliver(self, demand: str, deliveries: tuple[Delivery, ...]) -> None:
        self.deliveries[demand] = deliveries
        if row := self.network.demands.get(demand):
            self.touch_product(row.product)

    def touch_product(self, product: str) -> None:
        self._ledgers.pop(product, None)
        self.stale.add(("product", product))
        for store in self.network.stores_of[product]:
            self.stale.add(("store", store))
        if self._covered_demands is not self.network.tables.demands:  # days of cover follow all demands
            self._covered_demands = self.network.tables.demands
            self.stale.update(("product", name) for name in self.network.covered)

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

    def _index_supply(self, timed: TimedShipment | TimedPurchase) -> None:
        if isinstance(timed, TimedShipment):
            self.shipments[timed.name] = self.shipments_of[timed.product][timed.name] = timed
        else:
            self.purchase_orders[timed.name] = self.purchases_of[timed.product][timed.name] = timed

    def _unindex_supply(self, name: str) -> TimedShipment | TimedPurchase | None:
        if name in self.shipments:
            return self.shipments_of[self.shipments.pop(name).product].pop(name)
        if name in self.purchase_orders:
            return self.purchases_of[self.purchase_orders.pop(name).product].pop(name)
        return None

    def _touch_supply(self, timed: TimedShipment | TimedPurchase) -> None:
        self.stale.add(("shipment" if isinstance(timed, TimedShipment) else "purchase", timed.name))
        if timed.product in self.network.products:
            self.touch_product(timed.product)

    def _touch_resource(self, resource: str) -> None:
        self._loads.pop(resource, None)
        self.stale.add(("resource", resource))

    def _touch_placement(self, timed: TimedCampaign) -> None:
        self._placements.pop(timed.name, None)
        self.stale.add(("campaign", timed.name))
        self.stale.update([("facility", facility) for facility in timed.routing.facilities])
        for product in timed.lost_products:
            self.touch_product(product)
        for use in self.network.resource_use[timed.routing.routing]:
            if use.during != "run":
                self._touch_resource(use.resource)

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
            self._touch_resource(use.resource)
        if rivals := self.network.excluded[routing]:
            self.stale.update(("routing", name) for name in (routing, *rivals))
