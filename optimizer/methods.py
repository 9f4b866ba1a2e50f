"""A network in, the best plan that the chosen method finds out, with a bound on how good it is."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.rules import check
from optimizer.bound.beside import BoundBeside
from optimizer.options import Method, Progress, SearchOptions, SearchResult, gap_between

# Each has a function `solve`. They are imported on use, as Ray and numba are slow to load.
_MODULES: dict[Method, str] = {
    "auto": "optimizer.search.solve",
    "classic": "optimizer.search.solve",
    "portfolio": "optimizer.mip.portfolio",
    "blocks": "optimizer.mip.blocks",
    "exact": "optimizer.mip.exact",
}


def optimize(
    network: Network,
    options: SearchOptions,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Blocks until the search ends."""
    bound = BoundBeside(network, options)

    def report(progress: Progress) -> None:
        if on_progress:
            on_progress(progress)
        bound.hear(progress)

    try:
        result = search(network, options, report, should_stop)
        proven = result.proof.least_cost if result.proof and not result.proof.covers else 0.0
        if not result.interrupted and gap_between(result.cost, proven) != 0:
            bound.wait(should_stop or (lambda: False))
    finally:
        relaxed = bound.stop()
    if network.tables.mandates and not check(network, result.plan).valid:
        return result
    usable = [least for least in (relaxed, proven) if gap_between(result.cost, least) is not None]
    return replace(result, lower_bound=min(result.cost, max(usable, default=0.0)))


def search(
    network: Network,
    options: SearchOptions,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Without a lower bound."""
    _refuse_options_of_auto(options)
    report, should_stop = on_progress or (lambda _: None), should_stop or (lambda: False)
    result: SearchResult = import_module(_MODULES[options.method]).solve(
        network, options, report, should_stop
    )
    return replace(result, method=options.method)


def _refuse_options_of_auto(options: SearchOptions) -> None:
    wishes = {
        "start from a plan": options.start_from is not None,
        "put a price on changes": options.change_price,
        "keep to chosen plants": options.plants,
        "keep to a time window": options.window,
    }
    if options.method != "auto" and (asked := [wish for wish, is_asked in wishes.items() if is_asked]):
        raise InputError(
            Problem(cause=f"the {options.method} method cannot {wish}; use auto") for wish in asked
        )
