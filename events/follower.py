"""A state that keeps up with the log."""

import asyncio
from collections.abc import Callable

from events.fold import fold
from events.log import Log
from events.record import Event, Record
from events.replay import objects_to_fold
from events.state import State


class Follower:
    def __init__(self, log: Log, state: State) -> None:
        self.log = log
        self.state = state
        # Called after each fold, before anything else can read the state.
        self.listeners: list[Callable[[Event], None]] = []
        self._advanced = asyncio.Event()

    async def run(self) -> None:
        async for record in self.log.follow(after=self.state.revision):
            await self.accept(record)

    async def accept(self, record: Record) -> None:
        """Fold the next record. One that has been folded already does nothing."""
        if record.event.revision <= self.state.revision:
            return
        objects = await objects_to_fold(self.log, record)
        if record.event.revision <= self.state.revision:
            return
        fold(self.state, record, objects)
        for listener in self.listeners:
            listener(record.event)
        self._advanced.set()
        self._advanced = asyncio.Event()

    async def reach(self, revision: int) -> None:
        while self.state.revision < revision:
            await self._advanced.wait()

    async def catch_up(self) -> None:
        await self.reach(await self.log.last_revision())
