"""Rounds of proposals: the plants in conflict offer repairs, the best is agreed, and the next are asked."""

import asyncio
from collections.abc import Sequence

import msgspec

from agents.actors.agent import Agent
from agents.actors.replica import Replica
from domain import live
from domain.live.proposal import proposal_from
from events.schema.commands import OfferRepairs, RefusedError, Request
from events.schema.edits import stored_edits
from events.store import bus

_MAX_ROUNDS = 4
_TIMEOUT_SECONDS = 10


async def _offers(asker: Agent, plant: str, agreed: live.Edit) -> list[live.Proposal]:
    command = OfferRepairs(asker.state.plan_revision, stored_edits(agreed))
    request = Request(command, asker.name, after=asker.state.revision)
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            answer = await bus.ask(asker.connection, bus.plant_subject(plant), request)
    except (RefusedError, TimeoutError):
        return []  # the others go on without it
    return msgspec.convert(answer["offers"], list[live.Proposal])


async def negotiate(
    asker: Agent, replica: Replica, plants: Sequence[str], price: float | None
) -> live.Proposal:
    """The best whole repair. What the rounds agree is completed, and competes with those made centrally."""
    basis, model = asker.state.plan_revision, replica.model()
    agreed: live.Proposal | None = None
    to_ask = live.plants_in_conflict(model)
    for number in range(1, _MAX_ROUNDS + 1):
        so_far = agreed.edit if agreed else live.Edit()
        answers = await asyncio.gather(
            *(_offers(asker, plant, so_far) for plant in to_ask if plant in plants)
        )
        if asker.state.plan_revision != basis:
            break
        cost = model.cost
        with model.trial() as trial:
            model.apply(so_far)
            if not (best := live.choose(model, [offer for offers in answers for offer in offers], price)):
                break
            model.apply(best.edit)
            agreed = proposal_from(model, trial, f"the plants' proposals, agreed in round {number}", cost)
            to_ask = live.plants_in_conflict(model)
    return live.repair(replica.model(), plants, price, [agreed] if agreed else [])
