import pytest

from domain.model.errors import InputError
from optimizer.bound.beside import BackgroundBound
from optimizer.bound.faults import BoundWarning
from optimizer.methods import optimize
from optimizer.options import SearchOptions, gap_between
from tests.domain.small import network


@pytest.mark.usefixtures("ray_cluster")
def test_a_search_returns_its_bound_unless_it_misses_a_mandate():
    options = SearchOptions(evaluations=200, workers=1)
    result = optimize(network(routing={"setup_cost": 7}, demand={}), options)
    assert (result.lower_bound, result.gap) == (pytest.approx(7), 0)
    impossible = [{"product": "paint", "by": 1, "at_least": 10}]
    assert optimize(network(routing={"setup_cost": 7}, demand={}, mandates=impossible), options).gap is None


def test_a_false_bound_fails_a_test_but_leaves_a_user_the_plan(monkeypatch):
    monkeypatch.setattr(
        "optimizer.methods.BackgroundBound.stop", lambda self, stop=BackgroundBound.stop: stop(self) + 1e6
    )
    net, options = (
        network(routing={"setup_cost": 7}, demand={}),
        SearchOptions(method="blocks", evaluations=9),
    )
    with pytest.raises(BoundWarning):
        optimize(net, options)
    with pytest.warns(BoundWarning, match="above the cost of a valid plan"):
        result = optimize(net, options)
    assert (result.cost, result.lower_bound) == (7, 0)


@pytest.mark.parametrize("method", ["classic", "portfolio", "blocks", "exact"])
def test_only_auto_takes_a_part_of_a_plan(method):
    with pytest.raises(InputError, match=f"(?s){method} method cannot keep to chosen plants.*time window"):
        optimize(network(), SearchOptions(method=method, plants=("north",), window=(0, 9)))


def test_a_huge_unmet_order_does_not_make_a_dearer_plan_the_best():
    assert gap_between(1e11 + 0.001, 1e11) == 0
    assert gap_between(1e11 + 5, 1e11) > 0
