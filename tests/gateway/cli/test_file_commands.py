import json
import os
import signal
import subprocess
import sys
import tempfile

import pytest

from domain.model.plan import Plan
from gateway.cli import main
from gateway.cli.planning import deliver_plan
from gateway.cli.progress import describe
from gateway.examples import example_path
from gateway.files import read_network, read_plan
from optimizer.options import Progress, SearchResult
from tests.folders import contents, network_folder, plan_folder

CAMPAIGNS = "campaign,routing,start_hour,batches\n"


@pytest.fixture
def run(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return command


def test_check_gives_the_cost_of_a_valid_plan(run, tmp_path):
    status, out, _ = run("check", network_folder(tmp_path), plan_folder(tmp_path), "--json")
    answer = json.loads(out)
    assert (status, answer["valid"], answer["cost"], answer["costs"]["setup"]) == (0, True, 130, 130)


@pytest.mark.parametrize(
    ("row", "rule"), [("B,Mix 1,21,2", "stock"), ("B,Mix 1,21,2.5", "size"), ("B,Mix 9,21,2", "name")]
)
def test_check_names_a_broken_rule(run, tmp_path, row, rule):
    status, out, _ = run("check", network_folder(tmp_path), plan_folder(tmp_path, campaigns=CAMPAIGNS + row))
    assert status == 1
    assert f"  {rule}: " in out


def test_check_gives_errors_as_json(run, tmp_path):
    status, out, _ = run("check", network_folder(tmp_path, demands="+D2,Paint,x,1,,"), "--json")
    [error] = json.loads(out)["errors"]
    assert (status, error["file"], error["row"], error["column"]) == (2, "demands.csv", 3, "quantity")


def test_check_warns_of_conflicts_among_fixed_campaigns(run, tmp_path):
    fixed = "campaign,routing,start,batches\nF1,Cook 1,5,1\nF2,Cook 1,6,1"
    status, _, err = run("check", network_folder(tmp_path, fixed=fixed))
    assert status == 0
    assert all(word in err for word in ("warning", "F1", "F2"))


def test_bad_tables_end_plan_with_plain_text_and_nothing_written(run, tmp_path):
    folder = network_folder(tmp_path, demands="+D2,[/bold]\x1b[2J:smile:,1,1,,")
    status, _, err = run("plan", folder, "--out", tmp_path / "out")
    assert status == 2
    assert r"error: demands.csv, row 3, column product: there is no product '[/bold]\x1b[2J:smile:'" in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("out", "option", "words"),
    [
        ("network", "--seed=1", "holds a network"),
        ("network/bom.csv/plan", "--seed=1", "is not a folder"),
        ("out", "--seconds=nan", "seconds must be"),
        ("out", "--workers=0", "workers must be"),
    ],
)
def test_plan_refuses_before_it_searches(run, tmp_path, out, option, words):
    folder = network_folder(tmp_path)
    before = contents(folder)
    status, _, err = run("plan", folder, "--out", tmp_path / out, option)
    assert (status, contents(folder)) == (2, before)
    assert words in err
    assert "Planning" not in err


def test_generated_and_copied_networks_pass_the_check(run, tmp_path):
    assert run("generate", "--out", tmp_path / "a", "--plants", 2, "--demands", 7, "--scale", 0.02)[0] == 0
    status, out, err = run("check", tmp_path / "a")
    assert (status, err) == (0, "")
    assert "2 plants, 26 facilities, 13 processes, 7 demands" in out
    assert run("example", "film", "--out", tmp_path / "a")[0] == 2
    assert run("example", "film", "--out", tmp_path / "b")[0] == 0
    assert contents(tmp_path / "b") == contents(example_path("film"))


def test_a_plan_that_fails_the_check_is_kept_aside(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    network = read_network(network_folder(tmp_path))
    plan = Plan(deliveries=read_plan(plan_folder(tmp_path), network).deliveries)
    assert deliver_plan(tmp_path / "out", network, SearchResult(plan, 0, 1, 1, ())).breaks_hard_rules
    assert not (tmp_path / "out").exists()
    assert read_plan(next(tmp_path.glob("chainplan-plan-*")), network) == plan


def test_progress_says_cost_time_left_and_compiling():
    assert (
        describe(Progress("searching", 30, 2000, 1234.5, 0.25))
        == "Best cost 1,234 after 2,000 plans, 1:30 left"
    )
    assert "Compiling" in describe(Progress("compiling"))


def test_an_impossible_mandate_is_named_and_the_plan_written(run, tmp_path, ray_cluster):
    folder = network_folder(tmp_path, mandates="product,by,at_least\nResin,2,10")
    status, _, err = run("plan", folder, "--out", tmp_path / "out", "--evaluations", 100)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    [violation] = summary["violations"]
    assert (status, summary["demands_on_time"]) == (1, 1)
    assert "the mandate asks for at least 10. " in violation
    assert violation in err


def test_plan_commits_to_a_log(run, tmp_path, ray_cluster):
    folder, data = network_folder(tmp_path), tmp_path / "data"
    assert run("plan", folder, "--out", tmp_path / "a", "--evaluations", 100, "--data", data)[0] == 0
    assert run("audit", "replay", "--data", data, "--out", tmp_path / "b")[0] == 0
    assert contents(tmp_path / "a")["campaigns.csv"] == contents(tmp_path / "b")["campaigns.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_writes_the_best_plan_so_far(run, tmp_path):
    network, out = example_path("coatings"), tmp_path / "out"
    command = [sys.executable, "-m", "chainplan", "plan", network, "--out", out, "--seconds", "600"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            assert any("Best cost" in line for line in process.stderr)
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            assert process.wait(120) == 0
        finally:
            process.kill()
    summary = json.loads((out / "summary.json").read_text())
    assert summary["interrupted"]
    assert json.loads(run("check", network, out, "--json")[1])["cost"] == pytest.approx(summary["cost"])
