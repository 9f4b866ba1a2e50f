"""However a command ends, nothing of it stays for good, and nothing of anyone else's is touched."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil

from events.store.folder import DataFolder
from gateway.client import Client
from optimizer.runtime.processes import is_alive
from optimizer.runtime.ray_folder import ray_folder
from tests.live_cluster import run, starts
from tests.machines.commands import Command, write_chain


def test_each_start_clears_up_after_the_end_before_it(tmp_path, capsys):
    folder, (network, plan) = DataFolder(tmp_path / "data"), write_chain(tmp_path)
    up = ("up", "--data", folder.path, "--port", 0, "--network", network, "--plan", plan)

    with Command(*up) as killed:
        killed.until(folder.ray_record.exists)
        with Command(*up) as rival:
            assert rival.status() == 2
            assert "already running" in rival.output
        killed.ready()
        first_scratch = Path(folder.ray_record.read_text())
        stuck = [process for process in killed.family() if process.name() != "nats-server"]
        for process in stuck:
            process.suspend()  # so that none of them ends by itself
        killed.stop(signal.SIGKILL)
        assert killed.member("nats-server")

        onlooker = [sys.executable, "-c", "input()", str(first_scratch), "--config", "server.conf"]
        with subprocess.Popen(onlooker, stdin=subprocess.PIPE) as bystander, Command(*up) as bereft:
            bereft.ready()
            assert killed.family() == []
            assert not first_scratch.exists()
            assert is_alive(psutil.Process(bystander.pid))
            bystander.kill()
            with Client.from_folder(folder.path) as client:
                assert starts(client)

            second_scratch = Path(folder.ray_record.read_text())
            bereft.member("gcs_server").kill()
            assert bereft.status() == 3
            assert (
                f"Ray has stopped: its gcs_server ended with status -9. Its logs are in {second_scratch}"
                in (bereft.output)
            )
            assert bereft.family() == []
            assert not folder.connection_file.exists()

    with Command(*up) as interrupted:
        interrupted.until(lambda: interrupted.member("gcs_server"))
        third_scratch = Path(folder.ray_record.read_text())
        assert interrupted.stop(signal.SIGINT) == 0
        assert interrupted.family() == []
    assert not second_scratch.exists()
    assert not third_scratch.exists()
    assert run(capsys, "audit", "verify", "--data", folder.path)[0] == 0


def test_a_search_that_is_stopped_while_ray_starts_leaves_no_process(tmp_path):
    network, _ = write_chain(tmp_path)
    with Command("plan", network, "--out", tmp_path / "out", "--method", "classic") as search:
        search.until(lambda: search.member("gcs_server"))
        search.stop(signal.SIGTERM)
        assert search.family() == []
        assert "Traceback" not in search.output


def test_a_copied_record_does_not_clear_a_ray_that_is_in_use(tmp_path):
    with ray_folder(tmp_path / "record") as in_use:
        shutil.copy(tmp_path / "record", tmp_path / "copy")
        with ray_folder(tmp_path / "copy"):
            assert in_use.is_dir()
    assert not in_use.exists()


def test_a_record_that_names_another_folder_clears_nothing(tmp_path):
    (tmp_path / "record").write_text(str(tmp_path))
    (tmp_path / "kept").touch()
    with ray_folder(tmp_path / "record"):
        assert (tmp_path / "kept").exists()
