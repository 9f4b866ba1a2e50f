"""`chainplan up` and `demo` as processes of their own."""

import os
import re
import signal
import socket
import stat
import subprocess
import sys
from contextlib import contextmanager

import psutil

from gateway.client import Client
from optimizer.runtime.processes import is_alive
from tests.chain import RESIN
from tests.live_cluster import eventually, move, replayed, starts
from tests.machines.commands import CHAINPLAN, write_chain


def send_to_any_thread(process, number):
    """The system may hand a signal to any thread, as after a pause. On Linux the sender can choose."""
    if process.poll() is None:
        os.kill(process.threads()[1].id if sys.platform == "linux" else process.pid, number)


@contextmanager
def up(data, stop, *arguments):
    launcher = psutil.Popen([CHAINPLAN, "up", "--data", data, "--port", "0", *arguments])
    try:
        eventually(lambda: (data / "connection.json").exists() or launcher.poll() is not None)
        assert stat.S_IMODE((data / "connection.json").stat().st_mode) == 0o600
        family = launcher.children(recursive=True)
        with Client.from_folder(data) as client:
            yield client
    finally:
        send_to_any_thread(launcher, stop)
        status = launcher.wait(120)
    assert status == 0
    assert [process.cmdline() for process in family if is_alive(process)] == []
    assert not (data / "connection.json").exists()


def refusal(data, *arguments):
    ended = subprocess.run([CHAINPLAN, "up", "--data", data, *arguments], capture_output=True, text=True)
    assert ended.returncode == 2
    return ended.stderr


def test_the_demo_tells_its_story(tmp_path):
    ended = subprocess.run(
        [CHAINPLAN, "demo", "--exit", "--data", tmp_path, "--port", "0"], capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    for step in ("breaks down", "Short of material", "agent:plant:", "Conflicts left: 0", "is intact"):
        assert step in ended.stdout
    # Agents may still withdraw their proposals after the story's end.
    revision, head = re.search(r"chain of (\d+) events is intact. Head:\s(\w+)", ended.stdout).groups()
    assert replayed(tmp_path, int(revision)).head == head


def test_a_retry_takes_effect_once_after_a_restart(tmp_path):
    data, (network, plan) = tmp_path / "data", write_chain(tmp_path)
    inputs = ("--network", network, "--plan", plan)
    split = [{"type": "split", "campaign": "R3", "batches": 1}]
    with up(data, signal.SIGTERM, *inputs) as client:
        request = {"token": client.take_token(RESIN)["token"], "base_revision": client.plan()["revision"]}
        first = client.change(RESIN, split, id="split R3", **request)
    (network / "demands.csv").unlink()
    with up(data, signal.SIGINT, *inputs) as client:  # the same command goes on with the log alone
        assert client.change(RESIN, split, id="split R3", **request) == first
        assert len(starts(client)) == 10
        client.change(RESIN, [move("R1", 9)], token=request["token"], base_revision=first["revision"])
    assert replayed(data).campaigns["R1"]["start_hour"] == 9


def test_up_refuses_bad_input_before_it_starts(tmp_path):
    data, (network, _) = tmp_path / "data", write_chain(tmp_path)
    assert "--network" in refusal(data)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in refusal(data, "--network", network, "--port", str(taken.getsockname()[1]))
