"""Which yield serves which draw or delivery in a loaded schedule, first in, first out."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.builder.problem import DEMAND_BOOKING, EPS, RECEIPT
from optimizer.builder.schedule import ScheduleData
from optimizer.jit import Record, Rows, Workspace, blank_rows, column, entry_point


class PeggingEvent(Record):
    """One batch's yield or draw, a receipt, or a delivery."""

    hour: float
    quantity: float
    product: int
    owner: int
    demand: int


class PegRow(Record):
    """A quantity that goes from a campaign or RECEIPT to a campaign or DEMAND_BOOKING."""

    quantity: float
    supplied: float
    taken: float
    product: int
    supplier: int
    taker: int
    demand: int


class PeggingTables(Workspace):
    """The events by product and time, each table with one row to spare, and room for the pegs."""

    arrivals: Rows[PeggingEvent]
    takings: Rows[PeggingEvent]
    pegs: Rows[PegRow]


@entry_point
def match_fifo(s: ScheduleData, t: PeggingTables, takings: int) -> float:
    """Returns the number of pegs. What can be bought counts as a receipt at the purchase lead."""
    count = oldest = 0
    for position in range(takings):
        taking = t.takings[position]
        product = s.products[taking.product]
        while t.arrivals[oldest].product < taking.product:
            oldest += 1
        while taking.quantity > product.slack:
            arrival, peg = t.arrivals[oldest], t.pegs[count]
            is_there = arrival.product == taking.product and arrival.hour <= taking.hour + EPS
            if is_there and (
                arrival.quantity <= product.slack or arrival.hour + product.shelf_life < taking.hour - EPS
            ):
                oldest += 1
                continue
            peg.product, peg.taker, peg.demand = taking.product, taking.owner, taking.demand
            peg.taken, peg.supplied = taking.hour, min(taking.hour, product.bought_from)
            peg.quantity, peg.supplier = taking.quantity, RECEIPT
            if is_there:
                peg.quantity, peg.supplier = min(taking.quantity, arrival.quantity), arrival.owner
                peg.supplied = min(peg.supplied, arrival.hour)
                arrival.quantity -= peg.quantity
            taking.quantity -= peg.quantity
            count += 1
    return float(count)


def ranges(firsts: NDArray[Any], lengths: NDArray[Any]) -> NDArray[Any]:
    """The numbers of several ranges, one after another."""
    indexes: NDArray[Any] = np.arange(lengths.sum()) + np.repeat(
        firsts + lengths - np.cumsum(lengths), lengths
    )
    return indexes


def _events(flows: NDArray[Any], products: NDArray[Any]) -> Rows[PeggingEvent]:
    source = np.repeat(np.arange(len(flows)), flows["count"])
    hours = flows["start"][source] + flows["step"][source] * ranges(np.zeros_like(products), flows["count"])
    order = np.lexsort((flows["owner"][source] == DEMAND_BOOKING, hours, products[source]))
    source, rows = source[order], blank_rows(PeggingEvent, len(source) + 1)
    events = column(rows)[:-1]
    events["hour"], events["product"] = hours[order], products[source]
    events["quantity"] = np.abs(flows["amount"][source])
    events["owner"], events["demand"] = flows["owner"][source], flows["demand"][source]
    rows[len(source)].product, rows[len(source)].hour = np.iinfo(np.int32).max, math.inf
    return rows


def pegs_of(s: ScheduleData, campaigns: NDArray[Any]) -> NDArray[Any]:
    """The pegs that these campaigns supply or take. The schedule's deliveries must be booked."""
    routings = column(s.routings)[column(s.campaigns, "routing")[campaigns]]
    lines = ranges(routings["lines_from"], routings["lines_to"] - routings["lines_from"])
    products = np.unique(column(s.lines, "product")[lines])
    accounts = column(s.accounts)[products]
    flows = column(s.flows)[ranges(accounts["first"], accounts["length"])]
    products = np.repeat(products, accounts["length"])
    is_real = (flows["owner"] >= RECEIPT) | (flows["owner"] == DEMAND_BOOKING)
    arrivals, takings = (
        _events(flows[chosen], products[chosen])
        for chosen in (is_real & (flows["amount"] > 0), is_real & (flows["amount"] < 0))
    )
    room = len(column(arrivals)) + 2 * len(column(takings))
    tables = PeggingTables({"arrivals": arrivals, "takings": takings, "pegs": blank_rows(PegRow, room)})
    pegs = column(tables.pegs)[: int(match_fifo(s, tables, len(column(takings)) - 1))]
    own: NDArray[Any] = pegs[np.isin(pegs["supplier"], campaigns) | np.isin(pegs["taker"], campaigns)]
    return own


def first_of_each(keys: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """For each distinct key, in ascending order, the position of its lowest value."""
    order = np.lexsort((values, keys))
    positions: NDArray[Any] = order[np.unique(keys[order], return_index=True)[1]]
    return positions
