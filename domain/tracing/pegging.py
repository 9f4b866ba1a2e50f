"""Pegging through every level: where material comes from, and where it goes. Stock is used oldest first."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.rules.schedule import Schedule
from domain.rules.timing import DELIVERY, DRAW
from domain.scheduling.availability import bought_from, release_time
from domain.tracing.routes import Route, routes_of

Source = Literal["campaign", "stock", "receipt", "purchase", "shortage"]
BatchKey = tuple[str, int]  # a campaign, and its batch from 1
_NONE: BatchKey = ("", 0)
_LEAST_SHARE = 1e-12


@dataclass(frozen=True)
class Peg:
    """A quantity that goes from a source to a campaign (`taker`) or a demand, from `hour` on.

    The source is at `from_site`, and the `shipments` bring it to `site`.
    """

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
    site: str = ""
    from_site: str = ""
    shipments: tuple[str, ...] = ()
    purchase: str = ""  # the purchase order
    reference: str = ""  # of a receipt


class _Origin(NamedTuple):
    """Where a quantity has entered the network."""

    source: Source
    site: str
    purchase: str = ""
    reference: str = ""


class _Transfer(NamedTuple):
    """A quantity that goes from one batch or other source to one batch or demand."""

    origin: _Origin
    maker: BatchKey
    taker: BatchKey
    demand: str
    hour: float
    quantity: float
    site: str
    shipments: tuple[str, ...] = ()


class Tracer:
    """A batch passes a share of its output on to its inputs, and of an input on to its outputs."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._network = schedule, schedule.network
        self._transfers = cache(lambda product: list(self._transfers_of(product)))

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
        """A recycle leads back to a product, which is then followed again until no share grows."""
        followed, rank = dict[str, list[_Transfer]](), self._network.product_rank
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
                if (share := quantity / max(quantity, each)) > shares.get(key, 0.0) + _LEAST_SHARE:
                    shares[key] = share
                    products.update(r.product for r in (campaign.inputs if upstream else campaign.outputs))
            followed[product] = parts
        return [link for product, parts in followed.items() for link in self._links(product, parts)]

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

    def _maker(self, product: str, route: Route) -> tuple[_Origin, BatchKey]:
        network, flow, site = self._network, route.first, route.from_site
        if flow.maker:
            made = flow.arrived - release_time(self._schedule.campaigns[flow.maker], product)
            return _Origin("campaign", site), self._batch(flow.maker, 1, made)
        if flow.origin:
            return _Origin("purchase", site, flow.origin), _NONE
        if shipment := self._schedule.shipments.get(flow.via):  # it has loaded nothing that the plan knows
            return _Origin("receipt" if shipment.departure < 0 else "shortage", shipment.lane.from_), _NONE
        named = (
            row.reference
            for row in network.receipt_rows[product]
            if row.reference
            and (network.site(product, row.site), network.clock.hour(row.time)) == (site, flow.arrived)
        )
        return (
            _Origin("receipt", site, "", next(named, "")) if flow.arrived else _Origin("stock", site)
        ), _NONE

    def _transfers_of(self, product: str) -> Iterator[_Transfer]:
        ledgers, purchase = self._schedule.ledgers(product), bought_from(self._network, product)
        tolerance = max(ledger.tolerance for ledger in ledgers.values())
        uncovered = defaultdict[tuple[str, int, str, float], float](float)
        for site, ledger in ledgers.items():
            for _, kind, _, hour, quantity, name in ledger.movements:
                if kind in (DRAW, DELIVERY):
                    uncovered[site, kind, name, hour] += quantity
        for site, flow, route in routes_of(self._schedule, product):
            uncovered[site, flow.kind, flow.taker, flow.taken] -= route.quantity
            if route.quantity > tolerance:
                ends = *self._maker(product, route), *self._taker(product, flow.kind, flow.taker, flow.taken)
                yield _Transfer(*ends, flow.taken, route.quantity, site, route.shipments)
        for (site, kind, name, hour), quantity in uncovered.items():
            if quantity > tolerance:
                origin = _Origin("purchase" if hour >= purchase - TIME_TOLERANCE else "shortage", site)
                yield _Transfer(origin, _NONE, *self._taker(product, kind, name, hour), hour, quantity, site)

    def _links(self, product: str, transfers: list[_Transfer]) -> Iterator[Peg]:
        groups = defaultdict[tuple[_Origin, str, str, str, str], list[_Transfer]](list)
        for part in transfers:
            groups[part.origin, part.maker[0], part.taker[0], part.demand, part.site].append(part)
        for (origin, maker, taker, demand, site), group in groups.items():
            yield Peg(
                product,
                sum(part.quantity for part in group),
                min(part.hour for part in group),
                origin.source,
                maker,
                self._schedule.campaigns[maker].plant if maker else "",
                taker,
                demand,
                tuple(sorted({part.maker[1] for part in group} - {0})),
                tuple(sorted({part.taker[1] for part in group} - {0})),
                site,
                origin.site,
                tuple(dict.fromkeys(name for part in group for name in part.shipments)),
                origin.purchase,
                origin.reference,
            )
