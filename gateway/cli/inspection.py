"""What `chainplan check` finds, as text or as JSON."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Term
from domain.rules import Violation, check
from gateway.cli import console
from gateway.cli.summary import show_costs, show_violations
from gateway.files import read_network, read_plan
from gateway.files.plan_reader import PlanMisfitError
from gateway.reports.wording import counted, describe_network


@dataclass
class Inspection:
    """The problems, violations and costs of a network and a plan."""

    network: Network | None = None
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    costs: dict[Term, float] | None = None

    def as_json(self) -> str:
        return json.dumps(
            {
                "valid": not self.errors and not self.violations,
                "cost": None if self.costs is None else sum(self.costs.values()),
                "costs": self.costs,
                "errors": [asdict(problem) for problem in self.errors],
                "warnings": [asdict(problem) for problem in self.warnings],
                "violations": [asdict(violation) for violation in self.violations],
            },
            indent=2,
        )

    def show(self) -> None:
        for warning in self.warnings:
            console.warn(warning)
        if self.errors or not self.network:
            raise InputError(self.errors)
        console.say(f"The network is valid: {describe_network(self.network)}.")
        if self.violations:
            console.say(f"The plan is not valid: {counted(len(self.violations), 'violation')}.", "bold red")
            show_violations(self.violations)
        elif self.costs is not None:
            console.say("The plan is valid.", "bold green")
        if self.costs is not None:
            show_costs(self.costs)


def inspect(network_path: Path, plan_path: Path | None) -> Inspection:
    found = Inspection()
    try:
        found.network = network = read_network(network_path, found.warnings.append)
        fixed_only = Plan(campaigns=tuple(network.fixed.values()))
        plan = read_plan(plan_path, network, found.warnings.append) if plan_path else fixed_only
    except PlanMisfitError as error:
        found.violations = [
            Violation("size" if p.column == "batches" else "name", str(p)) for p in error.problems
        ]
    except InputError as error:
        found.errors = error.problems
    except OSError as error:
        found.errors = [Problem(file=str(error.filename or ""), cause=error.strerror or str(error))]
    else:
        verdict = check(network, plan)
        # Reading has told of the other conflicts, with their rows.
        unplaced = [conflict for conflict in verdict.warnings if conflict.rule in ("stock", "mandate")]
        found.warnings += [Problem(table="fixed", cause=conflict.message) for conflict in unplaced]
        if plan_path:
            found.violations, found.costs = list(verdict.violations), verdict.costs
    return found
