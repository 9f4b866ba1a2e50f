"""The functions of the Python API."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path

from domain import rules
from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.model.plan import Plan
from gateway.files import read_network, read_plan
from gateway.files.plan_writer import write_report
from gateway.reports.report import Report
from gateway.search_options import check_options, window_in_hours
from optimizer.options import Method, Progress, SearchOptions, SearchResult, Selection


def load(path: str | PathLike[str]) -> Network:
    """Read a network from a workbook, or a folder or zip of CSV files.

    Raises `InputError` with all that is wrong; a likely mistake is an `InputWarning`.
    """
    return read_network(path)


def optimize(
    network: Network,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    method: Method = "auto",
    start_from: Plan | SearchResult | None = None,
    change_price: float = 0.0,
    plants: Sequence[str] = (),
    window: tuple[float | datetime, float | datetime] | None = None,
    islands: int | None = None,
    selection: Selection = "plus",
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Search for the cheapest plan until a limit is reached; with no limit given, for a minute.

    From `start_from` it never ends worse, pays `change_price` for each campaign that it changes, and changes
    only the campaigns of `plants` that start within `window`.

    The plan keeps every rule, except mandates that the search could not meet, and storage limits that
    receipts or fixed campaigns pass by more than it could draw off. `check` lists those.
    """
    options = SearchOptions(
        method=method,
        seconds=seconds,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        start_from=start_from.plan if isinstance(start_from, SearchResult) else start_from,
        change_price=change_price,
        plants=(plants,) if isinstance(plants, str) else tuple(plants),
        window=window_in_hours(network, window),
        islands=islands,
        selection=selection,
    )
    check_options(options)

    from optimizer import methods  # imports Ray and numba

    result = methods.optimize(network, options, on_progress, should_stop)
    verdict = rules.check(network, result.plan)
    if broken := [v.message for v in verdict.violations if not rules.may_be_inevitable(network, v)]:
        raise RuntimeError(f"The search's plan fails the check; please report this. {broken[0]}")
    return replace(result, cost=verdict.cost)


def check(network: Network, plan: Plan | SearchResult) -> rules.Verdict:
    """The rules that a plan breaks, and its cost."""
    return rules.check(network, plan.plan if isinstance(plan, SearchResult) else plan)


def load_plan(path: str | PathLike[str], network: Network) -> Plan:
    """Read a plan's folder or workbook. It may break rules: see `check`."""
    return read_plan(path, network)


def save_plan(path: str | PathLike[str], network: Network, plan: Plan | SearchResult) -> None:
    """Write the folder that `chainplan plan` writes. Raises `InputError` for a plan that it would refuse."""
    report = Report(network, plan.plan, plan) if isinstance(plan, SearchResult) else Report(network, plan)
    if report.breaks_hard_rules:
        raise InputError(Problem(cause=violation.message) for violation in report.verdict.violations)
    write_report(Path(path), report)
