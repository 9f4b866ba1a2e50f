"""Columns for shipments. They may leave on any day, and pay for the share of a trip that they fill."""

from itertools import accumulate

from domain.model.tables import TransportLane
from optimizer.bound.grid import GridPoint, PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.bound.stock import Stocks
from optimizer.mip.program import Program


def add_shipments(
    program: Program, presolve: Presolve, grid: PeriodGrid, stocks: Stocks, lane: TransportLane
) -> None:
    origin, destination = stocks[lane.product, lane.from_], stocks[lane.product, lane.to]
    trip = lane.trip_cost / lane.load if lane.load else 0.0
    price = presolve.weight("transport") * (lane.unit_cost + trip)
    charged = list(accumulate(grid.weights))

    def charged_before(point: GridPoint) -> float:
        return charged[point.interval] - point.share * grid.weights[point.interval]

    first = presolve.first_there[lane.product] + lane.time
    moments = grid.moments(first, presolve.network.horizon, [lane.time])
    ways = (
        (grid.point(at - lane.time, within - lane.time), grid.point(at, within)) for at, within in moments
    )
    for leaves, arrives in dict.fromkeys(ways):
        holding = origin.holding * max(0.0, charged_before(arrives) - charged_before(leaves))
        rounds = 1 + (grid.nodes[leaves.interval + 1] - grid.nodes[leaves.interval]) / lane.time
        column = program.variable(
            price * grid.discounts[leaves.interval] + holding, upper=origin.most[-1] * rounds
        )
        origin.move(column, leaves, -1.0)
        destination.move(column, arrives, 1.0)
