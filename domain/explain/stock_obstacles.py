"""Stock that is there but does not serve, and stock that would have no room."""

from collections.abc import Iterator

from domain.explain.reason import Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import stock_label
from domain.model.tables import Demand
from domain.rules.findings import figure
from domain.rules.movements import DELIVERY, fresh, movement
from domain.rules.schedule import Schedule
from domain.rules.shelf import Shelf
from domain.rules.storage import above_max_stock, check_store
from domain.rules.timing import TimedCampaign

_TRIAL = "\0"  # no campaign can have this name


def too_old(schedule: Schedule, product: str, site: str, hour: float, min_life: float) -> float:
    """The stock at an hour that has less than `min_life` left."""
    shelf, life = Shelf(), schedule.network.products[product].shelf_life
    for move in schedule.ledger(product, site).movements:
        if move[3] <= hour + TIME_TOLERANCE:
            shelf.apply(move)
    if shelf.levels:
        shelf.apply(fresh(movement(DELIVERY, hour, shelf.levels[-1][1]), min_life, life))
    return shelf.levels[-1][1] if shelf.levels else 0.0


def refused_stock(schedule: Schedule, demand: Demand, by: float) -> Iterator[Reason]:
    """What is in stock at an hour, but is too old for a demand, or too little for one that ships complete."""
    network, product = schedule.network, demand.product
    site, ledger = network.site(product, demand.site), schedule.ledger(product, demand.site)
    there = next((stock for hour, stock in reversed(ledger.levels) if hour <= by + TIME_TOLERANCE), 0.0)
    old = too_old(schedule, product, site, by, demand.min_life) if demand.min_life else 0.0
    if old > ledger.tolerance:
        message = (
            f"{figure(old)} of {stock_label(product, site)} is in stock at {network.clock.text(by)}, "
            f"but has less than the {figure(demand.min_life)} hours of shelf life left that it asks for."
        )
        yield Reason("life", message, product, hour=by, site=site)
    if demand.complete and ledger.tolerance < there - old < demand.quantity - ledger.tolerance:
        message = (
            f"It ships only complete, and just {figure(there - old)} of its {figure(demand.quantity)} "
            f"is in stock at {network.clock.text(by)}."
        )
        yield Reason("complete", message, product, hour=by, site=site)


def no_room(schedule: Schedule, extra: TimedCampaign, product: str, by: float, taken: float) -> Reason | None:
    """The limit that a campaign outside the schedule would break, if so much is `taken` at an hour."""
    network = schedule.network
    stocks = [network.stock(*network.point(line.product, extra.plant)) for line in extra.outputs]
    stores = {s.store for s in stocks if s.store and network.stores[s.store].overflow_cost is None}
    if not stores and all(stock.max_stock is None for stock in stocks):
        return None
    roll_back = schedule.checkpoint()
    try:
        schedule.put(extra.changed(campaign=_TRIAL).campaign)
        broken = [v for s in stocks for v in above_max_stock(schedule, s, schedule.ledger(s.product, s.site))]
        broken += [v for store in sorted(stores) for v in check_store(schedule, store).violations]
    finally:
        roll_back([_TRIAL])
    for full in (violation for violation in broken if _TRIAL in violation.campaigns):
        is_left_over = not full.store and (full.product != product or full.amount > taken + 1e-6)
        if (hour := full.hour or 0.0) < by - TIME_TOLERANCE or is_left_over:
            place = (
                f"store {full.store}"
                if full.store
                else f"the stock of {stock_label(full.product, full.site)}"
            )
            message = (
                f"A run of {product} could start at {network.clock.text(extra.start)}, "
                f"but {place} has no room for its output at {network.clock.text(hour)}."
            )
            routing = extra.routing.routing
            return Reason(
                "storage",
                message,
                product,
                routing,
                hour=hour,
                plants=(extra.plant,),
                site=full.site,
                store=full.store,
            )
    return None
