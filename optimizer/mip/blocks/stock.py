"""One product's stock, followed from checkpoint to checkpoint: yields, draws, deliveries, expiry."""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.product_rules import hours_late
from domain.scheduling.availability import bought_from
from optimizer.mip.blocks.lots import MARGIN, BlockLot
from optimizer.mip.expressions import ZERO, Expression, ModelBuilder, total
from optimizer.mip.prices import late_price, scrap_price, unmet_price
from optimizer.mip.stock import expired_stock_cost, given_supply


class LotFlow(NamedTuple):
    """What each batch of a lot yields or draws."""

    lot: BlockLot
    quantity: float
    transfer_time: float = 0.0


class DeliveryOption(NamedTuple):
    """A quantity that a demand may receive at one hour."""

    demand: Demand
    hour: float
    quantity: Expression


class Checkpoint(NamedTuple):
    """An hour at which a product's stock is balanced."""

    hour: float
    level: Expression  # after all that happens at the hour
    # Limits of the level since the checkpoint before.
    least: Expression
    most: Expression


def review_hours(network: Network) -> list[float]:
    return [min(hour, network.horizon) for hour in network.reviews]


class CheckpointStock:
    """`grid` has the hours at which stock is judged and late demands are served."""

    def __init__(
        self,
        network: Network,
        rows: ModelBuilder,
        name: str,
        yields: list[LotFlow],
        draws: list[LotFlow],
        grid: list[float],
    ) -> None:
        self._network, self._rows, self._grid = network, rows, grid
        self.product, self.yields = network.products[name], yields
        self._given = [arrival for arrival in given_supply(network, name) if arrival[0] <= network.horizon]
        rows.program.constant += expired_stock_cost(network, name)
        self._bought_from = bought_from(network, name)
        self.supply = cache(self._supply)
        self.shipments = {d.demand: found for d in network.demands_for[name] if (found := self._offer(d))}
        # Draws matter only while they can run short or change what stock costs.
        self._draws_until = math.inf if self._given and self._is_priced else self.product.purchase_lead
        self._draws = draws if self._draws_until else []
        self.checkpoints: list[Checkpoint] = []
        self._scrapped_until = -math.inf
        self._follow()

    @property
    def _is_priced(self) -> bool:
        row = self.product
        return bool(row.holding_cost or row.deficit_cost or row.store or row.shelf_life)

    @property
    def _minds_delivery_hours(self) -> bool:
        """Between two reviews, nothing but expiry makes an earlier delivery cheaper."""
        return bool(self.product.shelf_life or not self._network.settings.review_period)

    @property
    def limits_late_deliveries(self) -> bool:
        """Whether a plan might gain by delivering at an hour that is not on offer."""
        return self._minds_delivery_hours and any(len(offers) > 1 for offers in self.shipments.values())

    def made(self, hour: float) -> Expression:
        return total(lot.at(hour).yielded * quantity for lot, quantity, _ in self.yields)

    def _supply(self, hour: float) -> Expression:
        """All that has arrived by an hour."""
        return self.made(hour) + sum(amount for at, amount in self._given if at <= hour + TIME_TOLERANCE)

    def _held_back(self, hour: float) -> Expression:
        return total(
            (lot.at(hour).yielded - lot.released(hour).yielded) * each for lot, each, _ in self.yields
        )

    def released(self, hour: float) -> Expression:
        """The supply that may have been delivered by an hour."""
        return self.supply(hour) - self._held_back(hour)

    def _drawn(self, hour: float) -> Expression:
        hour = min(hour, self._draws_until)
        return total(lot.drawn(hour, transfer) * quantity for lot, quantity, transfer in self._draws)

    def _offer(self, demand: Demand) -> list[DeliveryOption]:
        """Its possible deliveries, the earliest first. Charges lateness and what stays unmet."""
        network, rows, due = self._network, self._rows, self._network.due(demand)
        if due > network.horizon + TIME_TOLERANCE or not demand.quantity:
            return []
        found = [DeliveryOption(demand, hour, rows.number()) for hour in self._delivery_hours(demand)]
        for _, hour, quantity in found:
            rows.charge(quantity, late_price(network, demand) * hours_late(network, due, hour))
        unmet = rows.named(Expression(demand.quantity) - total(shipment.quantity for shipment in found))
        rows.charge(unmet, unmet_price(network, demand))
        return found

    def _delivery_hours(self, demand: Demand) -> list[float]:
        network = self._network
        first, last = max(0.0, network.due(demand)), network.last_delivery_hour(demand)
        hours = {last, *self._grid}
        if (promised := network.promised_by(demand)) is not None:
            hours.add(max(first, promised))
        if self._minds_delivery_hours:
            hours |= {first, self._bought_from, *(hour for hour, _ in self._given)}
        return sorted(hour for hour in hours if first - TIME_TOLERANCE / 2 <= hour <= last)

    def _hours(self) -> set[float]:
        hours = {0.0, self._network.horizon, *(self._grid if self._is_priced else ())}
        if self._draws or not self._network.settings.review_period:
            arrivals = [hour for hour, _ in self._given]
            hours.update(arrivals, (hour + self.product.shelf_life for hour in arrivals))
        if self._draws:
            relief = [self._bought_from, *(hour for hour in arrivals if hour <= self._draws_until)]
            hours.update(hour - MARGIN for hour in relief)  # draws until then must do without it
        return {hour for hour in hours if 0 <= hour <= self._network.horizon}

    def _follow(self) -> None:
        sent: defaultdict[float, list[Expression]] = defaultdict(list)
        for shipments in self.shipments.values():
            for _, hour, quantity in shipments:
                sent[hour].append(quantity)
        level = supply = made = drawn = ZERO
        for hour in sorted(self._hours() | set(sent)):
            made_now, drawn_now = self.made(hour), self._drawn(hour)
            arrived, draws = self.supply(hour) - supply, drawn_now - drawn
            opening, level = level, self._take(level + arrived, draws, hour)
            spoilt = self._scrap(level, hour, hour - MARGIN) if sent[hour] else ZERO
            level = self._take(level - spoilt, total(sent[hour]), hour)
            if sent[hour] and (held_back := self._held_back(hour)):
                self._rows.at_least(level, held_back)
            expired = self._scrap(level, hour, hour)
            level = self._rows.named(level - expired)
            least = opening - draws - spoilt - expired
            self.checkpoints.append(Checkpoint(hour, level, least, opening + made_now - made))
            supply, made, drawn = self.supply(hour), made_now, drawn_now

    def _take(self, level: Expression, amount: Expression, hour: float) -> Expression:
        rows = self._rows
        if not amount:
            return level
        if hour < self._bought_from - TIME_TOLERANCE:
            return rows.named(level - amount)
        if self.product.deficit_cost:  # the model would like to buy for stock, which no plan can
            wanted = sum(demand.quantity for demand in self._network.demands_for[self.product.product])
            lowest = -wanted - rows.highest(self._drawn(hour))
            return rows.excess(level - amount, lowest, self.supply(hour).constant)
        return rows.named(level - amount + rows.number())

    def _scrap(self, level: Expression, hour: float, until: float) -> Expression:
        """What expires by `until`. The oldest goes first, so that is all stock beyond the fresh supply."""
        network, rows, life, since = self._network, self._rows, self.product.shelf_life, self._scrapped_until
        if not life or until <= since:
            return ZERO
        self._scrapped_until = until
        expiring = self.supply(until - life) - self.supply(since - life)
        if not expiring:
            return ZERO
        fresh = self.supply(hour) - self.supply(until - life)
        scrap = rows.excess(level - fresh, -rows.highest(fresh), rows.highest(expiring))
        rows.charge(scrap, scrap_price(network, self.product, hour))
        return scrap
