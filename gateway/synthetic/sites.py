"""Gives a synthetic network its depots, lanes and suppliers."""

from collections.abc import Iterator
from random import Random

from domain.model.cells import WEEKDAYS, Weekday
from domain.model.network import Network
from domain.model.tables import SupplierOffer, TransportLane
from gateway.synthetic.size import Size

_HUB = "HUB"
_DEPARTURE_DAYS: tuple[tuple[Weekday, ...], ...] = ((), (), WEEKDAYS[:5], ("Tue", "Fri"))
_DEPOTS_PER_GOOD = 2
_BOTH_WAYS, _ALSO_SOLD, _JUST_IN_TIME = 0.1, 0.05, 0.3


def with_sites(network: Network, goods: list[str], size: Size, random: Random) -> Network:
    """Lanes take the place of transfer times. The first lane to a site leads back to the product's maker."""
    bom = tuple(line.model_copy(update={"transfer_time": 0.0}) for line in network.tables.bom)
    lanes = (*_between_plants(network, size, random), *_to_depots(network, goods, size, random))
    suppliers = tuple(_suppliers(network, size, random))
    supplied = {offer.product for offer in suppliers if network.is_bought(offer.product)}
    products = tuple(
        row.model_copy(update={"purchase_lead": 0.0, "holding_cost": 5e-5}) if name in supplied else row
        for name, row in network.products.items()
    )
    return network.replace(bom=bom, lanes=lanes, suppliers=suppliers, products=products)


def home_of(network: Network, product: str) -> str:
    """The one plant that makes it."""
    return network.plant_of(network.routings_of[network.makers[product][0]][0].routing)


def markets_of(network: Network, product: str) -> list[str]:
    """The depots at which a finished good is sold."""
    return [site for site in network.sites_of(product) if site != _HUB and site not in network.plants]


def _lane(product: str, origin: str, to: str, hours: float, size: Size, random: Random) -> TransportLane:
    return TransportLane(
        lane=f"{product} {origin}>{to}",
        product=product,
        from_=origin,
        to=to,
        time=size.hours(hours),
        trip_cost=100 + 15 * hours,
        load=random.choice((12_000, 24_000, 24_000)),
        start_days=random.choice(_DEPARTURE_DAYS),
    )


def _between_plants(network: Network, size: Size, random: Random) -> Iterator[TransportLane]:
    hours: dict[tuple[str, str, str], float] = {}
    for process, lines in network.inputs.items():
        plant = network.plant_of(network.routings_of[process][0].routing)
        for product in (line.product for line in lines if not network.is_bought(line.product)):
            if (home := home_of(network, product)) != plant:
                time = hours.setdefault((product, home, plant), random.choice((8, 24, 48)))
                if random.random() < _BOTH_WAYS:
                    hours[product, plant, home] = time
    return (_lane(*way, time, size, random) for way, time in hours.items())


def _to_depots(network: Network, goods: list[str], size: Size, random: Random) -> Iterator[TransportLane]:
    """Through the hub, and to some depots also directly."""
    depots = [f"DC{number:02}" for number in range(1, max(_DEPOTS_PER_GOOD, size.plants // 3) + 1)]
    for product in goods:
        home = home_of(network, product)
        yield _lane(product, home, _HUB, random.choice((8, 12, 24)), size, random)
        for depot in random.sample(depots, _DEPOTS_PER_GOOD):
            yield _lane(product, _HUB, depot, random.choice((8, 12, 24)), size, random)
            if random.random() < 0.5:
                yield _lane(product, home, depot, random.choice((24, 36, 48)), size, random)


def _suppliers(network: Network, size: Size, random: Random) -> Iterator[SupplierOffer]:
    """Most raw materials have a quick, dear supplier and a slow, cheap one. A few intermediates have one."""
    sellers = [f"SUP-{number:02}" for number in range(1, max(2, size.processes // 30) + 1)]
    drawn = {line.product for lines in network.inputs.values() for line in lines}
    for product in filter(drawn.__contains__, network.products):
        price, (mill, trader) = random.uniform(0.05, 0.2), random.sample(sellers, 2)
        quick = SupplierOffer(
            supplier=trader,
            product=product,
            lead_time=size.hours(72),
            unit_cost=round(1.25 * price, 3),
            order_cost=100,
            multiple=500,
        )
        if not network.is_bought(product):
            if random.random() < _ALSO_SOLD:
                yield quick.model_copy(update={"unit_cost": round(6 * price, 3)})
        elif random.random() >= _JUST_IN_TIME:
            yield quick
            yield SupplierOffer(
                supplier=mill,
                product=product,
                lead_time=size.hours(random.choice((168, 336, 504))),
                unit_cost=round(price, 3),
                order_cost=300,
                min_quantity=random.choice((10_000, 20_000)),
                multiple=1000,
                delivery_days=WEEKDAYS[:5],
            )
