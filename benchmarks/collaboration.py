"""Measures the running cluster as its users meet it: start, changes, repairs, memory and replay.

python benchmarks/collaboration.py NETWORK PLAN [--referee SCRIPT]
"""

import argparse
import asyncio
import json
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
import psutil

from chainplan import Client, check, load, load_plan
from domain import live
from events.schema import payloads
from events.schema.record import SealedEvent, seal
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import Log

Json = dict[str, Any]
COMMAND = (sys.executable, "-m", "chainplan")
BREAKDOWN_HOURS = 72


def chainplan(*arguments: object) -> float:
    """Runs a command, and returns its seconds."""
    began = time.perf_counter()
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


@contextmanager
def cluster(data: Path, network: Path, plan: Path) -> Iterator[psutil.Popen]:
    began = time.perf_counter()
    arguments = ["up", "--data", data, "--network", network, "--plan", plan, "--port", "0"]
    process = psutil.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL)
    try:
        while not (data / "connection.json").exists():
            if process.poll() is not None:
                sys.exit("The cluster did not start.")
            time.sleep(0.05)
        print(f"ready: {time.perf_counter() - began:.1f} s, of which CPU {cpu_seconds(process):.1f} s")
        yield process
    finally:
        process.terminate()
        process.wait()


def family(launcher: psutil.Process) -> list[psutil.Process]:
    return [launcher, *launcher.children(recursive=True)]


def cpu_seconds(launcher: psutil.Process) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in family(launcher))


def report_memory(launcher: psutil.Process) -> None:
    sizes = [process.memory_full_info() for process in family(launcher)]
    shared_once, resident = (sum(getattr(s, kind, s.uss) for s in sizes) / 1e9 for kind in ("pss", "rss"))
    print(f"memory of {len(sizes)} processes: {shared_once:.2f} GB PSS, {resident:.2f} GB summed RSS")


def accepted_moves(model: live.LiveModel, count: int, rng: random.Random) -> list[tuple[str, Json]]:
    """Random moves, each followed by the move back. Found here, so that no preview warms the agents."""
    moves: list[tuple[str, Json]] = []
    names = sorted(model.campaigns.keys() - model.network.fixed.keys())
    while len(moves) < count:
        name = rng.choice(names)
        booking = model.campaigns[name]
        plant, pair = model.network.plant_of(booking.routing), []
        with suppress(live.RuleViolationError), model.trial():
            for start in (booking.start_hour + rng.uniform(1, 96), booking.start_hour):
                model.apply(live.resolve(model, [move := live.Move(name, start)]).edit)
                pair.append((plant, msgspec.to_builtins(move)))
            moves += pair
    return moves


def measure_changes(client: Client, launcher: psutil.Process, moves: list[tuple[str, Json]]) -> None:
    """From sending a change until it is stored, its ripple is back, and every agent has folded it."""
    revision, times, rippling = client.plan()["revision"], [], 0
    with ExitStack() as stack:
        tokens = {
            row["plant"]: stack.enter_context(client.holding(row["plant"], 3600)) for row in client.plants()
        }
        cpu = cpu_seconds(launcher)
        for plant, move in moves:
            began = time.perf_counter()
            outcome = client.change(plant, [move], token=tokens[plant], base_revision=revision)
            revision = outcome["revision"]
            assert all(agent["revision"] >= revision for agent in client.call("GET", "/agents")["agents"])
            times.append(1000 * (time.perf_counter() - began))
            rippling += bool(outcome["ripple"]["plants"])
        cpu = 1000 * (cpu_seconds(launcher) - cpu) / len(moves)
    print(
        f"{len(moves)} changes ({rippling} starve other campaigns), seen by every agent: "
        f"median {statistics.median(times):.0f} ms, "
        f"99th percentile {statistics.quantiles(times, n=100, method='inclusive')[98]:.0f} ms, "
        f"mean CPU {cpu:.0f} ms"
    )


def breakdowns(model: live.LiveModel, rng: random.Random) -> Iterator[tuple[str, Json, float, int]]:
    """Random breakdowns that starve another plant, with the cost and moves of pushing everything later."""
    network = model.network
    names = sorted(model.campaigns.keys() - network.fixed.keys())
    for name in rng.sample(names, len(names)):
        booking = model.campaigns[name]
        plant, start = network.plant_of(booking.routing), booking.start_hour
        change = live.AddDowntime(
            network.routings[booking.routing].facilities[0], start, start + BREAKDOWN_HOURS
        )
        outcome = live.resolve(model, [change])
        if set(outcome.ripple.plants) - {plant}:
            with model.trial():
                model.apply(outcome.edit)
                pushed = live.push_later(model)
                cost = model.cost + pushed.cost_change
            yield plant, msgspec.to_builtins(change), cost, pushed.disturbed


def is_valid(data: Path, referee: Path | None) -> bool:
    with TemporaryDirectory() as scratch:
        network, plan = Path(scratch, "network"), Path(scratch, "plan")
        chainplan("audit", "replay", "--data", data, "--out", plan, "--network-out", network)
        if referee:
            verdict = subprocess.run(
                [sys.executable, referee, network, plan], capture_output=True, check=False
            )
            return bool(json.loads(verdict.stdout)["valid"])
        return check(tables := load(network), load_plan(plan, tables)).valid


def measure_repairs(client: Client, data: Path, model: live.LiveModel, options: argparse.Namespace) -> None:
    """From reporting a breakdown until its repair is committed. Each starts from the given plan."""
    print("breakdown  seconds  valid  moved (pushing later)  cost over the plan's (pushing later)")
    cases, times = breakdowns(model, random.Random(options.seed)), []
    for number, (plant, change, pushed_cost, pushed_moves) in zip(
        range(options.breakdowns), cases, strict=False
    ):
        chainplan("publish", options.network, options.plan, "--data", data)
        for row in client.plants():
            revision = client.model(row["plant"])["revision"]  # each agent has built its new model
        client.repair()
        began = time.perf_counter()
        with client.holding(plant) as token:
            client.change(plant, [change], token=token, base_revision=revision)
        repair = client.repair(apply=True)
        times.append(time.perf_counter() - began)
        print(
            f"{number + 1:9}  {times[-1]:7.2f}  {is_valid(data, options.referee)!s:5}  "
            f"{repair['disturbed']:5} ({pushed_moves})  "
            f"{repair['cost'] - model.cost:+15,.0f} ({pushed_cost - model.cost:+,.0f})"
        )
    if times:
        print(f"repairs: median {statistics.median(times):.2f} s, longest {max(times):.2f} s")


async def lengthen(data: Path, events: int) -> int:
    """Repeats the measured changes, with their ripples, until the log is long. Returns its bytes."""
    with DataFolder(data).own() as address:
        async with connect(address) as connection:
            log = await Log.open(connection)
            records: list[SealedEvent] = [record async for record in log.records()]
            known = len(records)
            changes = [
                record.event for record in records if isinstance(record.event.fact, payloads.PlanChanged)
            ]
            while len(records) < events:
                revision, template = len(records) + 1, changes[(len(records) - known) % len(changes)]
                place = {"revision": revision, "previous": records[-1].hash, "time": records[-1].event.time}
                records.append(seal(msgspec.structs.replace(template, **place, command=f"{revision:032x}")))
            await log.append_all(records[known:])
    return sum(len(record.line) for record in records)


def measure_replay(export: Path, scratch: Path, events: int) -> None:
    """The whole command, from the first event and without a snapshot, with the cluster down."""
    chainplan("audit", "restore", export, "--data", data := scratch / "long")
    size = asyncio.run(lengthen(data, events))
    seconds = chainplan("audit", "replay", "--data", data, "--out", scratch / "replayed")
    print(f"replay of {events:,} events ({size / 1e6:.0f} MB): {seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--referee", type=Path, help="a script to judge repairs: SCRIPT NETWORK PLAN")
    parser.add_argument("--changes", type=int, default=500)
    parser.add_argument("--breakdowns", type=int, default=8)
    parser.add_argument("--events", type=int, default=100_000, help="0 skips the replay")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    network = load(options.network)
    model = live.LiveModel(network, load_plan(options.plan, network))
    moves = accepted_moves(model, max(2, options.changes), random.Random(options.seed))
    print(f"{len(network.plants)} plants, {len(model.campaigns):,} campaigns")
    with TemporaryDirectory() as folder:
        data, export = Path(folder, "data"), Path(folder, "changes.jsonl")
        with cluster(data, options.network, options.plan) as launcher, Client.from_folder(data) as client:
            measure_changes(client, launcher, moves)
            chainplan("audit", "export", "--data", data, "--out", export)
            report_memory(launcher)
            measure_repairs(client, data, model, options)
            report_memory(launcher)
        if options.events:
            measure_replay(export, Path(folder), options.events)


if __name__ == "__main__":
    main()
