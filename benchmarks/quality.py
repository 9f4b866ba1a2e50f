"""Plan quality of the searches and of a peer, one after another on the same cases.

CASES holds the networks and a reference.csv with the columns case, group, seconds and reference.
The peer needs `pip install ".[peers]"`.
"""

import argparse
import csv
import json
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from job_shop_peer import solve_with_pyjobshop

import chainplan
from gateway.files.plan_writer import write_decisions
from optimizer.runtime.ray_runtime import local_ray
from optimizer.runtime.workers import usable_cores

PEER_GROUPS = ("jobshop", "downtime", "crews", "mixed", "nowait", "tardiness")
ROWS: dict[str, dict[str, Any]] = {
    "auto": {},
    "local": {"islands": 1, "workers": 1},
    "portfolio": {"method": "portfolio"},
    "classic": {"method": "classic"},
    "pyjobshop": {},
}


def referee_cost(referee: Path, network: Path, plan: chainplan.Plan) -> float:
    with TemporaryDirectory() as folder:
        write_decisions(Path(folder), plan)
        judged = subprocess.run([sys.executable, referee, network, folder], capture_output=True, check=True)
    return float(json.loads(judged.stdout)["cost"])


def ratio(arguments: argparse.Namespace, row: str, case: dict[str, str], seed: int) -> float | None:
    path, seconds = arguments.cases / case["case"], arguments.seconds or float(case["seconds"])
    network = chainplan.load(path)
    if row == "pyjobshop":
        plan, gap = solve_with_pyjobshop(network, seconds, seed, usable_cores()), ""
    else:
        try:
            result = chainplan.optimize(network, seconds=seconds, seed=seed, **ROWS[row])
        except chainplan.InputError as refusal:
            print(f"{row:10}{case['case']:22}refused: {refusal.problems[0]}", flush=True)
            return None
        plan, gap = result.plan, f"  bound {result.lower_bound:14,.0f}"
        gap += "" if result.gap is None else f"  gap {result.gap:7.1%}"
    verdict = chainplan.check(network, plan)
    if not verdict.valid:
        sys.exit(f"{row} on {case['case']}: {verdict.violations[0].message}")
    if arguments.referee and abs(referee_cost(arguments.referee, path, plan) / verdict.cost - 1) > 1e-6:
        sys.exit(f"{row} on {case['case']}: the referee finds another cost")
    found = verdict.cost / float(case["reference"])
    print(f"{row:10}{case['case']:22}seed {seed} {verdict.cost:14,.0f} {found:8.4f}{gap}", flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--only", nargs="+", default=[], help="groups or cases")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, help="instead of each case's own")
    parser.add_argument("--referee", type=Path, help="a second checker, called as REFEREE NETWORK PLAN")
    arguments = parser.parse_args()
    with (arguments.cases / "reference.csv").open() as file:
        cases = [
            c
            for c in csv.DictReader(file)
            if not arguments.only or {c["case"], c["group"]} & {*arguments.only}
        ]
    ratios = defaultdict(list)
    with local_ray():
        for row in arguments.rows:
            runs = [
                (c, seed)
                for seed in arguments.seeds
                for c in cases
                if row != "pyjobshop" or c["group"] in PEER_GROUPS
            ]
            # One island uses one core. Running several keeps the machine as busy as in the other rows.
            with ThreadPoolExecutor(usable_cores() if row == "local" else 1) as pool:
                futures = [
                    (case["group"], pool.submit(ratio, arguments, row, case, seed)) for case, seed in runs
                ]
                for group, future in futures:
                    if (found := future.result()) is not None:
                        ratios[row, group].append(found)
    for (row, group), each in ratios.items():
        print(f"{row:10}{group:10}mean {mean(each):.4f}, worst {max(each):.4f} of {len(each)}")


if __name__ == "__main__":
    main()
