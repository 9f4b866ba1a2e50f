import pytest

from domain.model.errors import InputError
from domain.model.plan import fixed_plan
from domain.model.validation import validate
from domain.rules import check
from gateway.synthetic import Size, generate


@pytest.mark.parametrize(
    "size",
    [Size.scaled(0.1), Size.scaled(0.05, days=14), Size(1, 1, 1, 0, 1), Size(4, 5, 30, 60, 90)],
    ids=str,
)
@pytest.mark.parametrize("sites", [False, True])
def test_a_network_has_the_size_asked_for_and_can_be_met_on_time(size, sites):
    network, witness, _ = generate(size, seed=3, sites=sites)
    validate(network.tables)
    counts = map(len, (network.plants, network.facilities, network.outputs, network.demands))
    assert Size(*counts, network.horizon / 24) == size
    verdict = check(network, witness)
    assert (verdict.violations, verdict.warnings) == ((), ())
    assert verdict.costs["late"] == verdict.costs["unmet"] == 0


def test_the_usual_shape_makes_its_demands_in_several_stages():
    made = generate(Size.scaled(0.2))
    assert made.from_stock == 0
    assert len(made.witness.campaigns) > 3 * len(made.network.demands)
    assert made.network.fixed


def test_with_sites_goods_pass_the_hub_and_the_fixed_decisions_supply_each_other():
    network, witness, from_stock = generate(Size.scaled(0.2), sites=True)
    assert from_stock == 0
    assert {"HUB", "DC01", *network.plants} <= {network.lanes[row.lane].to for row in witness.shipments}
    assert witness.purchase_orders and network.fixed_shipments and network.fixed_purchases
    verdict = check(network, fixed_plan(network))
    assert (verdict.violations, verdict.warnings) == ((), ())


def test_the_seed_decides():
    first, again, other = (generate(Size.scaled(0.02), seed).network.tables for seed in (1, 1, 2))
    assert first == again != other


def test_scale_one_has_the_sizes_of_the_paper():
    assert Size.scaled(1) == Size(11, 1298, 650, 950, 600)


@pytest.mark.parametrize(
    ("scale", "given"), [(0, {}), (float("nan"), {}), (1, {"plants": 0}), (1, {"plants": 5, "facilities": 4})]
)
def test_impossible_sizes_are_refused(scale, given):
    with pytest.raises(InputError, match=r"scale|plants"):
        Size.scaled(scale, **given)
