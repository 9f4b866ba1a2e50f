"""The chain planner: what spans plants and needs all their tokens, such as repairs and optimizations."""

import asyncio
import logging
import math
from contextlib import suppress
from dataclasses import asdict

from msgspec.structs import astuple, replace

from agents import workers
from agents.actors import planning, tokens
from agents.actors.administration import require_status
from agents.actors.agent import Agent, together
from agents.actors.borrowing import Borrower
from agents.actors.chain_repairs import Repairer
from agents.actors.replica import Replica
from agents.views import model_view
from agents.workflows.merging import Merged, merge
from domain.live.master_data import affected_campaigns
from domain.live.orders import quote
from domain.model.plan import Plan
from events.errors import StoreError
from events.schema import commands, payloads
from events.schema.commands import RefusedError, Request
from events.schema.payloads import Json
from events.store import bus
from events.store.connection import Connection
from events.store.follower import Follower
from events.store.replay import recover
from events.store.server import Address

_logger = logging.getLogger(__name__)


class ChainPlanner(Agent):
    """The agent that holds a model of the whole network, and commits what spans plants."""

    name = "agent:chain-planner"
    subject = bus.CHAIN_PLANNER

    def __init__(self, connection: Connection, follower: Follower, address: Address) -> None:
        super().__init__(connection, follower)
        self._address = address
        self._replica = Replica(follower)
        self._tokens = Borrower(self)
        self._repairer = Repairer(self, self._replica, self._tokens)
        self._reviewing = asyncio.Lock()  # so that no one is shown a result that is about to be applied
        self._submitting = asyncio.Lock()  # so that the plants that a change needs stay the same
        self._merged: dict[tuple[int, int], Merged] = {}  # by optimization and the plan's revision
        self._shown: dict[tuple[int, str], Json] = {}  # the last review, by optimization and user
        if self.state.published_at:
            self._replica.model()

    async def handle(self, request: Request) -> Json:
        """A request may come again because this agent died, and its first try may have got through."""
        known = self.revision_of(request)
        try:
            return await self._carry_out(request)
        except RefusedError as error:
            if known or error.kind == "unavailable" or commands.only_reads(request.command):
                raise
            await self.follower.catch_up()
            if not self.revision_of(request):
                raise
        return await self._carry_out(request)

    async def _carry_out(self, request: Request) -> Json:
        done = self.revision_of(request)
        match command := request.command:
            case commands.ChangePlan():
                return await self.ask_master(request)
            case commands.PublishPlan() | commands.AcceptProposal() if done:
                return await self.ask_master(request)
            case commands.RepairChain() if done:
                return await self._repairer.made_at(done)
            case commands.ReviewOptimization() if done:
                return await self._review_made(done)
            case commands.SubmitChanges():
                async with self._submitting:
                    return await self._submit(request, command)
            case commands.Inquire():
                with planning.as_refusals():
                    return asdict(quote(self._replica.model(), *astuple(command)))
            case commands.PublishPlan():
                async with self._tokens.holding(
                    request.user, self.state.plants, command.token_hashes
                ) as held:
                    return await self.ask_master(
                        replace(request, command=replace(command, token_hashes=held))
                    )
            case commands.ShowModel():
                return model_view(self.state, self._replica.model(), command.plants)
            case commands.AcceptProposal():
                return await self._repairer.accept(request, command)
            case commands.RepairChain():
                return await self._repairer.repair(request, command)
            case commands.ReviewOptimization():
                async with self._reviewing:
                    return await self._review(request, command)
        return await super().handle(request)

    async def _submit(self, request: Request, command: commands.SubmitChanges) -> Json:
        """A dry run tells which tokens are needed. The master then decides anew, on the plan as it is."""
        change = commands.ChangePlan(command.plants, command.changes, command.undoes, preview=command.preview)
        if command.undoes if command.preview else self.revision_of(request):
            return await self.ask_master(replace(request, command=change))
        model, plants, extra = self._replica.model(), command.plants, {}
        if command.undoes is None:
            edit = planning.check(model, change)
            plants = planning.within(model, edit, plants)
            if any(asked["type"] in ("set_row", "retire_row") for asked in command.changes):
                extra["affected"] = [row._asdict() for row in affected_campaigns(model, edit)]
        if command.preview:
            return {"revision": self.state.plan_revision, "fact": planning.change(model, change)} | extra
        async with self._tokens.holding(request.user, plants, command.token_hashes) as held:
            change = replace(change, plants=plants, token_hashes=held)
            return await self.ask_master(replace(request, command=change)) | extra

    async def _review_made(self, revision: int) -> Json:
        """The answer to an accepted optimization, as far as the log tells it."""
        published = await self.follower.payload_at(revision)
        assert isinstance(published, payloads.PlanPublished)
        clashes = [{"message": message} for message in published.overruled]
        review: Json = {"revision": revision, "cost": published.cost, "present_cost": self.state.cost}
        return review | {
            "carried": [],
            "clashes": clashes,
            "conflicts_left": len(self._replica.model().conflicts),
        }

    async def _merge(self, number: int) -> Merged:
        result = require_status(self.state, number, "finished").result
        assert result
        if (number, self.state.plan_revision) not in self._merged:
            base = await recover(self.follower.log, at=number)
            found = Plan.model_validate_json(await self.follower.log.get_object(result.plan))
            require_status(self.state, number, "finished")  # still
            self._merged = {(number, self.state.plan_revision): merge(base, self.state, found)}
        return self._merged[number, self.state.plan_revision]

    def _note_shown(self, number: int, user: str, review: Json) -> bool:
        """Whether the user saw these figures last. Without a review, they know only the cost found."""
        figures = {"cost": round(review["cost"], 2), "present_cost": round(review["present_cost"], 2)}
        figures["clashes"] = [clash["message"] for clash in review["clashes"]]
        result = self.state.optimizations[number].result
        assert result
        self._shown = {key: seen for key, seen in self._shown.items() if self._is_finished(key[0])}
        seen = self._shown.get((number, user))
        self._shown[number, user] = figures
        return (
            seen == figures if seen else math.isclose(result.cost, review["cost"], rel_tol=1e-6, abs_tol=0.01)
        )

    def _is_finished(self, number: int) -> bool:
        return self.state.optimizations[number].status == "finished"

    async def _review(self, request: Request, command: commands.ReviewOptimization) -> Json:
        number = command.optimization
        merged, basis = await self._merge(number), self.state.plan_revision
        review: Json = {"revision": basis, "cost": merged.model.cost, "present_cost": self.state.cost}
        review |= {"carried": merged.carried, "clashes": merged.clashes}
        review["conflicts_left"] = len(merged.model.conflicts)
        as_shown = self._note_shown(number, request.user, review) or basis < number  # or nothing has changed
        if not command.accept:
            return review
        if command.base_revision is not None:
            tokens.require_unchanged(self.state, self.state.plants, command.base_revision)
        if not command.despite_clashes:
            merged.refuse_clashes(f"Optimization {number}", review)
        if not as_shown and command.base_revision is None:
            raise RefusedError(
                "conflict",
                f"The plan has changed. Optimization {number} would now cost {review['cost']:,.2f}, against "
                f"{review['present_cost']:,.2f}; clashes: {len(merged.clashes)}. Accept it again to confirm",
                review,
            )
        published = replace(await merged.store(self.follower.log, self._replica.model()), optimization=number)
        async with self._tokens.holding(
            request.user, self.state.plants, command.token_hashes, number
        ) as held:
            answer = await self.ask_master(
                replace(request, command=commands.PublishPlan(published, held, basis))
            )
        return review | {"revision": answer["revision"]}

    async def work(self) -> None:
        await together(self._repairer.repair_automatically(), self._run_optimizations(), self._tokens.tidy())

    async def _run_optimizations(self) -> None:
        """A search that was running when the cluster stopped starts over."""
        while True:
            running = [n for n, entry in self.state.optimizations.items() if entry.status == "running"]
            if running:
                await self._optimize(running[0])
            else:
                await self.follower.reach(self.state.revision + 1)

    async def _optimize(self, number: int) -> None:
        outcome: payloads.OptimizationFinished | payloads.OptimizationFailed
        try:
            outcome = await workers.search(self._address, number)
        except Exception as error:
            _logger.exception("Optimization %d failed", number)
            outcome = payloads.OptimizationFailed(number, str(getattr(error, "cause", None) or error))
        async with self._reviewing:
            with suppress(RefusedError, StoreError):  # it was cancelled, or the result waits for a person
                await self.tell_master(commands.Note(outcome))
                if self.state.optimizations[number].request.apply:
                    await self._accept_if_better(number)

    async def _accept_if_better(self, number: int) -> None:
        merged = await self._merge(number)
        if merged.model.cost < self.state.cost or self._replica.model().violations:
            command = commands.ReviewOptimization(number, accept=True, base_revision=self.state.plan_revision)
            await self._review(Request(command, self.name, "Accepted automatically"), command)
