"""The steps of `chainplan plan`: read, search, check, write, commit."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

from domain.model.network import Network
from domain.model.plan import Plan
from gateway.cli import console
from gateway.cli.progress import progress_display, stop_on_interrupt
from gateway.cli.summary import show_summary, show_violations
from gateway.files import read_network, read_plan
from gateway.files.folders import require_writable
from gateway.files.plan_reader import WORKBOOK, names_workbook
from gateway.files.plan_writer import check_plan_target, write_decisions, write_report
from gateway.reports.report import Report
from gateway.reports.wording import describe_network, describe_search
from gateway.search_options import check_options, window_in_hours
from optimizer.options import SearchOptions, SearchResult


def run_plan(
    network_path: Path,
    out: Path,
    options: SearchOptions,
    data: Path | None,
    start_from: Path | None,
    window: tuple[str, str] | None,
    ray_address: str | None,
) -> int:
    """Returns the exit status."""
    check_options(options)
    network = read_network(network_path, console.warn)
    given = read_plan(start_from, network) if start_from else None
    options = replace(options, start_from=given, window=window_in_hours(network, window))
    check_plan_target(out)
    if data:
        require_writable(data)
    console.note(f"Planning {describe_network(network)}.")

    from optimizer.methods import optimize
    from optimizer.runtime.ray_runtime import local_ray

    with stop_on_interrupt() as should_stop, ExitStack() as running:
        with progress_display(options.method) as on_progress:
            if ray_address:
                running.enter_context(local_ray(ray_address))
            result = optimize(network, options, on_progress, should_stop)
        report = deliver_plan(out, network, result)
        if data and not report.breaks_hard_rules:
            _commit(data, network, result.plan)
    return 0 if report.verdict.valid else 1


def deliver_plan(out: Path, network: Network, result: SearchResult) -> Report:
    """Check the plan, write it and sum it up. Whatever goes wrong, the search's work is kept."""
    try:
        report = Report(network, result.plan, result)
        if not report.breaks_hard_rules:
            write_report(out, report)
    except BaseException:
        _rescue(out, result.plan)
        raise
    if report.breaks_hard_rules:
        console.error("the search's plan fails the check. This is a fault in chainplan; please report it.")
        show_violations(report.verdict.violations)
        _rescue(out, result.plan)
        return report
    console.say(describe_search(result))
    show_summary(report)
    hint = "" if names_workbook(out) else f"; open {out / 'report.html'} or {out / WORKBOOK}"
    console.say(f"Wrote the plan to {out}{hint}", "bold")
    return report


def _rescue(out: Path, plan: Plan) -> None:
    folder = Path(mkdtemp(prefix="chainplan-plan-"))
    write_decisions(folder, plan)
    console.error(f"nothing was written to {out}; the campaigns and deliveries are kept in {folder}")


def _commit(data: Path, network: Network, plan: Plan) -> None:
    from agents.workflows.publish import publish_plan

    console.say(f"Committed to {data} as revision {publish_plan(data, network, plan)}.")
