import stat
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from gateway.api.server import serve
from gateway.client import Client
from tests.chain import RESIN
from tests.live_cluster import commit, move, replayed, run, starts


def test_a_backup_taken_while_planners_write_starts_a_cluster_that_goes_on(live, capsys, tmp_path):
    acknowledged, done = commit(live.resin, RESIN, move("R2", 105))["revision"], Event()

    def keep_writing():
        while not done.is_set():
            commit(live.resin, RESIN, move("R3", 205 if starts(live.resin)["R3"] != 205 else 204))

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(keep_writing)
        try:
            assert run(capsys, "backup", "--data", live.data, "--out", tmp_path)[0] == 0
        finally:
            done.set()
        writing.result()
    [file] = tmp_path.iterdir()
    saved = replayed(file)
    assert (saved.revision >= acknowledged, stat.S_IMODE(file.stat().st_mode)) == (True, 0o600)
    assert saved == replayed(live.data, saved.revision)

    assert run(capsys, "restore", file, "--data", tmp_path / "data")[0] == 0
    with serve(tmp_path / "data", port=0) as service, Client(service.url, live.keys["resin"]) as planner:
        assert starts(planner)["R2"] == 105
        if RESIN in saved.leases:
            with Client.from_folder(tmp_path / "data") as admin:
                admin.revoke_token(RESIN)
        assert commit(planner, RESIN, move("R2", 104))["revision"] > saved.revision
    assert run(capsys, "restore", file, "--data", tmp_path / "data")[0] == 2
    assert replayed(tmp_path / "data").campaigns["R2"]["start_hour"] == 104


def test_a_backup_that_cannot_be_written_says_where_and_leaves_nothing(live, capsys, tmp_path):
    status, _, err = run(capsys, "backup", "--data", live.data, "--out", tmp_path / "missing" / "log.jsonl")
    assert (status, "log.jsonl cannot be written" in err.replace("\n", "")) == (2, True)
    assert not list(tmp_path.iterdir())
