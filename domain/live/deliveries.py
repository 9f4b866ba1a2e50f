"""Re-times the deliveries of a product after its supply or its demands have changed."""

import math
from collections.abc import Iterable, Iterator

from domain.live.allocation import Allocation, Allocator
from domain.live.model import LiveModel
from domain.model.network import Network
from domain.model.tables import Demand
from domain.promising.breaches import broken_promises
from domain.rules.findings import Violation
from domain.rules.product_rules import check_product
from domain.rules.storage import check_store


def retime_deliveries(model: LiveModel, products: Iterable[str]) -> None:
    """Keeps each product's deliveries unless they break a rule, or others keep more promises or cost less."""
    network = model.network
    for product in products:
        sites = [site for site in network.sites_of(product) if network.demands_at[product, site]]
        # What one site delivers decides how old the stock is that it ships to the next.
        for _ in sites if network.products[product].shelf_life else sites[:1]:
            if not sum(_retime(model, product, site) for site in sites):
                break


def _retime(model: LiveModel, product: str, site: str) -> bool:
    """Whether any delivery changes."""
    network = model.network
    demands = network.demands_at[product, site]
    current = {demand.demand: model.deliveries.get(demand.demand, ()) for demand in demands}
    on_time: Allocation = {
        d.demand: ((max(0.0, network.due(d)), d.quantity),) if d.quantity else () for d in demands
    }
    if (
        current == on_time
        and not model.schedule.ledger(product, site).shortages
        and _all_open(network, demands)
    ):
        return False
    options = [current]
    for option in _allocations(model, product, site, current, on_time):
        if option not in options:
            options.append(option)
    best = _best(model, product, options) if len(options) > 1 else current
    _adopt(model, best)
    return best != current


def _allocations(
    model: LiveModel, product: str, site: str, current: Allocation, on_time: Allocation
) -> Iterator[Allocation]:
    network, allocator = model.network, Allocator(model.schedule, product, site)
    demands = network.demands_at[product, site]
    as_promised = on_time | {
        d.demand: ((max(0.0, hour), d.quantity),)
        for d in demands
        if (hour := network.promised_by(d)) is not None
    }
    for wishes in (current, on_time) if as_promised == on_time else (current, on_time, as_promised):
        yield allocator.by_rank(wishes)
    # First come, first served can leave these without a chance, however much they are worth.
    if choosy := [d for d in demands if d.complete or d.min_life]:
        choosy.sort(key=lambda d: (-d.unmet_cost, -d.late_cost))
        yield allocator.by_rank(on_time, [d.demand for d in choosy])
    # Stock that is kept for a promise needs room.
    if network.stock(product, site).max_stock is not None or _hard_stores(network, product):
        yield allocator.as_equals(on_time, {})


def _all_open(network: Network, demands: tuple[Demand, ...]) -> bool:
    return all(max(0.0, network.due(demand)) <= network.last_delivery_hour(demand) for demand in demands)


def _hard_stores(network: Network, product: str) -> list[str]:
    return [name for name in network.stores_of[product] if network.stores[name].overflow_cost is None]


def _adopt(model: LiveModel, allocation: Allocation) -> None:
    for demand, deliveries in allocation.items():
        if deliveries != model.deliveries.get(demand, ()):
            model.deliver(demand, deliveries)


def _best(model: LiveModel, product: str, options: list[Allocation]) -> Allocation:
    """By broken rules, then broken promises, then cost. The first of equals wins."""
    best, best_faults, best_cost = options[0], None, math.inf
    for option in options:
        _adopt(model, option)
        found = check_product(model.schedule, product)
        for store in _hard_stores(model.network, product):
            found.violations += check_store(model.schedule, store).violations
        faults = _broken(found.violations, option), broken_promises(model.schedule, product)
        cost = sum(model.network.settings.weight(term) * amount for term, amount in found.costs.items())
        if (
            not best_faults
            or faults < best_faults
            or (faults == best_faults and cost < best_cost * (1 - 1e-9))
        ):
            best, best_faults, best_cost = option, faults, cost
    return best


def _broken(violations: list[Violation], option: Allocation) -> tuple[int, int, float]:
    """The faults of the option's own demands, the other faults, and how far storage limits are passed."""
    own = sum(violation.demand in option for violation in violations)
    overfull = [
        v.amount * (1 + (v.until or 0.0) - (v.hour or 0.0)) for v in violations if v.rule == "storage"
    ]
    return own, len(violations) - own - len(overfull), round(sum(overfull), 4)
