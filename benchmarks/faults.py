"""Kills and pauses a cluster's processes while planners write, and checks that nothing is lost or doubled.

python benchmarks/faults.py [--seed N] [--faults N] [--changes N] [--keep FOLDER]
"""

import argparse
import statistics
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.faults.harness import Outcome, weather


def print_fault(number: int, fault: tuple[str, str], seconds: float) -> None:
    print(f"{number:4} {' '.join(fault)}: {seconds:.2f} s", flush=True)


def print_outcome(outcome: Outcome) -> None:
    statuses = Counter(attempt.status for attempt in outcome.attempts)
    stale = sum(attempt.stale for attempt in outcome.attempts)
    print(f"\n{statuses[200]:,} changes acknowledged, each in the log once, among {outcome.events:,} events.")
    print(f"{statuses[409]:,} refused with 409 ({stale:,} showed a stale token), {statuses[422]:,} with 422.")
    print("Tokens, views and `audit verify` agree with the log.\n")
    print("Seconds until writes resumed, from the kill or freeze, or from the end of the pause:")
    print(f"{'fault':32}{'count':>6}{'median':>8}{'worst':>8}")
    for fault, seconds in sorted(outcome.resumed.items()):
        print(f"{' '.join(fault):32}{len(seconds):6}{statistics.median(seconds):8.2f}{max(seconds):8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--changes", type=int, default=10_000, help="at least this many are acknowledged")
    parser.add_argument("--keep", type=Path, help="a new folder in which the log stays afterwards")
    arguments = parser.parse_args()
    began = time.perf_counter()
    with TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        print_outcome(weather(folder, arguments.seed, arguments.faults, arguments.changes, print_fault))
    print(f"\n{time.perf_counter() - began:.0f} s in all")


if __name__ == "__main__":
    main()
