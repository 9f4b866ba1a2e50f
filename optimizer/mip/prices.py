"""The weighted and discounted prices of docs/rules.md, as the coefficients of a program."""

from domain.model.network import Network
from domain.model.tables import Changeover, Demand, Product, Routing
from domain.rules.findings import discount


def unmet_price(network: Network, demand: Demand) -> float:
    """For a unit."""
    return network.settings.weight_unmet * demand.unmet_cost * discount(network, network.due(demand))


def late_price(network: Network, demand: Demand) -> float:
    """For a unit and an hour."""
    return network.settings.weight_late * demand.late_cost * discount(network, network.due(demand))


def holding_price(network: Network, product: Product) -> float:
    """For a unit and a discounted hour."""
    return network.settings.weight_holding * product.holding_cost


def scrap_price(network: Network, product: Product, hour: float) -> float:
    return network.settings.weight_scrap * product.scrap_cost * discount(network, hour)


def run_price(
    network: Network, routing: Routing, hour: float, campaigns: int, batches: int, size: float | None = None
) -> float:
    """No size means full batches."""
    cost = routing.run_cost(batches, size) + routing.campaign_cost * (campaigns - 1)
    return network.settings.weight_run * cost * discount(network, hour)


def setup_price(network: Network, routing: Routing, hour: float) -> float:
    return network.settings.weight_setup * routing.setup_cost * discount(network, hour)


def cleanup_price(network: Network, routing: Routing, hour: float) -> float:
    return network.settings.weight_cleanup * routing.cleanup_cost * discount(network, hour)


def changeover_price(network: Network, row: Changeover | None, hour: float) -> float:
    return network.settings.weight_changeover * row.cost * discount(network, hour) if row else 0.0
