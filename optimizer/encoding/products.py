"""Stock points with their demands, receipts, targets and mandates."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from domain.model import tables
from domain.model.network import Groups, Network
from domain.model.sites import EffectiveStock, StockPoint
from domain.model.supply_graph import downstream_first, supply_graph
from domain.rules import Verdict
from domain.rules.findings import discount
from domain.rules.timing import ARRIVAL, TimedCampaign
from optimizer.builder.problem import EPS
from optimizer.encoding.drafts import Drafts, numbered
from optimizer.encoding.storage import add_storage


def is_always_there(network: Network, name: str) -> bool:
    """Bought just in time, never in stock and never demanded: a draw need only wait for the purchase lead."""
    product = network.products[name]
    stocked = product.initial_stock or network.receipts[name] or product.safety_stock or network.targets[name]
    wanted = network.demands_for[name] or network.mandates[name]
    if stocked or wanted or name in network.sited or not network.is_bought_just_in_time(name):
        return False
    return all(order.product != name for order in network.fixed_purchases.values())


def _making_sites(network: Network, name: str) -> set[str]:
    routings = (routing for process in network.makers[name] for routing in network.routings_of[process])
    return {network.site(name, network.plant_of(routing.routing)) for routing in routings}


def _sites_downstream_first(network: Network, name: str) -> list[str]:
    """Each before the sites that supply it. Of sites that supply one another, the furthest from a plant."""
    sites = network.sites_of(name)
    if len(sites) == 1:
        return list(sites)
    roads: nx.DiGraph[str] = nx.DiGraph()
    roads.add_nodes_from(sites)
    roads.add_edges_from((site, lane.to) for site in sites for lane in network.lanes_from[name, site])
    layers = nx.bfs_layers(roads, sorted(_making_sites(network, name)))
    hops = {site: hops for hops, layer in enumerate(layers) for site in layer}
    loops = nx.condensation(roads)
    return [
        site
        for loop in reversed(list(nx.topological_sort(loops)))
        for site in sorted(loops.nodes[loop]["members"], key=lambda site: (-hops.get(site, 0), site))
    ]


def stock_points(network: Network) -> dict[StockPoint, int]:
    """The numbers of the stock points that have to be followed, downstream first and product by product."""
    names = numbered([*downstream_first(supply_graph(network.tables.bom), "product"), *network.products])
    followed = (name for name in names if not is_always_there(network, name))
    points = ((name, site) for name in followed for site in _sites_downstream_first(network, name))
    return {point: number for number, point in enumerate(points)}


def demand_order(network: Network, points: dict[StockPoint, int]) -> list[tables.Demand]:
    """The demands by their numbers."""
    return [demand for point in points for demand in network.demands_at[point]]


def _last_useful_hour(network: Network, demand: tables.Demand) -> float:
    """The deadline, or the hour from which lateness costs more than not delivering saves."""
    settings, due = network.settings, network.due(demand)
    last_hour = network.last_delivery_hour(demand)
    holding = network.stock(demand.product, demand.site).holding_cost * settings.weight_holding
    late, unmet = demand.late_cost * settings.weight_late, demand.unmet_cost * settings.weight_unmet
    if late == 0 or _is_promised(network, demand):
        return last_hour
    break_even = due + (unmet + holding * (network.horizon - due)) / (late + holding)
    if period := settings.review_period:
        break_even = network.reviewed(due) + period * math.floor((break_even - due) / period)
    return min(last_hour, max(break_even, due))


def _is_promised(network: Network, demand: tables.Demand) -> bool:
    """A promise for after the horizon binds no plan yet."""
    promised = network.promised_by(demand)
    return promised is not None and promised <= network.horizon + EPS


def keep_by(network: Network, demand: tables.Demand) -> float:
    """The hour by which delivering in full ranks before any cost; infinity if that is left to the prices."""
    due, last_hour = network.due(demand), network.last_delivery_hour(demand)
    if not demand.quantity or last_hour < max(0.0, due):
        return math.inf
    if _is_promised(network, demand):
        return min(max(0.0, network.promised_by(demand) or 0.0), last_hour)
    on_time = network.reviewed(due)
    can_be_on_time = network.settings.service_first and on_time > -EPS
    return min(max(0.0, due, on_time), last_hour) if can_be_on_time else math.inf


def _demand_row(network: Network, demand: tables.Demand) -> dict[str, float]:
    settings, due = network.settings, network.due(demand)
    factor = discount(network, due) if due <= network.horizon + EPS else 0.0
    hour = keep_by(network, demand)
    # Only what a campaign made can be early.
    early_cost = 0.0 if network.is_bought(demand.product) else demand.early_cost
    return {
        "keep_by": hour,
        "is_promised": _is_promised(network, demand) and hour < math.inf,
        "quantity": demand.quantity,
        "due": due,
        "deadline": network.last_delivery_hour(demand),
        "min_life": demand.min_life,
        "is_complete": demand.complete,
        "last_hour": _last_useful_hour(network, demand),
        "late_cost": demand.late_cost * settings.weight_late * factor,
        "early_cost": early_cost * settings.weight_early * factor,
        "unmet_cost": demand.unmet_cost * settings.weight_unmet * factor,
    }


def _receipts(network: Network, stock: EffectiveStock, by_age: bool) -> list[dict[str, float]]:
    by_hour: dict[tuple[float, float], float] = defaultdict(float)
    opening = network.opening_lots(stock.product, stock.site) if by_age else [(0.0, stock.initial_stock)]
    for hour, quantity in opening:
        by_hour[hour, hour] += quantity
    for row in sorted(network.receipt_rows[stock.product], key=lambda row: network.clock.hour(row.time)):
        if network.site(stock.product, row.site) == stock.site:
            hour = max(0.0, network.clock.hour(row.time))
            born = (
                hour if row.aged_from is None or not by_age else min(hour, network.clock.hour(row.aged_from))
            )
            by_hour[hour, born] += row.quantity
    return [{"start": hour, "born": born, "quantity": q} for (hour, born), q in by_hour.items() if q]


def _fixed_vessels(network: Network, name: str) -> Iterator[dict[str, float]]:
    for campaign, fixed in sorted(network.fixed.items()) if name in network.staying else ():
        if network.batch_yield(network.routings[fixed.routing], name):
            routing = list(network.routings).index(fixed.routing)
            yield {
                "routing": routing,
                "start": fixed.start_hour,
                "born": network.vessel_ages.get(campaign, math.inf),
            }


def _target_changes(network: Network, product: EffectiveStock) -> list[dict[str, float]]:
    if not product.deficit_cost * network.settings.weight_deficit:
        return []
    targets = network.targets_at[product.product, product.site]
    levels = {0.0: product.safety_stock} | {max(0.0, hour): quantity for hour, quantity in targets}
    changes, previous = [], 0.0
    for hour, level in levels.items():
        if level != previous and hour <= network.horizon:
            changes.append({"start": hour, "quantity": level - previous})
        previous = level
    return changes


def _mandate_row(network: Network, mandate: tables.Mandate) -> dict[str, float]:
    by = network.clock.hour(mandate.by)
    made = sum(
        quantity
        for campaign in network.fixed.values()
        for _, kind, _, hour, quantity, _ in TimedCampaign(network, campaign).movements.get(
            mandate.product, ()
        )
        if kind == ARRIVAL and hour <= by + EPS
    )
    at_most = math.inf if mandate.at_most is None else max(mandate.at_most, made)
    return {"by": by, "at_least": mandate.at_least, "at_most": at_most}


def _aging(network: Network, name: str) -> tuple[bool, bool]:
    """Whether the product's age can matter within the horizon, and whether any of it arrives aged."""
    clock, sites = network.clock, network.sites_of(name)
    aged = [clock.hour(row.aged_from) for row in network.receipt_rows[name] if row.aged_from is not None]
    if not (life := network.products[name].shelf_life):
        return False, bool(aged)
    births = [
        *(hour for site in sites for hour, _ in network.opening_lots(name, site)),
        *(vessel["born"] for vessel in _fixed_vessels(network, name)),
        *(row.hour for row in network.fixed_shipments.values() if network.lanes[row.lane].product == name),
    ]
    min_life = max((demand.min_life for demand in network.demands_for[name]), default=0.0)
    return min([0.0, *aged, *births]) + life - min_life <= network.horizon + EPS, bool(aged)


def _shared_cells(network: Network, name: str, last_draw: float, is_lacking: bool) -> dict[str, Any]:
    """What is the same at all sites of a product, including how closely its stock has to be followed."""
    product, demands, sites = network.products[name], network.demands_for[name], network.sites_of(name)
    perishes, arrives_aged = _aging(network, name)
    # Bought only past the horizon is not bought at all, unless a fixed campaign draws that late.
    is_bought = network.is_bought_just_in_time(name) and product.purchase_lead <= last_draw
    stays, travels = name in network.staying, any(network.lanes_from[name, site] for site in sites)
    has_adjustments = perishes or stays or is_bought or is_lacking
    minds_earliness = not network.is_bought(name) and any(demand.early_cost for demand in demands)
    by_lot = (
        stays
        or (perishes and (arrives_aged or any(demand.min_life for demand in demands)))
        or (has_adjustments and (travels or any(demand.complete for demand in demands)))
        or (
            minds_earliness
            and bool(travels or arrives_aged or network.suppliers[name] or network.fixed_purchases)
        )
    )
    return {
        "scrap_cost": product.scrap_cost * network.settings.weight_scrap,
        "shelf_life": product.shelf_life if perishes else math.inf,
        "space": product.space,
        "bought_from": product.purchase_lead if is_bought else math.inf,
        "has_adjustments": has_adjustments,
        "follows_lots": has_adjustments or minds_earliness,
        "by_lot": by_lot,
        "stays": stays,
        "is_coupled": len(sites) > 1 and bool(by_lot or network.mandates[name]),
    }


def _site_cells(
    drafts: Drafts, network: Network, stock: EffectiveStock, shared: dict[str, Any], has_mandates: bool
) -> dict[str, Any]:
    settings, number = network.settings, len(drafts["products"])
    demands = [
        _demand_row(network, d) | {"product": number} for d in network.demands_at[stock.product, stock.site]
    ]
    receipts = _receipts(network, stock, bool(stock.shelf_life or shared["by_lot"]))
    targets = _target_changes(network, stock)
    mandates = [_mandate_row(network, row) for row in network.mandates[stock.product] if has_mandates]
    return {
        "holding_cost": stock.holding_cost * settings.weight_holding,
        "deficit_cost": stock.deficit_cost * settings.weight_deficit,
        "slack": 5e-7 + 1e-12 * sum(row["quantity"] for row in demands + receipts),
        "is_plain": not (shared["has_adjustments"] or demands or targets or mandates),
        "has_promises": any(demand["is_promised"] for demand in demands),
        "has_ranked_demands": any(demand["keep_by"] < math.inf for demand in demands),
        **drafts.span("demands", demands),
        **drafts.span("receipts", receipts),
        **drafts.span("targets", targets),
        **drafts.span("mandates", mandates),
    }


def add_products(
    drafts: Drafts, network: Network, points: dict[StockPoint, int], fixed_alone: Verdict
) -> None:
    """A product's mandates stand with the first of its sites at which it can be made."""
    lacking: dict[StockPoint, float] = defaultdict(float)
    for shortage in fixed_alone.shortages:
        lacking[shortage.product, shortage.site] += shortage.quantity
    last_draw = max([network.horizon, *(run.end for run in fixed_alone.runs.values())])
    for name, sites in Groups(points.keys()).items():
        first, is_lacking = points[name, sites[0]], any(lacking[name, site] for site in sites)
        shared = _shared_cells(network, name, last_draw, is_lacking)
        shared |= {"sites_from": first, "sites_to": first + len(sites)}
        shared |= drafts.span("vessels", _fixed_vessels(network, name))
        makers = _making_sites(network, name) if network.mandates[name] else set()
        home = next((site for site in sites if site in makers), sites[0])
        for site in sites:
            own = _site_cells(drafts, network, network.stock(name, site), shared, site == home)
            drafts["products"].append(shared | own | {"forgivable": lacking[name, site]})
    add_storage(drafts, network, points, fixed_alone)
