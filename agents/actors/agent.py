"""What all agents share: a state that follows the log, and a subject on which they take requests."""

import asyncio
import logging
import os
from collections.abc import Callable, Coroutine
from typing import Any

from events.schema.commands import Command, RefusedError, ReportRevision, Request
from events.schema.payloads import Json
from events.store import bus
from events.store.connection import Connection, connect
from events.store.follower import Follower
from events.store.log import Log
from events.store.replay import recover
from events.store.server import Address

_PAUSE_SECONDS = 0.25
_MAX_PAUSES = 20
_logger = logging.getLogger(__name__)


class Agent:
    """A process that follows the log, and answers requests on a NATS subject."""

    name: str  # how the log and the refusals call it
    subject: str

    def __init__(self, connection: Connection, follower: Follower) -> None:
        self.connection = connection
        self.follower = follower
        self.state = follower.state

    async def handle(self, request: Request) -> Json:
        raise RefusedError("invalid", f"{self.name} does not take {type(request.command).__name__}")

    async def work(self) -> None:
        """What the agent does unasked, for as long as it lives."""

    async def answer(self, request: Request) -> Json:
        await self.follower.reach(request.after)
        if isinstance(request.command, ReportRevision):
            return {
                "name": self.name,
                "process": os.getpid(),
                "revision": self.state.revision,
                "head": self.state.head,
            }
        return await self.handle(request)

    def revision_of(self, request: Request) -> int | None:
        """Of the event that an earlier try of the request led to."""
        return self.state.commands.get(request.user, {}).get(request.id)

    async def plan_settled(self) -> None:
        """Returns once the plan has stood still for a moment, so that work on it is not wasted."""
        seen = None
        for _ in range(_MAX_PAUSES):
            if seen == self.state.plan_revision:
                return
            seen = self.state.plan_revision
            await asyncio.sleep(_PAUSE_SECONDS)

    async def ask_master(self, request: Request) -> Json:
        """Returns once this agent has itself seen the outcome."""
        answer = await bus.ask(self.connection, bus.MASTER, request)
        await self.follower.reach(answer["revision"])
        return answer

    async def tell_master(self, command: Command, cause: int | None = None, reason: str = "") -> Json:
        """A command in the agent's own name."""
        return await self.ask_master(Request(command, self.name, reason, cause))


Build = Callable[[Connection, Follower], Agent]


async def run_agent(address: Address, build: Build, on_ready: Callable[[], None]) -> None:
    """Rebuild the state from the log, then serve until cancelled or until something fails."""
    async with connect(address) as connection:
        log = await Log.open(connection)
        follower = Follower(log, await recover(log))
        agent = build(connection, follower)
        await bus.serve(connection, agent.subject, agent.answer)
        _logger.info("Ready", extra={"fields": {"agent": agent.name, "revision": agent.state.revision}})
        on_ready()
        await together(follower.run(), agent.work())


async def together(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run all. The first failure stops the others and is raised as itself."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
