"""The chain planner's repairs: negotiated, proposed, and committed under all their tokens."""

import asyncio
import logging
from contextlib import suppress

from msgspec.structs import replace

from agents.actors import proposals
from agents.actors.agent import Agent
from agents.actors.borrowing import Borrower
from agents.actors.plant import summary_of
from agents.actors.replica import Replica
from agents.actors.rounds import negotiate
from domain import live
from events.schema import commands, payloads
from events.schema.commands import RefusedError, Request
from events.schema.edits import stored_edits
from events.schema.payloads import Json
from events.schema.record import Event
from events.schema.state import DECISION_TABLES

_MAX_TRIES = 3
_logger = logging.getLogger(__name__)


class Repairer:
    """Finds repairs across plants, proposes them, and commits those that are accepted."""

    def __init__(self, agent: Agent, replica: Replica, tokens: Borrower) -> None:
        self._agent = agent
        self._state = agent.state
        self._replica = replica
        self._tokens = tokens
        self._woken = asyncio.Event()
        agent.follower.listeners.append(self._notice)

    async def accept(self, request: Request, command: commands.AcceptProposal) -> Json:
        plants = proposals.open_proposal(self._state, command.proposal).content.plants
        async with self._tokens.holding(request.user, plants, command.token_hashes, command.proposal) as held:
            return await self._agent.ask_master(replace(request, command=replace(command, token_hashes=held)))

    async def repair(self, request: Request, command: commands.RepairChain) -> Json:
        """A repair that another change overtakes is worked out again: the caller did nothing wrong."""
        for _ in range(_MAX_TRIES):
            basis = self._state.plan_revision
            try:
                return await self._repair_once(request, command)
            except RefusedError as error:
                if error.kind == "unavailable":
                    raise
                await self._agent.follower.catch_up()
                if self._state.plan_revision == basis or self._agent.revision_of(request):
                    raise
        raise RefusedError("conflict", "The plan kept changing while the repair was worked out; ask again")

    async def _repair_once(self, request: Request, command: commands.RepairChain) -> Json:
        plants, cause = command.plants or self._state.plants, self._state.plan_revision
        found = None
        if not set(plants).isdisjoint(live.plants_in_conflict(self._replica.model())):
            found = await negotiate(self._agent, self._replica, plants, command.change_price)
        if not (found and found.edit):
            left = len(self._replica.model().conflicts)
            return {"revision": self._state.plan_revision, "applied": False, "conflicts_left": left}
        proposing = commands.Propose(
            "repair", summary_of(found), found.plants or plants, edits=stored_edits(found.edit)
        )
        made = await self._agent.tell_master(proposing, cause, request.reason)
        report = {"proposal": made["revision"], "summary": proposing.summary, "applied": command.apply}
        report["disturbed"] = found.disturbed
        if not command.apply:
            return made | report
        accepting = commands.AcceptProposal(made["revision"], command.token_hashes)
        try:
            return await self.accept(request, accepting) | report
        except RefusedError as error:
            raise RefusedError(
                error.kind, error.message, error.details | {"proposal": made["revision"]}
            ) from error

    async def made_at(self, revision: int) -> Json:
        """The answer to an applied repair, told again from the log."""
        accepted = await self._agent.follower.payload_at(revision)
        assert isinstance(accepted, payloads.ProposalAccepted)
        made = await self._agent.follower.payload_at(accepted.proposal)
        assert isinstance(made, payloads.ProposalMade)
        report = {"proposal": accepted.proposal, "summary": made.summary, "applied": True}
        report["disturbed"] = sum(edit.table in DECISION_TABLES for edit in accepted.edits)
        return {"revision": revision, "fact": accepted} | report

    def _notice(self, event: Event) -> None:
        wakers = (
            payloads.PlanChanged | payloads.PlanPublished | payloads.TokenReleased | payloads.AcceptanceSet
        )
        if isinstance(event.fact, wakers) and event.user != self._agent.name:
            self._woken.set()

    async def repair_automatically(self) -> None:
        while True:
            await self._agent.plan_settled()
            self._woken.clear()
            await self._withdraw_stale()
            # Asked even while a person decides, which keeps the model checked and the next repair quick.
            in_conflict = self._state.published_at and live.plants_in_conflict(self._replica.model())
            if in_conflict and self._state.automatic:
                await self._try_to_repair()
            await self._woken.wait()

    async def _withdraw_stale(self) -> None:
        state, name = self._state, self._agent.name
        if any(p.author == name and proposals.may_be_stale(state, n) for n, p in state.proposals.items()):
            with suppress(RefusedError):  # it is checked again when someone lists or accepts it
                await self._agent.tell_master(commands.ReviewProposals())

    async def _try_to_repair(self) -> None:
        command = commands.RepairChain(apply=True)
        try:
            await self.repair(Request(command, self._agent.name, "Accepted automatically"), command)
        except RefusedError:
            pass  # it waits for a person, or for a token to come free
        except Exception:
            _logger.exception("No automatic repair")  # a restart would only meet the same plan
