"""What the relaxations see, on networks whose best plan is plain."""

import math
from itertools import permutations
from random import Random

import pytest

from domain.model.network import Network
from domain.model.tables import Tables
from gateway.synthetic import Size, generate
from optimizer.bound import BoundEffort, lower_bound
from optimizer.bound.line import line_of
from optimizer.bound.presolve import Presolve
from optimizer.mip.program import Program
from tests.domain.small import fixed, line, network, route, two_products
from tests.optimizer.exact.proving import optimum

SETTINGS = {"start": "2027-01-04T00:00"}
STOCKED = {"initial_stock": 10, "holding_cost": 1}
DYE = {"demand": "E", "product": "dye", "quantity": 10, "due": 50}
CASES = {
    "nothing to do": (network(), 0),
    "one campaign": (
        network(routing={"batch_cost": 3, "setup_cost": 7, "cleanup_cost": 5, "campaign_cost": 2}, demand={}),
        17,
    ),
    "the least size": (network(routing={"batch_cost": 3, "min_batches": 4}, demand={}), 12),
    "the greatest size": (network(routing={"setup_cost": 5, "max_batches": 2}, demand={"quantity": 60}), 15),
    "cheaper unmet": (network(routing={"setup_cost": 70}, demand={"unmet_cost": 2}), 20),
    "surely late": (network(settings={"frozen_until": 60}, demand={}), 10 * 12),
    "no time": (network(demand={"quantity": 30, "due": 1, "deadline": 1, "unmet_cost": 2}), 60),
    "held until due": (network(product=STOCKED, demand={"late_cost": 2}), 10 * 50),
    "discounted": (network(settings={"discount": 0.01}, product=STOCKED), 1000 * (1 - math.exp(-2))),
    "reviewed": (network(settings={"review_period": 30}, product=STOCKED), 10 * 6 * 30),
    "expiring": (network(product={"initial_stock": 10, "shelf_life": 20, "scrap_cost": 3}), 30),
    "overflowing": (
        network(
            product={"initial_stock": 10, "store": "shed"},
            stores=[{"store": "shed", "capacity": 4, "overflow_cost": 1}],
        ),
        6 * 200,
    ),
    "mandated": (
        network(routing={"batch_cost": 3}, mandates=[{"product": "paint", "by": 90, "at_least": 50}]),
        15,
    ),
    "linked to a fixed campaign": (
        network(routing={"setup_cost": 7}, demand={"quantity": 30}, fixed=[fixed("F", "mix", 20, 1)]),
        7,
    ),
    "a changeover": (
        two_products(
            mixer={"matrix": "m", "initial_family": "mix"},
            changeovers=[{"matrix": "m", "from": "*", "to": "*", "cost": 9}],
            demands=[DYE],
        ),
        9,
    ),
    "a stage upstream": (
        network(
            demand={},
            facilities=[{"facility": "still", "plant": "north"}],
            products=[{"product": "resin"}],
            bom=[line("mix", "resin", "input"), line("cook", "resin", "output")],
            routings=[route("cook", "still", setup_cost=11)],
        ),
        11,
    ),
    "a shared facility's makespan": (
        two_products(settings={"weight_makespan": 1}, demand={}, demands=[DYE]),
        4,
    ),
}


def bound(net):
    return lower_bound(net, BoundEffort(2, counted=True))


@pytest.mark.parametrize("case", CASES)
def test_it_is_the_best_cost(case):
    net, best = CASES[case]
    assert bound(net) == pytest.approx(best, rel=1e-4, abs=1e-6)


def test_it_sets_campaigns_against_holding():
    weekly = [{"demand": f"D{n}", "product": "paint", "quantity": 10, "due": 40 * n} for n in range(1, 5)]
    net = network(
        routing={"campaign_cost": 100, "batch_size": 40}, product={"holding_cost": 1}, demands=weekly
    )
    assert bound(net) >= 399  # holding a demand until the next costs more than a campaign


def test_it_sets_the_setups_of_two_stages_against_holding_over_many_weeks():
    """All three products share the mixer, so a week has room to carry only one setup over."""
    weeks = range(1, 41)
    net = network(
        settings={"horizon": 40 * 168, "review_period": 168},
        product={"holding_cost": 1},
        routing={"setup_cost": 100},
        products=[{"product": name, "holding_cost": 1} for name in ("resin", "oil")],
        bom=[
            line("mix", "resin", "input"),
            line("cook", "resin", "output"),
            line("cook", "oil", "input"),
            line("press", "oil", "output"),
        ],
        routings=[route(name, "mixer", setup_cost=100) for name in ("cook", "press")],
        downtimes=[{"facility": "mixer", "start": 0, "end": 48, "repeat": "weekly"}],
        demands=[{"demand": f"D{n}", "product": "paint", "quantity": 10, "due": 168 * n} for n in weeks],
    )
    assert 0.95 * 40 * 200 <= bound(net) <= 40 * 300


def unit_line(seed):
    """Three articles, one a slot, with changeovers that break the triangle inequality."""
    rng, articles = Random(seed), "abc"
    dues = [(rng.choice(articles), due) for due in sorted(rng.sample(range(2, 10), 5))]
    tables = {
        "settings": SETTINGS | {"horizon": 9},
        "facilities": [
            {"facility": "F", "plant": "P", "matrix": "m", "initial_family": rng.choice(["", "a"])}
        ],
        "products": [{"product": name, "holding_cost": rng.randint(0, 4)} for name in articles],
        "bom": [line(name, name, "output") for name in articles],
        "routings": [
            route(x, "F", batch_size=1, cycle_time=1, setup_cost=rng.randint(0, 2)) for x in articles
        ],
        "changeovers": [
            {"matrix": "m", "from": old, "to": new, "cost": rng.choice([1, 5, 40])}
            for old, new in permutations(articles, 2)
        ],
        "demands": [
            {"demand": f"D{t}", "product": x, "quantity": 1, "due": t, "deadline": t} for x, t in dues
        ],
    }
    return Network(Tables(**tables))


def test_a_line_of_equal_batches_is_mostly_proven():
    pairs = [(bound(net), optimum(net)) for net in map(unit_line, range(12)) if line_of(Presolve(net))]
    assert all(least <= best + 1e-6 for least, best in pairs)
    assert sum(least == pytest.approx(best) for least, best in pairs) >= 7


def job_shop(seed):
    """Three jobs of two steps, each on either of two machines."""
    rng, steps = Random(seed), [f"{job}{step}" for job in "abc" for step in (1, 2)]
    tables = {
        "settings": SETTINGS | {"horizon": 14, "weight_makespan": 1},
        "facilities": [{"facility": name, "plant": "P"} for name in "FGH"],
        "products": [{"product": step} for step in steps],
        "bom": [line(x, x, "output") for x in steps] + [line(f"{x}2", f"{x}1", "input") for x in "abc"],
        "routings": [
            route(step, at, routing=f"{step}/{at}", batch_size=1, cycle_time=rng.randint(1, 4))
            for step in steps
            for at in rng.sample("FGH", 2)
        ],
        "demands": [
            {"demand": x, "product": f"{x}2", "quantity": 1, "due": 0, "late_cost": 0} for x in "abc"
        ],
    }
    return Network(Tables(**tables))


def test_a_small_job_shop_is_mostly_proven():
    pairs = [(bound(net), optimum(net)) for net in map(job_shop, range(6))]
    assert all(best - 1.01 <= least <= best + 1e-6 for least, best in pairs)
    assert sum(least == pytest.approx(best) for least, best in pairs) >= 4


def test_a_counted_effort_gives_the_same_bound_again():
    net = generate(Size.scaled(0.04, plants=3)).network
    first, second = (lower_bound(net, BoundEffort(0.3, counted=True)) for _ in range(2))
    assert first == second > 0


def test_any_prices_give_a_true_bound():
    program, rng = Program(), Random(1)
    x, y = program.variable(2, upper=10), program.variable(3, upper=10)
    program.require([(x, 1), (y, 1)], at_least=4)
    program.require([(x, 1)], at_most=1)
    assert program.dual_bound([3, -1]) == pytest.approx(11)
    assert all(program.dual_bound([rng.uniform(-9, 9), rng.uniform(-9, 9)]) <= 11 for _ in range(200))
