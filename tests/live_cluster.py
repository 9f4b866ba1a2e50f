"""Helpers for tests against a real cluster."""

import asyncio
import time
from contextlib import contextmanager

import pytest

from events.audit.history import open_history
from events.store.replay import replay
from gateway.cli import main
from gateway.client import ApiError


def move(campaign, start_hour):
    return {"type": "move", "campaign": campaign, "start_hour": start_hour}


def downtime(facility, start, end):
    return {"type": "add_downtime", "facility": facility, "start": start, "end": end}


def commit(client, where, *changes, **options):
    with client.holding(where) as token:
        return client.change(where, changes, token=token, base_revision=client.plan()["revision"], **options)


def starts(client):
    return {row["campaign"]: row["start_hour"] for row in client.plan()["campaigns"]}


@contextmanager
def refused(status, match=None):
    with pytest.raises(ApiError, match=match) as caught:
        yield caught
    assert caught.value.status == status, caught.value


def eventually(condition, timeout=120):
    """The first true value. The patience only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def replayed(source, at=None):
    async def read():
        async with open_history(source) as history:
            return await replay(history, at)

    return asyncio.run(read())


def run(capsys, *arguments):
    """A command's exit status, output and error output."""
    capsys.readouterr()
    with pytest.raises(SystemExit) as caught:
        main([str(argument) for argument in arguments])
    return caught.value.code, *capsys.readouterr()
