"""A plan: what is made when, and what is delivered when."""

from domain.cells import Name
from domain.tables import Row


class Campaign(Row):
    campaign: Name
    routing: Name
    start_hour: float
    batches: int


class Delivery(Row):
    demand: Name
    hour: float
    quantity: float


class Plan(Row):
    """The decisions alone, fixed campaigns included. Purchases and cost follow from them."""

    campaigns: tuple[Campaign, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
