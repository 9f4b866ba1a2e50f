"""Which plant supplies which, and where material is lacking now."""

from collections import defaultdict
from statistics import fmean

import msgspec

from domain.live import LiveModel
from domain.live.ripple import project
from events.schema.payloads import Json


def plant_graph(model: LiveModel) -> Json:
    network = model.network
    makers: defaultdict[str, set[str]] = defaultdict(set)
    takers: defaultdict[str, set[str]] = defaultdict(set)
    ranks: defaultdict[str, list[int]] = defaultdict(list)
    for timed in model.schedule.campaigns.values():
        plant = network.plant_of(timed.routing.routing)
        ranks[plant].append(network.product_rank[timed.outputs[0].product])
        for line in timed.inputs + timed.outputs:
            (takers if line.role == "input" else makers)[line.product].add(plant)
    links: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for product, sources in sorted(makers.items()):
        for pair in ((source, taker) for source in sources for taker in takers[product] - {source}):
            links[pair].append(product)
    upstream_first = sorted(network.plants, key=lambda plant: fmean(ranks[plant] or [0]))
    return {
        "plants": [{"plant": plant, "campaigns": len(ranks[plant])} for plant in upstream_first],
        "links": [{"from": a, "to": b, "products": products} for (a, b), products in sorted(links.items())],
        "hits": msgspec.to_builtins(list(project(model, network.products).hits.values())),
    }
