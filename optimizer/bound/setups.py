"""The cheapest setups when a routing earns a prize for each interval in which it may yield.

A facility carries one setup over from each interval to the next, and keeps it for longer only while no
other routing runs there. A routing counts on the first of its facilities.
"""

import numpy as np

from domain.model.network import Groups
from domain.model.tables import Routing
from optimizer.bound.commodities import Matrix


class SetupCarryOver:
    """Dynamic programming over the setup that is carried, for all facilities at once."""

    def __init__(self, routings: list[Routing]) -> None:
        on = Groups((routing.facilities[0], number) for number, routing in enumerate(routings)).values()
        width = max(map(len, on)) + 1
        # By facility and place. The places left over stand for no routing, and there is always one.
        self._routing = np.array([[*own, *[len(routings)] * (width - len(own))] for own in on])

    def cheapest(self, costs: Matrix, prizes: Matrix) -> tuple[float, Matrix, Matrix]:
        """The least cost less prizes, when each routing may yield, and when it is set up."""
        rows, intervals = np.arange(len(self._routing)), range(costs.shape[1])
        cost, prize = (np.vstack([x, np.zeros(len(intervals))]).T[:, self._routing] for x in (costs, prizes))
        gain = np.maximum(0.0, prize - cost)
        # An interval with setups makes all that gain, but has its first one free and must make its last one.
        first, last = prize - gain, gain.sum(axis=2, keepdims=True) + np.minimum(0.0, prize - cost)
        value = np.full(self._routing.shape, -np.inf)
        value[:, -1] = 0.0
        steps = []
        for k in intervals:
            opening, staying = value + first[k], value + prize[k]
            best = rows, opening.argmax(axis=1)
            switching = opening[best][:, None] + last[k]
            opening[best] = value[best]  # to end as it began, it has the prize only once
            second = opening.argmax(axis=1)
            switching[best] = opening[rows, second] + last[k][best]
            steps.append((best[1], second, staying > switching))
            value = np.maximum(staying, switching)
        state, set_up, carried = value.argmax(axis=1), gain > 0, np.zeros(gain.shape, dtype=bool)
        for k, (usual, second, stays) in reversed(list(enumerate(steps))):
            is_kept = stays[rows, state]
            before = np.where(is_kept, state, np.where(state == usual, second, usual))
            set_up[k, rows, before], set_up[k, rows, state], carried[k, rows, before] = False, True, True
            set_up[k, is_kept], state = False, before
        found = np.zeros((2, len(costs) + 1, len(intervals)))
        found[:, self._routing] = np.array([set_up | carried, set_up]).transpose(0, 2, 3, 1)
        return -float(value.max(axis=1).sum()), found[0, :-1], found[1, :-1]
