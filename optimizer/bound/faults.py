"""A bound that fails is a fault of this program. The user keeps the plan, and the tests fail."""

import warnings


class BoundWarning(RuntimeWarning):
    """tests/conftest.py makes it an error."""


def warn_of_bound(fault: str) -> None:
    message = f"The lower bound {fault}. This is a fault in Chainplan; the plan itself is not affected."
    warnings.warn(message, BoundWarning, stacklevel=2)
