"""A plan's summary on the terminal."""

from collections.abc import Mapping, Sequence

from domain.figures import Fulfilment
from domain.model.tables import ANY_SUPPLIER, Term
from domain.rules import Violation
from gateway.cli import console
from gateway.reports.report import Report, by_size
from gateway.reports.tables import order_row
from gateway.reports.wording import amount, counted, describe_plan, describe_service, number, percent

_MAX_VIOLATIONS, _MAX_MISSED = 50, 5


def show_costs(costs: Mapping[Term, float]) -> None:
    total = sum(costs.values())
    width = len(number(total)) + 3
    console.say(f"{'Cost':<12}{number(total):>{width}}", "bold")
    for term, cost in by_size(costs):
        console.say(f"  {term:<10}{number(cost):>{width}}{percent(cost / (total or 1)):>8}")


def show_violations(violations: Sequence[Violation]) -> None:
    for violation in violations[:_MAX_VIOLATIONS]:
        console.say(f"  {violation.rule}: {violation.message}")
    if len(violations) > _MAX_VIOLATIONS:
        console.say(
            f"  and {len(violations) - _MAX_VIOLATIONS:,} more; `chainplan check --json` lists them all"
        )


def show_summary(report: Report) -> None:
    summary = report.summary
    show_costs(report.verdict.costs)
    for statement in summary["quality"]:
        console.say(statement)
    work = describe_plan(report.plan)
    if summary["changeovers"]:
        work += f", {counted(summary['changeovers'], 'changeover')} ({number(summary['changeover_hours'])} h)"
    console.say(f"{work}. {describe_service(report.service)}")
    _show_missed(report)
    _show_next_order(report)
    if report.advice:
        console.say(report.advice)
    for conflict in summary["warnings"]:
        console.warn(conflict)
    for message in summary["violations"]:
        console.error(message)


def _show_next_order(report: Report) -> None:
    network = report.network
    rows = (order_row(network, order) for order in report.plan.purchase_orders)
    if due := [(row.order_by, row.hour, row.purchase, row) for row in rows if row.order_by]:
        by, *_, row = min(due)
        stock = network.stock(*network.point(row.product, row.site))
        seller = "any supplier" if row.supplier == ANY_SUPPLIER else row.supplier
        console.say(
            f"First to order: {amount(row.quantity, stock.unit)} of {stock.label} from {seller}, "
            f"by {by:%Y-%m-%d %H:%M}."
        )


def _show_missed(report: Report) -> None:
    def price(missed: Fulfilment) -> float:
        return (
            missed.unmet * missed.demand.unmet_cost
            + missed.late * missed.hours_late * missed.demand.late_cost
        )

    for missed in sorted(report.missed, key=price, reverse=True)[:_MAX_MISSED]:
        demand = missed.demand
        stock = report.network.stock(*report.network.point(demand.product, demand.site))
        what = ", ".join(
            filter(None, (stock.label, stock.description, demand.customer and f"for {demand.customer}"))
        )
        unmet = f"{amount(missed.unmet, stock.unit)} unmet"
        fault = unmet if missed.unmet else f"{number(missed.hours_late)} h late"
        console.say(f"  {demand.demand} ({what}), {fault}. {report.reasons.get(demand.demand, '')}".rstrip())
    if len(report.missed) > _MAX_MISSED:
        console.say(f"  and {len(report.missed) - _MAX_MISSED:,} more in late_demands.csv")
