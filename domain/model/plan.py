"""A plan: what is made when, and what is delivered when."""

from collections.abc import Container, Iterator
from itertools import count

from domain.model.cells import Name
from domain.model.tables import Row


class Campaign(Row):
    """So many batches of one routing, one after the other."""

    campaign: Name
    routing: Name
    start_hour: float
    batches: int


class Delivery(Row):
    """A quantity that leaves the stock for a demand."""

    demand: Name
    hour: float
    quantity: float


class Plan(Row):
    """The decisions alone, fixed campaigns included. Purchases and cost follow from them."""

    campaigns: tuple[Campaign, ...] = ()
    deliveries: tuple[Delivery, ...] = ()


def fresh_names(taken: Container[str]) -> Iterator[str]:
    """For new campaigns."""
    return (name for number in count(1) if (name := f"C{number:04d}") not in taken)
