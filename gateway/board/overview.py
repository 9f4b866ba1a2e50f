"""The figures of the overview, and one product's stock curve."""

from collections.abc import Collection
from operator import itemgetter

from domain.figures import fulfilments, service_level
from domain.live import LiveModel
from domain.model.network import Network
from domain.rules.stock import Ledger
from events.schema.payloads import Json
from gateway.reports.report import by_size
from gateway.reports.stock import stock_level, stock_limit, targets_of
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


def _needs(model: LiveModel) -> list[tuple[float, float, str, float]]:
    """(when to order, arrival, product, quantity) of what is bought just in time, and of unplaced orders."""
    network, schedule = model.network, model.schedule
    needs = [
        (hour - row.purchase_lead, hour, product, quantity)
        for row in network.products.values()
        for ledger in schedule.ledgers(row.product).values()
        for product, hour, quantity in ledger.purchases
    ]
    return needs + [
        (network.order_by(order.offer, order.arrival), order.arrival, order.product, order.quantity)
        for order in schedule.purchase_orders.values()
        if order.offer and not order.fixed
    ]


def _purchases_due(model: LiveModel) -> list[Json]:
    """For each product, when it must be ordered, and how much is needed in the first two weeks."""
    due: dict[str, Json] = {}
    for order_by, hour, product, quantity in sorted(_needs(model)):
        row = due.setdefault(
            product, {"product": product, "order_by": order_by, "needed": hour, "quantity": 0.0}
        )
        row["quantity"] += quantity if hour <= row["needed"] + _DUE_HOURS else 0.0
    return list(due.values())


def _levels(network: Network, ledger: Ledger) -> dict[float, float]:
    return {0.0: 0.0} | {max(0.0, hour): level for hour, level in ledger.levels if hour <= network.horizon}


def _site_row(network: Network, product: str, site: str, ledger: Ledger) -> Json:
    return stock_level(network, product, ledger, site)._asdict() | {
        "site": site,
        "peak": max(_levels(network, ledger).values()),
        "limit": stock_limit(network, product, site),
        "shortages": len(ledger.shortages),
    }


def stock_curve(model: LiveModel, product: str, site: str = "") -> Json:
    """At one site, and the figures of all."""
    network, ledgers = model.network, model.schedule.ledgers(product)
    rows = [_site_row(network, product, at, ledger) for at, ledger in ledgers.items()]
    site = site or max(rows, key=itemgetter("shortages", "stock"))["site"]
    ledger, stock, limit = ledgers[site], network.stock(product, site), stock_limit(network, product, site)
    is_shared = limit != stock.max_stock and len(network.stored_in[stock.store]) > 1
    return {
        "site": site,
        "sites": rows if product in network.sited else [],
        "levels": list(_levels(network, ledger).items()),
        "targets": targets_of(network, product, site),
        "limit": limit,
        "shared_store": stock.store if is_shared else "",
        "shortages": [short._asdict() | {"shipment": short.shipment} for short in ledger.shortages],
        "means": stock_level(network, product, ledger, site)._asdict(),
        "bought": network.is_bought_just_in_time(product),
    }
