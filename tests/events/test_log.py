import asyncio
import time

import msgspec
import psutil
import pytest

from events.audit.verify import verify
from events.errors import DamagedLogError, LostRaceError
from events.schema.commands import RefusedError
from events.schema.payloads import SnapshotTaken
from events.schema.state import STATE_VERSION, State
from events.store import feed
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.follower import Follower
from events.store.log import STREAM, Log
from events.store.replay import recover, replay
from events.store.retry import ATTEMPT_SECONDS
from tests.events.records import chain_of, record_after
from tests.machines.servers import unguarded


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / 'a "data" $folder')


@pytest.fixture
def address(folder):
    with folder.own() as address:
        yield address


@pytest.fixture
async def connection(address):
    async with connect(address) as connection:
        yield connection


@pytest.fixture
async def log(connection):
    return await Log.open(connection, create=True)


async def test_of_racing_writers_one_wins(log):
    rivals = [record_after(None, reason=str(number)) for number in range(10)]
    outcomes = await asyncio.gather(*map(log.append, rivals), return_exceptions=True)
    assert sum(isinstance(outcome, LostRaceError) for outcome in outcomes) == 9
    assert [record async for record in log.records()] == [rivals[outcomes.index(None)]]


async def test_an_append_whose_answer_comes_too_late_is_stored_once(log, folder):
    server = psutil.Process(int((folder.path / "store" / "server.pid").read_text()))
    server.suspend()
    asyncio.get_running_loop().call_later(1.2 * ATTEMPT_SECONDS, server.resume)
    await log.append(record := record_after(None))
    assert [record async for record in log.records()] == [record]


async def test_a_follower_stops_whenever_it_is_cancelled(log):
    for turns in range(60):
        following = asyncio.create_task(Follower(log, State()).run())
        for _ in range(turns % 30):
            await asyncio.sleep(0)
            time.sleep(0.001)  # noqa: ASYNC251 - so that the server's answer is there at the next turn
        following.cancel()
        await asyncio.wait([following], timeout=20)
        assert following.cancelled()


async def test_a_slow_reader_gets_each_event_once(log, monkeypatch):
    monkeypatch.setattr(feed, "_WINDOW", 7)
    await log.append_all(records := chain_of(60))
    assert [record async for record in log.records(after=5)] == records[5:]


async def test_an_event_too_large_is_refused_and_the_log_goes_on(log):
    with pytest.raises(RefusedError, match="too large"):
        await log.append(record_after(None, reason="x" * 8 * 2**20))
    await log.append(record_after(None))
    assert await log.last_revision() == 1


async def test_objects_may_be_larger_than_a_message(log):
    content = bytes(range(256)) * 40_000
    assert await log.get_object(await log.put_object(content)) == content


async def test_verify_finds_a_broken_chain(log):
    await log.append_all([record_after(None), record_after(record_after(None, reason="another past"))])
    with pytest.raises(DamagedLogError, match="Revision 2 does not follow"):
        await verify(log)


async def test_verify_finds_a_log_that_was_cut(tmp_path):
    with unguarded(tmp_path) as address:
        async with connect(address) as connection:
            log = await Log.open(connection, create=True)
            await log.append_all(records := chain_of(3))
            assert (await verify(log, known_head=records[1].hash)).head == records[2].hash
            with pytest.raises(DamagedLogError, match="No event"):
                await verify(log, known_head=record_after(records[2]).hash)
            stream = connection.jetstream(20)
            await stream.update_stream((await stream.stream_info(STREAM)).config.evolve(max_msgs=2))
            with pytest.raises(DamagedLogError, match="Revision 1 is missing"):
                await verify(log)
            with pytest.raises(DamagedLogError, match="2 of its 3"):  # as from a later snapshot
                _ = [record async for record in log.records(after=1)]


async def test_verify_finds_a_missing_object(log):
    await log.append(record_after(None, SnapshotTaken("0" * 64, STATE_VERSION)))
    with pytest.raises(DamagedLogError, match="missing"):
        await verify(log)


async def test_a_snapshot_recovers_the_state_and_a_false_one_is_found(log):
    async def add_snapshot(state):
        name = await log.put_object(msgspec.json.encode(state))
        await log.append(record_after(await log.record(state.revision), SnapshotTaken(name, STATE_VERSION)))

    await log.append_all(chain_of(4))
    await add_snapshot(await replay(log))
    assert await recover(log) == await replay(log)
    assert (await recover(log, at=3)).revision == 3
    assert (await verify(log)).snapshots == 1
    await add_snapshot(msgspec.structs.replace(await replay(log), cost=1.0))
    assert (await recover(log)).cost == 1.0  # so it is the snapshot that was read
    with pytest.raises(DamagedLogError, match="snapshot at revision 6"):
        await verify(log)
