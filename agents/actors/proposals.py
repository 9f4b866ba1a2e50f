"""Decides on proposals. A proposal's number stands for its figures: other figures get another number."""

import json

import msgspec
from msgspec.structs import replace

from agents.actors import planning, tokens
from domain import live
from events.schema.commands import AcceptProposal, Propose, RefusedError
from events.schema.edits import live_edit
from events.schema.payloads import ProposalAccepted, ProposalMade, ProposalWithdrawn
from events.schema.state import OpenProposal, State

_MAX_REPLACED = 20


def propose(state: State, model: live.LiveModel, command: Propose) -> ProposalMade:
    tokens.require_plants(state, command.plants)
    with planning.as_refusals(model, command.plants):
        if command.changes:
            outcome = planning.resolve(model, command.changes, command.plants)
        elif command.purpose == "repair" and not live.plants_in_conflict(model):
            raise RefusedError("conflict", "There is nothing left to repair")
        else:
            outcome = live.rebase(model, live_edit(command.edits))
    if not outcome.edit:
        raise RefusedError("invalid", "The proposal changes nothing")
    plants, result = planning.within(model, outcome.edit, command.plants), planning.stored(model, outcome)
    return ProposalMade(
        command.purpose, command.summary, plants, command.changes, *result, len(model.conflicts)
    )


def _rounded(value: object) -> object:
    """As stored, and without the noise of sums that were taken in another order."""
    return json.loads(msgspec.json.encode(value), parse_float=lambda text: round(float(text), 3))


def _as_shown(made: ProposalMade) -> object:
    return _rounded(replace(made, replaces=()))


def repeated(state: State, author: str, made: ProposalMade) -> int | None:
    """The open proposal in which the author has said the same already, with the same figures."""
    own = ((number, p.content) for number, p in state.proposals.items() if p.author == author)
    return next((number for number, known in own if _as_shown(known) == _as_shown(made)), None)


def _replacing(state: State, number: int, now: ProposalMade) -> ProposalMade:
    return replace(now, replaces=(*state.proposals[number].content.replaces, number)[-_MAX_REPLACED:])


def as_successor(state: State, author: str, made: ProposalMade) -> ProposalMade:
    """A proposal replaces the open one in which its author offered the same edits at other figures."""
    for number, known in state.proposals.items():
        if (known.author, known.content.summary, known.content.edits) == (author, made.summary, made.edits):
            return _replacing(state, number, made)
    return made


def open_proposal(state: State, number: int) -> OpenProposal:
    if number in state.proposals:
        return state.proposals[number]
    for successor, proposal in state.proposals.items():
        if number in proposal.content.replaces:
            raise RefusedError(
                "conflict",
                f"The plan has changed since proposal {number} was made, and so have its figures. "
                f"It is now proposal {successor}: look at it, and decide again",
                {"replaced_by": successor},
            )
    raise RefusedError(
        "conflict", f"No proposal {number} is open: it may have been decided, or overtaken by a change"
    )


def may_be_stale(state: State, number: int) -> bool:
    """If the plan has changed since it was made, or a release that counted no conflicts made it."""
    return number < state.plan_revision or state.proposals[number].content.conflicts_open is None


def _as_of_now(state: State, model: live.LiveModel, made: ProposalMade) -> ProposalMade:
    return propose(state, model, Propose(made.purpose, made.summary, made.plants, made.changes, made.edits))


def _repairs_the_same(made: ProposalMade, now: ProposalMade) -> bool:
    """Whether it still removes as many conflicts, for the same change in cost."""

    def effect(proposal: ProposalMade) -> object:
        removed = (proposal.conflicts_open or 0) - proposal.ripple.get("conflicts_left", 0)
        return _rounded([removed, proposal.ripple["cost_change"]])

    return effect(made) == effect(now)


def review(
    state: State, model: live.LiveModel, number: int
) -> tuple[ProposalMade | ProposalWithdrawn, str] | None:
    """The event that brings a proposal up to date, and why. None if its figures hold."""
    author, made = state.proposals[number].author, state.proposals[number].content
    withdrawn = ProposalWithdrawn(number, made.plants)
    try:
        now = _as_of_now(state, model, made)
    except RefusedError as refusal:
        return withdrawn, refusal.message
    if _as_shown(now) == _as_shown(made):
        return None
    if not made.changes and number < state.plan_revision:  # an agent found it, for the plan as it was
        if made.purpose == "repair" and not _repairs_the_same(made, now):
            return withdrawn, "The conflicts that it answered have changed"
        if made.purpose == "improvement" and now.ripple["cost_change"] >= 0:
            return withdrawn, "It no longer saves anything"
    if successor := repeated(state, author, now):
        return withdrawn, f"Proposal {successor} says the same"
    return _replacing(state, number, now), "Its figures have changed"


def accept(state: State, model: live.LiveModel, user: str, command: AcceptProposal) -> ProposalAccepted:
    """Commits exactly what was proposed, or refuses."""
    number = command.proposal
    now = made = open_proposal(state, number).content
    tokens.require_held(state, made.plants, user, command.token_hashes)
    if may_be_stale(state, number):
        now = _as_of_now(state, model, made)
        if number < state.plan_revision and _as_shown(now) != _as_shown(made):
            raise RefusedError(
                "conflict", f"The figures of proposal {number} no longer hold", {"stale": True}
            )
    return ProposalAccepted(now.plants, now.changes, now.edits, now.ripple, now.cost, proposal=number)
