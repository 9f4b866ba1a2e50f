"""What stands in the way of having more of a product by some hour, with the plan as it is."""

import math
from collections.abc import Iterator
from dataclasses import replace

from domain.explain.no_slot import why_no_slot
from domain.explain.reason import Reason
from domain.explain.stock_obstacles import no_room, too_old
from domain.explain.supply_obstacles import Need, against_buying, against_shipping, short_loads, stranded
from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import StockPoint, stock_label
from domain.model.tables import TransportLane
from domain.rules.campaign_rules import direct_cost
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.placement import place
from domain.rules.product_rules import yields_until
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import (
    bought_from,
    material_ready,
    release_time,
    routings_making,
)
from domain.scheduling.sizing import sized_draft
from domain.scheduling.slots import Slots

_MAX_ROUTINGS_NAMED = 3
_MAX_WAYS = 3
__all__ = ["Obstacles", "Reason"]


class Obstacles:
    """Tries one more campaign on each routing, a purchase and a shipment, and names what stops them."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self._network = schedule, schedule.network
        self._when = schedule.network.clock.text

    def against(
        self, product: str, quantity: float, by: float, penalty: float, site: str = "", min_life: float = 0.0
    ) -> list[Reason]:
        """`penalty` is what going without costs."""
        network, ledger = self._network, self.schedule.ledger(product, site)
        before = [stock for hour, stock in ledger.levels if hour <= by + TIME_TOLERANCE]
        spare = min(stock for _, stock in ledger.levels[len(before) - 1 :]) if before else 0.0
        if min_life and before:
            spare = min(spare, before[-1] - too_old(self.schedule, product, site, by, min_life))
        if spare >= quantity - ledger.tolerance or bought_from(network, product) <= by:
            message = (
                f"{figure(quantity)} of {product} can be had at {self._when(by)}, "
                "but the plan does not deliver it then."
            )
            return [Reason("room", message, product, hour=by)]
        return self.against_making(product, quantity - max(0.0, spare), by, penalty, site=site)

    def against_making(
        self,
        product: str,
        quantity: float,
        by: float,
        penalty: float = math.inf,
        spent: float = 0.0,
        site: str = "",
        seen: set[StockPoint] | None = None,
    ) -> list[Reason]:
        """Or against buying it, or shipping it to a site. Where one way is open, only that is told.

        `spent` is the cost of turning this product into the one that is wanted. The stocks that have been
        `seen` are not asked again, since lanes and recycles form loops.
        """
        network, site = self._network, self._network.site(product, site)
        if network.is_bought_just_in_time(product):
            lead = network.products[product].purchase_lead
            if lead <= by:
                return [Reason("no_routing", f"No process makes {product}.", product)]
            message = f"{product} cannot be bought before {self._when(lead)}."
            return [Reason("purchase_lead", message, product, hour=lead)]
        seen = set() if seen is None else seen
        seen.add((product, site))
        need = Need(product, site, quantity, by, penalty, spent)
        ways = [self._making(need, seen), against_buying(network, need)]
        lanes = sorted(network.lanes_to[product, site], key=lambda lane: lane.time)
        ways += [self._shipping(need, lane, seen) for lane in lanes if (product, lane.from_) not in seen]
        if not (ways := [way for way in ways if way]):
            nothing = f"No routing makes {stock_label(product, site)}"
            if site or product in network.suppliers:
                nothing = f"{nothing}, and no lane or supplier can bring more"
            ways = [[Reason("no_routing", f"{nothing}.", product, site=site)]]
        if open_ways := [way for way in ways if way[-1].is_choice]:
            return min(open_ways, key=lambda way: (way[-1].kind != "room", len(way)))
        return [*stranded(self.schedule, need), *(reason for way in ways[:_MAX_WAYS] for reason in way)]

    def _shipping(self, need: Need, lane: TransportLane, seen: set[StockPoint]) -> list[Reason]:
        reasons, upstream = against_shipping(self.schedule, need, lane)
        return reasons + (self._further(upstream, seen) if upstream else [])

    def _further(self, need: Need, seen: set[StockPoint]) -> list[Reason]:
        product, site, quantity, by, penalty, spent = need
        return self.against_making(product, quantity, by, penalty, spent, site, seen)

    def _making(self, need: Need, seen: set[StockPoint]) -> list[Reason]:
        network, (product, site, quantity, by, penalty, spent) = self._network, need
        routings = routings_making(network, product, site)
        if not (extras := [sized_draft(network, "", routing, product, quantity) for routing in routings]):
            return []
        if capped := self._capped(product, extras, by):
            return [capped]
        starts = ((extra, self.last_start(extra, by - release_time(extra, product))) for extra in extras)
        if not (fitting := [extra.at(start) for extra, start in starts if start is not None]):
            reasons = list(dict.fromkeys(self.no_slot(extra, product, by) for extra in extras))
            return reasons[:_MAX_ROUTINGS_NAMED]
        full = {extra: no_room(self.schedule, extra, product, by, quantity) for extra in fitting}
        if not (fitting := [extra for extra in fitting if not full[extra]]):
            return list(filter(None, full.values()))[:1]
        ready = {extra: material_ready(self.schedule, extra) for extra in fitting}
        if fed := [extra for extra in fitting if ready[extra][0] <= extra.start + TIME_TOLERANCE]:
            return [self._not_taken(fed, product, penalty, spent)]
        extra = min(fitting, key=lambda extra: (ready[extra][0] - extra.start, -extra.start))
        return self._no_material(extra, need, *ready[extra], seen)

    def last_start(self, extra: TimedCampaign, by: float) -> float | None:
        """Of a campaign that is not in the schedule, if it is to end by an hour."""
        start = extra.start_to_end_by(by)
        return Slots(self.schedule, extra).latest(start) if start >= -TIME_TOLERANCE else None

    def losses(self, product: str, by: float, site: str = "") -> list[Reason]:
        """Supply that would have been there at an hour, had it not expired, or been made or brought short."""
        short = short_loads(self.schedule, product, site, by)
        return [*self._expired(product, by, site), *self._short_yields(product, by), *short]

    def _short_yields(self, product: str, by: float) -> Iterator[Reason]:
        network = self._network
        for name in self._made_until(product, by):
            run = self.schedule.campaigns[name]
            if not run.routing.as_run_of:
                continue
            alike = (r for r in routings_making(network, product) if r.facilities == run.routing.facilities)
            size = run.campaign.batch_size
            each = (network.batch_yield(r, product) * (size or r.batch_size) / r.batch_size for r in alike)
            planned = run.batches * min(each, default=0.0)
            if (actual := run.yielded(product)) < planned - quantity_tolerance(planned):
                message = (
                    f"By its actuals, campaign {name} yields {figure(actual)} of {product}, "
                    f"not {figure(planned)}."
                )
                yield Reason("actuals", message, product, hour=run.end)

    def _made_until(self, product: str, hour: float) -> dict[str, float]:
        ledgers = self.schedule.ledgers(product).values()
        return {name: made for ledger in ledgers for name, made in yields_until(ledger, hour).items()}

    def _expired(self, product: str, by: float, site: str) -> list[Reason]:
        """The stock that is scrapped within one shelf life before an hour. A vessel's dregs are not."""
        if product in self._network.staying:
            return []
        since = by - self._network.products[product].shelf_life
        lots = [lot for lot in self.schedule.ledger(product, site).scrapped if since <= lot[0] <= by]
        if not lots:
            return []
        last = lots[-1][0]
        when = f"expires by {self._when(last)}" if last > 0 else "has expired when the plan starts"
        message = f"{figure(sum(quantity for _, quantity in lots))} of {product} {when}."
        return [Reason("expired", message, product, hour=last)]

    def _capped(self, product: str, extras: list[TimedCampaign], by: float) -> Reason | None:
        least = min(extra.yielded(product) for extra in extras)
        for mandate in self._network.mandates[product]:
            until = self._network.clock.hour(mandate.by)
            made = sum(self._made_until(product, until).values())
            if (
                mandate.at_most is not None
                and until >= by
                and made + least > mandate.at_most + quantity_tolerance(made)
            ):
                message = (
                    f"A mandate allows at most {figure(mandate.at_most)} of {product} "
                    f"by {self._when(until)}, and the plan makes {figure(made)}."
                )
                return Reason("mandate", message, product, hour=until)
        return None

    def no_slot(self, extra: TimedCampaign, product: str, by: float) -> Reason:
        """Why a campaign fits nowhere, if its product is to be there by an hour."""
        reason, routing = why_no_slot(self.schedule, extra, product, by), extra.routing.routing
        others = self._network.excluded[routing] if reason.kind == "exclusion" else ()
        named = () if reason.kind in ("frozen", "release") else (routing, *others)
        return replace(reason, plants=tuple(dict.fromkeys(map(self._network.plant_of, named))))

    def _no_material(
        self, extra: TimedCampaign, need: Need, ready: float, material: str, seen: set[StockPoint]
    ) -> list[Reason]:
        lines = [line for line in extra.inputs if line.product == material]
        needed = extra.drawn(material) + extra.startup_loss(material)
        when = (
            "that much is never to spare"
            if math.isinf(ready)
            else f"enough is to spare only for a start at {self._when(ready)}"
        )
        message = (
            f"More {need.product} would have to start by {self._when(extra.start)} "
            f"with {figure(needed)} of {material}, but {when}."
        )
        reason = Reason("material", message, material, extra.routing.routing, hour=extra.start)
        by = extra.start - max(line.transfer_time for line in lines)
        point = self._network.point(material, extra.plant)
        upstream = Need(*point, needed, by, need.penalty, need.spent + self._cost(extra))
        further = [] if point in seen else self._further(upstream, seen)
        return [reason, *self.losses(material, by, extra.plant), *further]

    def _cost(self, extra: TimedCampaign) -> float:
        return direct_cost(self._network, extra, place(self._network, extra, self.schedule.neighbours))

    def _not_taken(self, fed: list[TimedCampaign], product: str, penalty: float, spent: float) -> Reason:
        extra = min(fed, key=self._cost)
        cost, routing, output = self._cost(extra), extra.routing.routing, extra.yielded(product)
        offer = f"{figure(output)} more of {product} could start on {routing} at {self._when(extra.start)}"
        plants = (self._network.plant_of(routing),)
        if spent + cost >= penalty:
            message = (
                f"{offer}, but making it costs {figure(spent + cost)} in all, "
                f"and going without only {figure(penalty)}."
            )
            return Reason("cheaper", message, product, routing, hour=extra.start, plants=plants)
        return Reason(
            "room",
            f"{offer}; the plan does not use that room.",
            product,
            routing,
            hour=extra.start,
            plants=plants,
        )
