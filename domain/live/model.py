"""A network and its plan that take edits cheaply, and check only what the edits touched, when asked."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from domain.live.edit import (
    Assignment,
    CampaignEdit,
    DeliveryEdit,
    DeliverySchedule,
    Edit,
    RowEdit,
    SupplyEdit,
    SupplyTerms,
    terms_of,
)
from domain.live.ownership import plants_of_conflict
from domain.live.progress import lies_ahead
from domain.live.rows import (
    cells_in,
    changes_structure,
    mark_stale,
    paused_facilities,
    supplies_in,
    with_rows,
)
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan, PurchaseOrder, Shipment, with_names
from domain.model.tables import TERMS, Term
from domain.rules.findings import Findings, Violation
from domain.rules.parts import DataConflicts, check_part, weighted_costs
from domain.rules.schedule import Part, Schedule
from domain.rules.verdict import unknown_names

_Value = TypeVar("_Value")


def _store(values: dict[str, _Value], name: str, value: _Value | None) -> None:
    if value:
        values[name] = value
    else:
        values.pop(name, None)


def _in_time_order(violations: list[Violation]) -> list[Violation]:
    return sorted(violations, key=lambda violation: (violation.hour or 0.0, violation.message))


class LiveModel:
    """The live network and plan.

    Not safe across threads: even a preview works on the model's own indexes before it rolls them back.

    `network`, `plan` and `displaced` are its whole state. Read the dicts, and write only through methods.
    """

    def __init__(
        self,
        network: Network,
        plan: Plan,
        displaced: Mapping[str, Assignment] | None = None,
        *,
        keeps_fixed: bool = False,
    ) -> None:
        """With `keeps_fixed`, no repair changes a fixed campaign, and what those break is only a warning."""
        plan = with_names(network, plan)
        if faults := [violation.message for violation in unknown_names(network, plan)]:
            raise ValueError(" ".join(faults))
        self.campaigns = {campaign.campaign: Assignment.of(campaign) for campaign in plan.campaigns}
        self.supplies = {row.shipment: terms_of(row) for row in plan.shipments}
        self.supplies |= {row.purchase: terms_of(row) for row in plan.purchase_orders}
        self.deliveries: dict[str, DeliverySchedule] = dict(
            Groups((d.demand, (d.hour, d.quantity)) for d in plan.deliveries)
        )
        self.displaced = dict(displaced or {})
        self.keeps_fixed = keeps_fixed
        self._network = network
        self._schedule: Schedule | None = None
        # What the network and the schedule have not seen yet.
        self._new_rows: list[RowEdit] = []
        self._new_campaigns = set(self.campaigns)
        self._new_supplies: set[str] = set()
        self._new_deliveries = set(self.deliveries)
        self._findings: dict[Part, Findings] = {}
        self._broken: dict[Part, list[Violation]] = {}
        self._part_costs: dict[Part, float] = {}
        self._data_conflicts = DataConflicts(network)
        self._trials: list[Trial] = []

    def apply(self, edit: Edit) -> None:
        """Takes an edit that was decided on this state. Nothing is checked until it is asked for."""
        for row in edit.rows:
            self.edit_row(row)
        for change in edit.campaigns:
            self.put(change.campaign, change.after)
        for supply in edit.supplies:
            self.put_supply(supply.supply, supply.after)
        for delivery in edit.deliveries:
            self.deliver(delivery.demand, delivery.after)
        for origin in edit.displaced:
            _store(self.displaced, origin.campaign, origin.after)

    def put(self, name: str, assignment: Assignment | None) -> None:
        """Adds, replaces or removes a campaign."""
        _store(self.campaigns, name, assignment)
        self._new_campaigns.add(name)
        for trial in self._trials:
            trial.campaigns.add(name)

    def put_supply(self, name: str, terms: SupplyTerms | None) -> None:
        """Adds, replaces or removes a shipment or a purchase order."""
        _store(self.supplies, name, terms)
        self._new_supplies.add(name)
        for trial in self._trials:
            trial.supplies.add(name)

    def deliver(self, demand: str, deliveries: DeliverySchedule) -> None:
        _store(self.deliveries, demand, deliveries)
        self._new_deliveries.add(demand)
        for trial in self._trials:
            trial.demands.add(demand)

    def edit_row(self, row: RowEdit) -> None:
        self._new_rows.append(row)
        for trial in self._trials[-1:]:  # an outer trial must not keep the rows that an inner one takes back
            trial.rows.append(row)
            trial.campaigns.update(cells_in([row], "campaign"))
            trial.supplies.update(supplies_in([row]))

    @property
    def network(self) -> Network:
        if rows := self._new_rows:
            self._network, self._new_rows = with_rows(self._network, rows), []
            self._data_conflicts = DataConflicts(self._network)
            self._new_campaigns.update(cells_in(rows, "campaign"))
            self._new_supplies.update(supplies_in(rows))
            if changes_structure(rows):
                self._schedule, self._new_deliveries = None, set(self.deliveries)
                self._findings, self._broken, self._part_costs = {}, {}, {}
            if self._schedule:
                self._schedule.network = self._network
                mark_stale(self._schedule, rows)
                queues = self._schedule.on_facility
                paused = {campaign.name for at in paused_facilities(rows) for campaign in queues[at]}
                self._new_campaigns |= paused
                for trial in self._trials:
                    trial.campaigns |= paused
        return self._network

    @property
    def plan(self) -> Plan:
        """In order of start, and of demand, so that equal states give equal plans."""
        ordered = sorted(self.campaigns.items(), key=lambda item: (item[1].start_hour, item[0]))
        shipments, orders = self._supply_rows()
        return Plan(
            shipments=shipments,
            purchase_orders=orders,
            campaigns=tuple(assignment.named(name) for name, assignment in ordered),
            deliveries=tuple(
                row for demand in sorted(self.deliveries) for row in self._delivery_rows(demand)
            ),
        )

    @property
    def schedule(self) -> Schedule:
        network = self.network
        if not self._schedule:
            campaigns = (assignment.named(name) for name, assignment in self.campaigns.items())
            self._schedule = Schedule(network, campaigns, *self._supply_rows())
            self._new_campaigns.clear()
            self._new_supplies.clear()
        for names in (self._new_campaigns, self._new_supplies):
            while names:
                name = names.pop()
                if decision := self.campaigns.get(name) or self.supplies.get(name):
                    self._schedule.put(decision.named(name))
                else:
                    self._schedule.remove(name)
        while self._new_deliveries:
            demand = self._new_deliveries.pop()
            self._schedule.deliver(demand, self._delivery_rows(demand))
        return self._schedule

    @property
    def conflicts(self) -> list[Violation]:
        """What a repair must remove, earliest first: violations, and warnings that lie ahead."""
        violations, warnings = self._judged()
        return _in_time_order(violations + [warning for warning in warnings if self._is_open(warning)])

    @property
    def violations(self) -> list[Violation]:
        """What makes the checker reject the plan, earliest first."""
        return _in_time_order(self._judged()[0])

    @property
    def warnings(self) -> list[Violation]:
        """The conflicts among fixed campaigns that have already happened."""
        return _in_time_order([warning for warning in self._judged()[1] if not self._is_open(warning)])

    @property
    def cost(self) -> float:
        self._recheck()
        total = math.fsum(self._part_costs.values())
        if weight := self._network.settings.weight_makespan:
            total += weight * max(
                (f.costs.get("makespan", 0.0) for f in self._findings.values()), default=0.0
            )
        return total

    @property
    def costs(self) -> dict[Term, float]:
        self._recheck()
        return weighted_costs(self._network, self._findings.values())

    def plants_of(self, violation: Violation) -> list[str]:
        """The plants that a conflict is for."""
        return plants_of_conflict(self.schedule, violation)

    @contextmanager
    def trial(self) -> Iterator["Trial"]:
        """Whatever is applied inside the block is taken back at its end. Trials nest."""
        if not self._trials:
            self._recheck()  # or every trial would repeat this work and throw it away
        schedule = self.schedule
        roll_back, trial = schedule.checkpoint(), Trial(self)
        known = (self._findings.copy(), self._broken.copy(), self._part_costs.copy(), self._data_conflicts)
        self._trials.append(trial)
        try:
            yield trial
        finally:
            self._trials.pop()
            roll_back(trial.campaigns | trial.supplies)
            self._schedule = schedule
            self._network, self.campaigns, self.deliveries, self.displaced, self.supplies = trial.before
            self._findings, self._broken, self._part_costs, self._data_conflicts = known
            self._new_rows, self._new_campaigns, self._new_deliveries = [], set(), set()
            self._new_supplies = set()

    def _supply_rows(self) -> tuple[tuple[Shipment, ...], tuple[PurchaseOrder, ...]]:
        ordered = sorted(self.supplies.items(), key=lambda item: (item[1].hour, item[0]))
        rows = [terms.named(name) for name, terms in ordered]
        return (
            tuple(row for row in rows if isinstance(row, Shipment)),
            tuple(row for row in rows if isinstance(row, PurchaseOrder)),
        )

    def _delivery_rows(self, demand: str) -> tuple[Delivery, ...]:
        deliveries = self.deliveries.get(demand, ())
        return tuple(Delivery(demand=demand, hour=hour, quantity=quantity) for hour, quantity in deliveries)

    def _recheck(self, *, rules_only: bool = False) -> None:
        schedule = self.schedule
        if not schedule.stale:
            return
        weights = {term: self._network.settings.weight(term) for term in TERMS} | {"makespan": 0.0}
        # A store with a price has no rule, and is slow to add up.
        priced = (name for name, store in self._network.stores.items() if store.overflow_cost is not None)
        skipped = {("store", name) for name in priced} if rules_only else set()
        for part in schedule.stale - skipped:
            self._findings[part] = found = check_part(schedule, part)
            self._part_costs[part] = sum([weights[term] * amount for term, amount in found.costs.items()])
            if found.violations:
                self._broken[part] = found.violations
            else:
                self._broken.pop(part, None)
        schedule.stale &= skipped

    def _judged(self) -> tuple[list[Violation], list[Violation]]:
        """The checker's violations and warnings."""
        self._recheck(rules_only=True)
        split = [self._data_conflicts.split(part, broken) for part, broken in self._broken.items()]
        return [v for own, _ in split for v in own], [v for _, given in split for v in given]

    def _is_open(self, warning: Violation) -> bool:
        return not self.keeps_fixed and lies_ahead(self.schedule, warning)


class ModelState(NamedTuple):
    """All that a trial restores."""

    network: Network
    campaigns: dict[str, Assignment]
    deliveries: dict[str, DeliverySchedule]
    displaced: dict[str, Assignment]
    supplies: dict[str, SupplyTerms]


class Trial:
    """What has been touched since a trial began. Ask for its edit inside the block."""

    def __init__(self, model: LiveModel) -> None:
        self._model = model
        self.before = ModelState(
            model.network,
            model.campaigns.copy(),
            model.deliveries.copy(),
            model.displaced.copy(),
            model.supplies.copy(),
        )
        self.campaigns: set[str] = set()
        self.supplies: set[str] = set()
        self.demands: set[str] = set()
        self.rows: list[RowEdit] = []

    def disturbed(self) -> dict[str, Assignment | None]:
        """The campaigns that differ from the plan before any breakdown displaced them, as they were then.

        A hold that follows its takers disturbs nobody.
        """
        before = self.before
        names = sorted(self.campaigns | before.displaced.keys())
        origins = {name: before.displaced.get(name, before.campaigns.get(name)) for name in names}
        now = self._model.campaigns
        return {name: was for name, was in origins.items() if _unheld(now.get(name)) != _unheld(was)}

    def supply_edits(self) -> tuple[SupplyEdit, ...]:
        old, new = self.before.supplies, self._model.supplies
        changes = (SupplyEdit(name, old.get(name), new.get(name)) for name in sorted(self.supplies))
        return tuple(change for change in changes if change.before != change.after)

    def edit(self) -> Edit:
        model, (_, campaigns, deliveries, displaced, _) = self._model, self.before
        shipped = (
            DeliveryEdit(d, deliveries.get(d, ()), model.deliveries.get(d, ())) for d in sorted(self.demands)
        )
        return Edit(
            _differences(self.campaigns, campaigns, model.campaigns),
            tuple(change for change in shipped if change.before != change.after),
            tuple(self.rows),
            _differences({*displaced, *model.displaced}, displaced, model.displaced),
            self.supply_edits(),
        )


def _unheld(assignment: Assignment | None) -> Assignment | None:
    return replace(assignment, hold=0.0) if assignment and assignment.hold else assignment


def _differences(
    names: set[str], old: dict[str, Assignment], new: dict[str, Assignment]
) -> tuple[CampaignEdit, ...]:
    changes = (CampaignEdit(name, old.get(name), new.get(name)) for name in sorted(names))
    return tuple(change for change in changes if change.before != change.after)
