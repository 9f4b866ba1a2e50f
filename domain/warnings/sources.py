"""Stock that nothing can bring to where it is wanted, and offers and lanes that are of no use."""

from collections.abc import Iterator

from domain.model.draft import Draft, having, problem_at
from domain.model.errors import Problem, did_you_mean
from domain.model.network import Groups, Network
from domain.model.sites import StockPoint
from domain.model.tables import Routing
from domain.rules.findings import figure


def _draws(network: Network, routing: Routing) -> list[StockPoint]:
    plant = network.plant_of(routing.routing)
    lines = (line for line in network.inputs[routing.process] if line.fraction or line.startup_loss)
    return list(dict.fromkeys(network.point(line.product, plant) for line in lines))


def _yields(network: Network, routing: Routing) -> list[StockPoint]:
    plant = network.plant_of(routing.routing)
    return [network.point(line.product, plant) for line in network.outputs[routing.process] if line.fraction]


def _obtainable(network: Network, *, needs_inputs: bool) -> set[StockPoint]:
    """The stock points that can ever hold anything, whatever the times and quantities are."""
    lacking = {
        name: set(_draws(network, row) if needs_inputs else ()) for name, row in network.routings.items()
    }
    users = Groups((point, name) for name, points in lacking.items() for point in points)
    pending = [
        (s.product, s.site) for s in network.stocks if s.initial_stock or network.offers(s.product, s.site)
    ]
    pending += network.receipts_at
    pending += [network.point(order.product, order.site) for order in network.fixed_purchases.values()]
    running = {name for name, points in lacking.items() if not points} | {
        c.routing for c in network.fixed.values()
    }
    pending += [point for name in running for point in _yields(network, network.routings[name])]
    found: set[StockPoint] = set()
    while pending:
        if (point := pending.pop()) not in found:
            found.add(point)
            pending += [(lane.product, lane.to) for lane in network.lanes_from[point]]
            for name in users[point]:
                lacking[name].remove(point)
                pending += () if lacking[name] else _yields(network, network.routings[name])
    return found


def unreachable_sites(network: Network, draft: Draft) -> Iterator[Problem]:
    if not network.sited:
        return
    reached, reported = _obtainable(network, needs_inputs=False), set[StockPoint]()
    for entry, product, site in having(draft, "demands", "product", "site"):
        if product in network.sited and (point := (product, site)) not in reached and point not in reported:
            reported.add(point)
            hint = did_you_mean(site, [at for at in network.sites_of(product) if (product, at) in reached])
            cause = f"'{entry.cells['demand']}' will stay unmet: {_no_source(*point)}{hint}"
            yield problem_at("demands", entry, "site", cause)
    for entry, name in having(draft, "routings", "routing"):
        for point in () if network.routings[name].as_run_of else _draws(network, network.routings[name]):
            if point[1] and point not in reached:
                yield problem_at(
                    "routings", entry, "facilities", f"'{name}' can never run: {_no_source(*point)}"
                )


def _no_source(product: str, site: str) -> str:
    return f"'{site}' has no stock of '{product}', and no routing, supplier or lane can bring any there"


def unseeded_recycles(network: Network, draft: Draft) -> Iterator[Problem]:
    """A loop needs some stock to begin with."""
    if not (recycled := {line.product for line in network.tables.bom if line.recycle}):
        return
    stuck = _obtainable(network, needs_inputs=False) - _obtainable(network, needs_inputs=True)
    for entry, process, product, role in having(draft, "bom", "process", "product", "role"):
        points = [network.point(product, network.plant_of(r.routing)) for r in network.routings_of[process]]
        if role == "input" and product in recycled and points and stuck.issuperset(points):
            cause = (
                f"'{process}' can never run: it needs the recycled '{product}', of which there is no "
                "initial stock, receipt or supplier to begin with"
            )
            yield problem_at("bom", entry, "product", cause)


def unused_purchase_leads(network: Network, draft: Draft) -> Iterator[Problem]:
    for entry, product, lead in having(draft, "products", "product", "purchase_lead"):
        if lead and product in network.suppliers:
            cause = f"has no effect, since the lead_time in suppliers applies to '{product}'"
            yield problem_at("products", entry, "purchase_lead", cause)
        elif lead and not network.is_bought(product):
            cause = f"has no effect, since '{product}' is made; to buy it as well, give it a row in suppliers"
            yield problem_at("products", entry, "purchase_lead", cause)


def useless_offers(network: Network, draft: Draft) -> Iterator[Problem]:
    first: dict[tuple[str, StockPoint], int | None] = {}
    for entry, offer in zip(draft["suppliers"], network.tables.suppliers, strict=True):
        point = network.point(offer.product, offer.site)
        covering = [
            key for key in ((offer.supplier, (offer.product, "")), (offer.supplier, point)) if key in first
        ]
        first.setdefault((offer.supplier, point), entry.row)
        if covering:
            cause = f"never applies, since row {first[covering[0]]} matches first"
            yield problem_at("suppliers", entry, "supplier", cause)
        elif network.earliest_arrival(offer) > network.horizon:
            cause = f"'{offer.supplier}' cannot deliver '{offer.product}' before the horizon"
            yield problem_at("suppliers", entry, "lead_time", cause)
    for entry, supplier, product, site in having(draft, "fixed_purchases", "supplier", "product", "site"):
        if not network.offer(supplier, product, site):
            cause = f"no row of suppliers offers this from '{supplier}', so it arrives at no cost"
            yield problem_at("fixed_purchases", entry, "supplier", cause)


def useless_lanes(network: Network, draft: Draft) -> Iterator[Problem]:
    for entry, product, time in having(draft, "lanes", "product", "time"):
        if 0 < (life := network.products[product].shelf_life) < time:
            cause = f"'{product}' keeps for {figure(life)} hours, so all of it expires on the way"
            yield problem_at("lanes", entry, "time", cause)
        elif time > network.horizon:
            yield problem_at(
                "lanes", entry, "time", "nothing that leaves on this lane arrives by the horizon"
            )


def sites_without_stocks(network: Network, draft: Draft) -> Iterator[Problem]:
    named = (
        (t, entry)
        for t in ("demands", "receipts", "suppliers")
        for entry, site in having(draft, t, "site")
        if site
    )
    if not network.sited and (first := next(named, None)):
        cause = "has no effect: a product has one stock for the whole network unless stocks or lanes names it"
        yield problem_at(*first, "site", cause)
