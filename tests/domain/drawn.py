"""Seeded synthetic networks that mix every feature, valid plans for them, and random changes."""

import math
from random import Random

from domain import live
from domain.live import Assignment, LiveModel
from domain.live.deliveries import retime_deliveries
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Tables
from domain.scheduling.availability import draft, material_ready
from domain.scheduling.slots import Slots
from tests.domain.small import fixed, line, route

HORIZON = 400
STAGES = [
    ("a", "raw", "north"),
    ("b", "a", "north"),
    ("c", "a", "south"),
    ("d", "b", "south"),
    ("e", "c", "east"),
]


def _some(random, **cells):
    return {column: value for column, value in cells.items() if random.random() < 0.35}


def _routings(random):
    for made, _, plant in STAGES:
        for number in range(2):
            cells = _some(
                random,
                flow_time=1.5,
                first_cycles=[4, 3.5],
                min_batches=2,
                max_batches=5,
                setup_time=2,
                cleanup_time=3,
                setup_cost=40,
                cleanup_cost=30,
                batch_cost=3,
                campaign_cost=7,
                start_days="Mon|Tue|Thu|Fri",
            )
            facilities = random.sample([f"{plant}{n}" for n in range(3)], random.choice([1, 1, 2]))
            yield route(made, facilities, routing=f"{made}{number}", batch_size=10 - 3 * number, **cells)


def _calendar(random, facilities):
    for facility in facilities:
        for _ in range(random.randrange(3)):
            start = random.randrange(-10, 200)
            kind = random.choice([{}, {"family": "off"}, {"overtime_cost": 2}])
            span = {"start": start, "end": start + random.randrange(1, 20), **_some(random, repeat="weekly")}
            yield {"facility": facility, **span, **kind}


def _changeovers(random):
    for old, new in random.sample([(x, y) for x in "abcde*" for y in ["off", *"abcde*"]], 14):
        cells = _some(random, start_days="Mon|Tue|Wed|Fri|Sat")
        yield {
            "matrix": "m",
            "from": old,
            "to": new,
            "time": random.choice([0, 1 / 3, 4]),
            "cost": 9,
            **cells,
        }


def random_network(random):
    facilities = [f"{plant}{n}" for plant in ("north", "south", "east") for n in range(3)]
    stock = {
        "initial_stock": 25,
        "holding_cost": 0.01,
        "safety_stock": 12,
        "deficit_cost": 0.05,
        "store": "yard",
    }
    decay = {"shelf_life": 120, "scrap_cost": 2, "space": 2, "frozen_until": 20, "purchase_lead": 15}
    timing = {"deadline": 380, "early_cost": 0.02, "late_cost": 0.3}
    tables = Tables(
        settings={"start": "2027-03-22T06:00", "horizon": HORIZON, "timezone": "Europe/Berlin"}
        | _some(random, discount=0.002, review_period=24, frozen_until=8, weight_makespan=1, weight_late=2),
        facilities=[
            {"facility": f, "plant": f[:-1], **_some(random, matrix="m", initial_family="b")}
            for f in facilities
        ],
        products=[{"product": p, **_some(random, **stock, **decay)} for p in ["raw", "slag", *"abcde"]],
        bom=[line(made, made, "output") for made, _, _ in STAGES]
        + [
            line(made, used, "input", **_some(random, transfer_time=3, fraction=0.6))
            for made, used, _ in STAGES
        ]
        + [line("b", "slag", "output", fraction=0.2), line("e", "raw", "input", fraction=0.1)],
        routings=list(_routings(random)),
        demands=[
            {
                "demand": f"D{n}",
                "product": random.choice(["raw", *"abcddee"]),
                "quantity": random.randrange(40),
            }
            | {"due": random.randrange(-10, 380), "unmet_cost": 50, **_some(random, **timing)}
            for n in range(8)
        ],
        receipts=[{"product": random.choice("abc"), "quantity": 15, "time": random.randrange(-5, 200)}],
        fixed=[fixed("F", "a0", random.choice([-30, -3, 40]), 3)] if random.random() < 0.5 else [],
        downtimes=list(_calendar(random, facilities)),
        families=[{"process": "d", "matrix": "m", "family": "c"}],
        changeovers=list(_changeovers(random)),
        resources=[{"resource": "crew", "capacity": 3}],
        resource_limits=[
            {
                "resource": "crew",
                "start": 16,
                "end": 22,
                "repeat": "daily",
                "capacity": random.choice([1, 2, 4]),
            }
        ],
        resource_use=[
            {"routing": f"{p}0", "resource": "crew", "amount": random.choice([1, 2])}
            for p in random.sample("abcde", 3)
        ],
        exclusions=[{"routing": "c1", "other": random.choice(["a1", "d0"])}],
        targets=[{"product": "d", "start": 100, "quantity": 30}],
        stores=[{"store": "yard", "capacity": 40, "overflow_cost": 0.03}],
        mandates=[{"product": "b", "by": 200, **_some(random, at_most=80)}],
    )
    return Network(tables)


def valid_model(seed):
    """Campaigns are put wherever a slot and material are free, and kept if the checker agrees."""
    random = Random(seed)
    network = random_network(random)
    model = LiveModel(network, Plan(campaigns=tuple(network.fixed.values())))
    for number, process in enumerate("aaaaaabbbcccddee"):
        extra = draft(network, f"C{number}", f"{process}{random.randrange(2)}", random.randrange(2, 6))
        ready = max(material_ready(model.schedule, extra)[0], random.randrange(150))
        if (start := Slots(model.schedule, extra).earliest(ready)) is not None:
            model.put(extra.name, Assignment(extra.routing.routing, start, extra.batches))
            if model.conflicts:
                model.put(extra.name, None)
    retime_deliveries(model, network.products)
    return model


def random_change(random, model):
    network, hour = model.network, random.randrange(HORIZON - 30)
    name = random.choice(sorted(model.campaigns) or ["none"])
    booking = model.campaigns.get(name, Assignment("a0", 0, 2))
    demand, product = f"D{random.randrange(10)}", random.choice(sorted(network.products))
    facility, stop = (
        random.choice(network.routings[booking.routing].facilities),
        random.choice(network.tables.downtimes),
    )
    begins = math.floor(max(0, booking.start_hour))
    return random.choice(
        [
            live.Move(name, booking.start_hour + random.randrange(-30, 60)),
            live.Move(name, hour),
            live.Reroute(name, f"{booking.routing[0]}{random.randrange(2)}"),
            live.Resize(name, random.randrange(1, 7)),
            live.Split(name, 2),
            live.Add(random.choice(sorted(network.routings)), hour, 3),
            live.Cancel(name),
            live.Fix(name),
            live.Unfix(random.choice([name, *network.fixed])),
            live.AddDowntime(facility, begins, begins + 30, family=random.choice(["", "off"])),
            live.RemoveDowntime(stop.facility, network.clock.hour(stop.start)),
            live.AddDemand(demand, product, 12, "2027-04-01T12:00"),
            live.ChangeDemand(demand, quantity=random.randrange(50), due=hour),
            live.CancelDemand(demand),
            live.CorrectStock(product, random.randrange(40)),
            live.CorrectReceipt(product, 60, random.choice([0, 20])),
        ]
    )
