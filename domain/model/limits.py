"""How large a network may be. Each limit lies far above real use; docs/files.md lists them."""

from collections import Counter
from collections.abc import Iterator

from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.shifts import MARGIN_DAYS

MAX_ROWS = 500_000
MAX_BOM_DEPTH = 100
MAX_OCCURRENCES = 5_000_000
# A plan takes about 700 bytes a batch. What does not fit the horizon is only left unmet, so may be far more.
MAX_PLANNED_BATCHES = 2_000_000
MAX_NEEDED_BATCHES = 1_000_000_000
_REPEAT_HOURS = {"daily": 24, "weekly": 168}


def excesses(network: Network) -> list[Problem]:
    """Found without unrolling anything. A table's first row is row 2."""
    checks = (_too_many_rows, _too_deep, _too_many_occurrences, _too_many_batches)
    return [problem for check in checks for problem in check(network)]


def _too_many_rows(network: Network) -> Iterator[Problem]:
    sizes = {table: len(rows) for table, rows in network.tables if table != "settings"}
    if sum(sizes.values()) > MAX_ROWS:
        cause = f"the tables have more than the limit of {MAX_ROWS:,} rows"
        yield Problem(table=max(sizes, key=sizes.__getitem__), cause=cause)


def _too_deep(network: Network) -> Iterator[Problem]:
    depths: dict[str, int] = {}
    levels: dict[str, int] = {}
    for product in network.product_rank:
        for process in network.primary_makers[product]:
            if process not in levels:
                below = (depths[line.product] for line in network.inputs[process] if not line.recycle)
                levels[process] = 1 + max(below, default=0)
        depths[product] = max((levels[process] for process in network.primary_makers[product]), default=0)
        if depths[product] > MAX_BOM_DEPTH:
            rows = enumerate(network.tables.bom, start=2)
            row = next(n for n, line in rows if line.product == product and line.role == "output")
            cause = f"'{product}' is made in more than the limit of {MAX_BOM_DEPTH} stages"
            yield Problem(table="bom", row=row, column="product", cause=cause)
            return


def _too_many_occurrences(network: Network) -> Iterator[Problem]:
    hour, count = network.clock.hour, 0.0
    for table in ("downtimes", "resource_limits"):
        for number, row in enumerate(getattr(network.tables, table), start=2):
            if row.repeat:
                count += max(0.0, network.horizon - hour(row.start)) / _REPEAT_HOURS[row.repeat]
                if count > MAX_OCCURRENCES:
                    cause = f"the repeats up to here give more than the limit of {MAX_OCCURRENCES:,} spans"
                    yield Problem(table=table, row=number, column="repeat", cause=cause)
                    return
    sharing = Counter(network.calendar_names.values())
    for number, shift in enumerate(network.tables.shifts, start=2):
        overtime = sharing[shift.calendar] * network.horizon if shift.overtime_cost else 0.0
        count += (
            len(set(shift.days)) * (network.horizon + 48 * MARGIN_DAYS + overtime) / _REPEAT_HOURS["weekly"]
        )
        if count > MAX_OCCURRENCES:
            cause = f"the shifts up to here give more than the limit of {MAX_OCCURRENCES:,} spans"
            yield Problem(table="shifts", row=number, column="days", cause=cause)
            return


def _too_many_batches(network: Network) -> Iterator[Problem]:
    if sum(row.batches for row in network.tables.fixed) > MAX_PLANNED_BATCHES:
        cause = f"together they are more than the limit of {MAX_PLANNED_BATCHES:,}"
        yield Problem(table="fixed", column="batches", cause=cause)
    needed = _least_batches(network)
    planned = [
        (_fitting(network, process, batches), product) for process, (batches, product) in needed.items()
    ]
    for needs, limit in ((list(needed.values()), MAX_NEEDED_BATCHES), (planned, MAX_PLANNED_BATCHES)):
        if sum(batches for batches, _ in needs) > limit:
            yield _at_largest_need(network, *max(needs), limit)
            return


def _fitting(network: Network, process: str, batches: float) -> float:
    routings = network.routings_of[process]
    least = max(batches, min(routing.min_batches for routing in routings))
    return min(least, sum(network.horizon / routing.cycle_time for routing in routings))


def _at_largest_need(network: Network, batches: float, product: str, limit: int) -> Problem:
    cause = (
        f"what is wanted of '{product}' takes {batches:,.0f} batches, and the whole plan more than "
        f"the limit of {limit:,}; check the units of its quantities, fractions and batch sizes"
    )
    rows = enumerate(network.tables.demands, start=2)
    if demanded := [(demand.quantity, number) for number, demand in rows if demand.product == product]:
        return Problem(table="demands", row=max(demanded)[1], column="quantity", cause=cause)
    return Problem(table="routings", column="batch_size", cause=cause)


def _least_batches(network: Network) -> dict[str, tuple[float, str]]:
    """By process, a count that no plan meeting every need stays below, and the product that asks for it."""
    wanted = _net_needs(network)
    volumes: dict[str, float] = {}
    needs: dict[str, tuple[float, str]] = {}
    for product in reversed(network.product_rank):
        if (
            wanted.get(product, 0.0) <= 0
            or product in network.suppliers
            or not (yields := _yields(network, product))
        ):
            continue
        process = max(yields, key=lambda name: yields[name][0] * yields[name][1])
        fraction, batch_size = yields[process]
        volume, before = wanted[product] / fraction, volumes.get(process, 0.0)
        if volume > before:  # by-products come with the same batches
            volumes[process], needs[process] = volume, (volume / batch_size, product)
            for line in network.inputs[process] if len(yields) == 1 else ():
                wanted[line.product] = wanted.get(line.product, 0.0) + (volume - before) * line.fraction
    return needs


def _yields(network: Network, product: str) -> dict[str, tuple[float, float]]:
    """The fraction and the largest batch size of each process that can make the product."""
    return {
        process: (fraction, max(routing.batch_size for routing in network.routings_of[process]))
        for process in network.makers[product]
        if network.routings_of[process]
        and (fraction := sum(line.fraction for line in network.outputs[process] if line.product == product))
    }


def _net_needs(network: Network) -> dict[str, float]:
    tables = network.tables
    net = dict.fromkeys(network.products, 0.0)
    for row in network.stocks:
        levels = (level for _, level in network.targets_at[row.product, row.site])
        net[row.product] += max([row.safety_stock, *levels]) - row.initial_stock
    for demand in network.demands.values():
        if network.due(demand) <= network.horizon:
            net[demand.product] += demand.quantity
    for receipt in tables.receipts:
        net[receipt.product] -= receipt.quantity
    for mandate in tables.mandates:
        if mandate.at_least:
            net[mandate.product] = max(net[mandate.product], mandate.at_least)
    return net
