import asyncio
import subprocess
from contextlib import contextmanager, suppress

import pytest

from events.errors import StoreError
from events.store import retry
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import Log
from tests.chain import RESIN
from tests.events.records import chain_of, record_after
from tests.faults.rig import Rig
from tests.live_cluster import commit, move, refused, replayed, starts


@pytest.fixture
def disk(tmp_path):
    """A file system of the test's own."""
    (disk := tmp_path / "disk").mkdir()
    try:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a disk that can be filled needs the right to mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@contextmanager
def filled(disk):
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(2**16))
    yield
    (disk / "filler").unlink()


async def test_the_log_refuses_what_does_not_fit_and_goes_on_once_there_is_room(disk, monkeypatch):
    records = chain_of(3)
    records.append(record_after(records[-1], reason="more than is left of a page " * 1000))
    with DataFolder(disk / "data").own() as address:
        async with connect(address) as connection:
            log = await Log.open(connection, create=True)
            await log.append_all(records[:3])
            with filled(disk), monkeypatch.context() as hurried:
                hurried.setattr(retry, "_RETRY_SECONDS", 1)
                writes = log.append(records[3]), log.put_object(bytes(100_000))
                failures = await asyncio.gather(*writes, return_exceptions=True)
                assert [type(failure) for failure in failures] == [StoreError, StoreError]
            await log.append(records[3])
            assert await log.get_object(await log.put_object(bytes(100_000))) == bytes(100_000)
            assert [record async for record in log.records()] == records
    assert (await asyncio.to_thread(replayed, disk / "data")).head == records[-1].hash


def test_a_cluster_on_a_full_disk_says_so_and_loses_nothing(disk, tmp_path):
    with Rig(tmp_path, disk / "data") as rig:
        admin = rig.admin
        revision = commit(admin, RESIN, move("R1", 9))["revision"]
        request = {"token": admin.take_token(RESIN)["token"], "base_revision": revision, "id": "once"}
        with filled(disk):
            with refused(503, "disk is full") as caught:
                admin.change(RESIN, [move("R2", 109)], **request)
            assert caught.value.body["id"] == "once"
            assert starts(admin)["R1"] == 9
            assert admin.preview(RESIN, [move("R2", 109)])["preview"]
        admin.change(RESIN, [move("R2", 109)], **request)
        rig.stop()
        with filled(disk):
            start = rig.run("up", "--port", "0")
            assert (start.returncode, "No space left on device" in start.stderr) == (2, True), start.stderr
    campaigns = replayed(rig.data).campaigns
    assert (campaigns["R1"]["start_hour"], campaigns["R2"]["start_hour"]) == (9, 109)
