"""The bound never exceeds the cost of a valid plan. Only good plans can show that it would."""

import math
from itertools import count
from statistics import median

import pytest

from domain.model.features import Feature
from domain.rules import check
from optimizer.bound import SUPPORTED, BoundEffort, lower_bound
from optimizer.bound.grid import grid_for
from optimizer.bound.lot_sizing import lot_sizing_bounds
from optimizer.bound.makespan import least_makespan
from optimizer.bound.presolve import Presolve
from optimizer.bound.relaxation import PeriodRelaxation
from tests.domain.small import line, network, plan
from tests.optimizer.exact.enumeration import cheapest
from tests.optimizer.exact.proving import MODELLED_RULES, mixed_tiny_networks, optimum
from tests.optimizer.solving import searched
from tests.random_networks import (
    FEATURES,
    NEW_RULES,
    TINY_FEATURES,
    mixed_network,
    random_network,
    tiny_networks,
)


def share_proven(network, cost, grids):
    """Tries each grid, as `lower_bound` picks only some of them."""
    presolve, effort = Presolve(network), BoundEffort(60, counted=True)
    makespan = least_makespan(presolve, effort)
    best = max(PeriodRelaxation(presolve, grid_for(network, n), makespan, effort).solve() for n in grids)
    best = max([best, *lot_sizing_bounds(presolve, BoundEffort(0.1, counted=True), max_intervals=8)])
    assert best <= cost + 1e-7 * cost + 1e-6
    return best / cost if 0 < cost < math.inf else 1.0


def shares_of_searched(networks):
    verdicts = [(network, searched(network)[1]) for network in networks]
    return [share_proven(network, verdict.cost, (1, 7)) for network, verdict in verdicts if verdict.valid]


@pytest.mark.parametrize("feature", FEATURES)
def test_no_searched_plan_is_cheaper_with_one_feature(feature):
    first = 2 * FEATURES.index(feature)
    assert shares_of_searched(random_network(seed, [feature]) for seed in (first, first + 1))


def test_no_searched_plan_is_cheaper_with_mixed_features():
    assert median(shares_of_searched(map(random_network, range(24)))) > 0.6


@pytest.mark.parametrize("rule", NEW_RULES)
def test_no_searched_plan_is_cheaper_with_one_rule(rule):
    seed = NEW_RULES.index(rule)
    tiny = tiny_networks(3, [rule, "stages", "stock", "lateness"], horizon=7)
    assert shares_of_searched([random_network(seed, [rule]), *tiny])


def test_no_searched_plan_is_cheaper_with_mixed_rules():
    assert median(shares_of_searched(map(mixed_network, range(16)))) > 0.3


@pytest.mark.parametrize("feature", TINY_FEATURES)
def test_no_optimum_is_cheaper_with_one_feature(feature):
    assert all(share_proven(net, optimum(net), (1, 2, 5)) >= -1e-6 for net in tiny_networks(2, [feature]))


def test_no_optimum_is_cheaper_with_mixed_features():
    networks = tiny_networks(40, horizon=7)
    assert median(share_proven(net, optimum(net), (1, 3, 7, 16)) for net in networks) > 0.6


@pytest.mark.parametrize("rule", MODELLED_RULES)
def test_no_optimum_is_cheaper_with_one_rule(rule):
    networks = tiny_networks(3, [rule, "stages", "lateness"], horizon=7)
    assert all(share_proven(net, optimum(net), (1, 3, 7)) >= -1e-6 for net in networks)


def test_no_optimum_is_cheaper_with_mixed_rules():
    networks = mixed_tiny_networks(50, horizon=7)
    assert median(share_proven(net, optimum(net), (1, 3, 7, 16)) for net in networks) > 0.6


@pytest.mark.parametrize("rule", ["stays", "startup_losses", "setup_crews", "min_life"])
def test_no_enumerated_plan_is_cheaper_under_the_other_floor_rules(rule):
    for net in tiny_networks(3, [rule, "stock", "setups"], horizon=4):
        assert share_proven(net, cheapest(net), (1, 2, 4)) >= -1e-6


def test_the_bound_takes_every_feature():
    assert frozenset(Feature) == SUPPORTED


@pytest.mark.parametrize("others", [[], ["stages", "stock"], ["stages", "setups", "discount"], ["resources"]])
def test_no_enumerated_plan_is_cheaper_where_work_pauses(others):
    for net in tiny_networks(2, ["pauses", *others], horizon=4):
        assert share_proven(net, cheapest(net), (1, 2, 4)) >= -1e-6


def test_an_input_is_not_held_while_its_batch_stands_still():
    net = network(
        products=[{"product": "oil", "initial_stock": 10, "holding_cost": 1}],
        bom=[line("mix", "oil", "input")],
        downtimes=[{"facility": "mixer", "start": 1, "end": 100, "pauses": True}],
    )
    verdict = check(net, plan(("A", "mix", 0, 1)))
    assert (verdict.valid, verdict.cost) == (True, 0)
    assert share_proven(net, 0, (1, 8, 32)) == 1


def test_a_bound_is_true_wherever_its_work_is_stopped():
    network = random_network(3, ["changeovers", "stock", "targets", "discount", "weights"])
    cost, found = searched(network)[1].cost, set()
    for looks in (0, 10, 30, 60, 120, 250, 500, 1000):
        asked = count()
        found.add(lower_bound(network, BoundEffort(1, should_stop=lambda a=asked, n=looks: next(a) >= n)))
    assert min(found) == 0 and len(found) > 2 and max(found) <= cost
