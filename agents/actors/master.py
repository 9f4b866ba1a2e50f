"""The master model: the log's only writer."""

import asyncio
import logging

import msgspec
import nats.errors

from agents.actors import administration, planning, proposals, tokens, undo
from agents.actors.agent import Agent
from agents.actors.replica import Replica
from events.errors import LostRaceError, StoreError
from events.schema import commands, payloads
from events.schema.commands import RefusedError, Request
from events.schema.payloads import Json
from events.schema.record import Event, seal
from events.schema.state import STATE_VERSION
from events.store import bus
from events.store.connection import Connection
from events.store.follower import Follower

SNAPSHOT_EVERY = 5000
_MAINTENANCE_SECONDS = 0.25
_logger = logging.getLogger(__name__)


class Master(Agent):
    """Decides on one command at a time, and appends its event unless another master was first."""

    name = "agent:master"
    subject = bus.MASTER

    def __init__(self, connection: Connection, follower: Follower) -> None:
        super().__init__(connection, follower)
        self._write_lock = asyncio.Lock()
        self._snapshot_at = 0
        self._reviewed_at = 0  # the plan's revision, for which all open proposals are known to hold
        self._replica = Replica(follower)

    async def handle(self, request: Request) -> Json:
        async with self._write_lock:
            while True:
                try:
                    if commands.only_reads(request.command):
                        return await self._carry_out(request)
                    return await self._write(request)
                except LostRaceError:
                    await self.follower.catch_up()  # and decide again, on what the other master wrote

    async def _write(self, request: Request) -> Json:
        await self._expire_tokens()
        seen = self.state.revision
        try:
            return await self._carry_out(request)
        except RefusedError:
            # A refusal is final only if it rests on the whole log, where an earlier try may stand.
            if await self.follower.log.last_revision() > seen or tokens.lapsed(self.state, tokens.now()):
                raise LostRaceError from None
            raise

    async def _carry_out(self, request: Request) -> Json:
        command, state = request.command, self.state
        if isinstance(command, commands.ReviewProposals):
            return await self._review_proposals()
        preview = commands.only_reads(command)
        if not preview and (done := self.revision_of(request)):
            payload = await self.follower.payload_at(done)
            if not _is_retry(command, payload):
                raise RefusedError(
                    "conflict", f"The id '{request.id}' was used for something else, at revision {done}"
                )
            return _answer(done, payload)
        basis = state.revision
        payload = await self._decide(request)
        if preview:
            return _answer(state.plan_revision, payload)
        if isinstance(payload, payloads.ProposalMade) and (
            number := proposals.repeated(state, request.user, payload)
        ):
            return _answer(number, payload)
        return _answer(await self._commit(payload, basis, request), payload)

    async def _decide(self, request: Request) -> payloads.Payload:
        state, user = self.state, request.user
        match command := request.command:
            case commands.ChangePlan():
                return await self._change(user, command)
            case (
                commands.TakeTokens()
                | commands.RenewTokens()
                | commands.ReleaseTokens()
                | commands.RevokeToken()
            ):
                return tokens.decide(state, user, command)
            case commands.Propose():
                made = proposals.propose(state, self._replica.model(), command)
                return proposals.as_successor(state, user, made)
            case commands.AcceptProposal():
                return proposals.accept(state, self._replica.model(), user, command)
            case commands.RejectProposal():
                plants = proposals.open_proposal(state, command.proposal).content.plants
                return (payloads.ProposalWithdrawn if command.withdraw else payloads.ProposalRejected)(
                    command.proposal, plants
                )
            case commands.PublishPlan():
                return administration.publish(state, user, command)
            case commands.Note():
                return administration.decide(state, command)
            case commands.TakeSnapshot():
                name = await self.follower.log.put_object(msgspec.json.encode(state))
                return payloads.SnapshotTaken(name, STATE_VERSION)
        raise RefusedError("invalid", f"The master does not take {type(command).__name__}")

    async def _change(self, user: str, command: commands.ChangePlan) -> payloads.Payload:
        planning.require_right_to_write(self.state, user, command)
        if command.undoes is None:
            return planning.change(self._replica.model(), command)
        return await undo.decide(self.follower, self._replica, command, command.undoes)

    async def _review_proposals(self) -> Json:
        state, plan_revision = self.state, self.state.plan_revision
        for number in list(state.proposals) if self._reviewed_at != plan_revision else ():
            is_due = number in state.proposals and proposals.may_be_stale(state, number)
            if is_due and (found := proposals.review(state, self._replica.model(), number)):
                payload, reason = found
                origin = Request(commands.ReviewProposals(), self.name, reason, cause=number, id="")
                await self._commit(payload, state.revision, origin)
        self._reviewed_at = plan_revision
        return {"revision": state.revision}

    async def _commit(self, payload: payloads.Payload, basis: int, request: Request | None = None) -> int:
        """Append the payload, which was decided on the state at revision `basis`."""
        state, time = self.state, tokens.now()
        # A pause after the decision may have outlasted the lease that it relied on.
        overdue = tokens.lapsed(state, time) and not isinstance(payload, payloads.TokenExpired)
        if state.revision != basis or overdue:
            raise LostRaceError
        record = seal(
            Event(
                revision=basis + 1,
                previous=state.head,
                time=max(time, state.time or time),  # a clock may be set back
                user=request.user if request else self.name,
                reason=request.reason if request else "",
                command=request.id if request else "",
                cause=_cause_of(payload) or (request.cause if request else None) or self._grant_of(payload),
                fact=payload,
            )
        )
        await self.follower.log.append(record)
        await self.follower.accept(record)
        return basis + 1

    def _grant_of(self, payload: payloads.Payload) -> int | None:
        if isinstance(payload, payloads.TokenRenewed | payloads.TokenReleased):
            return self.state.leases[payload.plants[0]].granted
        return None

    async def _expire_tokens(self) -> None:
        while lapsed := tokens.lapsed(self.state, tokens.now()):
            await self._commit(payloads.TokenExpired((lapsed[0],)), self.state.revision)

    async def work(self) -> None:
        last = await self.follower.log.last_snapshot()
        self._snapshot_at = last.event.revision if last else 0
        while True:
            await asyncio.sleep(_MAINTENANCE_SECONDS)
            try:
                await self._maintain()
            except (LostRaceError, StoreError, nats.errors.Error) as error:
                _logger.warning("Maintenance put off: %r", error)

    async def _maintain(self) -> None:
        async with self._write_lock:
            await self._expire_tokens()
        if self.state.published_at:
            self._replica.model()  # a new plan's model is built before a change has to wait for it
        if self.state.revision >= self._snapshot_at + SNAPSHOT_EVERY:
            self._snapshot_at = (await self.handle(Request(commands.TakeSnapshot(), self.name)))["revision"]


def _answer(revision: int, payload: payloads.Payload) -> Json:
    return {"revision": revision, "fact": payload}


def _is_retry(command: commands.Command, done: payloads.Payload) -> bool:
    match command:
        case commands.ChangePlan():
            return type(done) is payloads.PlanChanged and (done.changes, done.undoes) == (
                command.changes,
                command.undoes,
            )
        case commands.AcceptProposal():
            return isinstance(done, payloads.ProposalAccepted) and done.proposal == command.proposal
        case commands.TakeTokens():
            return isinstance(done, payloads.TokenGranted) and (done.plants, done.token_hash) == (
                command.plants,
                command.token_hash,
            )
        case commands.RenewTokens():
            return isinstance(done, payloads.TokenRenewed) and done.plants == command.plants
        case commands.ReleaseTokens():
            return type(done) is payloads.TokenReleased and done.plants == command.plants
    return True  # users choose the ids of no other commands


def _cause_of(payload: payloads.Payload) -> int | None:
    """The event that a payload answers, where the payload itself names one."""
    for field in ("proposal", "undoes", "optimization", "model", "scenario"):
        if isinstance(revision := getattr(payload, field, None), int):
            return revision
    return None
