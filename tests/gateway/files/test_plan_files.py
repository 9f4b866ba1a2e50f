import json
from pathlib import Path

import pytest

from domain.model.errors import InputError, InputWarning
from gateway.files import read_network, read_plan, write_plan
from tests.folders import PLAN, contents, network_folder, plan_folder, read_rows


@pytest.fixture
def network(tmp_path):
    return read_network(network_folder(tmp_path))


@pytest.fixture
def plan(tmp_path, network):
    campaigns = PLAN["campaigns"].replace(",21,", f",{61 / 3},")
    return read_plan(plan_folder(tmp_path, campaigns=campaigns), network)


def test_a_plan_reads_back_at_full_precision(tmp_path, network, plan):
    write_plan(tmp_path / "a" / "b", network, plan)
    assert read_plan(tmp_path / "a" / "b", network) == plan
    row = read_rows(tmp_path / "a/b/campaigns.csv")[1]
    assert (row["plant"], row["product"], row["quantity"]) == ("South", "Paint", "20")
    assert (row["start"], row["end"]) == ("2027-03-26 20:20", "2027-03-27 00:20")
    assert json.loads((tmp_path / "a/b/summary.json").read_text())["cost"] == 130


def test_an_earlier_plan_is_replaced_and_other_files_stay(tmp_path, network, plan):
    out = tmp_path / "out"
    write_plan(out, network, plan)
    (out / "notes.txt").write_text("mine")
    write_plan(out, network, plan.model_copy(update={"deliveries": ()}))
    assert read_plan(out, network).deliveries == ()
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    "name", ["report.html", "summary.json", "campaigns.csv", "plan.xlsx", "Routings.csv"]
)
def test_files_of_others_are_never_replaced(tmp_path, network, plan, name):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text("[1]")
    with pytest.raises(InputError, match="choose a new or empty folder"):
        write_plan(out, network, plan)
    assert contents(out) == {name: b"[1]"}


def test_a_failure_midway_leaves_the_earlier_plan_whole(tmp_path, network, plan, monkeypatch):
    out = tmp_path / "out"
    write_plan(out, network, plan)
    before, replace = contents(out), Path.replace

    def refuse_one(source, target):
        if source.parts[-2:] == ("new", "report.html"):
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(PermissionError):
        write_plan(out, network, plan.model_copy(update={"deliveries": ()}))
    assert contents(out) == before


def test_an_edited_local_time_is_not_ignored_silently(tmp_path, network, plan):
    write_plan(out := tmp_path / "out", network, plan)
    file = out / "campaigns.csv"
    file.write_text(file.read_text().replace("2027-03-26 20:20", "2027-03-26 22:00"))
    with pytest.warns(InputWarning, match="row 3, column start: differs from start_hour"):
        assert read_plan(out, network) == plan


def test_all_errors_of_a_plan_come_at_once(tmp_path, network):
    folder = plan_folder(
        tmp_path,
        campaigns="campaign,routing,start_hour,batches\nA,Cok 1,soon,1",
        deliveries="demand,hour,quantity\nD9,1e300,1",
    )
    with pytest.raises(InputError) as raised:
        read_plan(folder, network)
    assert [p.column for p in raised.value.problems] == ["start_hour", "routing", "demand", "hour"]
    assert "did you mean 'Cook 1'" in str(raised.value)


def test_a_plan_is_no_folder_named_like_a_file(tmp_path, network, plan):
    with pytest.raises(InputError, match="as a folder, or as a workbook"):
        write_plan(tmp_path / "plan.zip", network, plan)
