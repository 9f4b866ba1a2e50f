"""The figures of the overview, and one product's stock curve."""

from collections import defaultdict
from collections.abc import Collection

from domain.figures import fulfilments, service_level
from domain.live import LiveModel
from events.schema.payloads import Json
from gateway.reports.report import by_size
from gateway.reports.stock import stock_level, targets_of
from gateway.reports.usage import facility_use

_LISTED = 10
_DUE_HOURS = 14 * 24


def overview(model: LiveModel, plants: Collection[str]) -> Json:
    served = service_level(fulfilments(model.network, model.plan))
    uses = [use for use in facility_use(model.schedule) if use.plant in plants and use.campaigns]
    return {
        "service": served._asdict() | {"level": served.fill_rate, "on_time_share": served.on_time_in_full},
        "costs": by_size(model.costs),
        "facilities": [use._asdict() for use in sorted(uses, key=lambda use: -use.utilisation)[:_LISTED]],
        "purchases": _purchases_due(model),
    }


def _purchases_due(model: LiveModel) -> list[Json]:
    """For each product, when it must be ordered, and how much is needed in the first two weeks."""
    first: dict[str, float] = {}
    quantities: defaultdict[str, float] = defaultdict(float)
    ledgers = map(model.schedule.ledger, model.network.products)
    for product, hour, quantity in (purchase for ledger in ledgers for purchase in ledger.purchases):
        if hour <= first.setdefault(product, hour) + _DUE_HOURS:
            quantities[product] += quantity
    order_by = {name: hour - model.network.products[name].purchase_lead for name, hour in first.items()}
    return [
        {"product": name, "order_by": order_by[name], "needed": first[name], "quantity": quantities[name]}
        for name in sorted(first, key=order_by.__getitem__)
    ]


def stock_curve(model: LiveModel, product: str) -> Json:
    network, ledger = model.network, model.schedule.ledger(product)
    levels = {0.0: 0.0} | {max(0.0, hour): level for hour, level in ledger.levels if hour <= network.horizon}
    return {
        "levels": list(levels.items()),
        "targets": targets_of(network, product),
        "shortages": [shortage._asdict() for shortage in ledger.shortages],
        "means": stock_level(network, product, ledger)._asdict(),
        "bought": network.is_bought(product),
    }
