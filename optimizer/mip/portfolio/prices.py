"""What each part of a candidate's occupation costs."""

import math
from collections.abc import Sequence

from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Changeover
from domain.rules.findings import discount, discounted_hours
from optimizer.mip.portfolio.columns import Column


class Pricer:
    """Costs are weighted, and infinite where a rule forbids the part."""

    def __init__(self, network: Network) -> None:
        self._network, self._weight = network, network.settings.weight

    def _hold(self, column: Column, facilities: Sequence[str], since: float, until: float) -> float:
        network, cost = self._network, 0.0
        if not column.is_fixed and (since < -TIME_TOLERANCE or until > network.horizon + TIME_TOLERANCE):
            return math.inf
        for facility in facilities:
            for stop in network.stops[facility]:
                if stop.start >= until:
                    break
                start, end = max(since, stop.start), min(until, stop.end)
                if stop.overtime_cost:
                    cost += stop.overtime_cost * discounted_hours(network, start, end)
                elif end - start > TIME_TOLERANCE:
                    return math.inf
        return cost * self._weight("overtime")

    def _may_start(self, column: Column, hour: float, days: tuple[Weekday, ...]) -> bool:
        return column.is_fixed or not days or self._network.clock.weekday(hour) in days

    def _is_frozen(self, column: Column, hour: float) -> bool:
        opens = self._network.frozen_until(column.routing.process)
        return not column.is_fixed and hour < opens - TIME_TOLERANCE

    def _lacks_time_for_inputs(self, column: Column) -> bool:
        inputs = self._network.inputs[column.routing.process]
        return not column.is_fixed and any(column.start < i.transfer_time - TIME_TOLERANCE for i in inputs)

    def run(self, column: Column) -> float:
        routing, start = column.routing, column.start
        if self._is_frozen(column, start) or self._lacks_time_for_inputs(column):
            return math.inf
        if not self._may_start(column, start, routing.start_days):
            return math.inf
        cost = routing.campaign_cost + routing.batch_cost * column.candidate.batches
        held = self._hold(column, routing.facilities, start, column.end)
        return held + cost * self._weight("run") * discount(self._network, start)

    def setup(self, column: Column) -> float:
        routing, since = column.routing, column.start - column.routing.setup_time
        if self._is_frozen(column, since):
            return math.inf
        held = self._hold(column, routing.facilities, since, column.start)
        return held + routing.setup_cost * self._weight("setup") * discount(self._network, since)

    def cleanup(self, column: Column) -> float:
        routing, until = column.routing, column.end + column.routing.cleanup_time
        held = self._hold(column, routing.facilities, column.end, until)
        return held + routing.cleanup_cost * self._weight("cleanup") * discount(self._network, until)

    def changeover(self, column: Column, facility: str, row: Changeover | None, since: float) -> float:
        if row is None:
            return 0.0
        if not self._may_start(column, since, row.start_days):
            return math.inf
        held = self._hold(column, [facility], since, since + row.time)
        return held + row.cost * self._weight("changeover") * discount(self._network, since)
