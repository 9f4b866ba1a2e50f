import shutil
from pathlib import Path

import psutil
import pytest

from events.errors import DamagedLogError
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import Log
from events.store.server import nats_server
from tests.events.records import chain_of
from tests.live_cluster import eventually, replayed, run

LOG = Path(__file__).parents[1] / "events" / "log-v1.jsonl"
EVENTS, OBJECTS = "CHAINPLAN_LOG/msgs/1.blk", "OBJ_chainplan_objects/msgs/1.blk"


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def cut_the_end(path):
    path.write_bytes(path.read_bytes()[:-10])


def stored(data):
    return {path: path.read_bytes() for path in (data / "store" / "jetstream").rglob("*") if path.is_file()}


@pytest.fixture
def data(tmp_path, capsys):
    assert run(capsys, "audit", "restore", LOG, "--data", tmp_path / "data")[0] == 0
    return tmp_path / "data"


@pytest.mark.parametrize(
    ("name", "damage", "finding"),
    [
        (EVENTS, flip_a_bit, "does not match"),
        (EVENTS, cut_the_end, "has only"),
        (EVENTS, Path.unlink, "is missing"),
        (OBJECTS, flip_a_bit, "does not match"),
        (OBJECTS, Path.unlink, "is missing"),
        ("CHAINPLAN_LOG/meta.inf", flip_a_bit, "does not match"),
        ("checksums.json", cut_the_end, "is not a list"),
    ],
)
def test_damage_is_named_and_the_store_is_left_as_it_is(data, capsys, name, damage, finding):
    damage(next(data.rglob(name)))
    before = stored(data)
    status, _, error = run(capsys, "audit", "verify", "--data", data)
    assert status == 1
    assert f"{name} {finding}" in " ".join(error.split())
    with pytest.raises(DamagedLogError, match=finding), DataFolder(data).own():
        pass
    assert stored(data) == before


def test_the_plan_before_the_damage_can_be_saved_from_a_copy(data, tmp_path):
    whole = replayed(data).revision
    cut_the_end(next(data.rglob(EVENTS)))
    copy = Path(shutil.copytree(data, tmp_path / "copy"))
    (copy / "store" / "checksums.json").unlink()
    with pytest.raises(DamagedLogError, match=f"Revision {whole} is missing"):
        replayed(copy)
    assert replayed(copy, at=whole - 1) == replayed(LOG, at=whole - 1)


def test_half_a_record_that_a_crash_left_is_no_damage(data):
    whole, block = replayed(data), next(data.rglob(EVENTS))
    block.write_bytes(block.read_bytes() + block.read_bytes()[:100])
    assert replayed(data) == replayed(data) == whole


async def test_a_server_is_not_started_again_on_a_store_that_was_damaged_under_it(tmp_path):
    losses, store = [], tmp_path / "store"
    with nats_server(store, losses.append) as address:
        async with connect(address) as connection:
            await (await Log.open(connection, create=True)).append_all(chain_of(1))
        checksums = store / "checksums.json"
        eventually(lambda: checksums.exists() and EVENTS in checksums.read_text())
        flip_a_bit(next(store.rglob(EVENTS)))
        psutil.Process(int((store / "server.pid").read_text())).kill()
        assert isinstance(eventually(lambda: losses)[0], DamagedLogError)
