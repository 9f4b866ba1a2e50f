"""The nats-server that a data folder runs for itself."""

import asyncio
import shutil
import socket
import stat
from concurrent.futures import Future
from pathlib import Path

import psutil
import pytest

from agents.workflows.publish import publish_plan
from events.audit.archive import ExportedLog, restore
from events.errors import StoreError
from events.store import server as server_module
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import Log
from events.store.server import Address
from events.store.server_process import BINARY_SETTING, ServerProcess
from gateway.api.server import serve
from optimizer.runtime.processes import is_alive
from tests.chain import chain_network, chain_plan
from tests.live_cluster import replayed


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / 'a "data" $folder')


def server_of(folder):
    return psutil.Process(int((folder.path / "store" / "server.pid").read_text()))


def test_it_is_on_loopback_syncs_always_and_stops(folder):
    with folder.own():
        server, configuration = server_of(folder), folder.path / "store" / "server.conf"
        assert {link.laddr.ip for link in server.net_connections()} == {"127.0.0.1"}
        assert "sync_interval: always" in configuration.read_text()
        assert stat.S_IMODE(configuration.stat().st_mode) == 0o600
    assert not server.is_running()


def test_a_setting_names_another_binary(folder, monkeypatch):
    monkeypatch.setenv(BINARY_SETTING, "/no/such/nats-server")
    with pytest.raises(StoreError, match="/no/such/nats-server"), folder.own():
        pass


def test_a_folder_has_one_owner_and_others_share_its_server(folder):
    with folder.own() as address:
        with pytest.raises(StoreError, match="already running"), DataFolder(folder.path).own():
            pass
        folder.announce(address)
        with DataFolder(folder.path).reach() as access:
            assert access == (address, True)


async def test_a_killed_server_comes_back_for_the_same_connection(folder):
    with folder.own() as address:
        async with connect(address) as connection:
            log = await Log.open(connection, create=True)
            name, killed = await log.put_object(b"kept"), server_of(folder)
            killed.kill()
            assert await log.get_object(name) == b"kept"
            assert server_of(folder) != killed


def test_a_server_that_cannot_come_back_is_reported(folder, monkeypatch):
    monkeypatch.setattr(server_module, "_RESTART_PAUSES", (0, 0))
    loss, start = Future(), ServerProcess.start

    def start_on_taken_port(server, given_up):
        with socket.create_server(("127.0.0.1", server.port)):
            start(server, given_up)

    with folder.own(on_loss=loss.set_result):
        monkeypatch.setattr(ServerProcess, "start", start_on_taken_port)
        server_of(folder).kill()
        assert "address already in use" in str(loss.result(60))


def test_a_copy_of_a_folder_leaves_the_original_server_alone(folder, tmp_path):
    with folder.own():
        shutil.copytree(folder.path, tmp_path / "copy")
        original = server_of(folder)
        with DataFolder(tmp_path / "copy").own():
            assert is_alive(original)


async def test_a_store_from_before_accounts_is_read(folder):
    with folder.own() as address:
        async with connect(address) as connection:
            name = await (await Log.open(connection, create=True)).put_object(b"kept")
    store = folder.path / "store"
    (store / "jetstream" / "LOG").rename(store / "jetstream" / "$G")
    (store / "checksums.json").unlink()
    with folder.own() as address:
        async with connect(address) as connection:
            assert await (await Log.open(connection)).get_object(name) == b"kept"


async def test_a_folder_with_its_own_log_cannot_join_a_cluster(folder):
    with folder.own() as address:
        async with connect(address) as connection:
            await Log.open(connection, create=True)
    with pytest.raises(StoreError, match="keeps a log of its own"):
        folder.join(Address("nats://127.0.0.1:4222", "a", "m", joined=True))
    assert folder.joined() is None


def test_a_restore_that_was_cut_short_must_be_finished_first(folder, monkeypatch):
    backup, append_all = ExportedLog(Path(__file__).parents[1] / "events" / "log-v1.jsonl"), Log.append_all

    async def append_some(log, records):
        await append_all(log, records[:2])
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="full"):
        patch.setattr(Log, "append_all", append_some)
        asyncio.run(restore(backup, folder.path))
    with pytest.raises(StoreError, match="restore it again"), serve(folder.path):
        pass
    with pytest.raises(StoreError, match="restore it again"):
        publish_plan(folder.path, chain_network(), chain_plan())
    with pytest.raises(StoreError, match="restore it again"):
        replayed(folder.path)
    asyncio.run(restore(backup, folder.path))
    folder.require_whole()


def test_a_log_that_is_gone_is_not_begun_anew(ray_cluster, folder):
    folder.create()
    folder.admin_key.write_text("of an earlier start")
    with (
        pytest.raises(StoreError, match="is gone"),
        serve(folder.path, (chain_network(), chain_plan()), port=0),
    ):
        pass
