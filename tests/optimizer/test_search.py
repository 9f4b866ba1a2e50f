"""Whole searches, on Ray."""

import ipaddress
from contextlib import suppress
from itertools import pairwise, permutations
from random import Random

import psutil
import pytest

from domain.model.errors import InputError
from domain.model.plan import Plan
from domain.model.tables import Downtime
from domain.rules import check
from gateway.synthetic import Size, generate
from optimizer.methods import optimize
from optimizer.options import SearchOptions
from tests.domain.small import line, network, route

pytestmark = pytest.mark.usefixtures("ray_cluster")


@pytest.fixture(scope="module")
def made():
    return generate(Size.scaled(0.04, plants=3))


def search(net, **options):
    result = optimize(net, SearchOptions(**{"workers": 1, **options}))
    verdict = check(net, result.plan)
    assert verdict.valid
    assert result.cost == pytest.approx(verdict.cost)
    return result


def steps(result):
    return [(step.evaluations, step.best_cost) for step in result.history]


@pytest.mark.parametrize(("method", "evaluations"), [("classic", 410), ("auto", 9001)])
def test_the_number_of_workers_changes_nothing(made, method, evaluations):
    one, three = (search(made.network, method=method, evaluations=evaluations, workers=n) for n in (1, 3))
    assert one.plan == three.plan
    assert steps(one) == steps(three)
    assert one.evaluations == evaluations
    assert one.cost < one.history[0].best_cost


def test_comma_selection_searches_differently_and_still_returns_its_best(made):
    plus, comma = (
        search(made.network, method="classic", evaluations=800, selection=s) for s in ("plus", "comma")
    )
    assert steps(plus) != steps(comma)
    assert comma.cost == pytest.approx(min(cost for _, cost in steps(comma)))


def test_a_stopped_search_returns_its_best_and_ray_stays_on_loopback(made):
    seen, addresses, commands = [], set(), []

    def look_around(progress):
        seen.append(progress)
        family = {p.pid: p for p in (psutil.Process(), *psutil.Process().children(recursive=True))}
        for process in family.values():
            with suppress(psutil.NoSuchProcess):
                commands.append(" ".join(process.cmdline()))
        links = (link for link in psutil.net_connections() if link.pid in family)
        addresses.update(end.ip for link in links for end in (link.laddr, link.raddr) if end)

    result = optimize(
        made.network, SearchOptions(seconds=3600, workers=1), look_around, lambda: len(seen) > 3
    )
    assert result.interrupted
    assert check(made.network, result.plan).valid
    assert addresses
    assert all(ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback for address in addresses)
    assert not [command for command in commands if "dashboard/dashboard.py" in command.split(" --")[0]]


def test_a_price_for_changes_keeps_more_of_the_starting_plan(made):
    given = set(made.witness.campaigns)
    free, dear = (
        search(made.network, start_from=made.witness, evaluations=4000, change_price=p) for p in (0, 1e12)
    )
    assert free.cost < dear.cost <= check(made.network, made.witness).cost
    assert set(dear.plan.campaigns) == given != set(free.plan.campaigns)


def test_only_the_chosen_plant_and_window_change(made):
    net, plant, window = (
        made.network,
        made.network.plants[-1],
        (0.2 * made.network.horizon, 0.8 * made.network.horizon),
    )
    result = search(net, start_from=made.witness, evaluations=4000, plants=(plant,), window=window)
    changed = set(result.plan.campaigns) ^ set(made.witness.campaigns)
    assert {net.plant_of(campaign.routing) for campaign in changed} == {plant}
    assert all(window[0] <= campaign.start_hour <= window[1] for campaign in changed)
    assert result.cost < check(net, made.witness).cost


def test_a_plan_that_a_breakdown_has_spoiled_is_salvaged(made):
    hit = next(
        c for c in made.witness.campaigns if c.campaign not in made.network.fixed and c.start_hour > 800
    )
    facility = made.network.routings[hit.routing].facilities[0]
    breakdown = Downtime(facility=facility, start=hit.start_hour, end=hit.start_hour + 72)
    net = made.network.replace(downtimes=(*made.network.tables.downtimes, breakdown))
    result = search(net, start_from=made.witness, evaluations=1)
    assert hit not in result.plan.campaigns
    assert len(set(result.plan.campaigns) & set(made.witness.campaigns)) > len(made.witness.campaigns) / 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"plants": ("nroth",), "start_from": Plan()}, "did you mean 'north'"),
        ({"window": (0, 10)}, "need a plan to start from"),
        ({"window": (10, 0), "start_from": Plan()}, "must end after it starts"),
        ({"method": "classic", "start_from": Plan()}, "cannot start from a plan"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        optimize(network(), SearchOptions(**options))


def test_a_line_is_sequenced_as_well_as_by_trying_every_order():
    rng, names = Random(4), [f"colour {n}" for n in range(7)]
    prices = {pair: rng.randint(10, 99) for pair in permutations(names, 2)}
    net = network(
        facilities=[{"facility": "line", "plant": "north", "matrix": "colour"}],
        products=[{"product": name, "holding_cost": 0.1 * n} for n, name in enumerate(names)],
        bom=[line(name, name, "output") for name in names],
        routings=[route(name, "line") for name in names],
        changeovers=[
            {"matrix": "colour", "from": a, "to": b, "cost": cost} for (a, b), cost in prices.items()
        ],
        demands=[
            {"demand": name, "product": name, "quantity": 10, "due": 14, "deadline": 14} for name in names
        ],
    )
    net = net.replace(routings=net.tables.routings[1:], bom=net.tables.bom[1:])
    best = min(
        sum(prices[a, b] for a, b in pairwise(order))
        + sum(names.index(name) * 2 * (6 - place) for place, name in enumerate(order))
        for order in permutations(names)
    )
    assert search(net, evaluations=40_000).cost == pytest.approx(best)


def test_a_flow_shop_is_scheduled_as_well_as_by_trying_every_order():
    rng = Random(2)
    hours = {job: [rng.randint(1, 9) for _ in range(3)] for job in "ABCDEFG"}
    steps = [(job, stage) for job in hours for stage in range(3)]
    net = network(
        settings={"weight_makespan": 1},
        facilities=[{"facility": f"M{stage}", "plant": "north"} for stage in range(3)],
        products=[{"product": f"{job}{stage}"} for job, stage in steps],
        bom=[line(f"{job}{stage}", f"{job}{stage}", "output") for job, stage in steps]
        + [line(f"{job}{stage}", f"{job}{stage - 1}", "input") for job, stage in steps if stage],
        routings=[route(f"{job}{stage}", f"M{stage}", cycle_time=hours[job][stage]) for job, stage in steps],
        demands=[
            {"demand": job, "product": f"{job}2", "quantity": 10, "due": 0, "late_cost": 0} for job in hours
        ],
    )

    def makespan(order):
        free = [0, 0, 0]
        for job in order:
            for stage in range(3):
                free[stage] = max(free[stage], free[stage - 1] if stage else 0) + hours[job][stage]
        return free[2]

    # On three machines, some best schedule has the same order on all.
    result = search(net, evaluations=20_000)
    assert result.cost == min(map(makespan, permutations(hours)))
    assert result.statistics["critical-path tabu search"]["tried"] > 0
