"""log-v1.jsonl was written by the first version. Never write it anew: every later version must replay it."""

import json
import re
from pathlib import Path
from typing import get_args

import pytest

from domain.rules import check
from events.audit.archive import ExportedLog
from events.audit.verify import verify
from events.errors import DamagedLogError
from events.schema.payloads import Payload, name_of
from events.schema.rows import network_of, plan_of
from gateway.files import read_network, read_plan
from tests.chain import PAINT, RESIN
from tests.live_cluster import replayed, run

LOG = Path(__file__).with_name("log-v1.jsonl")
HEAD = "c74986303ad74f5c5950d8efb17f4b14b4983bfc24571472fa2bf064bdffb632"


def events(capsys, *filters):
    status, out, _ = run(capsys, "audit", "log", "--file", LOG, "--json", *filters)
    assert status == 0
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize(
    ("revision", "cost", "campaign", "start_hour", "valid"),
    [
        (1, 187.5, "R1", 10, True),
        (8, 297.0, "R1", 40, False),
        (20, 203.4, "R2", 95, True),
        (40, 158.9, "C0002", 125, True),
    ],
)
def test_it_replays_to_the_same_plans(revision, cost, campaign, start_hour, valid):
    state = replayed(LOG, revision)
    verdict = check(network_of(state), plan_of(state))
    assert (state.campaigns[campaign]["start_hour"], verdict.valid) == (start_hour, valid)
    assert (state.cost, verdict.cost) == pytest.approx((cost, cost))


def test_it_replays_to_the_same_users_tokens_and_decisions():
    state = replayed(LOG, 16)
    assert (list(state.users), state.leases[RESIN].holder) == (["admin", "resin planner"], "resin planner")
    assert (list(state.proposals), list(state.displaced), state.undone) == ([14, 15], ["R2"], {8: 10})
    state = replayed(LOG)
    assert {n: entry.status for n, entry in state.optimizations.items()} == {34: "cancelled", 36: "accepted"}
    assert (state.head, state.leases, state.proposals, state.models) == (HEAD, {}, {}, {})


def test_the_names_of_events_stay(capsys):
    released = {event["fact"]["type"] for event in events(capsys)} | {"optimization.failed"}
    assert len(released) == 21
    assert released <= {name_of(fact) for fact in get_args(Payload)}


async def test_one_altered_byte_is_found(tmp_path):
    content, altered = LOG.read_bytes(), tmp_path / "altered.jsonl"
    line_ends = [found.start() for found in re.finditer(b"\n", content)]
    places = {*range(0, len(content), 61), *range(250), *range(len(content) - 200, len(content))}
    places |= {end + step for end in line_ends[:-1] for step in (-1, 0, 1, 12, 76)}
    for place in places:
        altered.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        with pytest.raises(DamagedLogError):
            await verify(ExportedLog(altered))


async def test_a_missing_line_is_found(tmp_path):
    lines, cut = LOG.read_bytes().splitlines(keepends=True), tmp_path / "cut.jsonl"
    for number in range(len(lines)):
        cut.write_bytes(b"".join(lines[:number] + lines[number + 1 :]))
        with pytest.raises(DamagedLogError):
            await verify(ExportedLog(cut))


def test_verify_prints_the_head_or_the_place_of_the_damage(capsys, tmp_path):
    status, out, _ = run(capsys, "audit", "verify", "--file", LOG)
    assert (status, HEAD in out) == (0, True)
    (forged := tmp_path / "forged.jsonl").write_bytes(LOG.read_bytes().replace(b"No crew", b"No resin"))
    status, _, err = run(capsys, "audit", "verify", "--file", forged)
    assert (status, "line 11: Revision 8" in err) == (1, True)
    assert run(capsys, "audit", "restore", forged, "--data", tmp_path / "data")[0] == 1
    assert not (tmp_path / "data").exists()


def test_a_restored_log_exports_the_same_bytes_and_damage_on_disk_is_found(capsys, tmp_path):
    data, again = tmp_path / "data", tmp_path / "again.jsonl"
    assert run(capsys, "audit", "restore", LOG, "--data", data)[0] == 0
    assert run(capsys, "audit", "export", "--data", data, "--out", again)[0] == 0
    assert again.read_bytes() == LOG.read_bytes()
    assert run(capsys, "audit", "export", "--data", data, "--out", again)[0] == 2
    block = next(data.rglob("CHAINPLAN_LOG/msgs/*.blk"))
    block.write_bytes(block.read_bytes().replace(b"No crew", b"No glue"))
    assert run(capsys, "audit", "verify", "--data", data)[0] == 1


def test_log_filters(capsys):
    def revisions(*filters):
        return [event["revision"] for event in events(capsys, *filters)]

    assert revisions("--campaign", "R1") == [8, 10]
    assert {8, 23} <= set(revisions("--demand", "D1")) <= {8, 9, 10, 23}
    assert revisions("--plant", PAINT, "--user", "resin planner") == [8, 13]
    times = [event["time"] for event in events(capsys)]
    assert revisions("--since", times[7], "--until", times[9]) == [8, 9, 10]
    assert "R1: start_hour 10 → 40 (No crew)" in run(capsys, "audit", "log", "--file", LOG)[1]


def test_replay_at_a_time_writes_that_plan_and_network(capsys, tmp_path):
    def replay_at(point):
        outputs = ("--out", tmp_path / "plan", "--network-out", tmp_path / "network")
        return run(capsys, "audit", "replay", "--file", LOG, "--at", point, *outputs)[0]

    assert [replay_at(point) for point in ("41", "0", "2001-01-01", "noon")] == [2] * 4
    assert replay_at(events(capsys)[12]["time"]) == 0
    network = read_network(tmp_path / "network")
    assert len(network.stops["reactor-a"]) == 1
    assert {c.campaign: c.start_hour for c in read_plan(tmp_path / "plan", network).campaigns}["R2"] == 177


def test_diff(capsys):
    assert run(capsys, "audit", "diff", "--file", LOG, 1, 10, "--json")[1] == ""
    out = run(capsys, "audit", "diff", "--file", LOG, 1, 25)[1]
    for line in ("campaigns R2: start_hour 110 → 95", "demands D1 removed", "cost 187.50 → 333.40"):
        assert line in out
