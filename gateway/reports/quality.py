"""How good a plan is known to be, as figures and in words."""

import math
from typing import Any

from gateway.reports.wording import number
from optimizer.options import Proof, gap_between

# A bound below half of the cost would be true of plans that nobody would accept.
_TELLING_GAP = 1.0
UNKNOWN: dict[str, Any] = {"lower_bound": None, "gap": None, "restricted_bound": None, "quality": ()}


def _rounded_up(gap: float) -> str:
    steps = 10 if gap < 0.1 else 1
    return f"{math.ceil(gap * 100 * steps - 1e-9) / steps:g}%"


def _rounded_down(bound: float) -> str:
    """To the digits that `number` shows, without the last bits that the bound gave up to be safe."""
    places = 0 if bound >= 1000 else 1 if bound >= 10 else max(2, 1 - math.floor(math.log10(bound)))
    return number(math.floor(bound * (1 + 1e-9) * 10**places) / 10**places)


def _statement(cost: float, bound: float, covers: str = "") -> str:
    gap, scope = gap_between(cost, bound), f" {covers}" if covers else ""
    if gap == 0:
        return f"This plan is the best possible{scope}."
    if gap is None or gap > _TELLING_GAP:
        figure = f", {_rounded_down(bound)}," if bound > 1e-6 else ""
        return f"The lower bound{scope}{figure} is too weak to tell how good this plan is."
    floor = f"no {'such ' if covers else ''}plan costs less than {_rounded_down(bound)}"
    return f"This plan is at most {_rounded_up(gap)} above the best possible{scope}: {floor}."


def quality(cost: float, bound: float, proof: Proof | None = None, *, valid: bool = True) -> dict[str, Any]:
    """A plan that breaks a rule may cost less than any valid one, so it gets no gap."""
    if not valid:
        statements = ["A plan that breaks a rule cannot be compared with the best possible."]
        return UNKNOWN | {"lower_bound": bound, "quality": statements}
    statements, restricted = [_statement(cost, bound)], None
    if proof and proof.covers and gap_between(cost, bound) != 0:
        least = min(cost, max(bound, proof.least_cost))
        restricted = {"covers": proof.covers, "lower_bound": least, "gap": gap_between(cost, least)}
        if least > bound:
            statements.append(_statement(cost, least, proof.covers).replace("This plan is", "It is", 1))
    return {
        "lower_bound": bound,
        "gap": gap_between(cost, bound),
        "restricted_bound": restricted,
        "quality": statements,
    }
