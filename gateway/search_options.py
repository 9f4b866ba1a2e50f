"""Refuses search options that make no sense."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import get_args

from pydantic import TypeAdapter, ValidationError

from domain.model.cells import Time
from domain.model.errors import InputError, Problem
from domain.model.network import Network
from optimizer.options import Method, SearchOptions, Selection

_RANGES = {"evaluations": (1, 10**15), "seed": (0, 2**32 - 1), "workers": (1, 1024), "islands": (1, 1024)}


def check_options(options: SearchOptions) -> None:
    causes = []
    if options.method not in get_args(Method):
        causes.append(f"method must be one of {', '.join(get_args(Method))}, not '{options.method}'")
    if options.selection not in get_args(Selection):
        causes.append(f"selection must be one of {', '.join(get_args(Selection))}, not '{options.selection}'")
    if not 0 <= options.change_price < math.inf:
        causes.append(f"the price of a change must be a number from 0 up, not {options.change_price:g}")
    if options.seconds is not None and not 0 < options.seconds < math.inf:
        causes.append(f"seconds must be a number above 0, not {options.seconds:g}")
    for name, (least, most) in _RANGES.items():
        value = getattr(options, name)
        if value is not None and not (value % 1 == 0 and least <= value <= most):
            causes.append(f"{name} must be a whole number from {least} to {most:,}, not {value}")
    if causes:
        raise InputError(Problem(cause=cause) for cause in causes)


def window_in_hours(
    network: Network, window: Sequence[str | float | datetime] | None
) -> tuple[float, float] | None:
    if window is None:
        return None
    try:
        start, end = TypeAdapter(tuple[Time, Time]).validate_python(window)
    except ValidationError:
        raise InputError(
            f"the window must be two times, as hours or dates such as 2027-03-01, not {window}"
        ) from None
    return network.clock.hour(start), network.clock.hour(end)
