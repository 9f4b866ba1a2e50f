"""Warnings about single rows."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from domain.model.clock import TIME_TOLERANCE
from domain.model.errors import Problem, did_you_mean
from domain.model.network import Network
from domain.model.validation import TIME_COLUMNS, Draft
from domain.rules.findings import figure
from domain.scheduling.availability import routings_making
from domain.warnings.names import first_rows

_SPREADSHEET_EPOCH = date(1899, 12, 30)
_MAX_REPEAT_LENGTH = {"daily": 25, "weekly": 169}  # hours, with a clock change


def unmade_demands(network: Network, draft: Draft) -> Iterator[Problem]:
    for product, row in first_rows(draft, "demands", "product").items():
        if routings_making(network, product) or product in network.suppliers:
            continue
        wanted = figure(sum(demand.quantity for demand in network.demands_for[product]))
        if network.is_bought(product):
            cause = f"no process makes '{product}', so it will be bought; {wanted} is demanded"
        else:
            arriving = sum(quantity for _, quantity in network.receipts[product])
            opening = sum(network.stock(product, site).initial_stock for site in network.sites_of(product))
            there = figure(opening + arriving)
            cause = f"no routing makes '{product}'; {wanted} is demanded, and stock and receipts hold {there}"
        yield Problem(table="demands", row=row, column="product", cause=cause)


def dates_as_numbers(network: Network, draft: Draft) -> Iterator[Problem]:
    """A date that lost its format in a spreadsheet is a count of days, and would be read as hours."""
    start = (network.settings.start.date() - _SPREADSHEET_EPOCH).days
    for table, columns in TIME_COLUMNS.items():
        for column in columns:
            suspects = (
                (row, time)
                for row, cells in draft[table]
                if isinstance(time := cells.get(column), float)
                and start - 366 <= time <= start + 1100
                and (time > network.horizon or column == "horizon")
            )
            for row, time in islice(suspects, 1):
                cause = f"{time:g} is read as hours after the start; write a date as 2027-03-01"
                yield Problem(
                    table=table, row=row, column="value" if table == "settings" else column, cause=cause
                )


def demands_outside(network: Network, draft: Draft) -> Iterator[Problem]:
    beyond = [
        e for e in draft["demands"] if network.clock.hour(e.cells["due"]) > network.horizon + TIME_TOLERANCE
    ]
    if beyond:
        others = f", like {len(beyond) - 1} more," if len(beyond) > 1 else ""
        cause = f"'{beyond[0].cells['demand']}'{others} is due after the horizon and will not be planned"
        yield Problem(table="demands", row=beyond[0].row, column="due", cause=cause)


def endless_repeats(network: Network, draft: Draft) -> Iterator[Problem]:
    """`end` closes one occurrence, but is easily taken for the end of the series."""
    for table in ("downtimes", "resource_limits"):
        for row, cells in draft[table]:
            hours = network.clock.hour(cells["end"]) - network.clock.hour(cells["start"])
            if cells["repeat"] and hours > _MAX_REPEAT_LENGTH[cells["repeat"]]:
                cause = f"lasts {hours:g} hours but repeats {cells['repeat']}, so it never ends"
                yield Problem(table=table, row=row, column="end", cause=cause)


def overdue_receipts(network: Network, draft: Draft) -> Iterator[Problem]:
    for row, cells in draft["receipts"]:
        if cells["quantity"] and network.clock.hour(cells["time"]) < -TIME_TOLERANCE:
            cause = (
                f"the receipt of {figure(cells['quantity'])} of '{cells['product']}' is overdue, and counts "
                "as arriving at the start; remove it if it is in the initial stock, or give its new date"
            )
            yield Problem(table="receipts", row=row, column="time", cause=cause)


def expired_lots(network: Network, draft: Draft) -> Iterator[Problem]:
    for row, cells in draft["lots"]:
        life = network.products[cells["product"]].shelf_life
        if (
            life
            and cells["quantity"]
            and (expiry := network.clock.hour(cells["arrived"]) + life) < -TIME_TOLERANCE
        ):
            cause = (
                f"{figure(cells['quantity'])} of '{cells['product']}' expired {figure(-expiry)} hours "
                "before the start, and will be scrapped"
            )
            yield Problem(table="lots", row=row, column="arrived", cause=cause)


def review_start_without_period(network: Network, _: Draft) -> Iterator[Problem]:
    if network.settings.review_start and not network.settings.review_period:
        yield Problem(
            table="settings", column="value", cause="review_start has no effect without a review_period"
        )


def idle_calendars(network: Network, draft: Draft) -> Iterator[Problem]:
    used = {*network.calendar_names.values(), *(row.calendar for row in network.tables.suppliers)}
    used.update(row.calendar for row in network.tables.plants)
    for table in ("shifts", "holidays"):
        for name, row in first_rows(draft, table, "calendar").items():
            if name not in used:
                cause = f"no facility, plant or supplier has the calendar '{name}'"
                used.add(name)
                yield Problem(table=table, row=row, column="calendar", cause=cause)
    for row, cells in draft["holidays"]:
        if network.clock.hour(cells["start"]) == network.clock.hour(cells["end"]):
            cause = "the holiday ends as it starts; a bare date is 00:00, so give the next day as its end"
            yield Problem(table="holidays", row=row, column="end", cause=cause)


def idle_demand_columns(network: Network, draft: Draft) -> Iterator[Problem]:
    """A min_life that cannot be kept or needs no keeping, and a priority that sets nothing."""
    told: set[str] = set()
    for entry, demand in zip(draft["demands"], network.tables.demands, strict=True):
        product, life = demand.product, network.products[demand.product].shelf_life
        if demand.min_life > life > 0 and not network.is_bought_just_in_time(product):
            cause = f"'{demand.demand}' will stay unmet: '{product}' keeps for only {figure(life)} hours"
            yield Problem(table="demands", row=entry.row, column="min_life", cause=cause)
        elif demand.min_life and not life and product not in told:
            told.add(product)
            cause = f"has no effect, since '{product}' has no shelf_life"
            yield Problem(table="demands", row=entry.row, column="min_life", cause=cause)
    ranked = [entry for entry in draft["demands"] if entry.cells["priority"]]
    if ranked and not any(None in (cells["late_cost_"], cells["unmet_cost_"]) for _, cells in ranked):
        cause = "has no effect where late_cost and unmet_cost are both given"
        yield Problem(table="demands", row=ranked[0].row, column="priority", cause=cause)


def processes_without_routing(network: Network, draft: Draft) -> Iterator[Problem]:
    for process, row in first_rows(draft, "bom", "process").items():
        if not network.routings_of[process]:
            cause = f"process '{process}' has no routing, so it cannot run"
            yield Problem(table="bom", row=row, column="process", cause=cause)


def unknown_families(network: Network, draft: Draft) -> Iterator[Problem]:
    """A misspelt family would make its changeover free."""
    known = {"*", *network.outputs}
    known.update(row.family for row in network.tables.families)
    known.update(row.family for row in network.tables.downtimes)
    named = known | {family for row in network.tables.changeovers for family in (row.from_, row.to)}
    in_any_case = {family.casefold() for family in named}  # another case has a warning of its own
    for row, cells in draft["facilities"]:
        # A family of its own may be meant, for rows with `*`.
        initial = cells["initial_family"]
        if initial.casefold() not in in_any_case and (hint := did_you_mean(initial, sorted(named))):
            cause = f"nothing else has the family '{initial}'{hint}"
            yield Problem(table="facilities", row=row, column="initial_family", cause=cause)
    known.update(row.initial_family for row in network.tables.facilities)
    reported: set[str] = set()
    for entry in draft["changeovers"]:
        for column, family in (("from", entry.cells["from_"]), ("to", entry.cells["to"])):
            if family not in known and family not in reported:
                reported.add(family)
                cause = f"nothing has the family '{family}'{did_you_mean(family, sorted(known))}"
                yield Problem(table="changeovers", row=entry.row, column=column, cause=cause)
