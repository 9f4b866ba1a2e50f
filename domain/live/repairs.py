"""Proposals that remove conflicts, within one plant or across several. The model stays as it is."""

import math
from collections.abc import Collection, Sequence

from domain.live.decide import rebase
from domain.live.deliveries import products_touched
from domain.live.edit import Edit
from domain.live.errors import ChangeError, RefusedError
from domain.live.improvements import relocate
from domain.live.mending import PUSH, Mender, Method
from domain.live.model import LiveModel
from domain.live.proposal import Proposal, default_price, proposal_from
from domain.live.ripple import project

METHODS = (
    Method("free slot where harmless", "harmless", reroute=True),
    Method("shift, resequence or reroute", "no_later", reroute=True),
    Method("resequence or reroute", "always", reroute=True),
    Method("resequence", "always"),
    Method("split around the downtime", "no_later", reroute=True, cut="split"),
    Method("drop the batches that are hit", "harmless", reroute=True, cut="trim"),
)
_SPARE_MOVES = 10  # a method may take this many more than pushing later did
_POLISH_TRIES = 120


def plants_in_conflict(model: LiveModel) -> list[str]:
    """The plants to ask for proposals: those with a conflict, and those with displaced campaigns."""
    plants = {plant for conflict in model.conflicts for plant in model.plants_of(conflict)}
    return sorted(plants | {model.network.plant_of(booking.routing) for booking in model.displaced.values()})


def push_later(model: LiveModel, plants: Collection[str] | None = None) -> Proposal:
    """The baseline: campaigns keep their routings, and each that must wait pushes those behind it."""
    proposal = _attempt(model, PUSH, model.network.plants if plants is None else plants)
    assert proposal
    return proposal


def propose(model: LiveModel, plant: str, price: float | None = None) -> list[Proposal]:
    """The distinct repairs within one plant, best first. They may pass a shortage on to another plant."""
    if plant not in plants_in_conflict(model):
        return []
    price = default_price(model) if price is None else price
    distinct = {
        p.edit: p for p in reversed(_candidates(model, [plant])) if p.edit.campaigns or p.edit.deliveries
    }
    return sorted(distinct.values(), key=lambda proposal: _outlook(model, proposal, price))


def choose(model: LiveModel, proposals: Sequence[Proposal], price: float | None = None) -> Proposal | None:
    """One round's best, by network cost and campaigns disturbed once the shortages it leaves have spread."""
    price = default_price(model) if price is None else price
    return min(proposals, key=lambda proposal: _outlook(model, proposal, price), default=None)


def repair(
    model: LiveModel,
    plants: Collection[str] | None = None,
    price: float | None = None,
    openings: Sequence[Proposal] = (),
) -> Proposal:
    """The best whole repair that touches only `plants`. Each of `openings` is completed, and competes.

    The least cost plus `price` for each campaign disturbed wins, among those that beat pushing later on
    both counts if any does, and else among those that cost no more than it.
    """
    plants = model.network.plants if plants is None else plants
    price = default_price(model) if price is None else price
    candidates = _candidates(model, plants, openings)
    baseline, slack = candidates[0], 1e-9 * model.cost

    def merit(proposal: Proposal) -> tuple[int, bool, bool, float]:
        dearer = proposal.cost_change > baseline.cost_change + slack
        total = proposal.cost_change + price * proposal.disturbed
        return proposal.conflicts_left, dearer, proposal.disturbed >= baseline.disturbed, total

    best = min(candidates, key=merit)
    return min(best, _polished(model, best, plants, price), key=merit)


def _candidates(
    model: LiveModel, plants: Collection[str], openings: Sequence[Proposal] = ()
) -> list[Proposal]:
    baseline = push_later(model, plants)
    most = math.inf if baseline.conflicts_left and len(plants) > 1 else 2 * baseline.disturbed + _SPARE_MOVES
    cut = bool(model.displaced) or any(conflict.rule == "downtime" for conflict in model.conflicts)
    found = [_attempt(model, method, plants, most) for method in METHODS if cut or method.cut == "move"]
    for opening in openings:
        if set(opening.plants) <= set(plants):
            found.append(_attempt(model, METHODS[1], plants, most, opening))
    return [baseline, *(proposal for proposal in found if proposal)]


def _attempt(
    model: LiveModel,
    method: Method,
    plants: Collection[str],
    most_moves: float = math.inf,
    opening: Proposal | None = None,
) -> Proposal | None:
    cost = model.cost
    with model.trial() as trial:
        if opening and not _adopt(model, opening.edit):
            return None
        for name, booking in list(model.displaced.items()):
            if model.network.plant_of(booking.routing) in plants:
                model.put(name, model.displaced.pop(name))
        mender = Mender(model, method, plants)
        mender.products.update(products_touched(model.network, trial.edit()))
        if not mender.run(most_moves):
            return None
        return proposal_from(model, trial, opening.method if opening else method.name, cost)


def _adopt(model: LiveModel, edit: Edit) -> bool:
    try:
        model.apply(rebase(model, edit).edit)
    except (ChangeError, RefusedError):
        return False
    return True


def _polished(model: LiveModel, proposal: Proposal, plants: Collection[str], price: float) -> Proposal:
    """Finds each disturbed campaign a cheaper place, or its old one, now that the others have settled."""
    cost, budget = model.cost, _POLISH_TRIES
    with model.trial() as trial:
        model.apply(proposal.edit)
        origins = {name: was for name, was in trial.disturbed().items() if name in model.campaigns}
        for name in sorted(origins, key=lambda name: (model.campaigns[name].start_hour, name)):
            if budget > 0 and model.network.plant_of(model.campaigns[name].routing) in plants:
                budget -= relocate(model, name, origins[name], price)
        return proposal_from(model, trial, proposal.method, cost)


def _outlook(model: LiveModel, proposal: Proposal, price: float) -> tuple[int, float]:
    """The conflicts that waiting cannot remove, and the cost with each disturbed campaign priced in."""
    with model.trial():
        model.apply(proposal.edit)
        conflicts, fixed = model.conflicts, model.network.fixed
        lasting = sum(c.rule != "stock" or any(name in fixed for name in c.campaigns) for c in conflicts)
        ahead = project(model, {conflict.product for conflict in conflicts if conflict.rule == "stock"})
    return lasting, ahead.cost + price * (proposal.disturbed + len({name for name, _ in ahead.hits}))
