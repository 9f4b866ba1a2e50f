"""The model against enumeration, against itself without cuts, and against itself on a finer grid."""

import pytest

from optimizer.mip.time_indexed.coverage import covers
from optimizer.mip.time_indexed.grid import HOUR, TimeGrid, shared_unit, ticks
from optimizer.mip.time_indexed.model import ExactModel
from optimizer.mip.time_indexed.size import choose_grid, variables
from tests.domain.small import line, network, route
from tests.optimizer.exact.enumeration import cheapest
from tests.optimizer.exact.everyday import everyday_network
from tests.optimizer.exact.proving import optimum
from tests.random_networks import TINY_FEATURES, tiny_network, tiny_networks

WHOLE_HOURS = TimeGrid(HOUR, HOUR)


@pytest.mark.parametrize("feature", TINY_FEATURES)
def test_each_feature_gives_the_cheapest_of_all_plans(feature, no_buying_ahead):
    for tiny in tiny_networks(2, [feature], horizon=4 if feature in ("resources", "parallel") else 5):
        assert optimum(tiny) == pytest.approx(cheapest(tiny), abs=1e-4)


def test_mixed_features_give_the_cheapest_of_all_plans(no_buying_ahead):
    for tiny in tiny_networks(20):
        assert optimum(tiny) == pytest.approx(cheapest(tiny), abs=1e-4)


def test_cuts_remove_no_optimum():
    costly_starts = ["setups", "changeovers", "sizes", "stock", "lateness"]
    for others in (["stages"], ["parallel"], ["stages", "coproducts", "makespan"], ["joint", "fixed"]):
        for tiny in tiny_networks(5, costly_starts + others, horizon=9):
            assert optimum(tiny) == pytest.approx(optimum(tiny, with_cuts=False), abs=1e-4)


def test_a_finer_grid_gains_nothing_where_the_proof_covers_every_plan():
    covered = [tiny for tiny in tiny_networks(110) if not covers(tiny, WHOLE_HOURS, spares_fixed=False)]
    assert len(covered) > 15
    for tiny in covered:
        assert optimum(tiny, HOUR // 3) == pytest.approx(optimum(tiny), abs=1e-4)


HELD = {"settings": {"horizon": 30}, "product": {"holding_cost": 1}}
OFF_THE_GRID = {
    "start days": HELD | {"routing": {"start_days": "Mon"}, "demand": {"due": 30}},
    "a mandate's limit": {
        "settings": {"horizon": 9},
        "demand": {"due": 2},
        "mandates": [{"product": "paint", "by": 4, "at_most": 0}],
    },
    "discount and lateness": {
        "settings": {"horizon": 9, "discount": 0.2},
        "routing": {"batch_cost": 100},
        "demand": {"due": 0},
    },
    "reviews and the makespan": {
        "settings": {"horizon": 8, "review_period": 4, "weight_makespan": 1},
        "product": {"holding_cost": 1},
        "demand": {"due": 8},
    },
}


@pytest.mark.parametrize("reason", OFF_THE_GRID)
def test_where_a_finer_grid_gains_the_proof_names_its_grid(reason):
    tempting = network(**OFF_THE_GRID[reason])
    assert optimum(tempting, HOUR // 2) < optimum(tempting) - 1e-3
    assert "on a grid of 1 h" in covers(tempting, WHOLE_HOURS, spares_fixed=False)


def test_a_consumer_faster_than_its_supplier_starts_just_late_enough():
    chain = network(
        settings={"horizon": 12, "weight_makespan": 1},
        routing={"cycle_time": 1, "campaign_cost": 100},
        demand={"quantity": 30, "due": 12},
        facilities=[{"facility": "reactor", "plant": "north"}],
        products=[{"product": "resin"}],
        bom=[line("react", "resin", "output"), line("mix", "resin", "input")],
        routings=[route("react", "reactor", cycle_time=3)],
    )
    assert optimum(chain) == optimum(chain, HOUR // 2) == 100 + 3 * 3 + 1


@pytest.mark.parametrize(
    ("routing", "minutes"), [({}, 120), ({"setup_time": 0.5}, 30), ({"cleanup_time": 1 / 3}, 20)]
)
def test_the_grid_is_the_coarsest_that_all_times_share(routing, minutes):
    assert shared_unit(network(routing=routing, demand={})) == minutes * HOUR // 60


@pytest.mark.parametrize(
    "built",
    [
        everyday_network(0),
        tiny_network(1, ["sizes", "discount", "changeovers", "resources"], horizon=80),
        tiny_network(1, ["early", "lateness", "shelf_life"], horizon=60),
        network(settings={"horizon": 60}, routing={"cycle_time": 1.371, "setup_time": 0.21}, demand={}),
    ],
)
def test_the_size_is_known_before_building(built):
    grid = choose_grid(built)
    actual = len(ExactModel(built, grid, ticks(built.horizon)).program.costs)
    assert 0.2 < actual / variables(built, grid).total() < 1.5
