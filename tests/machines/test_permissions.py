"""What each NATS user can and cannot do, tried on the built-in server and on a cluster of deploy/nats/."""

import asyncio
import base64
import json
from contextlib import suppress
from datetime import UTC, datetime
from types import SimpleNamespace

import msgspec
import nats.errors
import pytest
from nats.js.errors import APIError

from agents.workflows.publish import prepare_log
from events.errors import StoreError
from events.schema.commands import ReportRevision, Request
from events.schema.payloads import AcceptanceSet
from events.schema.record import NO_HASH, Event, seal
from events.store import bus
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import Log
from events.store.streams import API_PREFIX, OBJECT_STREAM, OBJECT_SUBJECT, STREAM, SUBJECT
from tests.machines.servers import NatsCluster, unguarded

CONTENT = b'{"a stored": "object"}'
FIRST = seal(Event(revision=1, previous=NO_HASH, time=datetime.now(UTC), user="u", fact=AcceptanceSet(True)))


async def fill(address):
    await prepare_log(address)
    async with connect(address) as master:
        await Log(master).append(FIRST)


@pytest.fixture(scope="module", params=["built-in", "cluster"])
def address(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("permissions")
    with DataFolder(folder).own() if request.param == "built-in" else NatsCluster(folder) as servers:
        address = getattr(servers, "address", servers)
        asyncio.run(fill(address))
        yield address


@pytest.fixture
async def users(address):
    """Both users. Whatever they try, the log and its object must be the same afterwards."""
    async with connect(address) as master, connect(address.for_agents()) as agent:
        log = Log(agent)
        name, before = await log.put_object(CONTENT), await settings(agent)
        yield SimpleNamespace(master=master, agent=agent, both=(master, agent), object=name)
        await asyncio.sleep(0.2)  # for whatever the attempts have set going
        assert [record async for record in log.records()] == [FIRST]
        assert await log.get_object(name) == CONTENT
        assert await settings(agent) == before


async def settings(user):
    return [(await user.jetstream(10).stream_info(stream)).config for stream in (STREAM, OBJECT_STREAM)]


async def answer(user, subject, body=None):
    """None if the request is denied or reaches no one."""
    with suppress(nats.errors.NoRespondersError, nats.errors.TimeoutError):
        reply = await user.nats.request(subject, json.dumps(body).encode() if body else b"", timeout=0.5)
        return json.loads(reply.data)
    return None


def destructive_requests():
    for stream in (STREAM, OBJECT_STREAM):
        yield f"STREAM.DELETE.{stream}", None
        yield f"STREAM.PURGE.{stream}", None
        yield f"STREAM.MSG.DELETE.{stream}", {"seq": 1}
        yield (
            f"STREAM.UPDATE.{stream}",
            {"name": stream, "max_age": 10**8, "deny_delete": True, "deny_purge": True},
        )
        yield f"STREAM.RESTORE.{stream}", {"config": {"name": stream}, "state": {}}
        yield f"STREAM.PEER.REMOVE.{stream}", {"peer": "nats-0"}
    yield "ACCOUNT.PURGE.LOG", None
    forwarding = {"subjects": ["chainplan.side"], "republish": {"src": ">", "dest": f"{SUBJECT}.forged"}}
    yield "STREAM.CREATE.SIDE", {"name": "SIDE", **forwarding}


async def test_no_one_can_cut_or_change_a_stream_or_make_another(users):
    attempts = [
        answer(user, f"{prefix}.{call}", body)
        for user in users.both
        for prefix in (API_PREFIX, "$JS.API")
        for call, body in destructive_requests()
    ]
    assert set(await asyncio.gather(*attempts)) == {None}


async def test_the_same_requests_do_work_on_a_server_without_accounts(tmp_path):
    with unguarded(tmp_path) as address:
        await fill(address)
        async with connect(address) as user:
            call, _ = next(destructive_requests())
            await user.nats.request(f"{API_PREFIX}.{call}", timeout=10)
            with pytest.raises(StoreError, match="holds no log"):
                await Log.open(user)


async def test_creating_the_log_again_changes_nothing(users):
    sourced = {"name": STREAM, "subjects": [f"{SUBJECT}.>"], "sources": [{"name": OBJECT_STREAM}]}
    assert await answer(users.agent, f"{API_PREFIX}.STREAM.CREATE.{STREAM}", sourced) is None
    with pytest.raises(APIError, match="already in use"):
        await users.master.jetstream(10).add_stream(name=STREAM, subjects=[f"{SUBJECT}.>"], max_msgs=1)


async def test_an_agent_cannot_append(users):
    assert await answer(users.agent, f"{SUBJECT}.forged", {"forged": True}) is None


async def test_a_reply_subject_is_no_way_in(users):
    async def handle(_):
        return {}

    await bus.serve(users.master, bus.MASTER, handle)
    request = Request(ReportRevision(), "u")
    assert await bus.ask(users.agent, bus.MASTER, request) == {}
    for reply in (f"{SUBJECT}.forged", f"$JS.API.STREAM.DELETE.{STREAM}"):
        await users.agent.nats.publish(bus.MASTER, msgspec.json.encode(request), reply=reply)
        await users.agent.nats.publish(f"{API_PREFIX}.STREAM.INFO.{STREAM}", reply=reply)
        await users.agent.nats.publish(f"{OBJECT_SUBJECT}.C.any", b"x", reply=reply)
    await users.agent.nats.flush()


async def test_a_consumer_is_no_way_in(users):
    for target in (f"{SUBJECT}.forged", f"$JS.API.STREAM.DELETE.{STREAM}"):
        await users.agent.nats.subscribe(target)  # a consumer sends only where someone listens
        consumer = await users.agent.jetstream(10).add_consumer(
            OBJECT_STREAM, deliver_subject=target, idle_heartbeat=0.1, ack_policy="none"
        )
        assert consumer.num_pending > 0


async def test_a_header_removes_nothing(users):
    for user, subject in ((users.master, f"{SUBJECT}.forged"), (users.agent, f"{OBJECT_SUBJECT}.C.any")):
        with pytest.raises(APIError, match="rollup not permitted"):
            await user.jetstream(10).publish(subject, b"x", headers={"Nats-Rollup": "all"})


async def test_an_object_cannot_be_overwritten(users):
    jetstream = users.agent.jetstream(10)
    entry = f"{OBJECT_SUBJECT}.M.{base64.urlsafe_b64encode(users.object.encode()).decode()}"
    copy = json.loads((await jetstream.get_last_msg(OBJECT_STREAM, entry)).data)
    await jetstream.publish(f"{OBJECT_SUBJECT}.C.{copy['nuid']}", b"one more chunk")
    await jetstream.publish(entry, json.dumps({"nuid": "other", "chunks": 0, "deleted": True}).encode())
    assert await Log(users.master).get_object(users.object) == CONTENT


async def test_a_wrong_password_is_refused(address):
    with pytest.raises(StoreError, match="refuses the password of the user 'master'"):
        async with connect(msgspec.structs.replace(address, master_password=address.agent_password)):
            pass


async def test_a_joined_stream_that_would_drop_events_is_refused(tmp_path):
    with unguarded(tmp_path) as address:
        await fill(address)
        async with connect(address) as user:
            await user.jetstream(10).update_stream((await settings(user))[0].evolve(max_msgs=100))
        with pytest.raises(StoreError, match="has a limit"):
            await prepare_log(msgspec.structs.replace(address, joined=True))
