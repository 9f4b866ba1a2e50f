"""Proposals that remove conflicts, within one plant or across several. The model stays as it is."""

import math
from collections.abc import Collection, Sequence

from domain.live.conflict_resolution import PUSH, ConflictResolver, RepairMethod
from domain.live.decide import rebase
from domain.live.deliveries import products_touched
from domain.live.edit import Edit
from domain.live.errors import ChangeError, RuleViolationError
from domain.live.improvements import relocate
from domain.live.model import LiveModel
from domain.live.proposal import Proposal, default_price, proposal_from
from domain.live.ripple import project

METHODS = (
    RepairMethod("free slot where harmless", "harmless", reroute=True),
    RepairMethod("shift, resequence or reroute", "no_later", reroute=True),
    RepairMethod("resequence or reroute", "always", reroute=True),
    RepairMethod("resequence", "always"),
    RepairMethod("split around the downtime", "no_later", reroute=True, cut="split"),
    RepairMethod("drop the batches that are hit", "harmless", reroute=True, cut="trim"),
)
_ACCEPT = RepairMethod("accept the displacement", "no_later", reroute=True, afresh=False)
_MOVE_BUDGETS = (30, 120, 480, math.inf)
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
    both counts if any does, and else among those that cost no more than it. A push that
    needs far more moves than another method is given up, and sets no bound.
    """
    plants = model.network.plants if plants is None else plants
    price = default_price(model) if price is None else price
    candidates = _candidates(model, plants, openings)
    pushed = [p for p in candidates if p.method == PUSH.name][:1]
    most_cost = min((p.cost_change + 1e-9 * model.cost for p in pushed), default=math.inf)
    most_disturbed = min((p.disturbed - 1 for p in pushed), default=math.inf)

    def merit(proposal: Proposal) -> tuple[int, bool, bool, float]:
        dearer = proposal.cost_change > most_cost
        total = proposal.cost_change + price * proposal.disturbed
        return proposal.conflicts_left, dearer, proposal.disturbed > most_disturbed, total

    best = min(candidates, key=merit)
    return min(best, _polished(model, best, plants, price), key=merit)


def _candidates(
    model: LiveModel, plants: Collection[str], openings: Sequence[Proposal] = ()
) -> list[Proposal]:
    """What the methods come to within the smallest budget of moves that is enough for one of them.

    On a tight plan a push can run through a thousand campaigns, where another method moves three.
    """
    cut = bool(model.displaced) or any(conflict.rule == "downtime" for conflict in model.conflicts)
    waiting: list[tuple[RepairMethod, Proposal | None]] = [
        (m, None) for m in (PUSH, *METHODS) if cut or m.cut == "move"
    ]
    waiting += [(METHODS[0], opening) for opening in openings if set(opening.plants) <= set(plants)]
    found: list[Proposal] = []
    for budget in _MOVE_BUDGETS:
        tried, waiting = waiting, []
        for method, opening in tried:
            if proposal := _attempt(model, method, plants, budget, opening):
                found.append(proposal)
            else:
                waiting.append((method, opening))
        # Conflicts are expected to remain when some plants are out of reach.
        if any(not proposal.conflicts_left or len(plants) < len(model.network.plants) for proposal in found):
            break
    if model.displaced and (accepted := _attempt(model, _ACCEPT, plants, _MOVE_BUDGETS[0])):
        found.append(accepted)
    return found


def _attempt(
    model: LiveModel,
    method: RepairMethod,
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
                del model.displaced[name]
                if method.afresh:
                    model.put(name, booking)
        resolver = ConflictResolver(model, method, plants)
        resolver.products.update(products_touched(model.network, trial.edit()))
        if not resolver.run(most_moves):
            return None
        return proposal_from(model, trial, opening.method if opening else method.name, cost)


def _adopt(model: LiveModel, edit: Edit) -> bool:
    try:
        model.apply(rebase(model, edit).edit)
    except (ChangeError, RuleViolationError):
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
