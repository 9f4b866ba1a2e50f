"""The master data of a synthetic network: facilities, products, processes and routings."""

from datetime import datetime
from random import Random

from domain.model.tables import BomLine, Downtime, Facility, Product, Routing, Settings, Tables
from gateway.synthetic.size import Size

# Each stage draws on those after it. The number is where its share of the processes ends.
_STAGES = {"FIN": 0.29, "INT1": 0.49, "INT2": 0.66, "INT3": 0.80, "INT4": 0.92, "INT5": 1.0}
_FLEXIBLE_EVERY, _FLEXIBLE_ROUTINGS = 200, 150


def master_data(size: Size, random: Random) -> Tables:
    stages = _stages(size)
    raws = [f"RAW-{number:03}" for number in range(1, max(2, size.processes // 6) + 1)]
    plants = _plants(size)
    frozen = size.hours(72)
    products = [Product(product=raw, purchase_lead=random.choice((0, 0, 0, 2 * frozen))) for raw in raws]
    bom: list[BomLine] = []
    routings: list[Routing] = []
    made = [(depth, product) for depth, stage in enumerate(stages) for product in stage]
    for number, (depth, product) in enumerate(made, start=1):
        lines = _recipe(product, stages[depth + 1 :], raws, size, random)
        bom += lines
        holding_cost = round(random.uniform(2e-4, 4e-4) * 0.8**depth, 6)
        products += [
            Product(product=x.product, holding_cost=holding_cost) for x in lines if x.role == "output"
        ]
        count = random.randint(2, 4) if number % _FLEXIBLE_EVERY else _FLEXIBLE_ROUTINGS
        routings += _routings(product, plants[number % len(plants)], count, size, random)
    facilities = tuple(facility for plant in plants for facility in plant)
    return Tables(
        settings=Settings(
            start=datetime(2027, 1, 4), horizon=size.horizon, timezone="Europe/Berlin", frozen_until=frozen
        ),
        facilities=facilities,
        products=tuple(products),
        bom=tuple(bom),
        routings=tuple(routings),
        demands=(),
        downtimes=tuple(_maintenance(row, size, random) for row in facilities if random.random() < 0.8),
    )


def _stages(size: Size) -> list[list[str]]:
    stages, done = [], 0
    for prefix, share in _STAGES.items():
        if count := max(1, round(share * size.processes)) - done:
            stages.append([f"{prefix}-{number:03}" for number in range(1, count + 1)])
            done += count
    return stages


def _plants(size: Size) -> list[list[Facility]]:
    each, larger = divmod(size.facilities, size.plants)
    return [
        [
            Facility(facility=f"P{plant:02}-F{number:03}", plant=f"P{plant:02}")
            for number in range(1, each + (plant <= larger) + 1)
        ]
        for plant in range(1, size.plants + 1)
    ]


def _recipe(
    product: str, upstream: list[list[str]], raws: list[str], size: Size, random: Random
) -> list[BomLine]:
    process = f"make-{product}"
    outputs = {product: 1.0} | ({f"{product}-CO": 0.1} if random.random() < 0.05 else {})
    parts = []
    if upstream and random.random() < 0.85:
        parts.append(random.choice(upstream[0]))
    if upstream and random.random() < 0.2:
        parts.append(random.choice(random.choice(upstream)))
    fractions = {part: round(random.uniform(0.5, 0.85) / len(parts), 2) for part in parts}
    lines = [BomLine(process=process, product=p, role="output", fraction=f) for p, f in outputs.items()]
    for part, fraction in fractions.items():
        transfer = size.hours(random.choice((8, 24, 48)))
        lines.append(
            BomLine(process=process, product=part, role="input", fraction=fraction, transfer_time=transfer)
        )
    rest = round(1.05 * sum(outputs.values()) - sum(fractions.values()), 2)
    return [*lines, BomLine(process=process, product=random.choice(raws), role="input", fraction=rest)]


def _routings(product: str, plant: list[Facility], count: int, size: Size, random: Random) -> list[Routing]:
    most = max(1, min(8, len(plant) // 14))
    batch_size, cycle_time = random.choice((2000, 3000, 4000, 6000)), random.choice((8, 12, 16, 20))
    setup_time, cleanup_time = random.choice((8, 8, 12, 24, 36)), random.choice((8, 16, 24, 48))
    routings = []
    for rank in range(count):
        used = random.sample(plant, random.randint(max(1, most - 5), most))
        routings.append(
            Routing(
                routing=f"{product}/{rank + 1}",
                process=f"make-{product}",
                facilities=tuple(row.facility for row in used),
                batch_size=batch_size * random.choice((0.75, 1, 1.25)),
                cycle_time=size.hours(cycle_time + random.choice((0, 0, 4, 8))),
                flow_time=size.hours(4 * len(used)),
                min_batches=random.randint(2, 4),
                setup_time=size.hours(setup_time),
                cleanup_time=size.hours(cleanup_time),
                setup_cost=100 * setup_time,
                cleanup_cost=100 * cleanup_time,
                campaign_cost=200 * min(rank, 5),
            )
        )
    return routings


def _maintenance(facility: Facility, size: Size, random: Random) -> Downtime:
    start = 24 * random.randrange(size.days)
    return Downtime(
        facility=facility.facility, start=start, end=start + size.hours(24 * random.randint(2, 9))
    )
