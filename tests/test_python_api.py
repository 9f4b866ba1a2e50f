import pytest

import chainplan
from tests.folders import network_folder, plan_folder, read_rows


def planned(name, out):
    network = chainplan.load(chainplan.example_path(name))
    result = chainplan.optimize(network, evaluations=2000)
    chainplan.save_plan(out, network, result)
    verdict = chainplan.check(network, chainplan.load_plan(out, network))
    assert verdict.valid
    assert verdict.warnings == ()
    assert verdict.cost == pytest.approx(result.cost)
    return network, verdict


def service_level(out):
    rows = read_rows(out / "service.csv")
    return sum(float(row["on_time"]) for row in rows) / sum(float(row["demand"]) for row in rows)


def test_coatings_keeps_all_its_plants_busy(tmp_path, ray_cluster):
    network, verdict = planned("coatings", tmp_path)
    assert {row["plant"] for row in read_rows(tmp_path / "campaigns.csv")} == set(network.plants)
    assert verdict.costs["unmet"] == 0


def test_bottling_serves_its_orders_with_changeovers_and_crews(tmp_path, ray_cluster):
    _, verdict = planned("bottling", tmp_path)
    assert verdict.costs["changeover"] > 0
    assert 0 < float(read_rows(tmp_path / "resource_load.csv")[0]["peak"]) <= 9
    assert service_level(tmp_path) > 0.9


def test_film_runs_long_and_never_delivers_late(tmp_path, ray_cluster):
    _, verdict = planned("film", tmp_path)
    assert min(run.end - run.start for run in verdict.runs.values()) >= 48
    assert verdict.costs["late"] == 0
    assert service_level(tmp_path) > 0.7


def test_a_plan_that_breaks_a_rule_is_not_saved(tmp_path):
    network = chainplan.load(network_folder(tmp_path))
    plan = chainplan.Plan(deliveries=chainplan.load_plan(plan_folder(tmp_path), network).deliveries)
    assert [violation.rule for violation in chainplan.check(network, plan).violations] == ["stock"]
    with pytest.raises(chainplan.InputError, match="lacks 15 of Paint"):
        chainplan.save_plan(tmp_path / "out", network, plan)
    assert not (tmp_path / "out").exists()


def test_bad_options_are_named(tmp_path):
    with pytest.raises(chainplan.InputError, match=r"(?s)method must be.*evaluations must be"):
        chainplan.optimize(chainplan.load(network_folder(tmp_path)), method="magic", evaluations=0)


def test_the_dairy_serves_its_orders_from_part_full_vessels(tmp_path, ray_cluster):
    planned("dairy", tmp_path)
    campaigns = read_rows(tmp_path / "campaigns.csv")
    assert any(row["batch_size"] for row in campaigns) and any(float(row["hold"]) for row in campaigns)
    assert service_level(tmp_path) > 0.9


def test_the_coatings_network_ships_and_buys(tmp_path, ray_cluster):
    network, verdict = planned("coatings-network", tmp_path)
    plan = chainplan.load_plan(tmp_path, network)
    assert {type(row) for row in plan.shipments} == {chainplan.Shipment}
    assert {type(row) for row in plan.purchase_orders} == {chainplan.PurchaseOrder}
    assert verdict.costs["unmet"] == 0
