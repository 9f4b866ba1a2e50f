"""What the exact method finds and proves on each case, or why it refuses it.

CASES holds the networks and a reference.csv with the columns case, group, seconds and reference.
"""

import argparse
import csv
import sys
from pathlib import Path

from quality import referee_cost

import chainplan
from domain.model.errors import InputError


def outcome(arguments: argparse.Namespace, case: dict[str, str]) -> str:
    path, reference = arguments.cases / case["case"], float(case["reference"])
    network = chainplan.load(path)
    try:
        result = chainplan.optimize(
            network, method="exact", seconds=arguments.seconds or float(case["seconds"])
        )
    except InputError as refusal:
        return f"refused: {refusal}"
    if not (verdict := chainplan.check(network, result.plan)).valid:
        sys.exit(f"{case['case']}: {verdict.violations[0].message}")
    if arguments.referee and abs(referee_cost(arguments.referee, path, result.plan) / result.cost - 1) > 1e-6:
        sys.exit(f"{case['case']}: the referee finds another cost")
    found = f"{result.search_seconds:5.1f} s  cost {result.cost:12,.1f} ({result.cost / reference:.4f})"
    if not (proof := result.proof):
        return f"{found}  no bound"
    if not proof.covers and proof.least_cost > reference * (1 + 1e-6):
        sys.exit(f"{case['case']}: the bound {proof.least_cost} lies above the reference")
    claim = "proven" if proof.least_cost >= result.cost else f"bound {proof.least_cost:,.1f}"
    return f"{found}  {claim} {proof.covers}".rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--only", nargs="+", default=[], help="groups or cases")
    parser.add_argument("--seconds", type=float, help="instead of each case's own")
    parser.add_argument("--referee", type=Path, help="a second checker, called as REFEREE NETWORK PLAN")
    arguments = parser.parse_args()
    for case in csv.DictReader((arguments.cases / "reference.csv").read_text().splitlines()):
        if not arguments.only or {case["case"], case["group"]} & {*arguments.only}:
            print(f"{case['case']:22}{outcome(arguments, case)}", flush=True)


if __name__ == "__main__":
    main()
