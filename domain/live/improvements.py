"""Local improvements that a plant can make alone, without causing a conflict anywhere."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from domain.live.conflicts import conflict_sizes, new_conflicts
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.live.options import free_options, variants
from domain.live.proposal import Proposal, default_price, proposal_from
from domain.promising.breaches import Breaches, broken_promises
from domain.scheduling.availability import latest_useful_start, material_ready
from domain.scheduling.slots import Slots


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
        proposal = proposal_from(model, trial, "local improvement", cost)
    return [proposal] if proposal.edit else []


def relocate(model: LiveModel, name: str, home: Assignment | None, price: float) -> int:
    """Gives a planned campaign the place that keeps promises best, and of those the cheapest.

    Any place but `home` costs `price`. Returns the number tried.
    """
    current, products = model.campaigns[name], model.schedule.campaigns[name].products
    known = conflict_sizes(model.conflicts)
    best = _breaches(model, products), model.cost * (1 - 1e-9) + price * (current != home)
    with model.trial():
        options = [
            option for option in dict.fromkeys([home, *_alternatives(model, name)]) if option != current
        ]
    chosen: Assignment | None = current
    for option in options:
        with model.trial():
            model.put(name, option)
            retime_deliveries(model, products)
            if not new_conflicts(model, known):
                merit = _breaches(model, products), model.cost + price * (option != home)
                best, chosen = (merit, option) if merit < best else (best, chosen)
    if chosen != current:
        model.put(name, chosen)
        retime_deliveries(model, products)
    return len(options)


def _breaches(model: LiveModel, products: Iterable[str]) -> Breaches:
    found = [broken_promises(model.schedule, product) for product in products]
    return Breaches(*map(sum, zip(*found, strict=True)))


def _alternatives(model: LiveModel, name: str) -> Iterator[Assignment | None]:
    campaign, assignment = model.schedule.campaigns[name], model.campaigns[name]
    model.put(name, None)
    schedule = model.schedule
    yield None
    if assignment.batches != campaign.routing.max_batches:
        yield replace(assignment, batches=assignment.batches + 1)
    if assignment.batches > campaign.routing.fewest_batches:
        yield replace(assignment, batches=assignment.batches - 1)
    if (
        start := Slots(schedule, campaign).earliest(material_ready(schedule, campaign)[0], campaign.start)
    ) is not None:
        yield replace(assignment, start_hour=start)
    bearable = max(0.0, campaign.start - latest_useful_start(schedule, campaign))
    for variant in (campaign, *variants(schedule, campaign)):
        yield from (o.assignment for o in free_options(schedule, variant) if o.delay <= bearable)
