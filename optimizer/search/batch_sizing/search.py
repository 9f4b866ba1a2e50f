"""The loop: draw a neighbourhood, solve it, and keep what the builder finds better."""

import math
from random import Random

import numpy as np

from domain.model.features import COMMON_FEATURES, Feature, features_of
from domain.model.plan import Campaign
from optimizer.builder.problem import PlannedLot
from optimizer.encoding import Encoded, Solution
from optimizer.jit import column, rows_from
from optimizer.mip.time_indexed.coverage import SUPPORTED
from optimizer.search.batch_sizing.neighbourhoods import Neighbourhoods
from optimizer.search.batch_sizing.proposals import propose
from optimizer.search.local.local_search import LocalSearch, Lots
from optimizer.search.lot_sizing.allowance import Allowance
from optimizer.search.lot_sizing.plant import is_made

# Early costs make the model too large. Service ranks before cost, which the builder sees to.
_TAKEN = (SUPPORTED - {Feature.EARLY_COSTS}) | {Feature.SERVICE_FIRST}
_SIZING = {Feature.BATCH_SIZES, Feature.MAX_STOCK, Feature.HARD_STORES, Feature.TANKS, Feature.RECYCLES}
_PLAIN = COMMON_FEATURES | {
    Feature.LEARNING_CURVES,
    Feature.START_DAYS,
    Feature.PAUSES,
    Feature.SERVICE_FIRST,
}
_MOST_ROUTINGS, _MOST_DEMANDS, _MOST_BATCHES = 120, 200, 1000
# Sizes count openings. One grows while programs are solved without a gain, and shrinks while they are not.
_FIRST_SIZE, _WHOLE_SIZE, _LARGEST_SIZE, _GROWTH = 120, 400, 3000, 1.3
_LEAST_WORK = 500  # evaluations, for another program to be begun


def _neighbourhoods(encoded: Encoded) -> Neighbourhoods | None:
    rows, network = encoded.problem.routings, encoded.network
    spans = {name: rows[encoded.routings[name]] for name in network.routings}
    starts = {name: (float(row.earliest_start), float(row.latest_start)) for name, row in spans.items()}
    usable = {name: span for name, span in starts.items() if span[0] <= span[1]}
    return Neighbourhoods(network, usable) if usable else None


def suits_batch_sizing(encoded: Encoded) -> bool:
    """A small network with free sizes or hard limits, or a tiny one with other rules of the plant floor."""
    network = encoded.network
    if len(network.routings) > _MOST_ROUTINGS or len(network.demands) > _MOST_DEMANDS:
        return False
    features = features_of(network)
    if features <= _PLAIN or not features <= _TAKEN or not (neighbourhoods := _neighbourhoods(encoded)):
        return False
    return bool(features & _SIZING) or neighbourhoods.whole_size <= _WHOLE_SIZE


class BatchSizing:
    """Improves a plan of a network that `suits_batch_sizing`."""

    def __init__(self, encoded: Encoded, local_search: LocalSearch) -> None:
        self._encoded, self._local_search = encoded, local_search
        self._neighbourhoods, self._names = _neighbourhoods(encoded), list(encoded.routings)
        network = encoded.network
        self._pinned = [c for c in encoded.scope.untouchable(network) if c.campaign not in network.fixed]

    def improve(
        self, solution: Solution, seed: int, seconds: float, evaluations: int | None
    ) -> tuple[Solution, int]:
        """A plan that ranks no worse, and the work done. Given `evaluations`, the clock plays no part."""
        rng, allowance, neighbourhoods = Random(seed), Allowance(seconds, evaluations), self._neighbourhoods
        if not neighbourhoods:
            return solution, 1
        is_small = neighbourhoods.whole_size <= _WHOLE_SIZE
        size = neighbourhoods.whole_size if is_small and rng.random() < 0.5 else float(_FIRST_SIZE)
        while solution.lots["batches"].sum() <= _MOST_BATCHES and (
            not allowance.spent or allowance.left > _LEAST_WORK
        ):
            made = is_made(self._encoded.problem, solution.lots)
            part = neighbourhoods.draw(self._campaigns(solution.lots[made]), size, rng)
            campaigns, is_optimal = propose(
                self._encoded.network,
                neighbourhoods.grid,
                part,
                self._pinned,
                rng.randrange(10**6),
                allowance,
                keeps_promises=not solution.shortfall,
            )
            found = None if campaigns is None else self._judged(campaigns, solution.lots[~made], allowance)
            has_gained = found is not None and found.rank < solution.rank
            if found and found.rank <= solution.rank:  # an equal plan gives the next window other neighbours
                solution = found
            if part.is_whole and is_optimal:
                break
            size = min(_LARGEST_SIZE, size * math.pow(_GROWTH, (not has_gained) if is_optimal else -1))
        return solution, round(allowance.spent) + 1

    def _campaigns(self, lots: Lots) -> list[Campaign]:
        cells = lots[["routing", "start", "batches", "batch_size"]].tolist()
        return [
            Campaign(
                campaign="new", routing=self._names[r], start_hour=start, batches=n, batch_size=size or None
            )
            for r, start, n, size in cells
        ]

    def _judged(self, campaigns: list[Campaign], purchases: Lots, allowance: Allowance) -> Solution | None:
        rows = (
            {
                "routing": self._encoded.routings[c.routing],
                "start": c.start_hour,
                "batches": c.batches,
                "batch_size": c.batch_size or 0.0,
            }
            for c in campaigns
        )
        allowance.spent += 20 + len(campaigns)
        if not self._local_search.load(np.concatenate([purchases, column(rows_from(PlannedLot, rows))])):
            return None
        return self._local_search.conclude()[1]
