"""Local improvements that a plant can make alone, without causing a conflict anywhere."""

from collections.abc import Iterator

from msgspec.structs import replace

from domain.live.conflicts import ConflictSizes, conflict_sizes, new_conflicts
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Assignment
from domain.live.model import LiveModel
from domain.live.options import free_options, variants
from domain.live.proposal import Proposal, default_price, proposal_from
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
    """Gives a campaign its cheapest place, where any but `home` costs `price`. Returns the number tried."""
    current, products = model.campaigns[name], model.schedule.campaigns[name].products
    known, best = conflict_sizes(model.conflicts), model.cost * (1 - 1e-9) + price * (current != home)
    with model.trial():
        options = [
            option for option in dict.fromkeys([home, *_alternatives(model, name)]) if option != current
        ]
    costs = [_cost_with(model, name, option, known) + price * (option != home) for option in options]
    if min(costs) < best:
        model.put(name, options[costs.index(min(costs))])
        retime_deliveries(model, products)
    return len(options)


def _alternatives(model: LiveModel, name: str) -> Iterator[Assignment | None]:
    campaign, booking = model.schedule.campaigns[name], model.campaigns[name]
    model.put(name, None)
    schedule = model.schedule
    yield None
    if booking.batches != campaign.routing.max_batches:
        yield replace(booking, batches=booking.batches + 1)
    if booking.batches > campaign.routing.fewest_batches:
        yield replace(booking, batches=booking.batches - 1)
    if (
        start := Slots(schedule, campaign).earliest(material_ready(schedule, campaign)[0], campaign.start)
    ) is not None:
        yield replace(booking, start_hour=start)
    bearable = max(0.0, campaign.start - latest_useful_start(schedule, campaign))
    for variant in (campaign, *variants(schedule, campaign)):
        yield from (o.booking for o in free_options(schedule, variant) if o.delay <= bearable)


def _cost_with(model: LiveModel, name: str, booking: Assignment | None, known: ConflictSizes) -> float:
    products = model.schedule.campaigns[name].products
    with model.trial():
        model.put(name, booking)
        retime_deliveries(model, products)
        return float("inf") if new_conflicts(model, known) else model.cost
