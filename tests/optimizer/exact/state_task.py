"""Synthetic state-task networks, and the example of Kondili, Pantelides and Sargent (1993)."""

from random import Random

from domain.model.network import Network
from domain.model.tables import Tables
from tests.domain.small import line, route

_RECIPES = {
    "heating": ({"feed A": 1}, {"hot A": 1}),
    "reaction 1": ({"feed B": 0.5, "feed C": 0.5}, {"BC": 1}),
    "reaction 2": ({"hot A": 0.4, "BC": 0.6}, {"AB": 0.6, "product 1": 0.4}),
    "reaction 3": ({"feed C": 0.2, "AB": 0.8}, {"impure E": 1}),
    "separation": ({"impure E": 1}, {"product 2": 0.9}),
}
_INTERMEDIATES = ("hot A", "BC", "AB", "impure E")


def kondili(horizon=10, tanks=None, supply=200, **cells):
    """A unit of product is worth 10, and an intermediate that is left costs 1. `cells` amend each routing."""
    bom = [
        line(process, product, role, fraction=fraction)
        for process, sides in _RECIPES.items()
        for role, side in zip(("input", "output"), sides, strict=True)
        for product, fraction in side.items()
    ]
    bom.append(line("separation", "AB", "output", fraction=0.1, release_time=1, recycle=True))

    def unit(process, facility, size, hours, **own):
        own |= {"routing": f"{process} in {facility}", "batch_size": size, "cycle_time": hours}
        return route(process, facility, min_batch_size=0, **cells | own)

    routings = [
        unit("heating", "heater", 100, 1),
        unit("separation", "still", 200, 1, cleanup_time=1, max_batches=1),
    ]
    routings += [
        unit(f"reaction {number}", reactor, size, hours)
        for reactor, size in (("reactor 1", 80), ("reactor 2", 50))
        for number, hours in ((1, 2), (2, 2), (3, 1))
    ]
    products = [
        {"product": f"feed {x}", "initial_stock": supply, "purchase_lead": horizon + 1} for x in "ABC"
    ]
    products += [
        {"product": name, "holding_cost": 1 / horizon, "max_stock": limit}
        for name, limit in zip(_INTERMEDIATES, tanks or [None] * 4, strict=True)
    ]
    sold = ("product 1", "product 2")
    return Network(
        Tables(
            settings={"start": "2027-01-04T00:00", "horizon": horizon, "review_period": horizon},
            facilities=[
                {"facility": f, "plant": "works"} for f in ("heater", "reactor 1", "reactor 2", "still")
            ],
            products=products + [{"product": name} for name in sold],
            bom=bom,
            routings=routings,
            demands=[
                {"demand": name, "product": name, "quantity": supply, "due": horizon, "unmet_cost": 10}
                for name in sold
            ],
        )
    )


def tight_plant(seed, horizon=24, stages=3):
    """One or two units a stage make three products, through tanks that hold less than a batch."""
    rng, rows = (
        Random(seed),
        {table: [] for table in ("facilities", "products", "bom", "routings", "demands")},
    )
    for stage in range(stages):
        units = [f"unit {stage}.{number}" for number in range(rng.randint(1, 2))]
        rows["facilities"] += [{"facility": unit, "plant": "works"} for unit in units]
        for kind in "XYZ":
            name, is_last = f"{kind}{stage}", stage == stages - 1
            rows["products"].append(
                {"product": name, "max_stock": None if is_last else rng.choice([0, 15, 40])}
            )
            rows["bom"].append(line(name, name, "output"))
            if stage:
                share, other = rng.choice([0.6, 0.75, 1]), rng.choice("XYZ")
                rows["bom"].append(line(name, f"{kind}{stage - 1}", "input", fraction=share))
                rows["bom"] += [line(name, f"{other}{stage - 1}", "input", fraction=1 - share)] * (share < 1)
            for unit in units:
                cells = {"batch_size": rng.choice([40, 55, 90]), "cycle_time": rng.randint(1, 4)}
                cells |= {
                    "routing": f"{name} in {unit}",
                    "min_batch_size": 10,
                    "batch_cost": rng.randint(5, 20),
                }
                rows["routings"].append(route(name, unit, **cells))
            if is_last:
                cells = {"quantity": 7 * horizon, "due": horizon, "unmet_cost": rng.randint(4, 9)}
                rows["demands"].append({"demand": name, "product": name, **cells})
    return Network(Tables(settings={"start": "2027-01-04T00:00", "horizon": horizon}, **rows))
