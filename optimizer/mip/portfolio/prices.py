"""What each part of a candidate's occupation costs."""

import math
from collections.abc import Sequence

from domain.model.cells import Weekday
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Changeover
from domain.rules.findings import discounted_hours
from optimizer.mip.portfolio.columns import CandidateColumn
from optimizer.mip.prices import changeover_price, cleanup_price, run_price, setup_price


class ColumnPricer:
    """Costs are weighted, and infinite where a rule forbids the part."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def _hold(self, column: CandidateColumn, facilities: Sequence[str], since: float, until: float) -> float:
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
        return cost * network.settings.weight_overtime

    def _may_start(self, column: CandidateColumn, hour: float, days: tuple[Weekday, ...]) -> bool:
        return column.is_fixed or not days or self._network.clock.weekday(hour) in days

    def _is_frozen(self, column: CandidateColumn, hour: float) -> bool:
        opens = self._network.frozen_until(column.routing.process)
        return not column.is_fixed and hour < opens - TIME_TOLERANCE

    def _lacks_time_for_inputs(self, column: CandidateColumn) -> bool:
        inputs = self._network.inputs[column.routing.process]
        return not column.is_fixed and any(column.start < i.transfer_time - TIME_TOLERANCE for i in inputs)

    def run(self, column: CandidateColumn) -> float:
        routing, start = column.routing, column.start
        if self._is_frozen(column, start) or self._lacks_time_for_inputs(column):
            return math.inf
        if not self._may_start(column, start, routing.start_days):
            return math.inf
        held = self._hold(column, routing.facilities, start, column.end)
        return held + run_price(self._network, routing, start, 1, column.candidate.batches)

    def setup(self, column: CandidateColumn) -> float:
        routing, since = column.routing, column.start - column.routing.setup_time
        if self._is_frozen(column, since):
            return math.inf
        held = self._hold(column, routing.facilities, since, column.start)
        return held + setup_price(self._network, routing, since)

    def cleanup(self, column: CandidateColumn) -> float:
        routing, until = column.routing, column.end + column.routing.cleanup_time
        held = self._hold(column, routing.facilities, column.end, until)
        return held + cleanup_price(self._network, routing, until)

    def changeover(
        self, column: CandidateColumn, facility: str, row: Changeover | None, since: float
    ) -> float:
        if row is None:
            return 0.0
        if not self._may_start(column, since, row.start_days):
            return math.inf
        held = self._hold(column, [facility], since, since + row.time)
        return held + changeover_price(self._network, row, since)
