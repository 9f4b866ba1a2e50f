"""A network in, the best plan that the chosen method finds out, with a bound on how good it is."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from domain.figures import fulfilments
from domain.model.errors import InputError, Problem
from domain.model.features import Feature, require_support
from domain.model.network import Network
from domain.model.plan import Plan
from domain.promising.breaches import broken_promises
from domain.rules import check
from domain.rules.verdict import schedule_of
from optimizer.bound.beside import BackgroundBound
from optimizer.bound.faults import warn_of_bound
from optimizer.options import Method, Progress, SearchOptions, SearchResult, gap_between

# Each has a function `solve`. They are imported on use, as Ray and numba are slow to load.
_MODULES: dict[Method, str] = {
    "auto": "optimizer.search.solve",
    "classic": "optimizer.search.solve",
    "portfolio": "optimizer.mip.portfolio",
    "blocks": "optimizer.mip.blocks",
    "exact": "optimizer.mip.exact",
}
# The features of the two methods that rest on the builder. The others state theirs in their `refusals`.
_BUILT = frozenset(Feature)
_SEARCHED: dict[Method, frozenset[Feature]] = {"auto": _BUILT, "classic": _BUILT}


def optimize(
    network: Network,
    options: SearchOptions,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Blocks until the search ends."""
    bound = BackgroundBound(network, options)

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
    if bound.error:
        warn_of_bound(f"could not be worked out: {bound.error!r}")
    return replace(result, lower_bound=_stated_bound(network, result, relaxed, proven))


def _stated_bound(network: Network, result: SearchResult, *bounds: float) -> float:
    """0 where a bound would be false, or would call a plan the best that need not be."""
    false = [least for least in bounds if least > result.cost and gap_between(result.cost, least) is None]
    least = min(result.cost, max((least for least in bounds if least not in false), default=0.0))
    if (false or network.tables.mandates) and not check(network, result.plan).valid:
        return 0.0
    if false:
        warn_of_bound(f"of {max(false):,.2f} is above the cost of a valid plan, {result.cost:,.2f}")
    if gap_between(result.cost, least) == 0 and _could_serve_better(network, result.plan):
        return 0.0
    return least


def _could_serve_better(network: Network, plan: Plan) -> bool:
    """Whether it misses something that ranks before cost, so that a dearer plan may be the better one."""
    if network.settings.service_first and any(row.missed for row in fulfilments(network, plan)):
        return True
    is_promised = any(demand.promised is not None for demand in network.tables.demands)
    return is_promised and broken_promises(schedule_of(network, plan)).promises > 0


def search(
    network: Network,
    options: SearchOptions,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Without a lower bound."""
    _refuse_options_of_auto(options)
    if options.method in _SEARCHED:
        require_support(network, _SEARCHED[options.method], f"the {options.method} method")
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
