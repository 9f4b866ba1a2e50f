"""The networks that the program cannot model."""

from collections.abc import Iterator

from domain.model.errors import InputError, Problem
from domain.model.features import COMMON_FEATURES, Feature, declined
from domain.model.network import Network
from domain.rules import Verdict

_MAX_STOCK_REVIEWS = 200_000
_ADVICE = "use --method auto"
# Not early costs, which depend on the batch that serves a demand: the program follows stock only in total.
SUPPORTED = COMMON_FEATURES | {Feature.LEARNING_CURVES, Feature.START_DAYS}


def _problems(network: Network, fixed_alone: Verdict) -> Iterator[Problem]:
    yield from declined(network, SUPPORTED, "the portfolio method")
    if (reviews := network.review_count * len(network.products)) > _MAX_STOCK_REVIEWS:
        cause = (
            f"the review_period makes {reviews:,} reviews of a product's stock, and the portfolio method "
            f"takes at most {_MAX_STOCK_REVIEWS:,}; lengthen it, or {_ADVICE}"
        )
        yield Problem(table="settings", cause=cause)
    if fixed_alone.warnings:
        cause = (
            f"the portfolio method needs fixed campaigns that break no rule on their own; {_ADVICE}, "
            f"which plans around them. {fixed_alone.warnings[0].message}"
        )
        yield Problem(table="fixed", cause=cause)


def refuse_unless_modelled(network: Network, fixed_alone: Verdict) -> None:
    if problems := list(_problems(network, fixed_alone)):
        raise InputError(problems)
