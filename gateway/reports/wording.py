"""Numbers as they stand in reports."""

from datetime import datetime, timedelta

from domain.figures import ServiceLevel
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.validation import MAX_HOURS
from optimizer.options import Method, SearchResult


def number(value: float) -> str:
    """Whole when it is large, with enough decimals when it is small."""
    if abs(value) >= 1000 or abs(value - round(value)) < 1e-9:
        return f"{round(value):,}"
    decimals = 1 if abs(value) >= 10 else 2
    return f"{value:.2g}" if abs(value) < 0.1 else f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def amount(quantity: float, unit: str) -> str:
    return f"{number(quantity)} {unit}".rstrip()


def percent(share: float) -> str:
    """Never rounds up to 100%."""
    return "100%" if 1 - 1e-9 <= share < 1.0005 else f"{share if share > 1 else min(share, 0.999):.1%}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def describe_plan(plan: Plan) -> str:
    supplies = ((plan.shipments, "shipment"), (plan.purchase_orders, "purchase order"))
    parts = [counted(len(rows), noun) for rows, noun in supplies if rows]
    return ", ".join([counted(len(plan.campaigns), "campaign"), *parts])


def describe_service(served: ServiceLevel) -> str:
    return (
        f"On time: {served.demands_on_time:,} of {counted(served.demands, 'demand')} in full, "
        f"{percent(served.fill_rate)} of the quantity."
    )


def counts_plans(method: Method) -> bool:
    """An integer program's evaluations are the nodes of its tree, which tell a planner nothing."""
    return method not in ("blocks", "exact")


def describe_search(result: SearchResult) -> str:
    seconds = f"{result.search_seconds:.1f} s"
    if not counts_plans(result.method):
        return f"Interrupted after {seconds}." if result.interrupted else f"Searched for {seconds}."
    ending = "Interrupted after" if result.interrupted else "Searched"
    return f"{ending} {counted(result.evaluations, 'plan')} in {seconds}."


def local_time(network: Network, hour: float) -> datetime | None:
    """To the nearest minute. None for an hour that no calendar holds."""
    if abs(hour) > 2 * MAX_HOURS:
        return None
    return (network.clock.local(hour) + timedelta(seconds=30)).replace(second=0, microsecond=0)


def describe_network(network: Network) -> str:
    depots = len(network.site_owners.keys() - network.plants)
    suppliers = len({row.supplier for row in network.tables.suppliers})
    parts = (
        counted(len(network.plants), "plant"),
        *([counted(depots, "depot")] if depots else []),
        counted(len(network.facilities), "facility", "facilities"),
        counted(len(network.outputs), "process", "processes"),
        *([counted(len(network.lanes), "lane")] if network.lanes else []),
        *([counted(suppliers, "supplier")] if suppliers else []),
        counted(len(network.demands), "demand"),
        counted(max(1, round(network.horizon / 24)), "day"),
    )
    return ", ".join(parts)
