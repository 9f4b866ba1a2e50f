"""The Lagrangian bound against proven optima, on networks where it comes close to them."""

from itertools import product
from random import Random

import numpy as np
import pytest

from optimizer.bound import BoundEffort
from optimizer.bound.lot_sizing import lot_sizing_bounds
from optimizer.bound.presolve import Presolve
from optimizer.bound.setups import SetupCarryOver
from tests.domain.small import line, network, route, two_products
from tests.optimizer.exact.proving import optimum


def share_proven(net):
    least, best = (
        max(lot_sizing_bounds(Presolve(net), BoundEffort(0.15, counted=True), max_intervals=6)),
        optimum(net),
    )
    assert least <= best * (1 + 1e-7) + 1e-6
    return least / best if best else 1.0


def periodic_plant(seed):
    """Paint from resin, and dye, over four short periods that mostly begin with a stop."""
    rng = Random(seed)
    whole, pick = rng.randint, rng.choice

    def rarely(value):
        """Each of these loosens the bound, and only a tight one can show a fault."""
        return value if rng.random() < 0.12 else 0

    def stocked():
        return {"holding_cost": whole(0, 3), "initial_stock": rarely(10)}

    def timed():
        times = {"cycle_time": 1, "setup_time": pick([0, 0, 1]), "flow_time": rarely(1)}
        return times | {"setup_cost": whole(0, 99), "batch_cost": whole(0, 5)}

    return network(
        settings={
            "horizon": 16,
            "review_period": 4,
            "review_start": rarely(1),
            "discount": rarely(0.05),
        },
        product=stocked(),
        routing=timed(),
        facilities=[{"facility": "still", "plant": "north"}],
        products=[{"product": name} | stocked() for name in ("resin", "dye")],
        bom=[
            line("mix", "resin", "input") | {"transfer_time": rarely(1) or pick([0, 4])},
            line("cook", "resin", "output"),
            line("tint", "dye", "output"),
            *[line("mix", "dye", "output") | {"fraction": 0.5}] * rarely(1),
        ],
        routings=[route(name, pick(["mixer", "still"]), **timed()) for name in ("cook", "tint")],
        downtimes=[
            {"facility": at, "start": hour, "end": hour + 1}
            for at, hour in product(["mixer", "still"], range(rarely(16), 16, 4))
        ],
        demands=[
            {
                "demand": f"{name}{due}",
                "product": name,
                "quantity": 10,
                "due": due,
                "late_cost": whole(1, 5),
                "unmet_cost": 40,
            }
            for name, due in rng.sample(list(product(["paint", "dye"], [4, 8, 12, 16])), 5)
        ],
    )


def test_it_is_never_above_the_optimum_and_sometimes_reaches_it():
    shares = sorted(share_proven(periodic_plant(seed)) for seed in range(12))
    assert shares[-1] > 0.99 and shares[-5] > 0.5


def test_a_setup_that_is_carried_over_serves_a_by_product_too():
    dues = product(["paint", "dye"], [4, 8, 12, 16])
    net = network(
        settings={"horizon": 16, "review_period": 4},
        product={"holding_cost": 9},
        routing={"setup_cost": 50},
        products=[{"product": "dye", "holding_cost": 9}],
        bom=[line("mix", "dye", "output")],
        demands=[
            {"demand": f"{x}{due}", "product": x, "quantity": 10, "due": due, "late_cost": 9}
            for x, due in dues
        ],
    )
    assert share_proven(net) > 0.9


def least_by_enumeration(costs, prizes):
    """Over the setups carried into each interval, of two routings or none, and those that are made."""
    values = {None: 0.0}
    for cost, prize in zip(costs.T, prizes.T, strict=True):
        before, values = values, {}
        for (first, value), made in product(before.items(), [(), (0,), (1,), (0, 1)]):
            total = value + sum(cost[r] for r in made) - sum(prize[r] for r in {*made, first} - {None})
            for last in (None, *(made or [first])):
                values[last] = min(total, values.get(last, np.inf))
    return min(values.values())


@pytest.mark.parametrize("seed", range(5))
def test_the_setups_are_the_cheapest_of_all_sequences(seed):
    costs, prizes = np.random.default_rng(seed).uniform(0, 1, (2, 2, 30)) * [[[2]], [[1]]]
    least, may_yield, set_up = SetupCarryOver(list(two_products().tables.routings)).cheapest(costs, prizes)
    assert least == pytest.approx(least_by_enumeration(costs, prizes))
    assert least == pytest.approx((costs * set_up - prizes * may_yield).sum())
