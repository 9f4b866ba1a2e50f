"""Local improvements that a plant can make alone, without causing a conflict anywhere."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from domain.live.conflicts import conflict_sizes, new_conflicts
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment, PurchaseTerms, SupplyTerms
from domain.live.holds import follow_holds, vessel_uses
from domain.live.model import LiveModel
from domain.live.options import assignment_at, free_options, variants
from domain.live.ownership import product_of, supply_owners
from domain.live.proposal import Proposal, default_price, proposal_from
from domain.live.supply_changes import allowed_hours
from domain.promising.breaches import Breaches, broken_promises
from domain.rules.schedule import Schedule
from domain.rules.stock import pegging
from domain.rules.supplies import order_quantity
from domain.rules.timing import TimedCampaign
from domain.scheduling.availability import latest_useful_start, material_ready
from domain.scheduling.sizing import size_for
from domain.scheduling.slots import Slots
from domain.scheduling.vessels import needed_until, with_following_hold


def improve(model: LiveModel, plant: str, price: float | None = None, tries: int = 600) -> list[Proposal]:
    """At most one proposal, in which each campaign saves more than `price`. `tries` bounds the work."""
    network, cost = model.network, model.cost
    price = default_price(model) if price is None else price
    own = [c for c in model.schedule.campaigns.values() if network.plant_of(c.routing.routing) == plant]
    with model.trial() as trial:
        # From the last to the first, so that a campaign that moves later makes room for its suppliers.
        for campaign in sorted((c for c in own if not c.fixed), key=lambda c: c.order, reverse=True):
            if tries <= 0:
                break
            tries -= relocate(model, campaign.name, model.campaigns[campaign.name], price)
        for name, terms in sorted(model.supplies.items(), key=lambda item: (-item[1].hour, item[0])):
            if tries > 0 and plant in supply_owners(network, terms) and not network.is_fixed(name):
                tries -= _improve_supply(model, name, price)
        proposal = proposal_from(model, trial, "local improvement", cost, plant)
    return [proposal] if proposal.edit else []


def relocate(model: LiveModel, name: str, home: Assignment | None, price: float) -> int:
    """Gives a planned campaign the place that keeps promises best, and of those the cheapest.

    Any place but `home` costs `price`. Returns the number tried.
    """
    current, products = model.campaigns[name], model.schedule.campaigns[name].products
    known, vessels = conflict_sizes(model.conflicts), vessel_uses(model, products)
    plants = [model.schedule.campaigns[name].plant]

    def adopt(option: Assignment | None) -> None:
        model.put(name, option)
        follow_holds(model, products, vessels, plants=plants)
        retime_deliveries(model, products)

    best = _breaches(model, products), model.cost * (1 - 1e-9) + price * (current != home)
    with model.trial():
        options = [
            option for option in dict.fromkeys([home, *_alternatives(model, name)]) if option != current
        ]
    chosen: Assignment | None = current
    for option in options:
        with model.trial():
            adopt(option)
            if not new_conflicts(model, known):
                merit = _breaches(model, products), model.cost + price * (option != home)
                best, chosen = (merit, option) if merit < best else (best, chosen)
    if chosen != current:
        adopt(chosen)
    return len(options)


def _improve_supply(model: LiveModel, name: str, price: float) -> int:
    """Cancels a shipment or a purchase order, or fits it to what is taken of it. Returns the number tried."""
    network, terms = model.network, model.supplies[name]
    products, known = [product_of(network, terms)], conflict_sizes(model.conflicts)
    ledgers = model.schedule.ledgers(products[0]).values()
    flows = [flow for ledger in ledgers for flow in pegging(ledger) if flow.via == name]
    options: list[SupplyTerms | None] = [None]
    if flows:
        quantity = sum(flow.quantity for flow in flows)
        if isinstance(terms, PurchaseTerms) and (
            offer := network.offer(terms.supplier, terms.product, terms.site)
        ):
            quantity = order_quantity(offer, quantity)
        hour = allowed_hours(network, terms, terms.hour + min(f.taken - f.arrived for f in flows))[0]
        options = [
            replace(terms, hour=at, quantity=quantity)
            for at in dict.fromkeys([terms.hour, hour or terms.hour])
        ]
    options = [option for option in options if option != terms]
    best = _breaches(model, products), model.cost * (1 - 1e-9) - price
    chosen: SupplyTerms | None = terms
    for option in options:
        with model.trial():
            model.put_supply(name, option)
            if not new_conflicts(model, known) and (merit := (_breaches(model, products), model.cost)) < best:
                best, chosen = merit, option
    model.put_supply(name, chosen)
    return len(options)


def _breaches(model: LiveModel, products: Iterable[str]) -> Breaches:
    found = [broken_promises(model.schedule, product) for product in products]
    return Breaches(*map(sum, zip(*found, strict=True)))


def _fitted(schedule: Schedule, campaign: TimedCampaign) -> Iterator[Assignment]:
    """With batches no larger, and a hold no longer, than its takers need."""
    assignment = Assignment.of(campaign.campaign)
    if campaign.hold:
        yield replace(assignment, hold=needed_until(schedule, campaign) - campaign.end)
    if campaign.routing.smallest_batch < campaign.batch_size:
        shares = [
            sum(
                f.quantity
                for f in pegging(schedule.ledger(product, campaign.plant))
                if f.maker == campaign.name and not f.via
            )
            / made
            for product in dict.fromkeys(line.product for line in campaign.outputs)
            if (made := campaign.yielded(product))
        ]
        if size := size_for(campaign.routing, campaign.volume * max(shares, default=1.0), campaign.batches):
            yield replace(assignment, batch_size=size)


def _alternatives(model: LiveModel, name: str) -> Iterator[Assignment | None]:
    campaign, assignment = model.schedule.campaigns[name], model.campaigns[name]
    yield None
    yield from _fitted(model.schedule, campaign)
    campaign = with_following_hold(model.schedule, campaign)
    model.put(name, None)
    schedule = model.schedule
    if assignment.batches != campaign.routing.max_batches:
        yield replace(assignment, batches=assignment.batches + 1)
    if assignment.batches > campaign.routing.fewest_batches:
        yield replace(assignment, batches=assignment.batches - 1)
    if (
        start := Slots(schedule, campaign).earliest(material_ready(schedule, campaign)[0], campaign.start)
    ) is not None:
        yield assignment_at(campaign, start)
    bearable = max(0.0, campaign.start - latest_useful_start(schedule, campaign))
    for variant in (campaign, *variants(schedule, campaign)):
        yield from (o.assignment for o in free_options(schedule, variant) if o.delay <= bearable)
