"""Whether the plan keeps each confirmed promise, and why not."""

from dataclasses import dataclass

from domain.explain.lateness import explain_promise
from domain.explain.obstacles import Obstacles, Reason
from domain.figures import fulfilment
from domain.model.tables import Demand
from domain.promising.breaches import breach_of
from domain.promising.firm_supply import firm_ledgers, starved_campaigns
from domain.rules.schedule import Schedule


@dataclass(frozen=True)
class PromiseStatus:
    """A promise, how the plan serves it, and the reasons if it is not kept."""

    demand: str
    product: str
    quantity: float
    promised_hour: float
    delivered_hour: float | None  # of the last delivery
    unmet_quantity: float
    kept: bool
    reasons: tuple[Reason, ...]
    site: str = ""
    customer: str = ""


def promise_statuses(schedule: Schedule) -> list[PromiseStatus]:
    """In order of promised time. A promise is not kept as soon as it rests on batches that lack material."""
    network = schedule.network
    promised = [(network.clock.hour(d.promised), d) for d in network.tables.demands if d.promised is not None]
    starved = starved_campaigns(schedule) if promised else {}
    ledgers = (
        ledger
        for product in {demand.product for _, demand in promised}
        for ledger in (firm_ledgers(schedule, product, starved) or schedule.ledgers(product)).values()
    )
    short = {shortage.demand for ledger in ledgers for shortage in ledger.shortages}
    promised.sort(key=lambda pair: (pair[0], pair[1].demand))
    return [_status(schedule, hour, demand, demand.demand in short) for hour, demand in promised]


def _status(schedule: Schedule, promised: float, demand: Demand, is_short: bool) -> PromiseStatus:
    network, deliveries = schedule.network, schedule.deliveries.get(demand.demand, ())
    served = fulfilment(network, demand, deliveries)
    breach = breach_of(network, demand, ((row.hour, row.quantity) for row in deliveries))
    kept = not (is_short or breach.promises or served.unmet)
    supply = "or shipments that bring" if demand.product in network.sited else "that make"
    unfed = Reason("material", f"The campaigns {supply} {demand.product} lack material.", demand.product)
    present = () if kept else explain_promise(Obstacles(schedule), demand, deliveries) or (unfed,)
    earlier = [
        Reason(row.kind, row.message, row.product, plants=row.plants)
        for row in network.tables.promise_causes
        if row.demand == demand.demand and not kept
    ]
    told = {(reason.kind, reason.product) for reason in earlier}
    # Once the promised time has passed, the same cause is found again, for a later hour.
    news = [r for r in present if promised >= 0 or (r.kind, r.product) not in told]
    reasons = tuple({reason.message: reason for reason in (*earlier, *news)}.values())
    outcome = served.delivered_hour, served.unmet, kept, reasons
    site = network.site(demand.product, demand.site)
    return PromiseStatus(
        demand.demand, demand.product, demand.quantity, promised, *outcome, site, demand.customer
    )


def moved_promises(before: Schedule, after: Schedule) -> list[PromiseStatus]:
    """Those that the new plan breaks, unless the old plan broke them in just the same way."""

    def outcome(status: PromiseStatus) -> tuple[float, float]:
        delay = 0.0 if status.delivered_hour is None else status.delivered_hour - status.promised_hour
        return round(delay, 4), round(status.unmet_quantity, 4)

    known = {status.demand: outcome(status) for status in promise_statuses(before) if not status.kept}
    return [s for s in promise_statuses(after) if not s.kept and known.get(s.demand) != outcome(s)]
