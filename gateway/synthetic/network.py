"""Gives synthetic plants demands that they can meet."""

import math
from collections import Counter
from random import Random
from typing import NamedTuple

from domain.model.network import Network
from domain.model.plan import Delivery, Plan
from domain.model.sites import StockPoint
from domain.model.tables import Demand, FixedCampaign, FixedPurchase, FixedShipment, SiteStock
from gateway.synthetic.bookings import Bookings
from gateway.synthetic.plants import master_data
from gateway.synthetic.sites import home_of, markets_of, with_sites
from gateway.synthetic.size import Size

# Shares of the horizon.
_FIXED_UNTIL, _ORDERS_UNTIL, _LAST_RELEASE = 0.03, 0.25, 0.92
_ATTEMPTS = 12


class Synthetic(NamedTuple):
    """A synthetic network, with a plan that shows its demands can be met."""

    network: Network
    # Valid and fully on time, but dear: the proof that the demands can be met.
    witness: Plan
    # The demands that the plants had no room for, and the initial stock covers.
    from_stock: int


def generate(size: Size, seed: int = 1, *, sites: bool = False) -> Synthetic:
    """With `sites`, stock lies at plants and depots with lanes between them, and materials have suppliers."""
    random = Random(seed)
    plants = Network(master_data(size, random))
    goods = [name for name in plants.products if name.startswith("FIN") and not name.endswith("CO")]
    if sites:
        plants = with_sites(plants, goods, size, random)
    bookings = Bookings(plants, random)
    stock: Counter[StockPoint] = Counter()
    demands, from_stock = [], 0
    for number in range(1, size.demands + 1):
        for _ in range(_ATTEMPTS):
            product, quantity = random.choice(goods), 1000 * round(random.triangular(8, 60, 15))
            release = random.randrange(math.ceil(size.horizon * _LAST_RELEASE))
            site = random.choice(markets_of(plants, product)) if sites else ""
            if ready := bookings.supply(product, site, quantity, release):
                break
        if ready is None:
            stock[product, site] += quantity
            from_stock += 1
        demands.append(_demand(number, (product, site), quantity, ready or release, size, random))
    network = plants.replace(
        demands=tuple(demands), **_opening_stock(plants, stock, random), **_fixed(bookings, size)
    )
    witness = Plan(
        campaigns=tuple(bookings.campaigns),
        deliveries=tuple(
            Delivery(demand=d.demand, hour=network.due(d), quantity=d.quantity) for d in demands
        ),
        shipments=tuple(bookings.shipments),
        purchase_orders=tuple(bookings.orders),
    )
    return Synthetic(network, witness, from_stock)


def _opening_stock(network: Network, needed: Counter[StockPoint], random: Random) -> dict[str, object]:
    """The tables that hold it: what demands need, and some leftovers at the plants."""
    stock: dict[StockPoint, float] = dict(needed)
    for name in (name for name in network.products if not network.is_bought(name)):
        point = network.point(name, home_of(network, name))
        stock[point] = needed[point] + random.choice((0.0, 0.0, 0.0, 2000.0, 4000.0))
    return {
        "products": tuple(
            row.model_copy(update={"initial_stock": stock.get((name, ""), 0.0)})
            for name, row in network.products.items()
        ),
        "stocks": tuple(
            SiteStock(product=product, site=site, initial_stock=quantity)
            for (product, site), quantity in sorted(stock.items())
            if site and quantity
        ),
    }


def _fixed(bookings: Bookings, size: Size) -> dict[str, object]:
    """The tables of the first bookings. All that these depend on begins earlier, so it is fixed too."""
    until = size.horizon * _FIXED_UNTIL
    return {
        "fixed": tuple(
            FixedCampaign(campaign=c.campaign, routing=c.routing, start=c.start_hour, batches=c.batches)
            for c in bookings.campaigns
            if c.start_hour < until
        ),
        "fixed_shipments": tuple(
            FixedShipment(departure=row.hour, **row.model_dump(exclude={"hour"}))
            for row in bookings.shipments
            if row.hour < until
        ),
        "fixed_purchases": tuple(
            FixedPurchase(arrival=row.hour, **row.model_dump(exclude={"hour"}))
            for row in bookings.orders
            if row.hour < until
        ),
    }


def _demand(
    number: int, point: StockPoint, quantity: float, ready: float, size: Size, random: Random
) -> Demand:
    due = 24 * math.ceil(ready / 24)
    return Demand(
        demand=f"D{number:04}",
        product=point[0],
        site=point[1],
        quantity=quantity,
        due=due,
        kind="order" if due < size.horizon * _ORDERS_UNTIL else "forecast",
        late_cost_=random.choice((0.002, 0.004, 0.008)),
        unmet_cost_=200,
    )
