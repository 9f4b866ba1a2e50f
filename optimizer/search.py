"""A network in, the best plan that the chosen method finds out."""

from collections.abc import Callable
from importlib import import_module

from domain.network import Network
from optimizer.options import Method, Progress, SearchOptions, SearchResult

# Each has a function `solve`. They are imported on use, as Ray, numba and HiGHS are slow to load.
_MODULES: dict[Method, str] = {
    "auto": "optimizer.heuristics",
    "classic": "optimizer.heuristics",
    "portfolio": "optimizer.portfolio",
    "blocks": "optimizer.blocks",
    "exact": "optimizer.exact",
}


def optimize(
    network: Network,
    options: SearchOptions,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Blocks until the search ends."""
    report, should_stop = on_progress or (lambda _: None), should_stop or (lambda: False)
    result: SearchResult = import_module(_MODULES[options.method]).solve(
        network, options, report, should_stop
    )
    return result
