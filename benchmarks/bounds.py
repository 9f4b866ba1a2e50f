"""The lower bound of each case beside its reference, which is the cost of a valid plan.

CASES holds the networks and a reference.csv with the columns case, group, seconds and reference.
Fails if a bound is above its reference.
"""

import argparse
import csv
import sys
import time
from pathlib import Path

import chainplan
from optimizer.bound import BoundEffort, lower_bound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--only", nargs="+", default=[], help="groups or cases")
    parser.add_argument("--seconds", type=float, help="for each bound, instead of a tenth of the case's own")
    arguments = parser.parse_args()
    above = []
    print(f"{'case':22}{'bound':>14}{'reference':>14}{'ratio':>8}{'seconds':>9}")
    with (arguments.cases / "reference.csv").open() as file:
        for case in csv.DictReader(file):
            if arguments.only and not {case["case"], case["group"]} & {*arguments.only}:
                continue
            network, reference = chainplan.load(arguments.cases / case["case"]), float(case["reference"])
            began = time.process_time()
            bound = lower_bound(network, BoundEffort(arguments.seconds or float(case["seconds"]) / 10))
            seconds = time.process_time() - began
            figures = f"{bound:14,.1f}{reference:14,.0f}{bound / reference:8.3f}{seconds:9.1f}"
            print(f"{case['case']:22}{figures}", flush=True)
            if bound > reference:
                above.append(case["case"])
    if above:
        sys.exit(f"Above the reference: {', '.join(above)}")


if __name__ == "__main__":
    main()
