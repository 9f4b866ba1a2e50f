"""A network and its plan that take edits cheaply, and check only what the edits touched, when asked."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from domain.live.edit import Assignment, CampaignEdit, DeliveryEdit, DeliverySchedule, Edit, RowEdit
from domain.live.progress import lies_ahead
from domain.live.rows import cells_in, changes_structure, mark_stale, paused_facilities, with_rows
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan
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
        if faults := [violation.message for violation in unknown_names(network, plan)]:
            raise ValueError(" ".join(faults))
        self.campaigns = {campaign.campaign: Assignment.of(campaign) for campaign in plan.campaigns}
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

    @property
    def network(self) -> Network:
        if rows := self._new_rows:
            self._network, self._new_rows = with_rows(self._network, rows), []
            self._data_conflicts = DataConflicts(self._network)
            self._new_campaigns.update(cells_in(rows, "campaign"))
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
        return Plan(
            campaigns=tuple(assignment.named(name) for name, assignment in ordered),
            deliveries=tuple(
                row for demand in sorted(self.deliveries) for row in self._delivery_rows(demand)
            ),
        )

    @property
    def schedule(self) -> Schedule:
        network = self.network
        if not self._schedule:
            self._schedule = Schedule(network, (b.named(name) for name, b in self.campaigns.items()))
            self._new_campaigns.clear()
        while self._new_campaigns:
            name = self._new_campaigns.pop()
            if assignment := self.campaigns.get(name):
                self._schedule.put(assignment.named(name))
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
        """The plants of a conflict's campaigns; without any, those that make its product."""
        network = self.network
        routings = [self.campaigns[name].routing for name in violation.campaigns if name in self.campaigns]
        if not routings:
            routings = [
                r.routing for made in network.makers[violation.product] for r in network.routings_of[made]
            ]
        return sorted({network.plant_of(routing) for routing in routings})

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
            roll_back(trial.campaigns)
            self._schedule = schedule
            self._network, self.campaigns, self.deliveries, self.displaced = trial.before
            self._findings, self._broken, self._part_costs, self._data_conflicts = known
            self._new_rows, self._new_campaigns, self._new_deliveries = [], set(), set()

    def _delivery_rows(self, demand: str) -> tuple[Delivery, ...]:
        deliveries = self.deliveries.get(demand, ())
        return tuple(Delivery(demand=demand, hour=hour, quantity=quantity) for hour, quantity in deliveries)

    def _recheck(self, *, rules_only: bool = False) -> None:
        schedule = self.schedule
        if not schedule.stale:
            return
        weights = {term: self._network.settings.weight(term) for term in TERMS} | {"makespan": 0.0}
        # A store has a cost but no rule, and is slow to add up.
        skipped = {("store", store) for store in self._network.stores} if rules_only else set()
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


class Trial:
    """What has been touched since a trial began. Ask for its edit inside the block."""

    def __init__(self, model: LiveModel) -> None:
        self._model = model
        self.before = ModelState(
            model.network, model.campaigns.copy(), model.deliveries.copy(), model.displaced.copy()
        )
        self.campaigns: set[str] = set()
        self.demands: set[str] = set()
        self.rows: list[RowEdit] = []

    def disturbed(self) -> dict[str, Assignment | None]:
        """The campaigns that differ from the plan before any breakdown displaced them, as they were then."""
        before = self.before
        names = sorted(self.campaigns | before.displaced.keys())
        origins = {name: before.displaced.get(name, before.campaigns.get(name)) for name in names}
        return {name: was for name, was in origins.items() if self._model.campaigns.get(name) != was}

    def edit(self) -> Edit:
        model, (_, campaigns, deliveries, displaced) = self._model, self.before
        shipped = (
            DeliveryEdit(d, deliveries.get(d, ()), model.deliveries.get(d, ())) for d in sorted(self.demands)
        )
        return Edit(
            _differences(self.campaigns, campaigns, model.campaigns),
            tuple(change for change in shipped if change.before != change.after),
            tuple(self.rows),
            _differences({*displaced, *model.displaced}, displaced, model.displaced),
        )


def _differences(
    names: set[str], old: dict[str, Assignment], new: dict[str, Assignment]
) -> tuple[CampaignEdit, ...]:
    changes = (CampaignEdit(name, old.get(name), new.get(name)) for name in sorted(names))
    return tuple(change for change in changes if change.before != change.after)
