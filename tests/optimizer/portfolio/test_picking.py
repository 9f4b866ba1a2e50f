"""The program against brute force: every subset of a few candidates, priced by the checker."""

import math
from itertools import combinations
from random import Random

import pytest

from domain.model.plan import Campaign, Delivery, Plan
from domain.rules import check
from domain.rules.timing import ARRIVAL
from domain.rules.verdict import schedule_of
from optimizer.encoding import to_plan
from optimizer.mip.portfolio.columns import Candidate
from optimizer.mip.portfolio.generating import end_of
from optimizer.mip.portfolio.model import Portfolio
from optimizer.mip.portfolio.worker import candidates_of, lots_of
from tests.domain.small import fixed, network, two_products
from tests.optimizer.solving import bench_for, first_plan, walk
from tests.random_networks import FEATURES, random_network

MODELLED = [feature for feature in FEATURES if feature not in ("early", "conflicts", "pauses")]
# With these the best deliveries are not simply the earliest, or the grids are not exact.
SUBTLE = ("discount", "purchases", "shelf_life", "lots", "deadlines", "continuous", "weights")
PLAIN = [feature for feature in MODELLED if feature not in SUBTLE]


def plan_of(net, chosen):
    campaigns = [
        Campaign(campaign=f"T{number}", routing=c.routing, start_hour=c.start, batches=c.batches)
        for number, c in enumerate(chosen)
    ]
    return Plan(campaigns=(*net.fixed.values(), *campaigns))


def earliest_deliveries(net, schedule):
    for product in net.products:
        arrivals = [[move[3], move[4]] for move in schedule.ledger(product).movements if move[1] == ARRIVAL]
        for demand in net.demands_for[product]:
            wanted = demand.quantity
            for arrival in arrivals:
                hour, quantity = max(arrival[0], net.due(demand)), min(wanted, arrival[1])
                if quantity and hour <= net.horizon:
                    wanted, arrival[1] = wanted - quantity, arrival[1] - quantity
                    yield Delivery(demand=demand.demand, hour=hour, quantity=quantity)


def cost_of(net, chosen):
    plan = plan_of(net, chosen)
    deliveries = tuple(earliest_deliveries(net, schedule_of(net, plan)))
    verdict = check(net, Plan(campaigns=plan.campaigns, deliveries=deliveries))
    return verdict.cost if verdict.valid else math.inf


def subsets(candidates):
    return (chosen for size in range(len(candidates) + 1) for chosen in combinations(candidates, size))


def pick(net, candidates):
    return Portfolio(schedule_of(net, plan_of(net, [])), candidates).pick(60, ())


def single_stage(seed):
    """The earliest deliveries are the best: lateness outweighs any deficit, and earlier orders pay more."""
    rng = Random(seed)
    net = random_network(seed, [feature for feature in PLAIN if rng.random() < 0.6])
    demands = [
        row.model_copy(
            update={"late_cost": 0.6, "due": net.due(row) / 4, "unmet_cost": 1e4 - 20 * net.due(row)}
        )
        for row in net.tables.demands
    ]
    return net.replace(
        bom=tuple(line for line in net.tables.bom if line.product in net.makers and line.role == "output"),
        demands=tuple(demands),
        mandates=tuple(mandate.model_copy(update={"at_least": 0}) for mandate in net.tables.mandates),
        settings=net.settings.model_copy(update={"weight_makespan": rng.choice([0, 5])}),
    )


def crowded_candidates(net, rng):
    """Close together, so that they clash, link and need changeovers."""
    wanted = {process for demand in net.tables.demands for process in net.makers[demand.product]}
    routings = [row for row in net.tables.routings if row.process in wanted]
    candidates = [Candidate(rng.uniform(0, 30), routings[0].routing, routings[0].min_batches)]
    while len(candidates) < 7:
        other = rng.choice(candidates)
        routing = rng.choice([net.routings[other.routing], *rng.choices(routings, k=2)])
        start = rng.choice([end_of(net, other) + rng.choice([0, 4, 9]), rng.randrange(90)])
        candidates = sorted({*candidates, Candidate(start, routing.routing, routing.min_batches)})
    return candidates


def assert_picks_the_best(net, candidates):
    best = min(cost_of(net, chosen) for chosen in subsets(candidates))
    picked = pick(net, candidates)
    assert picked.least_cost == pytest.approx(best)
    assert cost_of(net, picked.sets[-1]) == pytest.approx(best)
    return picked.sets[-1]


def has_sound_data(net):
    return not check(net, plan_of(net, [])).warnings


@pytest.mark.parametrize("seed", [seed for seed in range(24) if has_sound_data(single_stage(seed))])
def test_the_set_picked_is_the_best_of_all_subsets(seed):
    net = single_stage(seed)
    assert_picks_the_best(net, crowded_candidates(net, Random(seed)))


def mixed(seed):
    rng = Random(seed)
    return random_network(seed, [feature for feature in MODELLED if rng.random() < 0.5])


def valid_costs(encoded, worker, candidates):
    for chosen in subsets(candidates):
        if solution := worker.local_search.price(lots_of(encoded, chosen)):
            verdict = check(encoded.network, to_plan(encoded, solution))
            yield verdict.cost if verdict.valid else math.inf


@pytest.mark.parametrize("seed", [seed for seed in range(16) if has_sound_data(mixed(seed))])
def test_no_subset_costs_less_than_the_bound_whatever_the_features(seed):
    encoded, worker = bench_for(mixed(seed))
    found = walk(worker, first_plan(worker, None).lots, seed, 200, temperature=20).best
    candidates = candidates_of(encoded, found.lots)
    known = schedule_of(encoded.network, to_plan(encoded, found))
    for free, costs in [
        (candidates[:6], valid_costs(encoded, worker, candidates[:6])),
        (candidates, [math.inf if found.shortfall else found.cost]),
    ]:
        assert Portfolio(known, free).pick(60, ()).least_cost <= min(costs) * (1 + 1e-7) + 1e-6


def test_a_link_saves_the_setup_that_there_is_no_time_for():
    net = network(routing={"setup_time": 3, "setup_cost": 7}, demand={"quantity": 20, "due": 7})
    first, linked, apart = (Candidate(start, "mix", 1) for start in (3, 5, 8))
    assert assert_picks_the_best(net, [first, linked, apart]) == [first, linked]


def test_a_stop_with_a_family_breaks_a_link_and_needs_a_shutdown():
    net = network(
        facility={"matrix": "m"},
        routing={"setup_cost": 7},
        demand={"quantity": 20},
        downtimes=[{"facility": "mixer", "start": 10, "end": 20, "family": "clean"}],
        changeovers=[{"matrix": "m", "from": "mix", "to": "clean", "time": 2, "cost": 5}],
    )
    early, too_close, after = (Candidate(start, "mix", 1) for start in (6, 8, 20))
    assert assert_picks_the_best(net, [early, too_close, after]) == [early, after]
    assert pick(net, [early, after]).least_cost == pytest.approx(7 + 5 + 7)


def test_a_crew_is_shared_with_fixed_campaigns_and_grows_with_its_shift():
    net = two_products(
        "kettle",
        demand={"due": 0},
        fixed=[fixed("F", "tint", 0, 20)],
        resources=[{"resource": "crew", "capacity": 1}],
        resource_use=[{"routing": name, "resource": "crew", "amount": 1} for name in ("mix", "tint")],
        resource_limits=[{"resource": "crew", "start": h, "end": h + 1, "capacity": 2} for h in (10, 11)],
    )
    candidates = [Candidate(start, "mix", 1) for start in (0, 9, 10, 11, 40)]
    assert assert_picks_the_best(net, candidates) == [Candidate(10, "mix", 1)]


def test_a_mandate_is_met_at_a_loss():
    net = network(routing={"batch_cost": 9}, mandates=[{"product": "paint", "by": 6, "at_least": 20}])
    candidates = [Candidate(0, "mix", 1), Candidate(2, "mix", 3), Candidate(4, "mix", 1)]
    assert assert_picks_the_best(net, candidates) == [candidates[0], candidates[2]]


def test_what_would_expire_before_it_is_due_is_not_picked():
    net = network(product={"shelf_life": 10, "scrap_cost": 1}, demand={"late_cost": 5})
    stale, late = Candidate(30, "mix", 1), Candidate(49, "mix", 1)
    picked = pick(net, [stale, late])
    assert (picked.sets[-1], picked.least_cost) == ([late], pytest.approx(50))
