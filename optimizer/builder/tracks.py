"""Stacks, and sorted lists of rows that have a `start`."""

from typing import Any

from optimizer.jit import Record, Rows, compiled


class Track(Record):
    """A list sorted by start, inside a pool that it shares with others of its kind."""

    first: int
    length: int
    room: int


class Stack(Record):
    """How many rows of a table are in use, and how many it has."""

    length: int
    room: int


@compiled
def push(stack: Stack) -> int:
    """Claim the next row."""
    if stack.length >= stack.room:
        raise MemoryError("the plan has more campaigns or batches than the optimizer has room for")
    stack.length += 1
    return stack.length - 1


@compiled
def first_after(rows: Rows[Any], first: int, end: int, hour: float) -> int:
    """The first row of the range that starts after `hour`, or `end`."""
    size = end - first
    while size > 1:
        half = size >> 1
        first += half * (rows[first + half].start <= hour)
        size -= half
    return first + (size > 0 and rows[first].start <= hour)


@compiled
def position_after(rows: Rows[Any], track: Track, hour: float) -> int:
    position = track.first + track.length
    # Schedules are mostly built from early to late, and most tracks are short.
    for _ in range(min(4, track.length)):
        if rows[position - 1].start <= hour:
            return position
        position -= 1
    return first_after(rows, track.first, position, hour)


@compiled
def open_row(rows: Rows[Any], pool: Stack, track: Track, start: float) -> int:
    """Make room for a row after all that start no later, and return its position."""
    if track.length == track.room:
        track.room = max(8, 2 * track.room)
        moved_to = pool.length
        pool.length += track.room - 1
        push(pool)
        for offset in range(track.length):
            rows[moved_to + offset] = rows[track.first + offset]
        track.first = moved_to
    position = track.first + track.length
    while position > track.first and rows[position - 1].start > start:
        rows[position] = rows[position - 1]
        position -= 1
    track.length += 1
    rows[position].start = start
    return position


@compiled
def close_row(rows: Rows[Any], track: Track, position: int) -> None:
    track.length -= 1
    for later in range(position, track.first + track.length):
        rows[later] = rows[later + 1]


@compiled
def sort_by_start(rows: Rows[Any], size: int) -> None:
    """A Shell sort, quick on rows that are nearly in order. It uses row `size` as scratch."""
    stride = 1
    while stride < size // 12:
        stride = 3 * stride + 1
    while stride > 0:
        for unsorted in range(stride, size):
            if rows[unsorted - stride].start <= rows[unsorted].start:
                continue
            rows[size] = rows[unsorted]
            position = unsorted
            while position >= stride and rows[position - stride].start > rows[size].start:
                rows[position] = rows[position - stride]
                position -= stride
            rows[position] = rows[size]
        stride //= 3
