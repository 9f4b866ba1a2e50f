"""Stock points: the sites at which each product lies, its row at each, and who owns a site."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import networkx as nx

from domain.model.tables import Product, SiteStock

if TYPE_CHECKING:
    from domain.model.stock_indexes import StockIndexes

StockPoint = tuple[str, str]  # product and site; the site is blank for a product without sites
# The columns of `products` that describe one stock, and so do not carry over to its sites.
OF_ONE_STOCK = ("initial_stock", "safety_stock", "safety_days", "max_stock", "store")


class EffectiveStock(Product):
    """A product's row as it applies at one stock point."""

    site: str = ""

    @classmethod
    def of(cls, product: Product) -> "EffectiveStock":
        return cls(**vars(product))

    @classmethod
    def at(cls, product: Product, site: str, row: SiteStock | None = None) -> "EffectiveStock":
        shared = {column: cell for column, cell in vars(product).items() if column not in OF_ONE_STOCK}
        own = {column: cell for column, cell in vars(row).items() if cell is not None} if row else {}
        return cls(**shared | own | {"site": site})

    @property
    def label(self) -> str:
        return stock_label(self.product, self.site)


def stock_label(product: str, site: str) -> str:
    """A stock point as it stands in a sentence."""
    return f"{product} at {site}" if site else product


def stock_points(network: "StockIndexes") -> list[StockPoint]:
    """Those of the products with sites."""
    named = dict.fromkeys(_mentions(network) if network.sited else ())
    return [(product, site) for product, site in named if site and product in network.sited]


def _mentions(network: "StockIndexes") -> Iterator[StockPoint]:
    tables = network.tables
    yield from ((row.product, row.site) for row in tables.stocks)
    yield from ((row.product, site) for row in tables.lanes for site in (row.from_, row.to))
    for line in tables.bom:
        yield from ((line.product, network.plant_of(r.routing)) for r in network.routings_of[line.process])
    for table in (tables.demands, tables.receipts, tables.targets, tables.suppliers, tables.fixed_purchases):
        yield from ((row.product, row.site) for row in table)


def site_owners(network: "StockIndexes", sites: Iterable[str]) -> dict[str, str]:
    """A depot that `depots` does not list belongs to the plant that reaches it soonest by lanes.

    Failing that, it belongs to the plant that it reaches soonest, and else to the first plant.
    """
    owners = {row.depot: row.plant for row in network.tables.depots} | {name: name for name in network.plants}
    roads: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    roads.add_nodes_from(network.plants)
    roads.add_weighted_edges_from((row.from_, row.to, row.time) for row in network.tables.lanes)
    for graph in (roads, roads.reverse()) if network.plants else ():
        for site, path in nx.multi_source_dijkstra_path(graph, dict.fromkeys(network.plants).keys()).items():
            owners.setdefault(site, path[0])
    for site in sites:
        owners.setdefault(site, next(iter(network.plants), site))
    return owners
