"""Pegging through every level: where material comes from, and where it goes. Stock is used oldest first."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.rules.schedule import Schedule
from domain.rules.stock import pegging
from domain.rules.timing import DELIVERY, DRAW
from domain.scheduling.availability import bought_from

Source = Literal["campaign", "stock", "receipt", "purchase", "shortage"]
BatchKey = tuple[str, int]  # a campaign, and its batch from 1
_NONE: BatchKey = ("", 0)


@dataclass(frozen=True)
class Peg:
    """A quantity that goes from a source to a campaign (`taker`) or a demand, from `hour` on."""

    product: str
    quantity: float
    hour: float
    source: Source
    maker: str
    plant: str
    taker: str
    demand: str
    maker_batches: tuple[int, ...]
    taker_batches: tuple[int, ...]


class _Transfer(NamedTuple):
    """A quantity that goes from one batch or other source to one batch or demand."""

    source: Source
    maker: BatchKey
    taker: BatchKey
    demand: str
    hour: float
    quantity: float


class Tracer:
    """A batch passes a share of its output on to its inputs, and of an input on to its outputs."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._network = schedule, schedule.network

    def sources_of_demand(self, demand: str) -> list[Peg]:
        return self._walk({self._network.demands[demand].product}, {}, upstream=True, demand=demand)

    def sources(self, campaign: str, batch: int | None = None) -> list[Peg]:
        inputs = {line.product for line in self._schedule.campaigns[campaign].inputs}
        return self._walk(inputs, self._whole(campaign, batch), upstream=True)

    def uses(self, campaign: str, batch: int | None = None) -> list[Peg]:
        outputs = {line.product for line in self._schedule.campaigns[campaign].outputs}
        return self._walk(outputs, self._whole(campaign, batch), upstream=False)

    def _whole(self, campaign: str, batch: int | None) -> dict[BatchKey, float]:
        batches = [batch] if batch else range(1, self._schedule.campaigns[campaign].batches + 1)
        return {(campaign, index): 1.0 for index in batches}

    def _walk(
        self, products: set[str], shares: dict[BatchKey, float], *, upstream: bool, demand: str = ""
    ) -> list[Peg]:
        links, rank = list[Peg](), self._network.product_rank
        while products:
            product = (max if upstream else min)(products, key=lambda name: (rank.get(name, 0), name))
            products.remove(product)
            reached, parts = defaultdict[BatchKey, float](float), []
            for transfer in self._transfers(product):
                near, far = (transfer.taker, transfer.maker) if upstream else (transfer.maker, transfer.taker)
                if share := 1.0 if demand and transfer.demand == demand else shares.get(near):
                    parts.append(transfer._replace(quantity=transfer.quantity * share))
                    reached[far] += transfer.quantity * share
            reached.pop(_NONE, None)
            for key, quantity in reached.items():
                campaign = self._schedule.campaigns[key[0]]
                each = (campaign.yielded if upstream else campaign.drawn)(product) / campaign.batches
                shares[key] = max(shares.get(key, 0.0), min(1.0, quantity / each))
                products.update(line.product for line in (campaign.inputs if upstream else campaign.outputs))
            links += self._links(product, parts)
        return links

    def _batch(self, campaign: str, side: int, hour: float) -> BatchKey:
        """The batch that starts (side 0) or yields (side 1) at an hour."""
        timed = self._schedule.campaigns[campaign]
        hours = timed.yield_times if side else timed.batch_starts
        return campaign, min(len(hours), bisect_left(hours, hour - TIME_TOLERANCE) + 1)

    def _taker(self, product: str, kind: int, name: str, hour: float) -> tuple[BatchKey, str]:
        if kind == DELIVERY:
            return _NONE, name
        lead = min(
            line.transfer_time for line in self._schedule.campaigns[name].inputs if line.product == product
        )
        return self._batch(name, 0, hour + lead), ""

    def _transfers(self, product: str) -> Iterator[_Transfer]:
        ledger, purchase = self._schedule.ledger(product), bought_from(self._network, product)
        uncovered = defaultdict[tuple[int, str, float], float](float)
        for _, kind, _, hour, quantity, name in ledger.movements:
            if kind in (DRAW, DELIVERY):
                uncovered[kind, name, hour] += quantity
        for flow in pegging(ledger):
            uncovered[flow.kind, flow.taker, flow.taken] -= flow.quantity
            source: Source = "campaign" if flow.maker else "receipt" if flow.arrived else "stock"
            maker = self._batch(flow.maker, 1, flow.arrived) if flow.maker else _NONE
            if flow.quantity > ledger.tolerance:
                taker = self._taker(product, flow.kind, flow.taker, flow.taken)
                yield _Transfer(source, maker, *taker, flow.taken, flow.quantity)
        for (kind, name, hour), quantity in uncovered.items():
            if quantity > ledger.tolerance:
                source = "purchase" if hour >= purchase - TIME_TOLERANCE else "shortage"
                yield _Transfer(source, _NONE, *self._taker(product, kind, name, hour), hour, quantity)

    def _links(self, product: str, transfers: list[_Transfer]) -> Iterator[Peg]:
        groups = defaultdict[tuple[Source, str, str, str], list[_Transfer]](list)
        for transfer in transfers:
            groups[transfer.source, transfer.maker[0], transfer.taker[0], transfer.demand].append(transfer)
        for (source, maker, taker, demand), group in groups.items():
            plant = self._network.plant_of(self._schedule.campaigns[maker].routing.routing) if maker else ""
            quantity, hour = sum(part.quantity for part in group), min(part.hour for part in group)
            made = tuple(sorted({part.maker[1] for part in group} - {0}))
            taken = tuple(sorted({part.taker[1] for part in group} - {0}))
            yield Peg(product, quantity, hour, source, maker, plant, taker, demand, made, taken)
