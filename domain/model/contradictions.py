"""Cells that contradict each other, within a row or between the tables of stock."""

from collections.abc import Iterator

from domain.model.draft import Draft, having, problem_at
from domain.model.errors import Problem
from domain.model.sites import OF_ONE_STOCK, StockPoint, stock_label

# Quantities are divided by loads, multiples and tanks, and the count must stay finite.
_MIN_DIVISOR = 1e-9
_ROLE_OF = {"release_time": "output", "stays": "output", "startup_loss": "input"}
_AT_A_SITE = ("demands", "receipts", "targets", "lots", "fixed_purchases")


def contradictions(draft: Draft) -> Iterator[Problem]:
    for check in (_within_rows, _recipes, _divisors, _sites, _fixed_names):
        yield from check(draft)


def _within_rows(draft: Draft) -> Iterator[Problem]:
    for entry, family, price, pauses in having(draft, "downtimes", "family", "overtime_cost", "pauses"):
        if family and price:
            yield problem_at(
                "downtimes", entry, "overtime_cost", "give a family or an overtime_cost, not both"
            )
        if pauses and (family or price):
            yield problem_at(
                "downtimes", entry, "pauses", "a downtime that pauses has no family or overtime_cost"
            )
    for entry, routing, other in having(draft, "exclusions", "routing", "other"):
        if routing == other:
            yield problem_at(
                "exclusions", entry, "other", f"routing '{routing}' cannot be excluded with itself"
            )
    for entry, least, most in having(draft, "mandates", "at_least", "at_most"):
        if most < least:
            yield problem_at("mandates", entry, "at_most", f"{most:g} is below at_least, {least:g}")
    for entry, least, most in having(draft, "routings", "min_batch_size", "batch_size"):
        if most < least:
            yield problem_at("routings", entry, "min_batch_size", f"{least:g} is above batch_size, {most:g}")
    for entry, origin, destination in having(draft, "lanes", "from_", "to"):
        if origin == destination:
            yield problem_at("lanes", entry, "to", f"the lane leads from '{origin}' to itself")


def _recipes(draft: Draft) -> Iterator[Problem]:
    for entry, role in having(draft, "bom", "role"):
        misplaced = [column for column, own in _ROLE_OF.items() if entry.cells.get(column) and role != own]
        for column in misplaced:
            yield problem_at(
                "bom", entry, column, f"applies only to an {_ROLE_OF[column]}, and this is an {role}"
            )
        if not misplaced and entry.cells.get("stays") and entry.cells.get("release_time"):
            cause = "an output either stays in its vessel or has a release_time, not both"
            yield problem_at("bom", entry, "stays", cause)


def _divisors(draft: Draft) -> Iterator[Problem]:
    for table, column in (("lanes", "load"), ("suppliers", "multiple")):
        for entry, size in having(draft, table, column):
            if 0 < size < _MIN_DIVISOR:
                yield problem_at(table, entry, column, f"must be blank or at least {_MIN_DIVISOR:g}")
    for entry, capacity, _ in having(draft, "stores", "capacity", "tanks"):
        if capacity < _MIN_DIVISOR:
            yield problem_at(
                "stores", entry, "capacity", "with tanks it is that of one tank, and must be above 0"
            )


def _sited(draft: Draft) -> dict[str, str]:
    """The products with sites, each with a table that makes it so."""
    return {name: table for table in ("lanes", "stocks") for _, name in having(draft, table, "product")}


def _sites(draft: Draft) -> Iterator[Problem]:
    sited = _sited(draft)
    for entry, product in having(draft, "products", "product") if sited else ():
        for column in OF_ONE_STOCK if product in sited else ():
            if (cell := entry.cells.get(column)) or (column == "max_stock" and cell is not None):
                cause = f"belongs in stocks, since {sited[product]} gives '{product}' a stock at each site"
                yield problem_at("products", entry, column, cause)
    for table in _AT_A_SITE if sited else ():
        for entry, product, site in having(draft, table, "product", "site"):
            if product in sited and not site:
                cause = f"{sited[product]} gives '{product}' a stock at each site, so this row must name one"
                yield problem_at(table, entry, "site", cause)
    plants = {plant for _, plant in having(draft, "facilities", "plant")}
    for entry, depot in having(draft, "depots", "depot"):
        if depot in plants:
            yield problem_at("depots", entry, "depot", f"'{depot}' is a plant, and has a token of its own")


def _fixed_names(draft: Draft) -> Iterator[Problem]:
    first: dict[str, tuple[str, int | None]] = {}
    for table, column in (
        ("fixed", "campaign"),
        ("fixed_shipments", "shipment"),
        ("fixed_purchases", "purchase"),
    ):
        for entry, name in having(draft, table, column):
            home, row = first.setdefault(name, (table, entry.row))
            if home != table:
                yield problem_at(table, entry, column, f"the name '{name}' is taken; see {home}, row {row}")


def lots_above_stock(draft: Draft) -> Iterator[Problem]:
    """Names the row with which the lots of a stock pass its initial stock."""
    sited = _sited(draft)
    stocks = {(name, ""): stock for _, name, stock in having(draft, "products", "product", "initial_stock")}
    stocks |= {
        (p, site): stock for _, p, site, stock in having(draft, "stocks", "product", "site", "initial_stock")
    }
    totals: dict[StockPoint, float] = {}
    reported = {(product, "") for product in sited}  # a lot without a site has an error of its own
    for entry, product, site, quantity in having(draft, "lots", "product", "site", "quantity"):
        point = product, site if product in sited else ""
        total = totals[point] = totals.get(point, 0.0) + quantity
        stock = stocks.get(point, 0.0 if product in sited else None)
        if point not in reported and stock is not None and total > stock * (1 + 1e-9) + 1e-6:
            reported.add(point)
            where = stock_label(f"'{product}'", point[1] and f"'{site}'")
            cause = f"the lots of {where} add up to {total:.12g}, more than its initial_stock of {stock:.12g}"
            yield problem_at("lots", entry, "quantity", cause)
