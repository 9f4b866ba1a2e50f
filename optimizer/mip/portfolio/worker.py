"""What a worker of the portfolio method keeps."""

from collections.abc import Iterable

import numpy as np

from domain.rules.schedule import Schedule
from domain.rules.verdict import schedule_of
from optimizer.builder.problem import PlannedLot
from optimizer.classic.orders import Orders
from optimizer.encoding import Encoded, Solution, to_plan
from optimizer.jit import column, rows_from
from optimizer.mip.portfolio.columns import Candidate
from optimizer.search.genetic.worker import SearchWorker
from optimizer.search.local.local_search import Lots
from optimizer.search.lot_sizing.plant import is_made


def candidates_of(encoded: Encoded, lots: Lots) -> list[Candidate]:
    names = list(encoded.routings)
    cells = lots[is_made(encoded.problem, lots)][["start", "routing", "batches"]].tolist()
    return [Candidate(start, names[routing], batches) for start, routing, batches in cells]


def lots_of(encoded: Encoded, candidates: Iterable[Candidate]) -> Lots:
    rows = (c._asdict() | {"routing": encoded.routings[c.routing]} for c in sorted(candidates))
    return column(rows_from(PlannedLot, rows))


def schedule_for(encoded: Encoded, solution: Solution) -> Schedule:
    return schedule_of(encoded.network, to_plan(encoded, solution))


class PortfolioWorker(SearchWorker):
    """A search worker that also keeps the network, from which the programs are built."""

    def __init__(self, encoded: Encoded, orders: Orders) -> None:
        super().__init__(encoded.problem, orders)
        self.encoded = encoded


def cheapest(worker: PortfolioWorker, job: tuple[list[list[Candidate]], Lots]) -> Solution | None:
    """Of some sets, each with what a plan buys ahead. The builder has the last word on their cost."""
    sets, plan = job
    bought = plan[~is_made(worker.problem, plan)]
    lots = (np.concatenate([bought, lots_of(worker.encoded, chosen)]) for chosen in sets)
    priced = map(worker.local_search.price, lots)
    return min((solution for solution in priced if solution), key=lambda found: found.rank, default=None)
