"""A plant's agent: checks its planners' changes against its own model, and proposes repairs."""

import logging
from contextlib import suppress

from agents import workers
from agents.actors import planning
from agents.actors.agent import Agent
from agents.actors.replica import Replica
from agents.views import model_view
from domain import live
from events.schema import commands, payloads
from events.schema.commands import RefusedError, Request
from events.schema.edits import stored_edits
from events.schema.payloads import Json
from events.schema.record import Event
from events.store import bus
from events.store.connection import Connection
from events.store.follower import Follower
from events.store.server import Address

_MAX_PROPOSALS = 3
_logger = logging.getLogger(__name__)


class PlantAgent(Agent):
    """The agent of one plant, on a model in which the other plants are virtual facilities."""

    def __init__(self, connection: Connection, follower: Follower, plant: str, address: Address) -> None:
        super().__init__(connection, follower)
        self.plant = plant
        self.name = f"agent:plant:{plant}"
        self.subject = bus.plant_subject(plant)
        self._address = address
        self._replica = Replica(follower, plant)
        self._hit_at: int | None = None  # the last revision that it has not answered yet
        self._offers: tuple[int, list[live.Proposal]] = (0, [])  # by the plan's revision
        follower.listeners.append(self._notice)
        if plant in self.state.changed_at:
            self._replica.model()

    async def handle(self, request: Request) -> Json:
        match command := request.command:
            case commands.ChangePlan():
                self._check(request, command)
                return await self.ask_master(request)
            case commands.ShowModel():
                return model_view(self.state, self._replica.model(), [self.plant])
            case commands.OfferRepairs():
                return {"offers": self._offer(command)}
            case commands.ImprovePlant():
                found = await workers.improve(self._address, self.plant)
                return {
                    "proposals": await self._submit(
                        found, "improvement", reason=f"Asked for by {request.user}"
                    )
                }
        return await super().handle(request)

    def _check(self, request: Request, command: commands.ChangePlan) -> None:
        """A change that breaks a rule here never reaches the master, which checks the rest again."""
        try:
            planning.require_right_to_write(self.state, request.user, command)
        except RefusedError:
            return  # only the master knows whether an earlier try got through while the token held
        whole = planning.needs_whole_network(command.changes)
        if command.changes and not whole and not self.revision_of(request):
            planning.check(self._replica.model(), command)

    def _repairs(self) -> list[live.Proposal]:
        if self._offers[0] != self.state.plan_revision:
            self._offers = self.state.plan_revision, live.propose(self._replica.model(), self.plant)
        return self._offers[1]

    def _offer(self, command: commands.OfferRepairs) -> list[live.Proposal]:
        if command.plan_revision != self.state.plan_revision:
            return []
        if not command.agreed:
            return self._repairs()[:_MAX_PROPOSALS]
        model = self._replica.model()
        with model.trial():
            model.apply(self._replica.translate(command.agreed))
            return live.propose(model, self.plant)[:_MAX_PROPOSALS]

    def _own_repairs(self) -> list[int]:
        proposals = self.state.proposals.items()
        return [number for number, p in proposals if p.author == self.name and p.content.purpose == "repair"]

    def _notice(self, event: Event) -> None:
        match payload := event.fact:
            case payloads.PlanPublished():
                self._hit_at = event.revision
            case payloads.PlanChanged() if (
                self.plant in (*payload.plants, *payload.ripple["plants"]) or self._own_repairs()
            ):
                self._hit_at = event.revision

    async def work(self) -> None:
        if not self._own_repairs():
            self._hit_at = self.state.plan_revision  # it may have been hit while it was down
        while True:
            await self.plan_settled()
            seen = self.state.plan_revision
            if self.plant in self.state.changed_at:
                _ = self._replica.model().cost  # catch up while idle, so that the next change is quick
                if cause := self._hit_at:
                    self._hit_at = None
                    await self._answer_conflicts(cause)
            while self.state.plan_revision == seen:
                await self.follower.reach(self.state.revision + 1)

    async def _answer_conflicts(self, cause: int) -> None:
        try:
            repairs = self._repairs()[:_MAX_PROPOSALS]
        except Exception:
            _logger.exception("No repairs for %s", self.plant)  # its planners can still work
            return
        current = await self._submit(repairs, "repair", cause)
        for number in self._own_repairs():
            if number not in current:
                with suppress(RefusedError):
                    await self.tell_master(commands.RejectProposal(number, withdraw=True))

    async def _submit(
        self,
        found: list[live.Proposal],
        purpose: payloads.Purpose,
        cause: int | None = None,
        reason: str = "",
    ) -> list[int]:
        numbers = []
        for proposal in found:
            command = commands.Propose(
                purpose, summary_of(proposal), (self.plant,), edits=stored_edits(proposal.edit)
            )
            with suppress(
                RefusedError
            ):  # the plan has moved on, or the master sees a fault that a plant cannot
                numbers.append((await self.tell_master(command, cause, reason))["revision"])
        return numbers


def summary_of(proposal: live.Proposal) -> str:
    count, supplies = proposal.disturbed, len(proposal.edit.supplies)
    summary = f"{proposal.method}; {count} campaign{'s' * (count != 1)} disturbed"
    noun = "shipment or purchase order" if supplies == 1 else "shipments or purchase orders"
    return f"{summary}, {supplies} {noun} changed" if supplies else summary
