"""Which site supplies which, what moves on the lanes, and where material is lacking now."""

from collections import Counter, defaultdict
from statistics import fmean

import msgspec

from domain.live import LiveModel
from domain.live.ownership import buyers
from domain.live.ripple import project
from domain.model.network import Network
from events.schema.payloads import Json


def _shared_stocks(model: LiveModel) -> dict[tuple[str, str], set[str]]:
    """By (maker, taker), the products without sites, which pass between plants without a lane."""
    makers: defaultdict[str, set[str]] = defaultdict(set)
    takers: defaultdict[str, set[str]] = defaultdict(set)
    for timed in model.schedule.campaigns.values():
        plant = timed.plant
        for line in timed.inputs + timed.outputs:
            (takers if line.role == "input" else makers)[line.product].add(plant)
    links: dict[tuple[str, str], set[str]] = {}
    for product in makers.keys() - model.network.sited:
        for pair in ((source, taker) for source in makers[product] for taker in takers[product] - {source}):
            links.setdefault(pair, set()).add(product)
    return links


def _lanes(model: LiveModel) -> list[Json]:
    """Each with what the plan moves on it."""
    lanes: dict[str, Json] = {
        name: {"lane": name, "product": row.product, "from": row.from_, "to": row.to, "time": row.time}
        | {"shipments": 0, "trips": 0, "quantity": 0.0}
        for name, row in model.network.lanes.items()
    }
    for timed in model.schedule.shipments.values():
        lane = lanes[timed.lane.lane]
        lane["shipments"] += 1
        lane["trips"] += timed.trips
        lane["quantity"] += timed.quantity
    return list(lanes.values())


def sources(network: Network) -> Json:
    """Each with the plants that may plan on it."""
    offered = (name for name in network.products if network.is_bought(name) or name in network.suppliers)
    points = [(product, site) for product in offered for site in network.sites_of(product)]
    return {
        "lanes": [
            {"lane": name, "product": row.product, "from": row.from_, "to": row.to}
            | {"plants": [network.site_owners[row.from_]]}
            for name, row in network.lanes.items()
        ],
        "offers": [
            {"supplier": offer.supplier, "product": product, "site": site}
            | {"plants": sorted(buyers(network, product, site))}
            for product, site in points
            for offer in network.offers(product, site)
        ],
    }


def supply_graph_data(model: LiveModel) -> Json:
    network, lanes, links = model.network, _lanes(model), _shared_stocks(model)
    ranks: defaultdict[str, list[int]] = defaultdict(list)
    for timed in model.schedule.campaigns.values():
        ranks[timed.plant].append(network.product_rank[timed.outputs[0].product])
    trips = Counter[tuple[str, str]]()
    for lane in lanes:
        links.setdefault(pair := (lane["from"], lane["to"]), set()).update(
            [lane["product"]] * bool(lane["trips"])
        )
        trips[pair] += lane["trips"]
    upstream_first = sorted(network.plants, key=lambda plant: fmean(ranks[plant] or [0]))
    projection = project(model, network.products)
    hits = msgspec.to_builtins(list(projection.hits.values()))
    owners = sorted(network.site_owners.items())
    return {
        "plants": [{"plant": plant, "campaigns": len(ranks[plant])} for plant in upstream_first],
        "depots": [{"depot": site, "plant": plant} for site, plant in owners if site not in network.plants],
        "links": [
            {"from": a, "to": b, "products": sorted(links[a, b]), "trips": trips[a, b]}
            for a, b in sorted(links)
        ],
        "lanes": lanes,
        "hits": [hit for hit in hits if "campaign" in hit],
        "starved_shipments": [hit for hit in hits if "shipment" in hit],
        "overfull": msgspec.to_builtins(projection.overfull),
    }
