"""Lazy indexes over the tables, and those of facilities and recipes, on which the others rest."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, Self, TypeVar

from domain.model import tables as rows
from domain.model.clock import Clock
from domain.model.supply_graph import downstream_first, supply_graph

T = TypeVar("T")


class Groups(dict[Any, tuple[T, ...]]):
    """Rows by name. A name without rows has an empty tuple."""

    def __init__(self, pairs: Iterable[tuple[Hashable, T]] = ()) -> None:
        lists: dict[Hashable, list[T]] = {}
        for name, row in pairs:
            lists.setdefault(name, []).append(row)
        super().__init__({name: tuple(group) for name, group in lists.items()})

    def __missing__(self, name: Hashable) -> tuple[T, ...]:
        return ()


_SOURCES: dict[str, set[str]] = {}


def index_of(*sources: str) -> Callable[[Callable[[Any], T]], "cached_property[T]"]:
    """A lazy index that `replace` keeps while its source tables stay the same."""

    def register(build: Callable[[Any], T]) -> "cached_property[T]":
        _SOURCES[build.__name__] = {"settings", *sources}
        return cached_property(build)

    return register


class RecipeIndexes:
    """The part of a `Network` that tells what is made from what, and where."""

    def __init__(self, tables: rows.Tables) -> None:
        self.tables = tables
        self.settings = tables.settings
        self.clock = Clock(tables.settings)
        self.horizon = self.clock.horizon
        # Names like formulas that its CSV files hold unguarded. A plan's files must spell them the same way.
        self.bare_names: frozenset[str] = frozenset()

    def __reduce__(self) -> tuple[type[Self], tuple[rows.Tables]]:
        return type(self), (self.tables,)

    def replace(self, **changed_tables: object) -> Self:
        network = type(self)(self.tables.model_copy(update=changed_tables))
        for name, sources in _SOURCES.items():
            if name in vars(self) and sources.isdisjoint(changed_tables):
                vars(network)[name] = vars(self)[name]
        return network

    @index_of("facilities")
    def facilities(self) -> dict[str, rows.Facility]:
        return {row.facility: row for row in self.tables.facilities}

    @index_of("facilities")
    def plants(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.plant for row in self.tables.facilities))

    @index_of("products")
    def products(self) -> dict[str, rows.Product]:
        return {row.product: row for row in self.tables.products}

    @index_of("routings")
    def routings(self) -> dict[str, rows.Routing]:
        return {row.routing: row for row in self.tables.routings}

    @index_of("routings")
    def routings_of(self) -> Groups[rows.Routing]:
        """By process."""
        return Groups((row.process, row) for row in self.tables.routings)

    @index_of("bom")
    def inputs(self) -> Groups[rows.BomLine]:
        """By process. A product may stand twice."""
        return Groups((row.process, row) for row in self.tables.bom if row.role == "input")

    @index_of("bom")
    def outputs(self) -> Groups[rows.BomLine]:
        """By process."""
        return Groups((row.process, row) for row in self.tables.bom if row.role == "output")

    @index_of("bom")
    def makers(self) -> Groups[str]:
        """The processes that yield each product. A product without any is bought."""
        return Groups(dict.fromkeys((r.product, r.process) for r in self.tables.bom if r.role == "output"))

    @index_of("bom")
    def uses(self) -> Groups[rows.BomLine]:
        """The input lines by product."""
        return Groups((row.product, row) for row in self.tables.bom if row.role == "input")

    @index_of("bom")
    def staying(self) -> frozenset[str]:
        """The products that some process leaves in its vessel."""
        return frozenset(row.product for row in self.tables.bom if row.stays and row.role == "output")

    @index_of("bom")
    def primary_makers(self) -> Groups[str]:
        """`makers` without those that yield the product only as a recycle."""
        made = (row for row in self.tables.bom if row.role == "output" and not row.recycle)
        return Groups(dict.fromkeys((row.product, row.process) for row in made))

    @index_of("bom")
    def product_rank(self) -> dict[str, int]:
        """Each product ranks after everything that it is made from, recycles aside."""
        ordered = reversed(downstream_first(supply_graph(self.tables.bom), "product"))
        return {product: rank for rank, product in enumerate(ordered)}

    def plant_of(self, routing: str) -> str:
        return self.facilities[self.routings[routing].facilities[0]].plant

    def batch_yield(self, routing: rows.Routing, product: str) -> float:
        """What one full batch yields of a product."""
        return sum(routing.batch_quantity(r) for r in self.outputs[routing.process] if r.product == product)

    def batch_draw(self, routing: rows.Routing, product: str) -> float:
        """What one full batch draws of a product."""
        return sum(routing.batch_quantity(r) for r in self.inputs[routing.process] if r.product == product)

    def is_bought(self, product: str) -> bool:
        """Whether no process makes it."""
        return product not in self.makers
