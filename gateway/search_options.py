"""Refuses search options that make no sense."""

import math
from typing import get_args

from domain.errors import InputError, Problem
from optimizer.options import Method, SearchOptions

_RANGES = {"evaluations": (1, 10**15), "seed": (0, 2**32 - 1), "workers": (1, 1024)}


def check_options(options: SearchOptions) -> None:
    causes = []
    if options.method not in get_args(Method):
        causes.append(f"method must be one of {', '.join(get_args(Method))}, not '{options.method}'")
    if options.seconds is not None and not 0 < options.seconds < math.inf:
        causes.append(f"seconds must be a number above 0, not {options.seconds:g}")
    for name, (least, most) in _RANGES.items():
        value = getattr(options, name)
        if value is not None and not (value % 1 == 0 and least <= value <= most):
            causes.append(f"{name} must be a whole number from {least} to {most:,}, not {value}")
    if causes:
        raise InputError(Problem(cause=cause) for cause in causes)
