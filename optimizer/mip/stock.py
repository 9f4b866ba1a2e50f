"""What all programs say of stock: the supply that is given, the material balance, and the safety stock."""

from collections.abc import Iterable, Sequence

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from optimizer.mip.prices import scrap_price
from optimizer.mip.program import Program, Terms, Variable


def given_supply(network: Network, product: str) -> list[tuple[float, float]]:
    """(hour of arrival, quantity) of the opening stock and the receipts, in time order.

    Opening stock that can expire arrives before hour 0, by its age. What has expired by then is left out.
    """
    row = network.products[product]
    opening = network.opening_lots(product) if row.shelf_life else [(0.0, row.initial_stock)]
    arrivals = [*opening, *network.receipts[product]]
    return [
        (hour, amount) for hour, amount in arrivals if amount and hour + row.shelf_life >= -TIME_TOLERANCE
    ]


def expired_stock_cost(network: Network, product: str) -> float:
    """Of scrapping what `given_supply` leaves out, which every plan pays."""
    row, lots = network.products[product], network.opening_lots(product)
    expired = sum(amount for hour, amount in lots if hour + row.shelf_life < -TIME_TOLERANCE)
    return expired * scrap_price(network, row, 0.0) if row.shelf_life else 0.0


def safety_stocks(network: Network, product: str, site: str = "") -> list[tuple[float, float]]:
    """(hour, level from then on) in time order, from hour 0."""
    later = ((max(0.0, hour), level) for hour, level in network.targets_at[product, site])
    return [(0.0, network.stock(product, site).safety_stock), *later]


def prices_deficit(network: Network, product: str, site: str = "") -> bool:
    has_target = any(level for _, level in safety_stocks(network, product, site))
    return bool(has_target and network.stock(product, site).deficit_cost * network.settings.weight_deficit)


def worth_buying_ahead(network: Network) -> list[str]:
    """The products whose safety stock a plan may refill from the supplier `any`."""
    bought = filter(network.is_bought_just_in_time, network.products)
    due_in_time = (name for name in bought if network.products[name].purchase_lead <= network.horizon)
    return [name for name in due_in_time if prices_deficit(network, name)]


def add_balance(
    program: Program, levels: Sequence[Variable], changes: Iterable[Terms], given: Iterable[float]
) -> None:
    """Each level is the one before, or 0 at first, plus its changes and its given amount."""
    before: Terms = []
    for level, terms, amount in zip(levels, changes, given, strict=True):
        program.equate([*before, *terms, (level, -1.0)], -amount)
        before = [(level, 1.0)]
