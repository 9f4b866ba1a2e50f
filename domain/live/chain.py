"""The campaigns, shipments and purchase orders that are added to the model for one order."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.explain.obstacles import Reason
from domain.live.campaign_changes import unused_name
from domain.live.edit import Assignment, SupplyTerms
from domain.live.model import LiveModel
from domain.promising.firm_supply import starved_campaigns

_MAX_TRIES = 400  # campaigns and shipments tried for one order
ALIGNMENTS = 8  # of a stage with inputs that cannot wait for it


class ChainLink(NamedTuple):
    """A campaign, shipment or purchase order that has been added, and the product that it is for."""

    name: str
    product: str
    decision: Assignment | SupplyTerms
    price: float


@dataclass
class Provision:
    """When a quantity can be had."""

    hour: float  # infinite if never
    limits: list[Reason] = field(default_factory=list)  # what keeps it from being earlier


class SupplyChain:
    """Works on the model itself, so use it inside a trial."""

    def __init__(self, model: LiveModel, stem: str) -> None:
        self.model, self._stem = model, stem
        self.starved = starved_campaigns(model.schedule)
        self.links: list[ChainLink] = []
        self.tries = 0

    def add(self, product: str, decision: Assignment | SupplyTerms, price: float) -> None:
        self.put(ChainLink(unused_name(self.model, self._stem), product, decision, price))

    def put(self, link: ChainLink) -> None:
        if isinstance(link.decision, Assignment):
            self.model.put(link.name, link.decision)
        else:
            self.model.put_supply(link.name, link.decision)
        self.links.append(link)

    def take_back(self, keep: int = 0) -> None:
        while len(self.links) > keep:
            link = self.links.pop()
            (self.model.put if isinstance(link.decision, Assignment) else self.model.put_supply)(
                link.name, None
            )

    def refusal(self, product: str) -> Provision | None:
        """Counts a try, and gives up after too many."""
        self.tries += 1
        message = f"{product} needs more campaigns than one promise may add."
        return (
            Provision(math.inf, [Reason("capacity", message, product)]) if self.tries > _MAX_TRIES else None
        )
