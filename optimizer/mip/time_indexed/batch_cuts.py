"""Inequalities that follow from batches being whole.

Let the demands up to a tick need n batches, and only r of the last one. Then, by mixed-integer rounding,

    batches made + backlog / r >= n

And what is not made before a window must be made in it. So for later ticks, each needing m more batches:

    batches made before + sum of (backlog / r + m * chance of a yield in time) >= the last n
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizer.mip.program import Program, Term, Values
from optimizer.mip.relaxation import Cut
from optimizer.mip.time_indexed.echelons import Echelon
from optimizer.mip.time_indexed.flows import Changes, RunningTotal
from optimizer.mip.time_indexed.grid import Tick
from optimizer.mip.time_indexed.regions import LEAST_VIOLATION, Region, peaks, sampled


class _BatchNeed(NamedTuple):
    """By tick, in batches of one size."""

    batches: Values
    last_share: Values  # of the last batch; infinite if none is needed

    @classmethod
    def of(cls, batches: Values) -> "_BatchNeed":
        # A sliver of a batch would give huge factors.
        whole = np.maximum(0.0, np.ceil(batches - LEAST_VIOLATION))
        return cls(whole, np.where(whole > 0, np.minimum(1.0, batches - whole + 1), np.inf))


class BatchCuts:
    """Its arrays hold the state just before each of the echelon's `moments`."""

    def __init__(self, program: Program, echelon: Echelon, regions: list[Region]) -> None:
        before = [tick - 1 for tick in echelon.moments]
        by_size: defaultdict[float, Changes] = defaultdict(lambda: defaultdict(list))
        for tick, terms in echelon.batches.items():
            for variable, size in terms:
                by_size[size][tick].append((variable, 1.0))
        self._sizes = np.array(list(by_size))
        self._made = np.array(
            [sampled(RunningTotal(program, own, is_count=True), before) for own in by_size.values()]
        )
        self._backlog = sampled(_backlog(program, echelon), before)
        self._in_time = {region: region.in_time(before) for region in regions}
        lag = max(claim.lag for claim in echelon.claims)
        due = [sum(claim.quantity for claim in echelon.claims if claim.first <= tick) for tick in before]
        self._needed = np.array(due) - [echelon.given_by(tick + lag) for tick in before]

    def violated_by(self, values: Values) -> Iterator[Cut]:
        for size in self._sizes.tolist():
            yield from self._rounded(values, size)
            for region in self._in_time:
                yield from self._with_start_ups(values, size, region)

    def _rounded(self, values: Values, size: float) -> Iterator[Cut]:
        need, shares = _BatchNeed.of(self._needed / size), self._sizes[:, None] / size
        worth, relief = (
            shares // 1 + np.minimum(1.0, shares % 1 / need.last_share),
            1 / size / need.last_share,
        )
        met = (worth * values[self._made]).sum(axis=0) + relief * values[self._backlog]
        for at in peaks(need.batches - met):
            made = zip(self._made[:, at].tolist(), worth[:, at].tolist(), strict=True)
            yield Cut([*made, (int(self._backlog[at]), relief[at])], at_least=need.batches[at])

    def _with_start_ups(self, values: Values, size: float, region: Region) -> Iterator[Cut]:
        # A receipt may lower the need, and the sum wants one that only rises.
        need = _BatchNeed.of(np.minimum.accumulate(self._needed[::-1])[::-1] / size)
        worth, relief = np.ceil(self._sizes / size), 1 / size / need.last_share
        late, in_time = relief * values[self._backlog], values[self._in_time[region]]
        windows = np.arange(len(late))
        violation = need.batches - worth @ values[self._made] - late
        rises = np.flatnonzero(np.diff(need.batches, prepend=0.0)).tolist()
        steps, violations = [], [violation]
        for rise, until in zip(rises, [*rises[1:], len(late)], strict=False):
            more = need.batches[rise] - (need.batches[rise - 1] if rise else 0.0)
            tick = rise + int(np.argmin((late + more * in_time)[rise:until].round(7)))
            gain = more - late[tick] - more * region.chance(values, in_time[tick])
            steps.append((rise, tick, more))
            violations.append(violations[-1] + np.where(windows < rise, gain, 0.0))
        counts = np.argmax(np.round(violations, 7), axis=0)
        for at in peaks(np.max(violations, axis=0)):
            terms: list[Term] = list(zip(self._made[:, at].tolist(), worth.tolist(), strict=True))
            later = [(tick, more) for rise, tick, more in steps[: counts[at]] if at < rise]
            for tick, more in [(at, 0.0), *later]:
                terms.append((int(self._backlog[tick]), relief[tick]))
                terms += region.chance_terms(at, int(self._in_time[region][tick]), more)
            yield Cut(terms, at_least=need.batches[at] + sum(more for _, more in later))


def _backlog(program: Program, echelon: Echelon) -> RunningTotal:
    """What should have been yielded by a tick, and serves its demand later than that allows, or never."""
    changes: Changes = defaultdict(list)
    due: defaultdict[Tick, float] = defaultdict(float)
    for claim in echelon.claims:
        due[claim.first] += claim.quantity
        for tick, variable in claim.service.deliveries.items():
            changes[tick - claim.lag].append((variable, -claim.amount))
    return RunningTotal(program, changes, due)
