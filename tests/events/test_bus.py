import asyncio

import pytest

from events.schema.commands import RefusedError, ReportRevision, Request
from events.store import bus
from events.store.connection import connect
from events.store.folder import DataFolder

REQUEST = Request(ReportRevision(), "tester")


@pytest.fixture
def address(tmp_path, monkeypatch):
    monkeypatch.setattr(bus, "_RESEND_SECONDS", 0.01)
    with DataFolder(tmp_path).own() as address:
        yield address


@pytest.fixture
async def asker(address):
    async with connect(address.for_agents()) as connection:
        yield connection


async def test_a_request_inside_a_lost_agent_reaches_its_successor(address, asker):
    taken = asyncio.Event()

    async def never_answer(_):
        taken.set()
        await asyncio.Event().wait()

    async def answer(request):
        return {"id": request.id}

    async with connect(address) as lost:
        await bus.serve(lost, bus.MASTER, never_answer)
        asking = asyncio.create_task(bus.ask(asker, bus.MASTER, REQUEST))
        await taken.wait()
    async with connect(address) as successor:
        await bus.serve(successor, bus.MASTER, answer)
        assert await asking == {"id": REQUEST.id}


async def test_the_copies_of_a_request_are_decided_once_but_a_new_try_anew(address, asker, monkeypatch):
    publish, sent, decided = asker.nats.publish, [], []

    async def note_copy(*arguments, **options):
        sent.append((arguments, options))
        await publish(*arguments, **options)

    async def refuse_slowly(request):
        decided.append(request)
        await asyncio.sleep(0.2)
        raise RefusedError("conflict", "Held")

    monkeypatch.setattr(asker.nats, "publish", note_copy)
    async with connect(address) as agent:
        await bus.serve(agent, bus.MASTER, refuse_slowly)
        for tries in (1, 2):
            with pytest.raises(RefusedError, match="Held"):
                await bus.ask(asker, bus.MASTER, REQUEST)
            assert len(decided) == tries
            await publish(*sent[-1][0], **sent[-1][1])  # a copy that crossed the refusal
    assert len(sent) > 2


async def test_no_agent_is_a_refusal_that_invites_a_retry(asker):
    with pytest.raises(RefusedError, match="same id") as caught:
        await bus.ask(asker, bus.MASTER, REQUEST, timeout_seconds=0.2)
    assert caught.value.kind == "unavailable"
