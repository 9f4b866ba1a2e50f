"""The commands, against the running cluster."""

import json

import pytest

from tests.chain import PASTE, RESIN
from tests.live_cluster import commit, eventually, move, run, starts


@pytest.fixture
def command(live, capsys):
    return lambda *arguments: run(capsys, *arguments, "--data", live.data)


def test_change_repair_and_undo(live, command):
    status, out, _ = command(
        "change", RESIN, "move", "campaign=R1", "start_hour=2027-03-02T16:00", "--preview"
    )
    assert (status, starts(live.admin)["R1"]) == (0, 10)
    assert "R1 → M1" in out
    status, _, err = command("change", RESIN, "move", "campaign=R1", "start_hour=108")
    assert status == 1
    assert "nearest start" in err
    assert command("change", RESIN, "move", "campaign=R1", "start_hour=40")[0] == 0
    assert "M1 lacks" in command("status")[1]
    eventually(live.admin.proposals)
    assert "repair" in command("proposal", "list")[1]
    repair = json.loads(command("repair", "--apply", "--json")[1])
    assert "Conflicts: 0" in command("status")[1]
    model = command("model", "open", "all", *repair["plants"], RESIN)[1].strip()
    status, out, _ = command("undo", model, repair["revision"], "--model")
    assert (status, "Conflicts left: 1" in out) == (0, True)  # the one that the repair removed
    revision = json.loads(command("change", RESIN, "move", "campaign=R3", "start_hour=200", "--json")[1])[
        "revision"
    ]
    assert (command("undo", RESIN, revision)[0], starts(live.admin)["R3"]) == (0, 210)


def test_users_and_tokens(live, command, capsys):
    key = command("user", "add", "[bold]night shift", "--role", "planner", "--plant", PASTE)[1].strip()
    as_user = ("--url", live.url, "--key", key)
    token = run(capsys, "token", "take", PASTE, *as_user)[1].strip()
    assert "[bold]night shift" in command("token", "list")[1]
    assert run(capsys, "token", "take", RESIN, *as_user)[0] == 2
    assert (
        run(capsys, "change", PASTE, "move", "campaign=M1", "start_hour=19", "--token", token, *as_user)[0]
        == 0
    )
    assert command("token", "revoke", PASTE)[0] == 0
    assert run(capsys, "token", "renew", PASTE, token, *as_user)[0] == 2


def test_optimize_and_accept(live, command):
    status, out, _ = command("optimize", "--evaluations", 100, "--workers", 1)
    number = live.admin.optimizations()[-1]["optimization"]
    assert (status, f"optimization accept {number}" in out, live.admin.plan()["revision"]) == (
        0,
        True,
        live.base,
    )
    assert "finished" in command("optimization", "show", number)[1]
    assert command("optimization", "accept", number)[0] == 0
    assert f"{number}  " in command("optimization", "list")[1]
    assert live.admin.plan()["revision"] > number
    assert "reverts revision" in command("revert")[1]
    assert command("optimization", "cancel", number)[0] == 2


def test_deciding_on_proposals(live, command):
    first, second = (
        live.paste.propose(PASTE, [move("M1", hour)], "earlier")["proposal"] for hour in (18, 19)
    )
    assert "M1: start_hour 20 → 19" in command("proposal", "show", second)[1]
    assert command("proposal", "reject", first)[0] == command("proposal", "accept", second)[0] == 0
    assert (starts(live.paste)["M1"], command("proposal", "accept", first)[0]) == (19, 2)
    assert command("proposal", "automatic", "on")[0] == 0
    assert live.viewer.call("GET", "/chain/acceptance") == {"automatic": True}


def test_audit_works_while_the_cluster_is_up(live, command):
    revision = commit(live.resin, RESIN, move("R1", 9))["revision"]
    assert command("audit", "verify")[0] == 0
    assert "R1: start_hour 10 → 9" in command("audit", "diff", live.base, revision)[1]


def test_the_stream_resumes_from_a_revision_and_goes_on_live(live):
    first = commit(live.resin, RESIN, move("R1", 9))["revision"]
    stream = live.viewer.events(after=1)
    assert [next(stream)["revision"] for _ in range(first)] == list(range(2, first + 2))
    second = commit(live.resin, RESIN, move("R1", 8))["revision"]
    assert [next(stream)["revision"] for _ in range(second - first - 1)] == list(range(first + 2, second + 1))


def test_a_command_without_a_cluster_says_so(capsys, tmp_path):
    status, _, err = run(capsys, "status", "--data", tmp_path)
    assert status == 2
    assert "chainplan up" in err
