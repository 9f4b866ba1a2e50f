"""The campaigns of the model: whether each runs, how large it is, and how far it has got at a given hour."""

import math
from bisect import bisect_right
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Routing
from domain.rules.timing import TimedCampaign
from optimizer.mip.blocks.timeline import TimeWindow
from optimizer.mip.expressions import ONE, ZERO, Expression, ModelBuilder, total

# A linear program has no "strictly after", so that means at least this many hours after: 18 seconds.
MARGIN = 0.005


class LotProgress(NamedTuple):
    """A lot's progress at one hour."""

    yielded: Expression  # batches
    begun: Expression  # 1 if it has yielded any
    over: Expression  # 1 if it runs, and has yielded all


_NOT_BEGUN = LotProgress(ZERO, ZERO, ZERO)


def most_batches(routing: Routing, window: TimeWindow) -> int:
    """Without setup and cleanup, which a link may save."""
    fitting = math.floor((window.hours - routing.flow_time + TIME_TOLERANCE / 10) / routing.cycle_time)
    return min(fitting, routing.max_batches or fitting)


class BlockLot:
    """A campaign that may run within a window."""

    def __init__(
        self,
        rows: ModelBuilder,
        routing: Routing,
        window: TimeWindow,
        idle_window: TimeWindow,
        period_start: float,
    ) -> None:
        self._rows, self.routing, self.window, self.idle_window = rows, routing, window, idle_window
        self.period_start = period_start
        self.required = 0  # the batches that its position makes at least, if its block runs
        self.marks: dict[float, LotProgress] = {}  # at the hours that may find it under way
        self.linked_to_earlier = self.linked_to_later = ZERO
        self.runs, self.batches, self.start = self._decisions()

    def _decisions(self) -> tuple[Expression, Expression, Expression]:
        rows, most = self._rows, most_batches(self.routing, self.window)
        runs, batches = rows.whole(1), rows.whole(most)
        rows.at_most(batches, runs * most)
        rows.at_least(batches, runs * self.routing.fewest_batches)
        return runs, batches, rows.number(-math.inf)

    @property
    def has_setup(self) -> Expression:
        return self.runs - self.linked_to_earlier

    @property
    def has_cleanup(self) -> Expression:
        return self.runs - self.linked_to_later

    @property
    def duration(self) -> Expression:
        return self.runs * self.routing.flow_time + self.batches * self.routing.cycle_time

    @property
    def work(self) -> Expression:
        """The hours from the start of its setup to the end of its cleanup."""
        routing = self.routing
        return self.has_setup * routing.setup_time + self.duration + self.has_cleanup * routing.cleanup_time

    @property
    def setup_start(self) -> Expression:
        return self.start - self.has_setup * self.routing.setup_time

    def at(self, hour: float) -> LotProgress:
        """A batch that yields at the hour itself counts."""
        if hour < self.window.opens + self.routing.duration(1) - TIME_TOLERANCE / 10:
            return _NOT_BEGUN
        if hour >= self.window.closes - TIME_TOLERANCE:
            return LotProgress(self.batches, self.runs, self.runs)
        hour = round(hour, 8)
        if hour not in self.marks:
            self.marks[hour] = self._mark(hour)
        return self.marks[hour]

    def released(self, hour: float) -> LotProgress:
        """What a flexible block makes ahead of its period serves no demand until that begins."""
        return self.at(hour) if hour > self.period_start + TIME_TOLERANCE else _NOT_BEGUN

    def drawn(self, hour: float, transfer_time: float) -> Expression:
        """The batches that have drawn an input by an hour."""
        return self.at(hour + transfer_time + self.routing.duration(1)).yielded

    def _mark(self, hour: float) -> LotProgress:
        rows, routing, (opens, closes) = self._rows, self.routing, self.window
        before = most_batches(routing, TimeWindow(opens, hour))
        after = min(most_batches(routing, self.window), math.ceil((closes - hour) / routing.cycle_time))
        mark = yielded, begun, over = LotProgress(rows.whole(before), rows.whole(1), rows.whole(1))
        left, unfinished = self.batches - yielded, self.runs - over
        rows.at_most(over, begun)
        rows.at_most(begun, self.runs)
        for count, is_any, most in ((yielded, begun, before), (left, unfinished, after)):
            rows.at_least(count, is_any)
            rows.at_most(count, is_any * most)
        if routing.min_batches > 1:
            rows.at_least(yielded, over * routing.min_batches)
            rows.at_least(left, (self.runs - begun) * routing.min_batches)
        last_yield = self.start + self.runs * routing.flow_time + yielded * routing.cycle_time
        rows.at_most(last_yield, (ONE - begun) * (self.idle_window.closes - hour) + hour)
        due = hour + min(MARGIN, routing.cycle_time / 2) - routing.cycle_time
        rows.at_least(last_yield, (ONE - unfinished) * (self.idle_window.opens - due) + due)
        return mark

    def summed_yield_hours(self, horizon: float) -> Expression:
        """At most the sum of its yield hours up to the horizon, and equal to it where a price pushes it up.

        That is the size times the middle yield: a product of two variables, but linear in the size's bits.
        """
        rows, routing, (opens, closes) = self._rows, self.routing, self.idle_window
        bits = [rows.whole(1) for _ in range(most_batches(routing, self.window).bit_length())]
        rows.equal(total(bit * 2**place for place, bit in enumerate(bits)), self.batches)
        middle = self.start + self.duration - (self.batches - self.runs) * (routing.cycle_time / 2)
        waits = [rows.number() for _ in bits]
        for place, (bit, wait) in enumerate(zip(bits, waits, strict=True)):
            rows.at_least(wait, Expression(closes) - middle - (ONE - bit) * (closes - opens))
            rows.at_least(wait, bit * ((2**place - 1) * routing.cycle_time / 2))
        return self.batches * closes - total(wait * 2**place for place, wait in enumerate(waits))


class FixedLot(BlockLot):
    """Only its links and changeovers are open. What it did before hour 0 is in the initial stock."""

    def __init__(self, rows: ModelBuilder, campaign: TimedCampaign, window: TimeWindow) -> None:
        self.campaign = campaign
        super().__init__(rows, campaign.routing, window, window, -math.inf)
        spans = campaign.batch_spans
        self._starts = [start for start, _ in spans]
        self._yields = [end for _, end in spans if end >= -TIME_TOLERANCE]

    def _decisions(self) -> tuple[Expression, Expression, Expression]:
        return ONE, Expression(self.campaign.batches), Expression(self.campaign.start)

    @property
    def duration(self) -> Expression:
        return Expression(self.campaign.end - self.campaign.start)

    def at(self, hour: float) -> LotProgress:
        count = bisect_right(self._yields, hour + TIME_TOLERANCE)
        return LotProgress(
            Expression(count), ZERO, ZERO
        )  # it counts as given supply, never as a lot to set up

    def drawn(self, hour: float, transfer_time: float) -> Expression:
        past = bisect_right(self._starts, transfer_time - TIME_TOLERANCE)
        return Expression(bisect_right(self._starts, hour + transfer_time + TIME_TOLERANCE) - past)

    def summed_yield_hours(self, horizon: float) -> Expression:
        return Expression(sum(hour for hour in self._yields if hour <= horizon + TIME_TOLERANCE))
