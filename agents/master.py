"""The master model: the log's only writer."""

import asyncio
import logging

import msgspec
import nats.errors

from agents import tokens
from agents.agent import Agent
from events import bus, commands, facts
from events.commands import RefusedError, Request
from events.connection import Connection
from events.errors import LostRaceError, StoreError
from events.facts import Json
from events.follower import Follower
from events.record import Event, seal
from events.state import STATE_VERSION

SNAPSHOT_EVERY = 5000
_CHORE_SECONDS = 0.25
_logger = logging.getLogger(__name__)


class Master(Agent):
    name = "agent:master"
    subject = bus.MASTER

    def __init__(self, connection: Connection, follower: Follower) -> None:
        super().__init__(connection, follower)
        self._turn = asyncio.Lock()
        self._snapshot_at = 0

    async def handle(self, request: Request) -> Json:
        async with self._turn:
            while True:
                try:
                    return await self._carry_out(request)
                except LostRaceError:
                    await self.follower.catch_up()  # and decide again, on what the other master wrote

    async def _carry_out(self, request: Request) -> Json:
        if done := self.state.commands.get(request.user, {}).get(request.id):
            return _answer(done, (await self.follower.log.record(done)).event.fact)
        await self._expire_tokens()
        basis = self.state.revision
        fact = await self._decide(request)
        return _answer(await self._commit(fact, basis, request), fact)

    async def _decide(self, request: Request) -> facts.Fact:
        state = self.state
        match command := request.command:
            case (
                commands.TakeTokens()
                | commands.RenewTokens()
                | commands.ReleaseTokens()
                | commands.RevokeToken()
            ):
                return tokens.decide(state, request.user, command)
            case commands.PublishPlan():
                tokens.require_free(
                    state, tokens.not_held(state, state.plants, request.user, command.token_hashes)
                )
                return command.published
            case commands.TakeSnapshot():
                name = await self.follower.log.put_object(msgspec.json.encode(state))
                return facts.SnapshotTaken(name, STATE_VERSION)
        raise RefusedError("invalid", f"The master does not take {type(command).__name__}")

    async def _commit(self, fact: facts.Fact, basis: int, request: Request | None = None) -> int:
        """Append the fact, which was decided on the state at revision `basis`."""
        state = self.state
        if state.revision != basis:
            raise LostRaceError
        record = seal(
            Event(
                revision=basis + 1,
                previous=state.head,
                time=max(tokens.now(), state.time or tokens.now()),  # a clock may be set back
                user=request.user if request else self.name,
                reason=request.reason if request else "",
                command=request.id if request else "",
                cause=_cause_of(fact) or (request.cause if request else None) or self._grant_of(fact),
                fact=fact,
            )
        )
        await self.follower.log.append(record)
        await self.follower.accept(record)
        return basis + 1

    def _grant_of(self, fact: facts.Fact) -> int | None:
        if isinstance(fact, facts.TokenRenewed | facts.TokenReleased):
            return self.state.leases[fact.plants[0]].granted
        return None

    async def _expire_tokens(self) -> None:
        while lapsed := [plant for plant in self.state.leases if not tokens.live_lease(self.state, plant)]:
            await self._commit(facts.TokenExpired((lapsed[0],)), self.state.revision)

    async def work(self) -> None:
        last = await self.follower.log.last_snapshot()
        self._snapshot_at = last.event.revision if last else 0
        while True:
            await asyncio.sleep(_CHORE_SECONDS)
            try:
                await self._do_chores()
            except (LostRaceError, StoreError, nats.errors.Error) as error:
                _logger.warning("Chores put off: %r", error)

    async def _do_chores(self) -> None:
        async with self._turn:
            await self._expire_tokens()
        if self.state.revision >= self._snapshot_at + SNAPSHOT_EVERY:
            self._snapshot_at = (await self.handle(Request(commands.TakeSnapshot(), self.name)))["revision"]


def _answer(revision: int, fact: facts.Fact) -> Json:
    return {"revision": revision, "fact": fact}


def _cause_of(fact: facts.Fact) -> int | None:
    """The event that a fact answers, where the fact itself names one."""
    for field in ("proposal", "undoes", "optimization", "model"):
        if isinstance(revision := getattr(fact, field, None), int):
            return revision
    return None
