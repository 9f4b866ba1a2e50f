"""Valid plans for random networks, and random changes to them."""

import math
from random import Random

from domain import live
from domain.live import Assignment, LiveModel
from domain.live.conflict_resolution import ConflictResolver
from domain.live.deliveries import retime_deliveries
from domain.live.rescheduling import RepairMethod, Rescheduler
from domain.live.sourcing import Requirement
from domain.model.plan import Plan, fixed_plan
from domain.model.tables import Downtime
from domain.scheduling.availability import draft, material_ready, routings_making
from domain.scheduling.slots import Slots
from tests.random_networks import FEATURES, HORIZON, Shape, random_network

_SHAPE = Shape(
    tuple("edcba"), ("raw",), tuple((plant, plant) for plant in ("north", "south", "east")), verb=""
)
# With the others, no plan need be valid, or the orders are promised already.
_FEATURES = [name for name in FEATURES if name not in ("conflicts", "mandates", "promises", "continuous")]
_SUPPLYING = RepairMethod("supply", "no_later", reroute=True, replenish=True)


def valid_model(seed):
    """Five products in three plants, with enough campaigns to get in each other's way."""
    random = Random(seed)
    while True:
        features = [name for name in _FEATURES if random.random() < 0.5]
        model = _filled(random_network(random.random(), features, _SHAPE), random)
        plants = [model.network.plant_of(campaign.routing) for campaign in model.campaigns.values()]
        if len(plants) >= 10 and plants.count("north") >= 4:
            return model


def ruled_model(seed, rules):
    """A valid plan that uses the rules: each demand is made, bought or shipped, and so are its inputs."""
    random = Random(f"{seed} {rules}")
    while True:
        features = [name for name in _FEATURES if random.random() < 0.3]
        network = random_network(random.random(), features, _SHAPE, rules)
        model = LiveModel(network, fixed_plan(network))
        mover = Rescheduler(model, _SUPPLYING, network.plants)
        for demand in network.demands.values():
            point = network.point(demand.product, demand.site)
            mover.make_more(Requirement(*point, demand.quantity, network.due(demand)), or_later=True)
            ConflictResolver(mover).run()
        if len(model.campaigns) >= len(model.network.fixed) + 4 and not model.conflicts:
            return LiveModel(model.network, model.plan)


def random_supply_change(random, model):
    """Also of what only the rules of the floor allow."""
    network, hour = model.network, random.randrange(HORIZON - 30)
    name, supply = (random.choice(sorted(names) or ["none"]) for names in (model.campaigns, model.supplies))
    terms = model.supplies.get(supply, live.ShipmentTerms("none", hour, 10))
    stock = random.choice(network.stocks)
    offer = random.choice(network.offers(stock.product, stock.site) or [None])
    return random.choice(
        [
            live.Resize(name, batch_size=random.choice([3, 6, 9])),
            live.Resize(name, hold=random.choice([0, 5, 40])),
            live.MoveSupply(supply, terms.hour + random.randrange(-30, 60)),
            live.ResizeSupply(supply, terms.quantity * random.choice([0.5, 2])),
            random.choice([live.CancelSupply, live.FixSupply, live.UnfixSupply])(supply),
            live.ReportSupply(supply, hours=random.choice([2, 50])),
            live.ReportSupply(supply, received=terms.quantity * random.choice([0, 0.6])),
            live.AddShipment(random.choice(sorted(network.lanes) or ["none"]), hour, 5),
            live.AddPurchase(offer.supplier if offer else "none", stock.product, hour, 20, stock.site),
            live.CorrectStock(stock.product, random.randrange(40), stock.site),
            live.CorrectReceipt(stock.product, 60, 20, site=stock.site),
            live.AddDemand(f"N{hour}", stock.product, 12, hour, site=stock.site, complete=True),
        ]
    )


def _filled(network, random):
    """Campaigns are put wherever a slot and material are free, and kept if the checker agrees."""
    model = LiveModel(network, Plan(campaigns=tuple(network.fixed.values())))
    for number, product in enumerate("aaaaaabbbcccddee"):
        routing = random.choice(routings_making(network, product))
        batches = min(routing.min_batches + random.randrange(1, 4), routing.max_batches or math.inf)
        extra = draft(network, f"C{number}", routing.routing, batches)
        ready = max(material_ready(model.schedule, extra)[0], random.randrange(150))
        if (start := Slots(model.schedule, extra).earliest(ready)) is not None:
            model.put(extra.name, Assignment(routing.routing, start, batches))
            if model.violations:
                model.put(extra.name, None)
    retime_deliveries(model, network.products)
    return model


def random_change(random, model):
    network, hour = model.network, random.randrange(HORIZON - 30)
    name = random.choice(sorted(model.campaigns) or ["none"])
    booking = model.campaigns.get(name, Assignment("a/0", 0, 2))
    demand, product = f"D{random.randrange(10)}", random.choice(sorted(network.products))
    routing = network.routings[booking.routing]
    facility = random.choice(routing.facilities)
    stop = random.choice(network.tables.downtimes or [Downtime(facility=facility, start=0, end=1)])
    begins = math.floor(max(0, booking.start_hour))
    return random.choice(
        [
            live.Move(name, booking.start_hour + random.randrange(-30, 60)),
            live.Move(name, hour),
            live.Reroute(name, random.choice(network.routings_of[routing.process]).routing),
            live.Resize(name, random.randrange(1, 7)),
            live.Split(name, 2),
            live.Add(random.choice(sorted(network.routings)), hour, 3),
            live.Cancel(name),
            live.Fix(name),
            live.Unfix(random.choice([name, *network.fixed])),
            live.AddDowntime(facility, begins, begins + 30, family=random.choice(["", "clean"])),
            live.RemoveDowntime(stop.facility, network.clock.hour(stop.start)),
            live.AddDemand(demand, product, 12, "2027-04-01T12:00"),
            live.ChangeDemand(demand, quantity=random.randrange(50), due=hour),
            live.CancelDemand(demand),
            live.CorrectStock(product, random.randrange(40)),
            live.CorrectReceipt(product, 60, random.choice([0, 20])),
        ]
    )
