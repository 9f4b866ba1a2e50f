"""An ERP's export, once its files are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TypeVar

from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.sites import StockPoint
from domain.model.tables import Product, Row, Settings

_Row = TypeVar("_Row", bound=Row)


def export_hour(network: Network, time: float | datetime, cut: float) -> float:
    """An export's time on the network's clock. Its hours count from the cut."""
    return network.clock.hour(time) if isinstance(time, datetime) else time + cut


@dataclass(frozen=True)
class Export:
    """Any of the tables. Each replaces the live one."""

    settings: Settings | None = None
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # those that each file has
    places: Mapping[str, tuple[str, Sequence[int]]] = field(default_factory=dict)  # file and row numbers

    def rows(self, table: str, kind: type[_Row]) -> list[_Row]:
        return [row for row in self.tables.get(table, ()) if isinstance(row, kind)]

    def counts(self, table: str) -> bool:
        """Whether `products` or `stocks` states the stock."""
        return "initial_stock" in self.columns.get(table, ())

    def counted_stocks(self, network: Network) -> set[StockPoint]:
        """Those that the export states. A site that a count of `stocks` leaves out has nothing."""
        single = self.rows("products", Product) if self.counts("products") else []
        sited = network.sited if self.counts("stocks") else ()
        points = {(row.product, "") for row in single if row.product not in network.sited}
        return points | {(product, site) for product in sited for site in network.sites_of(product)}

    def placed(self, problem: Problem) -> Problem:
        """With its row as the file counts, titles and empty rows included."""
        file, numbers = self.places.get(problem.table, ("", ()))
        if problem.table in self.tables and problem.row and problem.row - 2 < len(numbers):
            return replace(problem, file=file, row=numbers[problem.row - 2])
        return problem
