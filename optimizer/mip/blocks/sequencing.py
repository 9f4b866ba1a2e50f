"""Orders a line's families so that a whole cycle of changeovers costs little."""

from collections.abc import Callable, Sequence
from itertools import permutations

Prices = Sequence[Sequence[float]]  # from, to

_MAX_ENUMERATED = 8


def cheapest_cycle(prices: Prices, is_over: Callable[[], bool]) -> list[int]:
    """It starts after its dearest changeover, or at 0 if that is one such place.

    The cheapest of all for up to eight families; for more, the best that exchanging stretches reaches.
    """
    size = len(prices)
    if size <= _MAX_ENUMERATED:
        cycles = [[0, *rest] for rest in permutations(range(1, size))]
    else:
        firsts = range(0, size, size // _MAX_ENUMERATED)
        cycles = [_improved(prices, _nearest_first(prices, first), is_over) for first in firsts]
    cycle = min(cycles, key=lambda order: sum(prices[order[at - 1]][order[at]] for at in range(size)))
    cut = max(range(size), key=lambda at: (prices[cycle[at - 1]][cycle[at]], -cycle[at]))
    return cycle[cut:] + cycle[:cut]


def _nearest_first(prices: Prices, first: int) -> list[int]:
    order, left = [first], [index for index in range(len(prices)) if index != first]
    while left:
        order.append(min(left, key=prices[order[-1]].__getitem__))
        left.remove(order[-1])
    return order


def _improved(prices: Prices, order: list[int], is_over: Callable[[], bool]) -> list[int]:
    unchanged = 0
    while unchanged < len(order) and not is_over():
        better = _exchange_at_start(prices, order)
        unchanged = 0 if better else unchanged + 1
        order = better or order[1:] + order[:1]
    return order


def _exchange_at_start(prices: Prices, order: list[int]) -> list[int] | None:
    """Lets the first stretch and the next change places, if that pays. Neither is reversed."""
    last, first = order[-1], order[0]
    for middle in range(1, len(order) - 1):
        # Every paying exchange has a rotation in which its first new changeover is the cheaper one.
        if (gain := prices[last][first] - prices[last][order[middle]]) <= 0:
            continue
        before = order[middle - 1]
        gain += prices[before][order[middle]]
        for end in range(middle + 1, len(order)):
            tail, rest = order[end - 1], order[end]
            if gain + prices[tail][rest] - prices[tail][first] - prices[before][rest] > 1e-9 * gain:
                return order[middle:end] + order[:middle] + order[end:]
    return None
