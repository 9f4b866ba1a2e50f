"""What the sequencing searches ask about routings and demands, worked out once in each worker."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.model.calendar import Calendar, Span, merge_spans
from optimizer.builder.calendar import pauses
from optimizer.builder.problem import ANY_DAY, HOLD, MAKE, ProblemData
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import duration, next_review
from optimizer.jit import column
from optimizer.search.edits import main_lines
from optimizer.search.local.local_search import Lots

ModeDraft = tuple[dict[str, Any], list[tuple[int, int]], list[tuple[int, float, bool]]]


class Article(NamedTuple):
    """A routing as the sequencing of one line sees it."""

    holding: float  # what a batch adds to the cost of holding, for each hour that it is early
    transfer_time: float
    release_time: float
    is_divisible: bool  # a run can be cut anywhere at no loss
    keeps_stock: bool  # its output has a safety stock or a mandate


class Routings:
    """Reading a compiled table from Python is slow, so each answer is kept."""

    def __init__(self, s: ScheduleData) -> None:
        self._s = s
        kinds, products = column(s.routings, "kind"), column(s.products)
        self.is_made, self.can_move, self.stays = kinds == MAKE, kinds != HOLD, products["stays"]
        self._lives, self._max_stocks = products["shelf_life"].tolist(), products["max_stock"].tolist()
        self._calendars: dict[object, int] = {}
        self.stations, self.lines, self.depth = cache(self._stations), cache(self._lines), cache(self._depth)
        self.link, self.mode, self.alternatives = (
            cache(self._link),
            cache(self._mode),
            cache(self._alternatives),
        )
        self.calendar, self.article = cache(self._calendar), cache(self._article)
        self.blocked, self._demand = cache(self._blocked), cache(self._read_demand)

    def _stations(self, routing: int) -> list[tuple[int, int]]:
        """(facility, family); none for a lane or a supplier."""
        row = self._s.routings[routing]
        if not self.is_made[routing]:
            return []
        return list(
            column(self._s.stations)[["facility", "family"]][row.stations_from : row.stations_to].tolist()
        )

    def _lines(self, routing: int) -> list[tuple[int, float, float]]:
        """(product, amount, transfer time), yields first."""
        row = self._s.routings[routing]
        lines = column(self._s.lines)[["product", "amount", "offset"]][row.lines_from : row.lines_to].tolist()
        return [(product, amount, -offset * (amount < 0)) for product, amount, offset in lines]

    def _depth(self, routing: int) -> int:
        """Greater than that of every routing that it supplies."""
        return max((product for product, amount, _ in self.lines(routing) if amount > 0), default=-1)

    def _link(self, routing: int) -> dict[str, Any]:
        """A link across several facilities is not counted on."""
        row = self._s.routings[routing]
        can_link = row.can_link and len(self.stations(routing)) == 1
        return {"link": routing if can_link else -1, "link_saving": float(row.setup_cost + row.cleanup_cost)}

    def _article(self, routing: int) -> Article:
        row, lines = self._s.routings[routing], self.lines(routing)
        products = [(self._s.products[product], amount) for product, amount, _ in lines]
        return Article(
            max(0.0, float(sum(product.holding_cost * amount for product, amount in products))),
            max(transfer for _, _, transfer in lines),
            float(column(self._s.lines, "release")[row.lines_from : row.lines_to].max()),
            bool(
                row.can_link
                and row.min_batches == 1
                and not row.flow_time
                and row.learning_from == row.learning_to
            ),
            any(
                p.targets_to > p.targets_from or p.mandates_to > p.mandates_from
                for p, amount in products
                if amount > 0
            ),
        )

    def _alternatives(self, routing: int, batches: int, batch_size: float) -> list[int]:
        """The routing itself, and those that make the same campaign of the same material."""
        s, product = self._s, self._s.products[self.lines(routing)[0][0]]
        return [routing] + [
            other
            for other in column(s.options, "routing")[product.options_from : product.options_to].tolist()
            if other != routing
            and self.is_made[routing]
            and self.is_made[other]
            and s.routings[other].stays == s.routings[routing].stays
            and (
                not batch_size
                or (
                    s.routings[other].full_size == s.routings[routing].full_size
                    and s.routings[other].min_size <= batch_size
                )
            )
            and self.lines(other) == self.lines(routing)
            and s.routings[other].min_batches <= batches <= s.routings[other].max_batches
        ]

    def _blocked(self, routing: int) -> list[Span]:
        """The downtimes of its facilities, with overtime, and with closed time if it cannot pause."""
        s, row = self._s, self._s.routings[routing]
        windows = [column(s.stops)[row.stops_from : row.stops_to]]
        for facility in (s.facilities[at] for at, _ in self.stations(routing)):
            windows.append(column(s.stops)[facility.stops_from : facility.stops_to])
            if row.cannot_pause:
                windows.append(column(s.stops)[facility.closed_from : facility.closed_to])
            windows.append(column(s.overtime)[facility.overtime_from : facility.overtime_to])
        return merge_spans(np.concatenate(windows)[["start", "end"]].tolist())

    def same_calendar(self, routing: int) -> int:
        """One routing that stands for all with the same downtimes."""
        key = *(at for at, _ in self.stations(routing)), len(self.blocked(routing))
        return self._calendars.setdefault(key, routing)

    def spare_life(self, product: int, quantity: float, wait: float) -> float:
        """How much longer a quantity could wait. More than its product's storage holds cannot wait longer."""
        return 0.0 if quantity > self._max_stocks[product] else float(self._lives[product] - wait)

    def _calendar(self, routing: int) -> Calendar:
        row = self._s.routings[routing]
        return Calendar(
            column(self._s.closures)[["start", "end"]][row.closures_from : row.closures_to].tolist()
        )

    def _mode(self, routing: int, batches: int, batch_size: float) -> ModeDraft:
        """The fields of a `Mode`, its stations, and its rows of `uses`."""
        s, row = self._s, self._s.routings[routing]
        hours = float(duration(s, row, batches, batch_size))
        fields = {
            "routing": routing,
            "batches": batches,
            "batch_size": batch_size,
            "hours": hours,
            "setup": float(row.setup),
            "cleanup": float(row.cleanup),
            "cost": float(row.campaign_cost + row.batch_cost * batches + row.setup_cost + row.cleanup_cost),
            "earliest_start": float(max(row.earliest_start, row.frozen_until + row.setup)),
            "latest_start": float(
                min(row.latest_start, min(row.latest_end, s.params.horizon - row.cleanup) - hours)
            ),
            "has_calendar": bool(self.blocked(routing)) or row.days != ANY_DAY,
            "pauses": bool(pauses(row)),
        }
        uses = column(s.uses)[["resource", "amount", "holds_while_closed"]][
            row.uses_from : row.uses_to
        ].tolist()
        return fields | self.link(routing), self.stations(routing), uses

    def _read_demand(self, demand: int) -> tuple[float, float, float, float]:
        row = self._s.demands[demand]
        due = float(min(next_review(self._s.params, max(0.0, row.due)), row.last_hour))
        return due, float(row.late_cost), float(row.last_hour), float(row.keep_by)

    def dues(self, demand: int, quantity: float, supplied: float) -> list[tuple[float, float]]:
        """(hour, price of each hour later) for a quantity that is to serve a demand."""
        due, late_cost, last_hour, keep_by = self._demand(demand)
        last_hour = min(last_hour, max(keep_by, supplied))
        dues = [(due, late_cost * quantity)] if late_cost and due < last_hour else []
        return dues + [(last_hour, math.inf)] * bool(last_hour < self._s.params.horizon)


def identities_of(problem: ProblemData, lots: Lots) -> NDArray[Any]:
    """Numbers that are equal for a product's k-th campaign in any two plans."""
    products = main_lines(problem, lots)["product"]
    order = np.lexsort((lots["start"], products))
    in_order, identities = products[order].astype(np.int64), np.empty(len(lots), np.int64)
    identities[order] = (in_order << 32) + np.arange(len(lots)) - np.searchsorted(in_order, in_order)
    return identities
