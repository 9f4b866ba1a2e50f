"""Gives synthetic plants demands that they can meet."""

import math
from collections import Counter
from random import Random
from typing import NamedTuple

from domain.model.network import Network
from domain.model.plan import Delivery, Plan
from domain.model.tables import Demand, FixedCampaign
from gateway.synthetic.bookings import Bookings
from gateway.synthetic.plants import master_data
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


def generate(size: Size, seed: int = 1) -> Synthetic:
    random = Random(seed)
    plants = Network(master_data(size, random))
    bookings = Bookings(plants, random)
    goods = [name for name in plants.products if name.startswith("FIN") and not name.endswith("CO")]
    stock: Counter[str] = Counter()
    demands, from_stock = [], 0
    for number in range(1, size.demands + 1):
        for _ in range(_ATTEMPTS):
            product, quantity = random.choice(goods), 1000 * round(random.triangular(8, 60, 15))
            release = random.randrange(math.ceil(size.horizon * _LAST_RELEASE))
            if ready := bookings.supply(product, quantity, release):
                break
        if ready is None:
            stock[product] += quantity
            from_stock += 1
        demands.append(_demand(number, product, quantity, ready or release, size, random))
    network = plants.replace(
        demands=tuple(demands),
        products=tuple(
            row.model_copy(update={"initial_stock": stock[name] + _leftover(name, plants, random)})
            for name, row in plants.products.items()
        ),
        fixed=tuple(
            FixedCampaign(campaign=c.campaign, routing=c.routing, start=c.start_hour, batches=c.batches)
            for c in bookings.campaigns
            if c.start_hour < size.horizon * _FIXED_UNTIL
        ),
    )
    deliveries = tuple(Delivery(demand=d.demand, hour=network.due(d), quantity=d.quantity) for d in demands)
    return Synthetic(network, Plan(campaigns=tuple(bookings.campaigns), deliveries=deliveries), from_stock)


def _demand(number: int, product: str, quantity: float, ready: float, size: Size, random: Random) -> Demand:
    due = 24 * math.ceil(ready / 24)
    return Demand(
        demand=f"D{number:04}",
        product=product,
        quantity=quantity,
        due=due,
        kind="order" if due < size.horizon * _ORDERS_UNTIL else "forecast",
        late_cost_=random.choice((0.002, 0.004, 0.008)),
        unmet_cost_=200,
    )


def _leftover(product: str, network: Network, random: Random) -> float:
    return 0.0 if network.is_bought(product) else random.choice((0.0, 0.0, 0.0, 2000.0, 4000.0))
