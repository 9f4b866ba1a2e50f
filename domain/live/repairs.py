"""Proposals that remove conflicts, within one plant or across several. The model stays as it is."""

import math
from collections.abc import Collection, Sequence

from domain.live.conflict_resolution import ConflictResolver
from domain.live.decide import rebase
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Edit
from domain.live.errors import ChangeError, RuleViolationError
from domain.live.holds import shorten_holds, vessel_uses
from domain.live.improvements import relocate
from domain.live.model import LiveModel
from domain.live.ownership import buyers, products_touched
from domain.live.progress import has_started
from domain.live.proposal import Proposal, default_price, proposal_from
from domain.live.reinsertion import Reinserter
from domain.live.rescheduling import PUSH, RepairMethod, Rescheduler
from domain.live.ripple import project
from domain.live.sourcing import Requirement
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.plan import Plan, with_names
from domain.model.tables import Demand
from domain.promising.breaches import Breaches, breach_of
from domain.rules.findings import quantity_tolerance
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import routings_making

METHODS = (
    RepairMethod("free slot where harmless", "harmless", reroute=True),
    RepairMethod("shift, resequence or reroute", "no_later", reroute=True),
    RepairMethod("resequence or reroute", "always", reroute=True),
    RepairMethod("resequence", "always"),
    RepairMethod("split around the downtime", "no_later", reroute=True, cut="split"),
    RepairMethod("drop the batches that are hit", "harmless", reroute=True, cut="trim"),
)
_REPLENISH = RepairMethod("make what is missing", "no_later", reroute=True, replenish=True)
_EXPEDITE = RepairMethod("ship or buy what is late", "no_later", reroute=True, replenish=True, expedite=True)
_AGAINST_OVERFILL = (
    RepairMethod("split around the full store", "no_later", reroute=True, cut="split"),
    RepairMethod("drop what has no room", "harmless", reroute=True, cut="trim"),
)
_REINSERT = RepairMethod("take out and put back", "no_later", reroute=True)
_MOVE_REST = RepairMethod("move the rest of a paused campaign", "no_later", reroute=True)
_ACCEPT = RepairMethod("accept the displacement", "no_later", reroute=True, afresh=False)
_MOVE_BUDGETS = (30, 120, 480, math.inf)
_MOVES_BEFORE_REINSERTION = (0, 6, 20)
_POLISH_TRIES = 120


def plants_in_conflict(model: LiveModel) -> list[str]:
    """The plants to ask for proposals: those with a conflict, a displaced campaign or a broken promise."""
    network = model.network
    plants = {plant for conflict in model.conflicts for plant in model.plants_of(conflict)}
    for demand in _unkept_promises(model):
        plants.update(network.plant_of(r.routing) for r in routings_making(network, demand.product))
        if demand.product in network.sited or demand.product in network.suppliers:
            plants |= buyers(network, demand.product, demand.site)
            plants.update(network.site_owners[r.from_] for r in network.lanes_to[demand.product, demand.site])
    return sorted(
        plants | {model.network.plant_of(assignment.routing) for assignment in model.displaced.values()}
    )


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
    found = (
        p
        for p in reversed(_candidates(model, [plant]))
        if p.edit.campaigns or p.edit.deliveries or p.edit.rows or p.edit.supplies
    )
    distinct = {(p.edit.campaigns, p.edit.supplies, p.edit.deliveries): p for p in found}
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

    The fewest conflicts left come first, then the fewest broken promises. Then the least cost plus `price`
    for each campaign disturbed wins, among those that beat pushing later on both counts if any does, and
    else among those that cost no more than it. A push that needs far more moves than another method is
    given up, and sets no bound.
    """
    plants = model.network.plants if plants is None else plants
    price = default_price(model) if price is None else price
    candidates = _candidates(model, plants, openings)
    pushed = [p for p in candidates if p.method == PUSH.name][:1]
    most_cost = min((p.cost_change + 1e-9 * model.cost for p in pushed), default=math.inf)
    most_disturbed = min((p.disturbed - 1 for p in pushed), default=math.inf)

    def merit(proposal: Proposal) -> tuple[int, Breaches, bool, bool, float, int]:
        dearer = proposal.cost_change > most_cost
        total = proposal.cost_change + price * proposal.disturbed
        return (
            proposal.conflicts_left,
            proposal.breaches,
            dearer,
            proposal.disturbed > most_disturbed,
            total,
            proposal.disturbed,
        )

    best = min(candidates, key=merit)
    return min(best, _polished(model, best, plants, price), key=merit)


def repair_plan(network: Network, plan: Plan) -> Plan:
    """Any plan, changed until it keeps the network's rules, as far as a repair can. A valid one stays."""
    model = LiveModel(network, fitted_plan(network, plan), keeps_fixed=True)
    if model.conflicts:
        model.apply(repair(model).edit)
    return model.plan


def fitted_plan(network: Network, plan: Plan) -> Plan:
    """Without what the network does not know, and with all that it fixes."""
    plan = with_names(network, plan)
    campaigns = {c.campaign: c for c in plan.campaigns if c.routing in network.routings and c.batches > 0}
    campaigns = {
        name: c for name, c in campaigns.items() if name in network.fixed or not network.is_fixed(name)
    }
    for name, firm in network.fixed.items():  # its hold is the plan's choice
        campaigns[name] = firm.model_copy(update={"hold": campaigns.get(name, firm).hold})
    shipments = {
        row.shipment: row
        for row in plan.shipments
        if row.lane in network.lanes and row.shipment not in campaigns and not network.is_fixed(row.shipment)
    }
    orders = {
        row.purchase: row
        for row in plan.purchase_orders
        if network.offer(row.supplier, *network.point(row.product, row.site))
        and not (row.purchase in campaigns or row.purchase in shipments or network.is_fixed(row.purchase))
    }
    deliveries = tuple(row for row in plan.deliveries if row.demand in network.demands)
    return Plan(
        campaigns=tuple(campaigns.values()),
        deliveries=deliveries,
        shipments=tuple((shipments | network.fixed_shipments).values()),
        purchase_orders=tuple((orders | network.fixed_purchases).values()),
    )


def _unkept_promises(model: LiveModel) -> list[Demand]:
    """Those that are still to come, so that more supply could save them."""
    network = model.network
    return [
        demand
        for demand in network.demands.values()
        if (network.promised_by(demand) or 0.0) > 0
        and breach_of(network, demand, model.deliveries.get(demand.demand, ())).promises
    ]


def _candidates(
    model: LiveModel, plants: Collection[str], openings: Sequence[Proposal] = ()
) -> list[Proposal]:
    """What the methods come to within the smallest budget of moves that is enough for one of them.

    On a tight plan a push can run through a thousand campaigns, where another method moves three.
    """
    rules = {conflict.rule for conflict in model.conflicts}
    is_tied = model.network.staying or "storage" in rules
    tries = (_attempt(model, _REINSERT, plants, moves) for moves in _MOVES_BEFORE_REINSERTION if is_tied)
    contained = [proposal for proposal in tries if proposal]
    # With a repair in hand, only the methods that do best on long cascades are worth their time.
    is_contained = any(not proposal.conflicts_left for proposal in contained)
    cut = bool(model.displaced) or not rules.isdisjoint(("downtime", "overlap"))
    methods = [m for m in (PUSH, *METHODS[: 2 if is_contained else None]) if cut or m.cut == "move"]
    methods += _AGAINST_OVERFILL if "storage" in rules else ()
    waiting: list[tuple[RepairMethod, Proposal | None]] = [(method, None) for method in methods]
    waiting += [(METHODS[0], opening) for opening in openings if set(opening.plants) <= set(plants)]
    found: list[Proposal] = []
    for budget in _MOVE_BUDGETS[::2] if is_contained else _MOVE_BUDGETS:
        tried, waiting = [(METHODS[1], None)] if is_contained and budget > _MOVE_BUDGETS[0] else waiting, []
        for method, opening in tried:
            if proposal := _attempt(model, method, plants, budget, opening):
                found.append(proposal)
            else:
                waiting.append((method, opening))
        # Conflicts are expected to remain when some plants are out of reach.
        if any(not proposal.conflicts_left or len(plants) < len(model.network.plants) for proposal in found):
            break
    extras = [_ACCEPT] if model.displaced else []
    extras += [_MOVE_REST] if _paused_campaigns(model, plants) else []
    extras += [_REPLENISH] if found and all(p.breaches.promises or _makes_less(p.edit) for p in found) else []
    found += contained
    tables = model.network.tables
    extras += [_EXPEDITE] if "stock" in rules and (tables.lanes or tables.suppliers) else []
    attempts = (_attempt(model, m, plants, _MOVE_BUDGETS[m is not _ACCEPT]) for m in extras)
    return found + [proposal for proposal in attempts if proposal]


def _makes_less(edit: Edit) -> bool:
    """Whether an edit makes or ships less, which is worth an attempt to make up for that."""
    sizes = [
        [(a.batches, a.batch_size or math.inf) if a else (0, 0.0) for a in (change.before, change.after)]
        for change in edit.campaigns
    ]
    sizes += [[(0, terms.quantity if terms else 0.0) for terms in (c.before, c.after)] for c in edit.supplies]
    return any(after < before for before, after in sizes)


def _paused_campaigns(model: LiveModel, plants: Collection[str]) -> dict[str, float]:
    """The campaigns that a breakdown has paused, and when, if enough batches were still to begin."""
    network, found = model.network, {}
    for name, assignment in model.displaced.items():
        if model.campaigns.get(name) != assignment or network.plant_of(assignment.routing) not in plants:
            continue
        campaign = model.schedule.campaigns[name]
        pauses = [
            s for s in campaign.calendar.closed if s[1] > max(0.0, campaign.start) and s[0] < campaign.end
        ]
        if pauses and (has_started(network, campaign) or not campaign.fixed):
            stop = max(pauses, key=lambda span: span[1] - span[0])[0]
            if (
                campaign.fewest_batches
                <= campaign.batches_begun_before(stop)
                <= campaign.batches - campaign.fewest_batches
            ):
                found[name] = max(0.0, stop)
    return found


def _attempt(
    model: LiveModel,
    method: RepairMethod,
    plants: Collection[str],
    max_moves: float = math.inf,
    opening: Proposal | None = None,
) -> Proposal | None:
    cost, vessels = model.cost, vessel_uses(model)
    with model.trial() as trial:
        if opening and not _adopt(model, opening.edit):
            return None
        paused = _paused_campaigns(model, plants) if method is _MOVE_REST else {}
        for name, assignment in list(model.displaced.items()):
            if model.network.plant_of(assignment.routing) in plants:
                del model.displaced[name]
                if method.afresh and name not in model.network.fixed:
                    model.put(name, assignment)
        mover = Rescheduler(model, method, plants)
        mover.products.update(products_touched(model.network, trial.edit()))
        if method.afresh and not opening:  # deliveries that the displacement delayed are wanted on time again
            retime_deliveries(model, sorted(mover.products))
        shorten_holds(model, sorted(model.network.staying), vessels, mover.owns)
        if method is _REINSERT:
            ConflictResolver(mover).run(max_moves - 1)
            if not Reinserter(mover).run():
                return None
            max_moves = mover.moves.total() + _MOVE_BUDGETS[0]
        for name, stop in paused.items():
            campaign = model.schedule.campaigns[name]
            _want_on_time(model, campaign, stop)
            mover.interrupt(campaign, max(1, campaign.batches_begun_before(stop)), stop)
        if not ConflictResolver(mover).run(max_moves) or (
            method.replenish and not _save_promises(mover, max_moves)
        ):
            return None
        shorten_holds(model, sorted(model.network.staying), vessels, mover.owns)
        return proposal_from(model, trial, opening.method if opening else method.name, cost, _sole(plants))


def _sole(plants: Collection[str]) -> str | None:
    """The plant that a repair is for, if it is for one. What several may own, such as a purchase, is its."""
    return next(iter(plants)) if len(plants) == 1 else None


def _want_on_time(model: LiveModel, campaign: TimedCampaign, since: float) -> None:
    """Brings forward the late deliveries of a campaign's outputs, so that a place is sought for them."""
    network = model.network
    for demand in (d for line in campaign.outputs for d in network.demands_for[line.product]):
        wanted, given = max(since, network.due(demand)), model.deliveries.get(demand.demand, ())
        model.deliver(demand.demand, tuple((min(hour, wanted), quantity) for hour, quantity in given))


def _save_promises(mover: Rescheduler, max_moves: float) -> bool:
    """Adds supply for what each promise would lack at its time. False if that takes too many moves."""
    model, network = mover.model, mover.model.network
    for demand in sorted(_unkept_promises(model), key=network.due):
        by, given = network.promised_by(demand) or 0.0, model.deliveries.get(demand.demand, ())
        short = demand.quantity - sum(quantity for hour, quantity in given if hour <= by + TIME_TOLERANCE)
        if short <= quantity_tolerance(demand.quantity):
            continue
        wanted = Requirement(*network.point(demand.product, demand.site), short, by)
        if mover.make_more(wanted, or_later=True) and not ConflictResolver(mover).run(max_moves):
            return False
    return True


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
        fixed = model.network.fixed
        origins = {
            name: was
            for name, was in trial.disturbed().items()
            if name in model.campaigns and name not in fixed
        }
        for name in sorted(origins, key=lambda name: (model.campaigns[name].start_hour, name)):
            if budget > 0 and model.network.plant_of(model.campaigns[name].routing) in plants:
                budget -= relocate(model, name, origins[name], price)
        return proposal_from(model, trial, proposal.method, cost, _sole(plants))


def _outlook(model: LiveModel, proposal: Proposal, price: float) -> tuple[int, Breaches, float]:
    """The conflicts that waiting cannot remove, the promises broken, and the cost with `price` added."""
    with model.trial():
        model.apply(proposal.edit)
        conflicts = model.conflicts
        lasting = sum(c.rule != "stock" or any(map(model.network.is_fixed, c.decisions)) for c in conflicts)
        ahead = project(model, {conflict.product for conflict in conflicts if conflict.rule == "stock"})
    return (
        lasting,
        ahead.breaches,
        ahead.cost
        + price * (proposal.disturbed + len({name for name, _ in ahead.hits if name in model.campaigns})),
    )
