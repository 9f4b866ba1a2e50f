"""The searches on the order of campaigns: valid under every rule, and optimal on small cases."""

from itertools import permutations
from random import Random

import pytest

from domain.model.calendar import Calendar
from optimizer.search.effort import Pace
from optimizer.search.genetic.improvement import ANNEALING, Mating, breed, means_for
from optimizer.search.genetic.moves import MoveStatistics
from optimizer.search.genetic.population import Population
from optimizer.search.genetic.worker import Cooling, first_plan
from optimizer.search.sequencing.project_search import LIST_ANNEALING, ORDER_ANNEALING, TABU_SEARCH
from tests.domain.small import line, network, route
from tests.optimizer.agreement import assert_agrees_with_checker
from tests.optimizer.solving import bench_for, walk
from tests.random_networks import FEATURES, mixed_network, random_network

JOBS = "ABCDEF"


def children(worker, means, parents, evaluations=150):
    pace = Pace(1, evaluations, 1e9, 0, 1)
    mating = Mating(means, parents, parents[-1], 2, pace, Cooling(1, 1, 1), MoveStatistics().weights)
    return breed(worker, mating).children


def breed_and_check(net, seed):
    encoded, worker = bench_for(net)
    first = first_plan(worker, None)
    parents = [walk(worker, first.lots, seed, 100, temperature=50).best, first]
    for means in {*means_for(encoded.problem), TABU_SEARCH} - {ANNEALING, "lot sizing"}:
        for child in children(worker, means, parents, 40)[:2]:
            assert_agrees_with_checker(encoded, child)


@pytest.mark.parametrize("feature", FEATURES)
def test_children_are_valid_with_each_feature_alone(feature):
    breed_and_check(random_network(1, [feature]), 1)


@pytest.mark.parametrize("seed", range(40))
def test_children_are_valid_with_features_mixed(seed):
    breed_and_check(random_network(seed), seed)


@pytest.mark.parametrize("seed", range(40))
def test_children_are_valid_under_the_rules_of_the_floor_and_of_supply(seed):
    breed_and_check(mixed_network(seed), seed)


def best_cost(net, means, evaluations=3000):
    encoded, worker = bench_for(net)
    start = walk(worker, first_plan(worker, None).lots, 1, 300, temperature=0).best
    child = children(worker, means, [start], evaluations)[0]
    assert_agrees_with_checker(encoded, child)
    return child.cost


def shop(hours, machine_of, *, products=None, demands=None, **tables):
    steps = [(job, stage) for job in hours for stage in range(len(hours[job]))]
    last = {job: f"{job}{len(hours[job]) - 1}" for job in hours}
    matrix = {"matrix": "m"} if "changeovers" in tables else {}
    net = network(
        facilities=[
            {"facility": m, "plant": "north", **matrix} for m in sorted({machine_of(*s) for s in steps})
        ],
        products=[
            {"product": f"{job}{stage}", **((products or {}) if f"{job}{stage}" != last[job] else {})}
            for job, stage in steps
        ],
        bom=[line(f"{job}{stage}", f"{job}{stage}", "output") for job, stage in steps]
        + [line(f"{job}{stage}", f"{job}{stage - 1}", "input") for job, stage in steps if stage],
        routings=[
            route(f"{job}{stage}", machine_of(job, stage), cycle_time=hours[job][stage])
            for job, stage in steps
        ],
        demands=[
            {
                "demand": job,
                "product": last[job],
                "quantity": 10,
                "due": 0,
                "late_cost": 0,
                **(demands or {}).get(job, {}),
            }
            for job in hours
        ],
        **tables,
    )
    return net.replace(routings=net.tables.routings[-len(steps) :])


@pytest.mark.parametrize("pauses", [False, True])
def test_weighted_lateness_with_changeovers_around_a_downtime(pauses):
    rng = Random(3)
    hours = {job: [rng.randint(2, 7)] for job in JOBS}
    demands = {job: {"due": rng.randint(5, 25), "late_cost": rng.randint(1, 9)} for job in JOBS}
    switch = {pair: rng.randint(1, 4) for pair in permutations(JOBS, 2)}
    net = shop(
        hours,
        lambda *_: "line",
        demands=demands,
        changeovers=[
            {"matrix": "m", "from": f"{a}0", "to": f"{b}0", "time": t} for (a, b), t in switch.items()
        ],
        downtimes=[{"facility": "line", "start": 13, "end": 19, "pauses": pauses}],
    )

    def cost(order):
        free = total = 0
        for before, job in zip((None, *order), order, strict=False):
            work = switch.get((before, job), 0) + hours[job][0]
            if pauses:
                free = Calendar([(13, 19)]).after(free, work)
            else:
                free = (19 if free < 19 and free + work > 13 else free) + work
            total += 10 * demands[job]["late_cost"] * max(0, free - demands[job]["due"])
        return total

    assert best_cost(net, LIST_ANNEALING) == pytest.approx(min(map(cost, permutations(JOBS))))


@pytest.mark.parametrize("means", [LIST_ANNEALING, ORDER_ANNEALING])
def test_stages_that_cannot_wait(means):
    rng = Random(5)
    hours = {job: [rng.randint(1, 9) for _ in range(3)] for job in JOBS}
    net = shop(
        hours, lambda _, stage: f"M{stage}", products={"shelf_life": 1e-4}, settings={"weight_makespan": 1}
    )

    def makespan(order):
        free = [0, 0, 0]
        for job in order:
            start = max(free[stage] - sum(hours[job][:stage]) for stage in range(3))
            free = [start + sum(hours[job][: stage + 1]) for stage in range(3)]
        return free[2]

    assert best_cost(net, means) == pytest.approx(min(map(makespan, permutations(JOBS))), abs=0.01)


def test_vessels_that_are_blocked_until_the_next_stage_takes_over():
    rng = Random(6)
    hours = {job: [rng.randint(1, 9) for _ in range(3)] for job in JOBS}
    net = shop(hours, lambda _, stage: f"M{stage}", settings={"weight_makespan": 1})
    is_held = [row.role == "output" and row.product[-1] in "01" for row in net.tables.bom]
    bom = (
        row.model_copy(update={"stays": stays}) for row, stays in zip(net.tables.bom, is_held, strict=True)
    )

    def makespan(order):
        free = [0, 0, 0]
        for job in order:
            free[0] = max(free[0] + hours[job][0], free[1])
            free[1] = max(free[0] + hours[job][1], free[2])
            free[2] = free[1] + hours[job][2]
        return free[2]

    assert best_cost(net.replace(bom=tuple(bom)), LIST_ANNEALING) == min(map(makespan, permutations(JOBS)))


def test_a_crew_of_two_is_kept_busy():
    hours = dict(zip(JOBS, ([7], [5], [5], [4], [3], [2]), strict=True))
    net = shop(
        hours,
        lambda job, _: job,
        settings={"weight_makespan": 1},
        resources=[{"resource": "crew", "capacity": 2}],
        resource_use=[{"routing": f"{job}0", "resource": "crew", "amount": 1} for job in JOBS],
    )
    assert best_cost(net, LIST_ANNEALING) == 13


def test_the_tabu_search_works_around_a_downtime():
    hours = dict(zip("ABCD", ([3, 1], [4, 1], [5, 1], [6, 1]), strict=True))
    net = shop(
        hours,
        lambda _, stage: f"M{stage}",
        settings={"weight_makespan": 1},
        downtimes=[{"facility": "M0", "start": 10, "end": 12}],
    )
    # Only B and D fill the ten hours before it.
    assert best_cost(net, TABU_SEARCH) == 21


def test_the_population_keeps_the_best_and_no_copies():
    encoded, worker = bench_for(random_network(3, ["changeovers"]))
    first = first_plan(worker, None)
    plans = [worker.local_search.price(walk(worker, first.lots, seed, 200, 500).lots) for seed in range(8)]
    population = Population(encoded.problem, 4)
    population.admit(plans + plans, 0.0)
    members = population.members
    assert members[0].solution.rank == min(plan.rank for plan in plans)
    assert len({member.traits for member in members}) == len(members) == 4
