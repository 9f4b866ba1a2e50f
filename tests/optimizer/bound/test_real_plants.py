"""For each rule that lets a plan cost less: the best plan, and a bound that comes near it from below."""

import pytest

from domain.model.plan import Campaign, PurchaseOrder, Shipment
from domain.rules import check
from tests.domain.small import line, network, plan, route
from tests.optimizer.bound.test_validity import share_proven

SERVED = [("D", 50, 10)]
OIL = {"product": "oil", "initial_stock": 30, "holding_cost": 1}
TO_THE_DEPOT = {"lane": "road", "product": "paint", "from": "north", "to": "depot", "time": 8}


def with_rows(given, **rows):
    return given.model_copy(update={table: tuple(own) for table, own in rows.items()})


def bought(supplier, product, hour, quantity):
    order = PurchaseOrder(purchase="P", supplier=supplier, product=product, hour=hour, quantity=quantity)
    return {"purchase_orders": [order]}


CASES = {
    "a part-full batch, though a campaign needs three": (
        network(routing={"min_batch_size": 1, "min_batches": 3, "unit_cost": 2}, demand={"quantity": 3}),
        with_rows(
            plan(deliveries=[("D", 50, 3)]),
            campaigns=[Campaign(campaign="A", routing="mix", start_hour=0, batches=3, batch_size=1)],
        ),
    ),
    "no holding before the release": (
        network(
            routing={"batch_cost": 9},
            products=[{"product": "dye", "holding_cost": 1}],
            bom=[line("mix", "dye", "output", release_time=40)],
            settings={"horizon": 50},
            demand={},
        ),
        plan(("A", "mix", 8, 1), deliveries=SERVED),
    ),
    "a by-product is dumped from its vessel": (
        network(
            products=[{"product": "whey", "holding_cost": 5, "scrap_cost": 1}],
            bom=[line("mix", "whey", "output", stays=True)],
            demand={},
        ),
        plan(("A", "mix", 0, 1), deliveries=SERVED),
    ),
    "a start-up loss uses up a surplus": (
        network(
            routing={"batch_cost": 9},
            products=[OIL],
            bom=[line("mix", "oil", "input", startup_loss=20)],
            demand={},
        ),
        plan(("A", "mix", 0, 1), deliveries=SERVED),
    ),
    "a solvent comes back": (
        network(
            routing={"batch_cost": 9},
            products=[{"product": "solvent", "initial_stock": 10}],
            bom=[line("mix", "solvent", "input"), line("mix", "solvent", "output", recycle=True)],
            demand={"quantity": 30},
        ),
        plan(("A", "mix", 0, 3), deliveries=[("D", 50, 30)]),
    ),
    "a cleaner is not needed during the run": (
        network(
            routing={"batch_cost": 9},
            resources=[{"resource": "cleaner", "capacity": 0}],
            resource_use=[{"routing": "mix", "resource": "cleaner", "amount": 1, "during": "setup"}],
            demand={},
        ),
        plan(("A", "mix", 0, 1), deliveries=SERVED),
    ),
    "a further tank": (
        network(
            product={"initial_stock": 30, "store": "farm"},
            stores=[{"store": "farm", "capacity": 10, "tanks": 2, "overflow_cost": 1}],
        ),
        plan(),
    ),
    "an overtime shift": (
        network(
            facility={"calendar": "short"},
            shifts=[
                {"calendar": "short", "days": "Mon", "from": "00:00", "to": "02:00"},
                {"calendar": "short", "days": "Mon", "from": "06:00", "to": "12:00", "overtime_cost": 5},
            ],
            settings={"horizon": 50},
            demand={"quantity": 20},
        ),
        plan(("A", "mix", 0, 2), deliveries=[("D", 50, 20)]),
    ),
    "safety stock is bought ahead": (
        network(products=[{"product": "oil", "safety_stock": 5, "deficit_cost": 9, "holding_cost": 1}]),
        with_rows(plan(), **bought("any", "oil", 0, 5)),
    ),
    "buying is cheaper than making": (
        network(
            routing={"batch_cost": 90, "setup_cost": 50},
            suppliers=[{"supplier": "rival", "product": "paint", "unit_cost": 2, "lead_time": 9}],
            demand={},
        ),
        with_rows(plan(deliveries=SERVED), **bought("rival", "paint", 50, 10)),
    ),
    "a truck pays for its trip, and for holding on the way": (
        network(
            product={"holding_cost": 1},
            routing={"setup_cost": 5},
            lanes=[TO_THE_DEPOT | {"trip_cost": 40, "load": 10, "unit_cost": 3}],
            demand={"site": "depot"},
        ),
        with_rows(
            plan(("A", "mix", 40, 1), deliveries=SERVED),
            shipments=[Shipment(shipment="S", lane="road", hour=42, quantity=10)],
        ),
    ),
    "stock moves to where holding it is free": (
        network(
            stocks=[{"product": "paint", "site": "north", "initial_stock": 10, "holding_cost": 1}],
            lanes=[TO_THE_DEPOT],
        ),
        with_rows(plan(), shipments=[Shipment(shipment="S", lane="road", hour=0, quantity=10)]),
    ),
    "the nearer plant makes it": (
        network(
            facilities=[{"facility": "blender", "plant": "depot"}],
            routings=[route("mix", "blender", routing="blend", batch_cost=30)],
            lanes=[TO_THE_DEPOT | {"unit_cost": 9}],
            demand={"site": "depot"},
        ),
        plan(("A", "blend", 0, 1), deliveries=SERVED),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bound_is_true_and_near(case):
    given, best = CASES[case]
    verdict = check(given, best)
    assert verdict.valid
    assert verdict.cost > 0
    assert share_proven(given, verdict.cost, (1, 8, 32)) > 0.9
