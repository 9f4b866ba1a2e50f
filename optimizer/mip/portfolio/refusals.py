"""The networks that the program cannot model."""

from collections.abc import Iterator

from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.rules import Verdict

_MAX_STOCK_REVIEWS = 200_000
_ADVICE = "use --method auto"


def _problems(network: Network, fixed_alone: Verdict) -> Iterator[Problem]:
    early = [demand.demand for demand in network.demands.values() if demand.early_cost]
    if early and network.settings.weight_early:
        cause = (
            f"demand '{early[0]}' has an early_cost, which depends on the batch that serves it, and the "
            f"portfolio method follows stock only in total; set weight_early to 0, or {_ADVICE}"
        )
        yield Problem(table="demands", column="early_cost", cause=cause)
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
