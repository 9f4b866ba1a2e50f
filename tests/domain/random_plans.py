"""Random decisions for random networks, whether or not they keep the rules."""

from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment, fixed_plan
from domain.rules.supplies import order_quantity


def _hour(random, network):
    """Whole half the time, so that events coincide."""
    hour = random.uniform(0, 0.8 * network.horizon)
    return random.choice([hour, round(hour / 12) * 12])


def random_campaign(random, network, name):
    routing = random.choice(network.tables.routings)
    size = random.choice([None, random.uniform(routing.smallest_batch, routing.batch_size)])
    stays = any(line.stays for line in network.outputs[routing.process])
    return Campaign(
        campaign=name,
        routing=routing.routing,
        start_hour=_hour(random, network),
        batches=routing.min_batches + random.randrange(3),
        batch_size=size,
        hold=random.choice([0, 10, 60]) * stays,
    )


def random_decision(random, network, name):
    """A campaign, a shipment or a purchase order."""
    kind, hour = random.random(), _hour(random, network)
    if kind < 0.3 and network.lanes:
        lane = random.choice(network.tables.lanes).lane
        return Shipment(shipment=name, lane=lane, hour=hour, quantity=random.choice([2, 5, 14.5]))
    offers = [(row, offer) for row in network.stocks for offer in network.offers(row.product, row.site)]
    if kind > 0.75 and offers:
        stock, offer = random.choice(offers)
        cells = {"supplier": offer.supplier, "product": stock.product, "site": stock.site}
        quantity = random.choice([7, order_quantity(offer, 30), order_quantity(offer, 12)])
        return PurchaseOrder(purchase=name, **cells, hour=hour, quantity=quantity)
    return random_campaign(random, network, name)


def random_delivery(random, network):
    demand = random.choice(list(network.demands.values()))
    hour = max(0.0, network.due(demand)) + random.choice([0, 0, 20, 90])
    return Delivery(demand=demand.demand, hour=hour, quantity=demand.quantity * random.choice([0.1, 0.3, 1]))


def with_row(plan, row):
    part = {
        Campaign: "campaigns",
        Delivery: "deliveries",
        Shipment: "shipments",
        PurchaseOrder: "purchase_orders",
    }
    return plan.model_copy(update={part[type(row)]: (*getattr(plan, part[type(row)]), row)})


def plan_of(network, rows) -> Plan:
    """The fixed decisions, and these."""
    plan = fixed_plan(network)
    for row in rows:
        plan = with_row(plan, row)
    return plan
