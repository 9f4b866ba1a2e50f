"""stored-v1.zip holds synthetic data as version 0.1.0 stored it. Never write it anew."""

import json
import zipfile
from pathlib import Path

import pytest

import chainplan
from gateway.api.server import serve
from tests.chain import RESIN
from tests.live_cluster import commit, move, run, starts

HEAD = "358441d9ebcc9e2a811c7df72ec5b6c76f8a0088dcbed15ec191c11affae3dee"


@pytest.fixture
def stored(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("stored-v1.zip")).extractall(tmp_path)
    return tmp_path


def header(file):
    return file.read_text(encoding="utf-8-sig").splitlines()[0].split(",")


@pytest.mark.parametrize("network", ["network", "network.xlsx"])
@pytest.mark.parametrize("plan", ["plan", "plan/plan.xlsx"])
def test_networks_and_plans_open_at_their_cost(stored, network, plan):
    tables = chainplan.load(stored / network)
    verdict = chainplan.check(tables, chainplan.load_plan(stored / plan, tables))
    assert verdict.valid
    assert verdict.cost == pytest.approx(json.loads((stored / "plan/summary.json").read_text())["cost"])


def test_a_plan_is_still_written_with_every_file_column_and_key(stored):
    network, old, new = chainplan.load(stored / "network"), stored / "plan", stored / "new"
    chainplan.save_plan(new, network, chainplan.load_plan(old, network))
    assert {file.name for file in old.iterdir()} <= {file.name for file in new.iterdir()}
    for file in old.glob("*.csv"):
        assert header(new / file.name)[: len(header(file))] == header(file)
    keys_then, keys_now = (set(json.loads((folder / "summary.json").read_text())) for folder in (old, new))
    assert keys_then <= keys_now


def test_a_data_folder_starts_a_cluster_that_goes_on(ray_cluster, stored, capsys):
    with serve(stored / "data", port=0), chainplan.Client.from_folder(stored / "data") as admin:
        assert [entry["status"] for entry in admin.scenarios()] == ["promoted", "discarded", "open"]
        assert [(row["demand"], row["kept"]) for row in admin.promises()] == [("N", True)]
        assert admin.trace_batch("make resin-00001")["state"] == "closed"
        assert admin.scenario(admin.scenarios()[-1]["scenario"])["plan"]["campaigns"]
        commit(admin, RESIN, move("R3", 180))
        assert starts(admin)["R3"] == 180
    assert run(capsys, "audit", "verify", "--data", stored / "data", "--head", HEAD)[0] == 0
