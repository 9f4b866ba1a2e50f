"""Speed and memory of the searches on one large network."""

import argparse
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

import chainplan
from domain.model.tables import Tables
from gateway.files import write_network
from gateway.synthetic import Size, generate
from optimizer.classic.evolution import ClassicWorker
from optimizer.classic.orders import aggregate_orders
from optimizer.encoding import encode


class Measured(NamedTuple):
    """The seconds and the peak memory of one `chainplan plan`."""

    wall: float
    first_progress: float
    search: float
    gigabytes: float


def _memory(process: psutil.Process) -> float:
    """Proportional set size, which counts a shared page once, over the whole process tree."""
    total = 0
    for member in [process, *process.children(recursive=True)]:
        with suppress(psutil.Error):
            total += member.memory_full_info().pss
    return total / 1e9


def plan(network: Path, *options: str, **environment: str) -> Measured:
    with TemporaryDirectory() as scratch, Path(scratch, "said").open("w+") as said:
        command = [
            sys.executable,
            "-m",
            "chainplan",
            "plan",
            str(network),
            "--out",
            f"{scratch}/plan",
            *options,
        ]
        began, first_progress, peak, ticks = time.monotonic(), 0.0, 0.0, 0
        process = psutil.Popen(command, stdout=said, stderr=said, env=os.environ | environment)
        while process.poll() is None:
            time.sleep(0.1)
            if not first_progress and "Best cost" in Path(said.name).read_text():
                first_progress = time.monotonic() - began
            if (ticks := ticks + 1) % 20 == 0:
                with suppress(psutil.Error):
                    peak = max(peak, _memory(process))
        if process.returncode:
            sys.exit(Path(said.name).read_text())
        summary = json.loads(Path(scratch, "plan", "summary.json").read_text())
        return Measured(time.monotonic() - began, first_progress, summary["search_seconds"], peak)


def evaluation_seconds(network: chainplan.Network, least_seconds: float = 2.0) -> float:
    encoded = encode(network)
    worker = ClassicWorker(encoded.problem, aggregate_orders(encoded))
    worker.warm_up()
    began, count = time.perf_counter(), 0
    while time.perf_counter() - began < least_seconds:
        worker.evaluate(worker.breeder.founder())
        count += 1
    return (time.perf_counter() - began) / count


def start_up(network: Path) -> None:
    with TemporaryDirectory() as cache:
        for state in ("compiling", "compiled"):
            run = plan(network, "--seconds", "1", NUMBA_CACHE_DIR=cache)
            print(f"to the first progress, {state}: {run.first_progress:.1f} s")


def largest_search(network: Path) -> None:
    run = plan(network, "--method", "classic", "--evaluations", "20000", "--workers", "2")
    print(
        f"500 generations of 40: search {run.search:.1f} s, in all {run.wall:.1f} s, {run.gigabytes:.2f} GB"
    )


def workers(network: Path) -> None:
    one, two = (
        plan(network, "--method", "classic", "--evaluations", "2400", "--workers", n).search for n in "12"
    )
    print(f"2,400 evaluations: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times")


def one_evaluation(network: Path) -> None:
    print(evaluation_seconds(chainplan.load(network)))


def compiler(network: Path) -> None:
    command = [sys.executable, __file__, str(network), "one_evaluation"]
    compiled, interpreted = (
        float(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": off})) for off in "01"
    )
    print(f"one evaluation: {compiled * 1e3:.1f} ms, interpreted {interpreted:.1f} s")


def scale(_: Path) -> None:
    for sites, times in product((False, True), (1, 10)):
        with TemporaryDirectory() as scratch:
            write_network(Path(scratch, "network"), generate(Size.scaled(times), sites=sites).network)
            run = plan(Path(scratch, "network"), "--evaluations", "1")
        print(
            f"--scale {times}{' --sites' * sites}: first plan after {run.first_progress:.1f} s, "
            f"of which search {run.search:.2f} s; {run.gigabytes:.2f} GB"
        )


def _with_smaller_batches(tables: Tables, times: int) -> chainplan.Network:
    routings = [
        row.model_copy(
            update={
                field: getattr(row, field) / times for field in ("batch_size", "cycle_time", "batch_cost")
            }
            | {field: getattr(row, field) * times for field in ("min_batches", "max_batches")}
        )
        for row in tables.routings
    ]
    return chainplan.Network(tables).replace(routings=tuple(routings))


def long_runs(_: Path) -> None:
    tables = chainplan.load(chainplan.example_path("film")).tables
    for times in (1, 32):
        network = _with_smaller_batches(tables, times)
        result = chainplan.optimize(network, seconds=3, workers=1)
        longest = max(campaign.batches for campaign in result.plan.campaigns)
        speed = result.evaluations / result.search_seconds
        print(f"film, runs of up to {longest:,} batches: {speed:,.0f} moves a second")


def main() -> None:
    usual = [start_up, largest_search, workers, compiler, scale, long_runs]
    measures = {measure.__name__: measure for measure in [*usual, one_evaluation]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("measures", nargs="*", help=f"of {', '.join(measures)}")
    arguments = parser.parse_args()
    for measure in [measures[name] for name in arguments.measures] or usual:
        measure(arguments.network)


if __name__ == "__main__":
    main()
