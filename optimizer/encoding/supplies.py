"""Lanes, suppliers' offers and the holds of fixed campaigns, as routings that take no time.

Each has a facility of its own, whose timeline only lists its lots. They are numbered after the routings of
processes, in the order of their keys, which puts the lanes in the order in which shipments leave.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from domain.model.network import Network
from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.model.sites import StockPoint
from domain.model.tables import SupplierOffer
from domain.rules.supplies import TimedShipment
from optimizer.builder.problem import ANY_DAY, BUY, HOLD, SHIP
from optimizer.encoding.drafts import Drafts, day_bits
from optimizer.encoding.routings import SMALLEST_SIZE
from optimizer.scope import Scope, Supply, name_of, owners_of


class SupplyKey(NamedTuple):
    """Identifies one such routing. A fixed decision has one of its own, as it need not keep the terms."""

    kind: int
    source: str  # the lane or the supplier
    product: str = ""
    site: str = ""
    fixed: str = ""


def key_of(network: Network, decision: Campaign | Supply) -> SupplyKey:
    """For a campaign, the key of its hold."""
    fixed = name_of(decision) if network.is_fixed(name_of(decision)) else ""
    if isinstance(decision, Shipment):
        return SupplyKey(SHIP, decision.lane, fixed=fixed)
    if isinstance(decision, PurchaseOrder):
        return SupplyKey(BUY, decision.supplier, *network.point(decision.product, decision.site), fixed)
    return SupplyKey(HOLD, "", fixed=fixed)


def supply_on(key: SupplyKey, hour: float, quantity: float, name: str = "") -> Supply:
    if key.kind == SHIP:
        return Shipment(shipment=name, lane=key.source, hour=hour, quantity=quantity)
    return PurchaseOrder(
        purchase=name, supplier=key.source, product=key.product, site=key.site, hour=hour, quantity=quantity
    )


def is_worth_buying_ahead(product: dict[str, Any]) -> bool:
    """Of a product that is bought just in time, only the safety stock is."""
    return bool(
        product["targets_to"] > product["targets_from"] and product["deficit_cost"] > product["holding_cost"]
    )


def _keys(
    drafts: Drafts, network: Network, scope: Scope, points: dict[StockPoint, int]
) -> Iterator[SupplyKey]:
    yield from (SupplyKey(SHIP, lane) for lane in network.lanes)
    for (product, site), number in points.items():
        if not network.is_bought_just_in_time(product) or is_worth_buying_ahead(drafts["products"][number]):
            yield from (
                SupplyKey(BUY, offer.supplier, product, site) for offer in network.offers(product, site)
            )
    for supply in (*scope.untouchable_supplies(network), *scope.start_from.purchase_orders):
        if isinstance(supply, Shipment) or network.point(supply.product, supply.site) in points:
            yield key_of(network, supply)
    yield from (key_of(network, c) for c in network.fixed.values() if scope.may_hold(network, c))


def _lane_cells(
    drafts: Drafts, network: Network, key: SupplyKey, points: dict[StockPoint, int]
) -> dict[str, Any]:
    lane, weight = network.lanes[key.source], network.settings.weight_transport
    time, received = lane.time, 1.0
    if key.fixed:
        timed = TimedShipment(network, network.fixed_shipments[key.fixed])
        time, received = timed.arrival - timed.departure, timed.received / timed.quantity
    lines = [
        {"product": points[lane.product, lane.to], "amount": received, "release": time},
        {"product": points[lane.product, lane.from_], "amount": -1.0, "total_draw": 1.0},
    ]
    return {
        "batch_cost": lane.unit_cost * weight,
        "unit_cost": lane.unit_cost * weight,
        "trip_cost": lane.trip_cost * weight,
        "load": lane.load or math.inf,
        "latest_end": network.horizon - time,
        "days": day_bits(lane.start_days),
        **drafts.span("lines", lines),
    }


def _offer_cells(
    drafts: Drafts, network: Network, key: SupplyKey, points: dict[StockPoint, int]
) -> dict[str, Any]:
    offer = network.offer(key.source, key.product, key.site) or SupplierOffer(
        supplier=key.source, product=key.product
    )
    weight = network.settings.weight_purchase
    return {
        "campaign_cost": offer.order_cost * weight,
        "batch_cost": offer.unit_cost * weight,
        "unit_cost": offer.unit_cost * weight,
        "min_size": max(offer.min_quantity, offer.multiple, SMALLEST_SIZE),
        "multiple": offer.multiple,
        "earliest_start": network.earliest_arrival(offer),
        "days": day_bits(offer.delivery_days),
        **drafts.span("lines", [{"product": points[key.product, key.site], "amount": 1.0}]),
    }


def _hold_cells(drafts: Drafts, network: Network, key: SupplyKey, routings: dict[str, int]) -> dict[str, Any]:
    """It has no lines, but its empty range points at the vessel's, so that it has a main product."""
    lines = drafts["routings"][routings[network.fixed[key.fixed].routing]]["lines_from"]
    return {
        "held_campaign": list(network.fixed).index(key.fixed),
        "lines_from": lines,
        "lines_to": lines,
        "volume": 0.0,
    }


def _blank_routing(drafts: Drafts, network: Network, kind: int) -> dict[str, Any]:
    drafts["facilities"].append({})
    return {
        "kind": kind,
        **dict.fromkeys(["full_size", "min_batches", "max_batches", "max_unlinked", "volume"], 1),
        **dict.fromkeys(["max_size", "max_idle", "load", "latest_start"], math.inf),
        "min_size": SMALLEST_SIZE,
        "frozen_until": -math.inf,
        "earliest_start": 0.0,
        "latest_end": network.horizon,
        "days": ANY_DAY,
        **drafts.span("stations", [{"facility": len(drafts["facilities"]) - 1, "family": 0}]),
        **drafts.span("closures", ()),
    }


def add_supplies(
    drafts: Drafts, network: Network, scope: Scope, points: dict[StockPoint, int], routings: dict[str, int]
) -> dict[SupplyKey, int]:
    """Returns the numbers of the new routings."""
    numbers = {}
    for key in sorted(set(_keys(drafts, network, scope, points))):
        row = _blank_routing(drafts, network, key.kind)
        drafts["closures"].append(dict.fromkeys(["start", "end", "working_time"], math.inf))
        if key.kind == HOLD:
            row |= _hold_cells(drafts, network, key, routings)
        else:
            row |= (_lane_cells if key.kind == SHIP else _offer_cells)(drafts, network, key, points)
            is_open = not key.fixed and (
                not scope.plants or any(map(scope.covers_plant, owners_of(network, supply_on(key, 0.0, 1.0))))
            )
            row["earliest_start"] = max(row["earliest_start"], scope.window[0])
            row["latest_start"] = scope.window[1] if is_open else -math.inf
        numbers[key] = len(drafts["routings"])
        drafts["routings"].append(row)
    return numbers
